//! The yardstick for the proxy: a bare tokio relay, which copies octets and does nothing else.

use crate::echo;
use crate::process::Rbc;
use crate::train::SPACE;
use std::process::Command;
use tokio::io::copy_bidirectional_with_sizes;
use tokio::net::{TcpListener, TcpStream};

/// The argument that makes this program the relay. The address to pass calls to follows it.
pub(crate) const SERVER: &str = "relay-server";

pub(crate) fn serve(onward: &str) -> ! {
    echo::runtime().block_on(async {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        println!("{}", listener.local_addr().unwrap());
        loop {
            let mut train = listener.accept().await.unwrap().0;
            let mut rbc = TcpStream::connect(onward).await.unwrap();
            train.set_nodelay(true).unwrap();
            rbc.set_nodelay(true).unwrap();
            tokio::spawn(async move {
                copy_bidirectional_with_sizes(&mut train, &mut rbc, SPACE, SPACE).await
            });
        }
    })
}

pub(crate) fn before(rbc: &Rbc) -> Rbc {
    Rbc::spawn(Command::new(std::env::current_exe().unwrap()).args([SERVER, &rbc.address]))
}
