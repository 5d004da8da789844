//! From a checked order to the signed text and headers that go on the wire, by the adapters' own functions.

use std::hint::black_box;
use std::time::Duration;

use alloy_primitives::B256;
use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use rust_decimal::dec;
use tickdesk::domain::{Execution, MarginMode, Market, MarketId, OrderRequest, Side, TimeInForce};
use tickdesk::net::local_now;
use tickdesk::venue::{arcus, dipcoin, kraken, openfish, orderly};

use crate::stage::Stage;
use crate::timing::{by_turns, time_each};
use crate::{peer, report};

/// Our whole work, and what it is held against.
type Times = (Duration, Duration);

pub fn run() {
    let stage = Stage::new();
    let (ours, theirs) = on_kraken(&stage);
    report::against_ccxt("build and sign, kraken", ours, theirs, 20.0);
    type Measure = fn(&Stage) -> Times;
    let others: [(&str, Measure); 4] =
        [("orderly", on_orderly), ("arcus", on_arcus), ("dipcoin", on_dipcoin), ("openfish", on_openfish)];
    for (venue, measure) in others {
        let (whole, bare) = measure(&stage);
        let times = whole.div_duration_f64(bare);
        let figures = format!("{whole:.2?}, bare signature {bare:.2?}, {times:.2} times");
        report::judge(&format!("build and sign, {venue}"), &figures, "within 1.5 times", times <= 1.5);
    }
}

fn bid(market: &str) -> OrderRequest {
    let execution = Execution::Limit { price: dec!(3100.5), time_in_force: TimeInForce::Gtc };
    OrderRequest::new(MarketId::new(market), Side::Buy, dec!(0.5), execution)
}

fn on_kraken(stage: &Stage) -> Times {
    let keys = kraken::keys::Keys::parse(&stage.field("kraken", "api_key"), &stage.field("kraken", "secret"));
    let (keys, request) = (keys.unwrap(), bid("PF_ETHUSD"));
    let whole = || {
        let call = kraken::place::order_call(black_box(&request)).unwrap();
        call.spell(Some((&keys, None)), local_now()).unwrap()
    };
    by_turns(|| time_each(whole), || peer::ask(peer::command(&["sign"]), stage.home()).timed())
}

fn on_orderly(stage: &Stage) -> Times {
    let key = orderly::keys::Key::parse(&stage.field("orderly", "secret")).unwrap();
    let keys = orderly::keys::Keys { account_id: stage.field("orderly", "account_id"), key };
    let request = bid("PERP_ETH_USDC");
    let whole = || {
        let body = orderly::place::ordinary(black_box(&request), MarginMode::Cross).to_string();
        (orderly::sign::request(&keys, local_now(), "POST", "/v1/order", &body), body)
    };
    let message = whole().0.message;
    by_turns(|| time_each(whole), || time_each(|| keys.key.sign(black_box(&message))))
}

fn on_arcus(stage: &Stage) -> Times {
    use arcus::sign::{Grid, Rules, Signer, stamp};
    let key = arcus::keys::Key::parse(&stage.field("arcus", "secret")).unwrap();
    let account =
        arcus::keys::Subaccount::new(stage.field("arcus", "address").parse().unwrap(), "0").unwrap();
    let (request, grid) = (bid("ETH-USD"), Grid { tick: dec!(0.1), step: dec!(0.001) });
    let whole = || {
        let (now, rules) = (local_now(), Rules::Current);
        let nanos = now.unsigned_abs() * 1_000_000;
        let kept = account.body(arcus::place::fields(black_box(&request), 2, rules, now));
        // The adapter keeps a copy, to sign again if the time is refused.
        let mut body = kept.clone();
        stamp("placeOrder", &mut body, nanos);
        let signer = Signer { key: &key, rules, nanos, grid_of: &|_| Some(grid) };
        let signed = signer.sign("placeOrder", body).unwrap();
        (signed.envelope("placeOrder"), signed)
    };
    let (message, bare_key) = (whole().1.message, ed25519_dalek::SigningKey::from_bytes(&[7; 32]));
    by_turns(
        || time_each(whole),
        || time_each(|| ed25519_dalek::Signer::sign(&bare_key, black_box(message.as_bytes()))),
    )
}

fn on_dipcoin(stage: &Stage) -> Times {
    let key = dipcoin::keys::Key::parse(&stage.field("dipcoin", "secret")).unwrap();
    let (keys, request) = (dipcoin::keys::Keys::new(key, None), bid("ETH-PERP"));
    let (form, perp_id) = (dipcoin::sign::Form::V3, &B256::repeat_byte(7).to_string());
    let whole = || {
        let (leverage, salt) = (5 * 10u128.pow(18), local_now().unsigned_abs());
        let seal = dipcoin::place::Seal { keys: &keys, form, perp_id, epoch: 1, leverage, salt };
        seal.order(black_box(&request)).unwrap().1.to_string()
    };
    by_turns(|| time_each(whole), || time_each(|| keys.key.sign(black_box(&[7; 32]))))
}

fn on_openfish(stage: &Stage) -> Times {
    use openfish::place::{Draft, Rules};
    let field = |name| stage.field("openfish", name);
    let api_key =
        openfish::keys::ApiKey::new(&field("api_key"), field("secret").into(), field("passphrase").into());
    let (api_key, key) = (api_key.unwrap(), field("wallet_key").parse::<PrivateKeySigner>().unwrap());
    let wallet = openfish::keys::Wallet { signer: key.address(), funder: key.address(), signature_type: 0 };
    let chain = openfish::chain::Chain::of_network("sandbox");
    let rules = Rules { fee_bps: 100, chain_id: chain.id, exchange: chain.exchange(false) };
    let token = "7".repeat(77);
    let market = Market::perpetual(MarketId::new(&token), "YES", "FISH", dec!(0.01), dec!(0.01));
    let execution = Execution::Limit { price: dec!(0.62), time_in_force: TimeInForce::Gtc };
    let request = OrderRequest { execution, size: dec!(25), ..bid(&token) };
    let whole = || {
        let draft = Draft::new(&market, black_box(&request)).unwrap();
        let body = draft.signed(rules, &wallet, &key, &api_key.key).unwrap().to_string();
        let call = openfish::sign::Call {
            seconds: local_now() / 1000,
            method: "POST",
            target: "/order",
            body: &body,
        };
        (call.level_two(wallet.signer, &api_key), body)
    };
    by_turns(
        || time_each(whole),
        || {
            time_each(|| {
                key.sign_hash_sync(&B256::left_padding_from(&fastrand::u64(..).to_be_bytes())).unwrap()
            })
        },
    )
}
