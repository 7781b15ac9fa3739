//! The sockets of simulators, and the start and end of a gateway.

use super::Config;
use super::switch::{self, News, Switch};
use etcs_link::{Driver, Event, Record, Stack, Transport};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc::Sender};
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

/// Carries one simulator's octets until either side lets go.
async fn serve(number: u64, mut stream: TcpStream, limit: usize, tell: impl Fn(News)) {
    let _ = stream.set_nodelay(true);
    let (sender, mut queue) = tokio::sync::mpsc::unbounded_channel::<Vec<u8>>();
    let queued = Arc::new(AtomicUsize::new(0));
    // It ends when the switch drops the function, even while a write is stuck.
    let (kept, dismissed) = tokio::sync::oneshot::channel::<()>();
    let count = queued.clone();
    let send = move |bytes: Vec<u8>| {
        !kept.is_closed()
            && count.fetch_add(bytes.len(), Relaxed) < limit
            && sender.send(bytes).is_ok()
    };
    tell(News::Joined(number, Box::new(send)));
    let (reader, mut writer) = stream.split();
    let reading = async {
        let mut reader = BufReader::new(reader);
        while let Ok(length) = reader.read_u16().await {
            let mut bytes = vec![0; length.into()];
            if reader.read_exact(&mut bytes).await.is_err() {
                break;
            }
            tell(News::Primitive(number, bytes));
            // Lets the safe connections send, so that a burst does not overrun their queues.
            tokio::task::yield_now().await;
        }
    };
    let writing = async {
        while let Some(bytes) = queue.recv().await
            && writer.write_all(&bytes).await.is_ok()
        {
            queued.fetch_sub(bytes.len(), Relaxed);
        }
    };
    tokio::select! { () = reading => {}, () = writing => {}, _ = dismissed => {} }
    tell(News::Left(number));
}

async fn accept(
    listener: TcpListener,
    driver: Driver,
    news: Sender<News>,
    simulators: u16,
    queued_bytes: usize,
) {
    let room = Arc::new(Semaphore::new(simulators.into()));
    for number in 1.. {
        match (listener.accept().await, room.clone().try_acquire_owned()) {
            (Ok((stream, _)), Ok(place)) => {
                let driver = driver.clone();
                let news = news.clone();
                tokio::spawn(async move {
                    serve(number, stream, queued_bytes, |item| {
                        if news.send(item).is_ok() {
                            // Any command makes the switch take the news.
                            let _ = driver.command("");
                        }
                    })
                    .await;
                    drop(place);
                });
            }
            (Ok((_, from)), Err(_)) => {
                let text = format!(
                    "{from} is refused: over the limit of {simulators} simulators \
                     (limits.simulators)"
                );
                driver.publish(Event::note(None, text));
            }
            (Err(_), _) => tokio::time::sleep(Duration::from_millis(50)).await,
        }
    }
}

/// Opens the ports and runs a gateway until the runtime ends. With `tap` it publishes raw traffic.
pub async fn start(
    config: Config,
    link: &etcs_link::Config,
    tap: bool,
    events: impl FnMut(Record) + Send + 'static,
) -> Result<Driver, String> {
    let address = config
        .listen
        .ok_or("give --listen ADDRESS, where simulators connect")?;
    link.permit_open_port("--listen", address)?;
    config.timers.check()?;
    link.check_contacts(
        config
            .rbc
            .iter()
            .chain(&config.riu)
            .chain(&config.short_number),
    )?;
    config
        .train
        .iter()
        .filter_map(|train| train.address.as_ref())
        .try_for_each(|address| link.permit(address))?;
    let (news, receiver) = std::sync::mpsc::channel();
    let switch = Switch::new(config.clone(), link.clone(), receiver);
    let stack = Stack::new(
        switch,
        link.load_keys()?,
        link.limits.clone(),
        config.timers.establish,
    );
    let driver = Driver::new(Box::new(stack), Transport::new(link)?, events)?;
    if tap {
        driver.tap();
    }
    let failed = |error: std::io::Error| format!("cannot listen on {address}: {error}");
    let listener = TcpListener::bind(address).await.map_err(failed)?;
    driver.publish(Event::Listening {
        service: "primitives",
        address: listener.local_addr().map_err(failed)?,
    });
    if let Some(address) = config.euroradio {
        driver.listen(address)?;
    }
    driver.start();
    tokio::spawn(accept(
        listener,
        driver.clone(),
        news,
        config.limits.simulators,
        link.limits.queued_bytes,
    ));
    Ok(driver)
}

/// Releases every safe connection of a gateway, and gives the peers and simulators a moment to hear
/// of it.
pub async fn stop(driver: &Driver) {
    let _ = driver.command(switch::STOP);
    tokio::time::sleep(Duration::from_millis(10)).await;
    driver.flush(Duration::from_secs(1)).await;
}
