//! What the server answers to each request.

use super::{Board, Scene};
use crate::output::{Hub, page};
use etcs_link::{Address, Driver, Event};
use etcs_protocol::Version;
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Body, Bytes, Incoming};
use hyper::{Method, Request, Response, StatusCode, Uri, header};
use serde_json::{Value, json};
use std::net::IpAddr;

const STYLE: &str = concat!(
    include_str!("live.css"),
    include_str!("diagram.css"),
    include_str!("form.css")
);
const SCRIPT: &str = concat!(
    include_str!("model.js"),
    include_str!("diagram.js"),
    include_str!("controls.js"),
    include_str!("form.js"),
    include_str!("panel.js"),
    include_str!("live.js"),
);

type Answer = Response<Full<Bytes>>;
type Refusal = (StatusCode, String);

pub(super) struct Site {
    pub(super) scene: Scene,
    pub(super) board: Board,
    pub(super) hub: Hub,
    pub(super) link: etcs_link::Config,
}

fn answer(status: StatusCode, kind: &'static str, body: String) -> Answer {
    let mut response = Response::new(Full::from(body));
    *response.status_mut() = status;
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, "DENY"),
    ];
    response
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, header::HeaderValue::from_static(value))));
    response
}

fn wrong(cause: impl Into<String>) -> Refusal {
    (StatusCode::BAD_REQUEST, cause.into())
}

fn parameter<'a>(uri: &'a Uri, name: &str) -> Option<&'a str> {
    let mut pairs = uri.query()?.split('&');
    pairs.find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
}

fn number(uri: &Uri, name: &str, default: u64) -> Result<u64, Refusal> {
    let given = parameter(uri, name).map_or(Ok(default), str::parse);
    given.map_err(|_| wrong(format!("{name} is not a whole number")))
}

impl Site {
    /// A page elsewhere must not reach this one through a browser: neither by a request across
    /// origins, nor by a name of its own that it points at this machine.
    fn admit(&self, request: &Request<Incoming>) -> Result<(), &'static str> {
        let text = |name| {
            request
                .headers()
                .get(name)
                .map(|value| value.to_str().unwrap_or_default())
        };
        let host = text(header::HOST).unwrap_or_default();
        let ours = |host: Address| {
            host.is_loopback() || (self.link.insecure && host.host.parse::<IpAddr>().is_ok())
        };
        match text(header::ORIGIN) {
            _ if !host.parse().is_ok_and(ours) => {
                Err("the Host is foreign; use localhost or this server's IP address")
            }
            Some(origin) if !origin.eq_ignore_ascii_case(&format!("http://{host}")) => {
                Err("the Origin is foreign")
            }
            _ => Ok(()),
        }
    }

    /// The end that a request is for. Only a demo has more than one.
    fn end(&self, uri: &Uri) -> Result<Driver, Refusal> {
        let number = number(uri, "end", 0)?;
        let driver = self.scene.driver(number as usize);
        driver.ok_or_else(|| (StatusCode::NOT_FOUND, format!("there is no end {number}")))
    }

    async fn command(&self, driver: &Driver, body: Incoming) -> Result<Value, Refusal> {
        let limit = self.link.limits.http_bytes;
        let long = || {
            (
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("the body is over the limit of {limit} octets (limits.http_bytes)"),
            )
        };
        if body.size_hint().lower() > limit as u64 {
            return Err(long());
        }
        let body = Limited::new(body, limit)
            .collect()
            .await
            .map_err(|_| long())?
            .to_bytes();
        let text = str::from_utf8(&body)
            .map_err(|_| wrong("the body is not UTF-8"))?
            .trim_start_matches('\u{feff}')
            .trim();
        let object = serde_json::from_str::<Value>(text).ok();
        let command = object
            .as_ref()
            .and_then(|object| object.get("command")?.as_str())
            .unwrap_or(text);
        let reply = driver.command(command);
        self.scene.outdate();
        if !matches!(reply, Ok(Value::Object(_))) {
            driver.publish(Event::Reply {
                command: command.chars().take(200).collect(),
                reply: reply.clone(),
            });
        }
        reply.map(|result| json!({"result": result})).map_err(wrong)
    }

    fn api(&self, uri: &Uri) -> Result<Value, Refusal> {
        Ok(match uri.path() {
            "/api/status" => self.end(uri)?.command("status").map_err(wrong)?,
            "/api/trains" => {
                let limit = number(uri, "limit", u64::MAX)?;
                self.board.trains(limit as usize, self.hub.dropped())
            }
            "/api/events" => self.board.events(number(uri, "since", 0)?),
            "/api/chart" => self.board.chart(number(uri, "since", 0)?),
            "/api/explain" => {
                let given = |name| parameter(uri, name).filter(|value| !value.is_empty());
                let version = given("version").map_or(Ok(Version::default()), str::parse);
                crate::explain::json(given("what"), version.map_err(wrong)?).map_err(wrong)?
            }
            "/api/view" => {
                if parameter(uri, "fresh").is_some() {
                    self.scene.outdate();
                }
                self.scene.view(self.board.sessions())
            }
            _ => return Err((StatusCode::NOT_FOUND, "there is no such route".into())),
        })
    }

    async fn route(&self, request: Request<Incoming>) -> Result<Answer, Refusal> {
        self.admit(&request)
            .map_err(|cause| (StatusCode::FORBIDDEN, cause.into()))?;
        let (head, body) = request.into_parts();
        let not_allowed = |cause: &str| Err((StatusCode::METHOD_NOT_ALLOWED, cause.into()));
        let (kind, text) = match (head.uri.path(), head.method) {
            ("/api/command", Method::POST) => {
                let result = self.command(&self.end(&head.uri)?, body).await?;
                ("application/json", result.to_string())
            }
            ("/api/command", _) => return not_allowed("use POST"),
            ("/", Method::GET | Method::HEAD) => {
                let page = page::live(&self.scene.data(), STYLE, SCRIPT);
                ("text/html; charset=utf-8", page)
            }
            ("/metrics", Method::GET | Method::HEAD) => {
                let metrics = self.board.metrics(self.hub.dropped());
                ("text/plain; version=0.0.4", metrics)
            }
            (_, Method::GET | Method::HEAD) => {
                ("application/json", self.api(&head.uri)?.to_string())
            }
            _ => return not_allowed("only /api/command takes anything but GET"),
        };
        Ok(answer(StatusCode::OK, kind, text))
    }

    pub(super) async fn respond(&self, request: Request<Incoming>) -> Answer {
        self.route(request).await.unwrap_or_else(|(status, cause)| {
            answer(
                status,
                "application/json",
                json!({"error": cause}).to_string(),
            )
        })
    }
}
