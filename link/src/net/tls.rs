//! Mutual TLS 1.3 around ALE (Subset-037-3 6.3.3).

use crate::diagnostics::TLS;
use crate::files;
use etcs_protocol::EtcsId;
use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::{
    AlertDescription as Alert, CertificateError, ClientConfig, DigitallySignedStruct, Error,
    ServerConfig,
};
use std::path::{Path, PathBuf};
use std::{io, sync::Arc, time::Duration};
use tokio::{io::AsyncWriteExt, net::TcpStream};
use tokio_rustls::{TlsAcceptor, TlsConnector, TlsStream};

etcs_protocol::settings! {
    /// TLS is on when the three files are given.
    pub struct Tls {
        /// The authorities that are trusted, in PEM.
        ca: Option<PathBuf> = None,
        /// This end's certificate and any intermediate ones, in PEM.
        cert: Option<PathBuf> = None,
        /// This end's private key, in PEM.
        key: Option<PathBuf> = None,
        /// The name that a server's certificate must have, instead of that of the called identity.
        name: Option<String> = None,
        /// The limit for TCP and TLS to be set up (6.4.1.2.5).
        establish: Duration = Duration::from_secs(5),
    }
}

/// The names of an identity: that of Subset-037-1 6.4.2.3.5, and that of Subset-037-3 6.4.3.2.3.
pub fn host_names(id: EtcsId) -> [String; 2] {
    let [kind, ..] = id.to_octets();
    let stem = format!("id{:06x}.ty{kind:02x}", id.number());
    [
        format!("{stem}.etcs"),
        format!("{stem}.cc{:03x}.ertms", id.nid_c()),
    ]
}

/// Checks as usual, but takes a second name too.
#[derive(Debug)]
struct EitherName {
    usual: Arc<WebPkiServerVerifier>,
    other: Option<ServerName<'static>>,
}

impl ServerCertVerifier for EitherName {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let verify = |name| {
            self.usual
                .verify_server_cert(certificate, chain, name, ocsp, now)
        };
        verify(name).or_else(|error| {
            self.other
                .as_ref()
                .and_then(|other| verify(other).ok())
                .ok_or(error)
        })
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual
            .verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual
            .verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<rustls::SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}

/// Both sides of TLS, ready for use.
#[derive(Clone, Debug)]
pub(crate) struct Credentials {
    server: Arc<ServerConfig>,
    client: ClientConfig,
    verifier: Arc<WebPkiServerVerifier>,
    name: Option<ServerName<'static>>,
}

/// An error never quotes the file, which may hold a key.
fn read_pem<T: PemObject>(path: &Path, limit: usize, what: &str) -> Result<Vec<T>, String> {
    let text = zeroize::Zeroizing::new(files::read_text(path, limit)?);
    let items = T::pem_slice_iter(text.as_bytes())
        .collect::<Result<Vec<_>, _>>()
        .ok();
    items
        .filter(|items| !items.is_empty())
        .ok_or_else(|| format!("{}: it holds no {what} in PEM", path.display()))
}

impl Tls {
    /// Whether any of it is asked for.
    pub fn is_on(&self) -> bool {
        self.ca.is_some() || self.cert.is_some() || self.key.is_some() || self.name.is_some()
    }

    pub(crate) fn load(&self, limit: usize) -> Result<Credentials, String> {
        let (Some(ca), Some(cert), Some(key)) = (&self.ca, &self.cert, &self.key) else {
            return Err(
                "TLS has certificates on both sides: give --tls-ca, --tls-cert and --tls-key"
                    .into(),
            );
        };
        let about =
            |path: &Path, error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
        let mut roots = rustls::RootCertStore::empty();
        read_pem(ca, limit, "certificate")?
            .into_iter()
            .try_for_each(|root| roots.add(root))
            .map_err(|error| about(ca, &error))?;
        let chain: Vec<CertificateDer<'static>> = read_pem(cert, limit, "certificate")?;
        let secret: PrivateKeyDer<'static> =
            read_pem(key, limit, "private key without a password")?.swap_remove(0);
        let roots = Arc::new(roots);
        // ring lacks only post-quantum key exchange, and builds in seconds where aws-lc takes
        // minutes.
        #[allow(deprecated)]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let clients =
            WebPkiClientVerifier::builder_with_provider(roots.clone(), provider.clone()).build();
        let verifier = WebPkiServerVerifier::builder_with_provider(roots, provider.clone()).build();
        let clients = clients.map_err(|error| about(ca, &error))?;
        let verifier = verifier.map_err(|error| about(ca, &error))?;
        let build = || {
            let server = ServerConfig::builder_with_provider(provider.clone())
                .with_protocol_versions(&[&rustls::version::TLS13])?
                .with_client_cert_verifier(clients)
                .with_single_cert(chain.clone(), secret.clone_key())?;
            let client = ClientConfig::builder_with_provider(provider)
                .with_protocol_versions(&[&rustls::version::TLS13])?
                .with_webpki_verifier(verifier.clone())
                .with_client_auth_cert(chain, secret)?;
            Ok((server, client))
        };
        let (mut server, mut client) = build().map_err(|error: Error| {
            format!(
                "{} and {} are no certificate and its key: {error}",
                cert.display(),
                key.display()
            )
        })?;
        let log = Arc::new(rustls::KeyLogFile::new());
        // No resumption, so that every connection shows its certificates.
        server.key_log = log.clone();
        server.send_tls13_tickets = 0;
        client.key_log = log;
        client.resumption = rustls::client::Resumption::disabled();
        let name = self
            .name
            .clone()
            .map(ServerName::try_from)
            .transpose()
            .map_err(|error| format!("tls.name: {error}"))?;
        Ok(Credentials {
            server: Arc::new(server),
            client,
            verifier,
            name,
        })
    }
}

