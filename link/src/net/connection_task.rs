//! The task of one connection: it moves octets between a stream and the node.

use crate::diagnostics::{self, TCP};
use crate::net::certified::Certified;
use crate::net::outbox::Ending;
use crate::net::shared::{Core, Shared};
use crate::net::tcp::LINGER;
use crate::net::transport::{Stream, socket};
use crate::{ConnId, Event, Signal, Target, Traffic, Transport};
use std::future::poll_fn;
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;

pub(crate) async fn dial(shared: Arc<Shared>, conn: ConnId, target: Target) {
    // Boxed, so that the memory for opening is given back once the connection stands.
    let tell = |text| shared.lock().publish(Event::note(target.id, text));
    let unbound = shared.unbound.try_acquire();
    let opening = Box::pin(open(
        &shared,
        conn,
        shared.transport.dial(&target, unbound.is_err(), tell),
    ));
    if let Some(stream) = opening.await {
        serve(&shared, conn, stream, true).await;
    }
}

pub(crate) async fn answer(
    shared: Arc<Shared>,
    conn: ConnId,
    stream: TcpStream,
    transport: Arc<Transport>,
) {
    let opening = Box::pin(open(&shared, conn, transport.accept(stream)));
    if let Some(stream) = opening.await {
        serve(&shared, conn, stream, false).await;
    }
}

/// Waits for the stream, unless the node ends the connection first.
async fn open(
    shared: &Arc<Shared>,
    conn: ConnId,
    opening: impl Future<Output = Result<Stream, String>>,
) -> Option<Stream> {
    let mut opening = pin!(opening);
    let opened = poll_fn(|context| {
        match shared
            .lock()
            .outboxes
            .get_mut(&conn)
            .filter(|outbox| !outbox.is_ending())
        {
            Some(outbox) => outbox.waker = Some(context.waker().clone()),
            None => return Poll::Ready(None),
        }
        opening.as_mut().poll(context).map(Some)
    });
    let failure = match opened.await {
        Some(Ok(stream)) => return Some(stream),
        Some(Err(cause)) => Some(cause),
        None => None,
    };
    let mut core = shared.lock();
    core.outboxes.remove(&conn);
    if let Some(cause) = &failure {
        tracing::info!(target: TCP, ?cause, "not opened");
        shared.signal(&mut core, Signal::Closed(conn, cause));
    }
    None
}

/// The two addresses of a connection whose traffic is published.
#[derive(Clone, Copy)]
struct Tap(Option<(SocketAddr, SocketAddr)>);

impl Tap {
    fn publish(self, core: &mut Core, outgoing: bool, traffic: impl FnOnce() -> Traffic) {
        if let Some((local, remote)) = self.0 {
            let (from, to) = if outgoing {
                (local, remote)
            } else {
                (remote, local)
            };
            core.publish(Event::Traffic {
                from,
                to,
                traffic: traffic(),
            });
        }
    }
}

async fn serve(shared: &Arc<Shared>, conn: ConnId, mut stream: Stream, dialled: bool) {
    let tap = {
        let mut core = shared.lock();
        let tap = if core.tap {
            let socket = socket(&stream);
            Tap(socket.local_addr().ok().zip(socket.peer_addr().ok()))
        } else {
            Tap(None)
        };
        tap.publish(&mut core, dialled, || Traffic::Opened);
        if dialled {
            shared.signal(&mut core, Signal::Opened(conn));
        }
        tap
    };
    let mut caller = if dialled {
        None
    } else {
        Certified::of(&stream)
    };
    let ending = poll_fn(|context| {
        pump(
            shared,
            conn,
            Pin::new(&mut stream),
            tap,
            &mut caller,
            context,
        )
    })
    .await;
    tracing::info!(target: TCP, ?ending, "ended");
    let last = {
        let mut core = shared.lock();
        let last = core
            .outboxes
            .get_mut(&conn)
            .map(|outbox| std::mem::take(&mut outbox.octets))
            .filter(|_| ending == Ending::Close)
            .unwrap_or_default();
        if !last.is_empty() {
            diagnostics::sent(&last);
            tap.publish(&mut core, true, || Traffic::Octets(last.clone()));
        }
        tap.publish(&mut core, !matches!(ending, Ending::Lost(_)), || {
            Traffic::Closed
        });
        if let Ending::Lost(cause) = &ending {
            shared.signal(&mut core, Signal::Closed(conn, cause));
        }
        last
    };
    match ending {
        Ending::Abort => {
            drop(socket2::SockRef::from(socket(&stream)).set_linger(Some(Duration::ZERO)))
        }
        Ending::Close => {
            drop(Box::pin(tokio::time::timeout(LINGER, close(&mut stream, &last))).await)
        }
        Ending::Lost(_) => {}
    }
    shared.lock().outboxes.remove(&conn);
}

/// Closing with unread octets would reset the connection, and the peer might miss the DI.
async fn close(stream: &mut Stream, last: &[u8]) -> std::io::Result<()> {
    stream.write_all(last).await?;
    stream.shutdown().await?;
    while !last.is_empty() && stream.read(&mut [0; 512]).await? > 0 {}
    Ok(())
}

fn pump(
    shared: &Arc<Shared>,
    conn: ConnId,
    mut stream: Pin<&mut Stream>,
    tap: Tap,
    caller: &mut Option<Box<Certified>>,
    context: &mut Context<'_>,
) -> Poll<Ending> {
    let lost = |error: std::io::Error| Poll::Ready(Ending::Lost(crate::net::tls::cause(&error)));
    let mut core = shared.lock();
    loop {
        let Some(outbox) = core.outboxes.get_mut(&conn) else {
            return Poll::Ready(Ending::Abort);
        };
        if let Some(ending) = &outbox.ending {
            return Poll::Ready(ending.clone());
        }
        if !outbox.octets.is_empty()
            && let Poll::Ready(written) = stream.as_mut().poll_write(context, &outbox.octets)
        {
            let rest = match written {
                Ok(count) => outbox.octets.split_off(count.min(outbox.octets.len())),
                Err(error) => return lost(error),
            };
            let sent = std::mem::replace(&mut outbox.octets, rest);
            diagnostics::sent(&sent);
            tap.publish(&mut core, true, || Traffic::Octets(sent));
            continue;
        }
        if let Poll::Ready(Err(error)) = stream.as_mut().poll_flush(context) {
            return lost(error);
        }
        // On the stack, not in the task: a waiting connection costs no buffer.
        let mut space = [std::mem::MaybeUninit::uninit(); 4096];
        let mut buffer = ReadBuf::uninit(&mut space);
        let read = stream.as_mut().poll_read(context, &mut buffer);
        // While this task runs it sees the node's writes itself, and needs no waking.
        outbox.waker = read.is_pending().then(|| context.waker().clone());
        match ready!(read) {
            Ok(()) if buffer.filled().is_empty() => {
                return Poll::Ready(Ending::Lost("closed by the peer".into()));
            }
            Ok(()) => {
                tracing::trace!(target: TCP, octets = buffer.filled().len(), "received");
                tap.publish(&mut core, false, || {
                    Traffic::Octets(buffer.filled().to_vec())
                });
                if let Some(finding) = Certified::hear(caller, buffer.filled()) {
                    core.publish(finding);
                }
                shared.signal(&mut core, Signal::Received(conn, buffer.filled()));
                if buffer.remaining() == 0 {
                    // A flood must leave the other connections their turn.
                    context.waker().wake_by_ref();
                    return Poll::Pending;
                }
            }
            Err(error) => return lost(error),
        }
    }
}
