//! A relay in front of the sandbox that notes when the first bytes of an Orderly order arrive.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::spawn;
use std::time::{Duration, Instant};

pub const ORDER: &str = "POST /v1/order ";

pub struct Tap {
    pub address: SocketAddr,
    arrivals: Receiver<Instant>,
}

impl Tap {
    pub fn before(rest_url: &str) -> Self {
        let (listener, (sender, arrivals)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
        let (address, behind) = (listener.local_addr().unwrap(), rest_url.replace("http://", ""));
        spawn(move || {
            for outside in listener.incoming().flatten() {
                let (inside, sender) = (TcpStream::connect(&behind), sender.clone());
                spawn(move || relay(outside, inside?, &sender));
            }
        });
        Self { address, arrivals }
    }

    pub fn next_order(&self) -> Instant {
        self.arrivals.recv_timeout(Duration::from_secs(10)).expect("no order arrived")
    }
}

fn relay(mut outside: TcpStream, mut inside: TcpStream, arrivals: &Sender<Instant>) -> io::Result<()> {
    outside.set_nodelay(true)?;
    inside.set_nodelay(true)?;
    let (mut replies, mut client) = (inside.try_clone()?, outside.try_clone()?);
    spawn(move || io::copy(&mut replies, &mut client));
    let mut chunk = [0; 1 << 14];
    while let count @ 1.. = outside.read(&mut chunk)? {
        if chunk[..count].starts_with(ORDER.as_bytes()) {
            arrivals.send(Instant::now()).ok();
        }
        inside.write_all(&chunk[..count])?;
    }
    inside.shutdown(std::net::Shutdown::Both)
}
