//! From starting the process to its first useful output.

use std::net::TcpListener;
use std::process::Command;
use std::time::Duration;

use rust_decimal::Decimal;

use crate::console::Console;
use crate::stage::Stage;
use crate::timing::Samples;
use crate::{BINARY, peer, report};

const STARTS: usize = 21;

pub fn account() {
    let stage = Stage::new();
    for venue in ["kraken", "orderly"] {
        let read = |command: Command| {
            let answered = peer::ask(command, stage.home());
            let equity: Decimal = answered.json["equity"].as_str().unwrap().parse().unwrap();
            assert_eq!(equity, stage.front(venue).ledger().equity);
            answered.after
        };
        let (mut ours, mut theirs) = (Vec::new(), Vec::new());
        for _ in 0..STARTS {
            let mut command = Command::new(BINARY);
            command.args(["account", "--json", "-p", venue]);
            ours.push(read(command));
            theirs.push(read(peer::command(&["account", venue])));
        }
        let [ours, theirs] = [ours, theirs].map(|times| Samples::from_iter(times).median());
        report::against_ccxt(&format!("start to a signed account read, {venue}"), ours, theirs, 20.0);
    }
}

pub fn first_frame() {
    let stage = Stage::new();
    // The kernel completes connections to the first, and nobody answers them. The second is closed.
    let listen = || TcpListener::bind("127.0.0.1:0").unwrap();
    let (silent, closed) = (listen(), listen().local_addr().unwrap());
    for (state, address) in [("silent", silent.local_addr().unwrap()), ("down", closed)] {
        // With https, so that the platform's certificates are loaded too.
        stage.divert_all(&format!("https://{address}"));
        let starts: Samples = (0..STARTS).map(|_| Console::open(stage.home()).first_frame()).collect();
        report::judge(
            &format!("start to first frame, five venues {state}"),
            &format!("median {:.2?}, worst {:.2?}", starts.median(), starts.worst()),
            "worst under 50 ms",
            starts.worst() < Duration::from_millis(50),
        );
    }
}
