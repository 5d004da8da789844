//! https and wss, which the sandbox's plain sockets would never exercise.

use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::ServerConfig;
use rustls::pki_types::PrivateKeyDer;
use tempfile::NamedTempFile;
use tickdesk::domain::{AccountEvent, Cause, Link, MarketEvent};
use tickdesk::net::crypto_provider;
use tickdesk::venue::{REGISTRY, Settings, Venue};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;

use crate::rig::{Feed, Stage, accepted, connect, rejected, settings};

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

/// An adapter that reaches the stage's sandbox through `acceptor`.
async fn through(stage: &Stage, acceptor: TlsAcceptor, ca_file: Option<&NamedTempFile>) -> Arc<dyn Venue> {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    let behind = stage.front.rest_url().replace("http://", "");
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            let (acceptor, behind) = (acceptor.clone(), behind.clone());
            tokio::spawn(async move {
                let mut outside = acceptor.accept(stream).await?;
                tokio::io::copy_bidirectional(&mut outside, &mut TcpStream::connect(behind).await?).await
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
