//! The limits of the transport itself: time, size and silence.

use std::time::Duration;

use async_trait::async_trait;
use tickdesk::domain::{Cause, Link, VenueError};
use tickdesk::net::socket::{LARGEST_FRAME, Outbox, Protocol, Socket, Timing};
use tickdesk::net::{Failure, Host, Http, LARGEST_REPLY, Request, Tls};
use tokio::sync::mpsc;

use crate::rig::{Answer, Stub};

#[tokio::test]
async fn a_late_or_oversized_reply_leaves_the_request_in_doubt() {
    let oversized = Answer::ok(" ".repeat(LARGEST_REPLY + 1));
    for (answer, millis, cause) in
        [(Answer::Silence, 400, Cause::Timeout), (oversized, 9000, Cause::Unreadable)]
    {
        let stub = Stub::http(move |_| answer.clone()).await;
        let http = Http::new(Host::parse(&stub.url).unwrap(), Tls::default())
            .with_timeout(Duration::from_millis(millis));
        let failure =
            http.send(Request { method: "POST", target: "/x", headers: &[], body: Some("1") }).await;
        assert!(matches!(&failure, Err(Failure::InDoubt(error)) if error.cause == cause), "{failure:?}");
        assert_eq!(stub.seen("POST /x").len(), 1);
    }
}

/// Says hello, and is live once anything comes back.
struct Greeter(mpsc::Sender<Link>);

#[async_trait]
impl Protocol for Greeter {
    async fn target(&mut self) -> Result<String, VenueError> {
        Ok("/socket".to_owned())
    }

    fn opened(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        outbox.send("hello");
        Ok(())
    }

    async fn received(&mut self, _text: &str, outbox: &mut Outbox) -> Result<(), VenueError> {
        outbox.go_live();
        Ok(())
    }

    fn keep_alive(&self) -> Option<String> {
        Some("still here".to_owned())
    }

    async fn report(&mut self, link: Link) {
        self.0.send(link).await.unwrap();
    }
}

/// The first `count` states of a link to a server that answers hello with `greeting`, then nothing.
async fn links(greeting: Vec<String>, timing: Timing, count: usize) -> (Vec<String>, usize) {
    let reply = move |frame: &str| if frame == "hello" { greeting.clone() } else { Vec::new() };
    let stub = Stub::with_socket(|_| Answer::Silence, reply).await;
    let socket = Socket { host: Host::parse(&stub.url).unwrap().as_socket(), tls: Tls::default(), timing };
    let (sender, mut reports) = mpsc::channel(100);
    tokio::spawn(async move { socket.run(&mut Greeter(sender)).await });
    let mut links = Vec::new();
    while links.len() < count {
        links.push(format!("{:?}", reports.recv().await.unwrap()));
    }
    (links, stub.frames_with("still here"))
}

#[tokio::test]
async fn a_silent_socket_is_pinged_then_replaced() {
    let (keep_alive, silence) = (Duration::from_millis(30), Duration::from_millis(400));
    let (links, pings) =
        links(vec!["hi".into()], Timing { keep_alive, silence, ..Timing::default() }, 4).await;
    assert_eq!([&links[0], &links[1], &links[3]], ["Connecting", "Live", "Live"]);
    assert!(links[2].contains("fell silent") && pings > 0, "{links:?}");
}

#[tokio::test]
async fn a_socket_is_not_live_without_a_readable_confirmation() {
    let hasty = Timing { handshake: Duration::from_millis(400), ..Timing::default() };
    assert!(links(Vec::new(), hasty, 2).await.0[1].contains("did not confirm"));
    assert!(links(vec![" ".repeat(LARGEST_FRAME + 1)], Timing::default(), 2).await.0[1].contains("too long"));
}

#[tokio::test]
async fn a_reply_nested_without_end_is_refused() {
    let stub = Stub::http(|_| Answer::Http(200, "[".repeat(1_000_000))).await;
    let http = Http::new(Host::parse(&stub.url).unwrap(), Tls::default());
    let reply = http.send(Request { method: "GET", target: "/", headers: &[], body: None }).await.unwrap();
    let error = reply.json::<serde_json::Value>().unwrap_err().to_string();
    assert!(error.contains("not in its format") && error.len() < 500, "{error}");
}
