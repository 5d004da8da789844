//! A small signing client for the Orderly front.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use ed25519_dalek::{Signer, SigningKey};
use rust_decimal::Decimal;
use serde_json::{Value, json};
use tickdesk::sandbox::{Front, Options, Sandbox};

pub const ETH: &str = "PERP_ETH_USDC";

pub struct Client {
    http: reqwest::Client,
    pub url: String,
    pub account: String,
    pub secret: SigningKey,
    pub offset_ms: i64,
    pub receive_window: Option<u32>,
}

/// A still sandbox without rate limits, and a client on its funded account.
pub async fn start() -> (Sandbox, Front, Client) {
    let sandbox = Sandbox::start(Options { still: true, ..Options::default() }).await.unwrap();
    let front = sandbox.front("orderly").unwrap().clone();
    front.set_rate_limits(false);
    let client = Client::of(&front);
    (sandbox, front, client)
}

pub fn secret(text: &str) -> SigningKey {
    let bytes = bs58::decode(text.trim_start_matches("ed25519:")).into_vec().unwrap();
    SigningKey::from_bytes(bytes[..32].try_into().unwrap())
}

pub fn amount(value: &Value) -> Decimal {
    value.to_string().parse().unwrap()
}

/// Zero for a success.
pub fn code(reply: &Value) -> i64 {
    if reply["success"] == true { 0 } else { reply["code"].as_i64().unwrap() }
}

/// An order to buy 1 ETH at 3100, with `changes` applied.
pub fn limit(changes: Value) -> Value {
    let mut order = json!({"symbol": ETH, "side": "BUY", "order_type": "LIMIT", "order_price": "3100", "order_quantity": "1"});
    order.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    order
}

impl Client {
    pub fn of(front: &Front) -> Self {
        #[allow(deprecated, reason = "ring is the one provider built in, and loopback uses no TLS")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let field = |name| front.profile_fields().into_iter().find(|field| field.0 == name).unwrap().1;
        Self {
            http: reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap(),
            url: front.rest_url(),
            account: field("account_id"),
            secret: secret(&field("secret")),
            offset_ms: 0,
            receive_window: None,
        }
    }

    pub fn now(&self) -> i64 {
        jiff::Timestamp::now().as_millisecond() + self.offset_ms
    }

    pub fn key(&self) -> String {
        format!("ed25519:{}", bs58::encode(self.secret.verifying_key()).into_string())
    }

    pub fn sign(&self, message: &str) -> String {
        URL_SAFE_NO_PAD.encode(self.secret.sign(message.as_bytes()).to_bytes())
    }

    pub async fn get(&self, target: &str) -> Value {
        self.send("GET", target, "").await
    }

    pub async fn post(&self, target: &str, body: Value) -> Value {
        self.send("POST", target, &body.to_string()).await
    }

    pub async fn send(&self, method: &str, target: &str, body: &str) -> Value {
        let now = self.now();
        self.send_signed(method, target, body, now, &self.sign(&format!("{now}{method}{target}{body}"))).await
    }

    pub async fn send_signed(
        &self,
        method: &str,
        target: &str,
        body: &str,
        at: i64,
        signature: &str,
    ) -> Value {
        let kind = if body.is_empty() { "application/x-www-form-urlencoded" } else { "application/json" };
        let mut request = (self.http.request(method.parse().unwrap(), format!("{}{target}", self.url)))
            .header("content-type", kind)
            .header("orderly-account-id", &self.account)
            .header("orderly-key", self.key())
            .header("orderly-timestamp", at)
            .header("orderly-signature", signature);
        if let Some(window) = self.receive_window {
            request = request.header("x-recv-window", window);
        }
        let reply = request.body(body.to_owned()).send().await.unwrap();
        serde_json::from_slice(&reply.bytes().await.unwrap()).unwrap()
    }
}
