//! https and wss, which the sandbox's plain sockets would never exercise.

use std::io;
use std::sync::{Arc, Mutex};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::ServerConfig;
use rustls::pki_types::PrivateKeyDer;
use tempfile::NamedTempFile;
use tickdesk::domain::{AccountEvent, Cause, Link, MarketEvent};
use tickdesk::net::crypto_provider;
use tickdesk::venue::{REGISTRY, Settings, Venue};
use tokio::io::{AsyncReadExt, AsyncWriteExt, split};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use crate::rig::{Feed, Stage, accepted, connect, rejected, settings, until};

/// A throwaway CA as a file, and a server that it has vouched for as `name`.
fn authority(name: &str) -> (NamedTempFile, TlsAcceptor) {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(DnType::CommonName, "throwaway");
    let issuer = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let leaf = CertificateParams::new([name.to_owned()]).unwrap().signed_by(&key, &issuer).unwrap();
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, issuer.pem()).unwrap();
    let key = PrivateKeyDer::try_from(key.serialize_der()).unwrap();
    let builder =
        ServerConfig::builder_with_provider(crypto_provider()).with_safe_default_protocol_versions();
    let config = builder.unwrap().with_no_client_auth().with_single_cert(vec![leaf.der().clone()], key);
    (file, TlsAcceptor::from(Arc::new(config.unwrap())))
}

/// What passes between an adapter and the sandbox.
#[derive(Default)]
struct Traffic {
    /// The first line that each connection carried.
    openers: Vec<String>,
    /// How many more requests to leave unanswered for ever.
    to_hold: usize,
}

async fn relay(outside: TlsStream<TcpStream>, inside: TcpStream, traffic: &Mutex<Traffic>) -> io::Result<()> {
    let ((mut requests, mut client), (mut replies, mut server)) = (split(outside), split(inside));
    let forward = async {
        let (mut chunk, mut is_first) = (vec![0; 1 << 16], true);
        while let count @ 1.. = requests.read(&mut chunk).await? {
            let line = String::from_utf8_lossy(&chunk[..count]).lines().next().unwrap().to_owned();
            let is_held = {
                let mut traffic = traffic.lock().unwrap();
                traffic.openers.extend(std::mem::take(&mut is_first).then_some(line));
                traffic.to_hold.checked_sub(1).map(|left| traffic.to_hold = left).is_some()
            };
            if is_held {
                std::future::pending::<()>().await;
            }
            server.write_all(&chunk[..count]).await?;
        }
        Ok(())
    };
    tokio::select! {
        ended = forward => ended,
        ended = tokio::io::copy(&mut replies, &mut client) => ended.map(drop),
    }
}

async fn through(stage: &Stage, acceptor: TlsAcceptor, ca_file: Option<&NamedTempFile>) -> Arc<dyn Venue> {
    watched(stage, acceptor, ca_file, Arc::default()).await
}

/// An adapter that reaches the stage's sandbox through `acceptor`.
async fn watched(
    stage: &Stage,
    acceptor: TlsAcceptor,
    ca_file: Option<&NamedTempFile>,
    traffic: Arc<Mutex<Traffic>>,
) -> Arc<dyn Venue> {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    let behind = stage.front.rest_url().replace("http://", "");
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            let (acceptor, behind, traffic) = (acceptor.clone(), behind.clone(), traffic.clone());
            tokio::spawn(async move {
                relay(acceptor.accept(stream).await?, TcpStream::connect(behind).await?, &traffic).await
            });
        }
    });
    let (name, ca_file) = (stage.front.venue(), ca_file.map(|file| file.path().to_owned()));
    let mut settings = Settings { ca_file, ..settings(name, &url, &stage.front.profile_fields()) };
    settings.options.retain(|field, _| field == "rest_url" || !field.ends_with("_url"));
    connect(name, settings)
}

#[tokio::test]
async fn https_and_wss_work_with_the_ca() {
    for descriptor in REGISTRY {
        let (stage, (ca_file, acceptor)) = (Stage::new(descriptor.name, &[]).await, authority("127.0.0.1"));
        let venue = through(&stage, acceptor, Some(&ca_file)).await;
        accepted(venue.place(&stage.market, &stage.bid()).await);
        stage.live(1).await;
        Feed::markets(&venue, &stage.market).0.expect(MarketEvent::Link(Link::Live)).await;
        Feed::account(&venue).claim(|event| (*event == AccountEvent::Link(Link::Live)).then_some(())).await;
    }
}

#[tokio::test]
async fn an_order_needs_no_handshake_while_reads_hang() {
    let drills = REGISTRY.iter().map(async |descriptor| {
        let (stage, (ca_file, acceptor)) = (Stage::new(descriptor.name, &[]).await, authority("127.0.0.1"));
        let traffic = Arc::new(Mutex::default());
        let venue = watched(&stage, acceptor, Some(&ca_file), Arc::clone(&traffic)).await;
        venue.keep_warm();
        venue.sync_clock().await.unwrap();
        venue.markets().await.unwrap();
        accepted(venue.place(&stage.market, &stage.bid()).await);
        // More than there are connections, so that without spares the order would find none.
        let reads = traffic.lock().unwrap().openers.len() + 1;
        for read in 0..reads {
            traffic.lock().unwrap().to_hold = 1;
            let (venue, market) = (Arc::clone(&venue), stage.market.clone());
            tokio::spawn(async move {
                // Orderly's book is asked for with a POST, and Dipcoin reads its clock one call at a time.
                if read == 0 || descriptor.name == "orderly" {
                    venue.sync_clock().await.map(drop)
                } else {
                    venue.book(&market).await.map(drop)
                }
            });
            until("a read to hang", async || (traffic.lock().unwrap().to_hold == 0).then_some(())).await;
        }
        let before = traffic.lock().unwrap().openers.clone();
        accepted(venue.place(&stage.market, &stage.bid()).await);
        let after = traffic.lock().unwrap().openers.split_off(before.len());
        assert!(after.iter().all(|line| line.starts_with("GET")), "{}: {after:?}", descriptor.name);
    });
    futures_util::future::join_all(drills).await;
}

#[tokio::test]
async fn an_untrusted_certificate_is_refused_before_anything_is_sent() {
    let stage = Stage::new(REGISTRY[0].name, &[]).await;
    let before = stage.front.requests();
    let ((_, good), (other_ca, misnamed)) = (authority("127.0.0.1"), authority("elsewhere.test"));
    for (acceptor, ca_file) in [(good.clone(), None), (good, Some(&other_ca)), (misnamed, Some(&other_ca))] {
        let venue = through(&stage, acceptor, ca_file).await;
        let over_https = rejected(venue.place(&stage.market, &stage.bid()).await);
        let down = |event: &MarketEvent| match event {
            MarketEvent::Link(Link::Down(error)) => Some(error.clone()),
            _ => None,
        };
        for error in [over_https, Feed::markets(&venue, &stage.market).0.next(down).await] {
            assert!(
                error.cause == Cause::Unreachable && error.to_string().contains("certificate"),
                "{error}"
            );
        }
    }
    assert_eq!(stage.front.requests(), before);
}

#[tokio::test]
async fn a_ca_file_without_certificates_is_named() {
    let (stage, empty) = (Stage::new(REGISTRY[0].name, &[]).await, NamedTempFile::new().unwrap());
    let error = through(&stage, authority("127.0.0.1").1, Some(&empty)).await.markets().await.unwrap_err();
    assert!(error.cause == Cause::Profile && error.to_string().contains("holds no certificate"), "{error}");
}