fn tls_error(error: &io::Error) -> Option<&Error> {
    error.get_ref()?.downcast_ref()
}

fn established(stream: impl Into<TlsStream<TcpStream>>) -> TlsStream<TcpStream> {
    let stream = stream.into();
    if let Some(suite) = stream.get_ref().1.negotiated_cipher_suite() {
        tracing::info!(target: TLS, suite = ?suite.suite(), "established");
    }
    stream
}

/// Why a stream has failed, in words that tell a user what to mend.
pub(crate) fn cause(error: &io::Error) -> String {
    let Some(error) = tls_error(error) else {
        return if error.kind() == io::ErrorKind::UnexpectedEof {
            "closed by the peer".into()
        } else {
            error.to_string()
        };
    };
    let text = match error {
        Error::NoCertificatesPresented => "the peer has sent no certificate",
        Error::InvalidCertificate(
            CertificateError::Expired | CertificateError::ExpiredContext { .. },
        ) => "the peer's certificate has expired",
        Error::InvalidCertificate(
            CertificateError::UnknownIssuer | CertificateError::BadSignature,
        ) => "the peer's certificate is from an unknown authority",
        Error::InvalidCertificate(
            CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
        ) => "the peer's certificate has the wrong name",
        Error::InvalidCertificate(CertificateError::Other(_)) => {
            "the peer's certificate is unfit, such as an authority's own"
        }
        Error::AlertReceived(Alert::CertificateExpired) => {
            "the peer says that our certificate has expired"
        }
        Error::AlertReceived(Alert::UnknownCA) => {
            "the peer says that our certificate is from an unknown authority"
        }
        Error::AlertReceived(Alert::BadCertificate) => {
            "the peer refuses our certificate, perhaps for its name"
        }
        Error::InvalidMessage(rustls::InvalidMessage::InvalidContentType) => {
            "this end speaks TLS, but the peer speaks plain ALE or something else"
        }
        Error::PeerIncompatible(_) => {
            "the peer does not offer TLS 1.3 with a cipher suite that this end has"
        }
        _ => return format!("TLS: {error}"),
    };
    format!("TLS: {text} ({error})")
}

/// Closing on unread octets would reset the connection, and the peer might miss the alert.
fn refused((error, mut stream): (io::Error, TcpStream)) -> String {
    tokio::spawn(tokio::time::timeout(crate::net::tcp::LINGER, async move {
        stream.shutdown().await?;
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    }));
    let cause = cause(&error);
    tracing::info!(target: TLS, ?cause, "refused");
    if tls_error(&error).is_some() {
        cause
    } else {
        format!("TLS handshake: {cause}")
    }
}

impl Credentials {
    pub(crate) async fn accept(&self, stream: TcpStream) -> Result<TlsStream<TcpStream>, String> {
        TlsAcceptor::from(self.server.clone())
            .accept(stream)
            .into_fallible()
            .await
            .map(established)
            .map_err(refused)
    }

    pub(crate) async fn connect(
        &self,
        stream: TcpStream,
        called: EtcsId,
    ) -> Result<TlsStream<TcpStream>, String> {
        let [etcs, ertms] = host_names(called).map(|name| ServerName::try_from(name).ok());
        let (name, other) = if self.name.is_some() {
            (self.name.clone(), None)
        } else {
            (etcs, ertms)
        };
        let mut client = self.client.clone();
        client
            .dangerous()
            .set_certificate_verifier(Arc::new(EitherName {
                usual: self.verifier.clone(),
                other,
            }));
        let connecting = TlsConnector::from(Arc::new(client))
            .connect(name.ok_or("the called end has no name")?, stream);
        connecting
            .into_fallible()
            .await
            .map(established)
            .map_err(refused)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_names_are_those_of_the_standards_examples() {
        assert_eq!(
            host_names(EtcsId::from_octets([1, 0x93, 0xc0, 0xf5]))[0],
            "id93c0f5.ty01.etcs"
        );
        assert_eq!(
            host_names(EtcsId::from_octets([8, 0x03, 0x11, 0x23]))[1],
            "id031123.ty08.cc00c.ertms"
        );
    }
}
