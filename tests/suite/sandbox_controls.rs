//! The controls that every front shares.

use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};
use tickdesk::sandbox::serve::json::number;
use tickdesk::sandbox::{Fault, Front, Options, Sandbox};

use crate::sandbox_arcus::wire::{PATIENCE, http, start};

const PRICE: &str = "/_sandbox/price";

/// One market of a front, with a price on its tick that is far from where it starts.
struct Listed {
    front: Front,
    market: String,
    elsewhere: Decimal,
}

impl Listed {
    async fn move_to(&self, price: Value) -> (u16, Value) {
        post_price(&self.front, &self.market, price).await
    }

    fn mark(&self) -> Decimal {
        self.front.mark(&self.market)
    }

    fn trade(&self, buy: bool, size: Decimal) -> Decimal {
        self.front.trade_elsewhere(&self.market, buy, size);
        self.front.ledger().positions.iter().map(|position| position.size).sum()
    }
}

pub async fn post_price(front: &Front, market: &str, price: Value) -> (u16, Value) {
    http(front, "POST", PRICE, &[], &json!({"market": market, "price": price}).to_string()).await
}

async fn every_front(still: bool) -> (Sandbox, Vec<Listed>) {
    let sandbox = Sandbox::start(Options { still, ..Options::default() }).await.unwrap();
    let questions = http(sandbox.front("openfish").unwrap(), "GET", "/browse/markets", &[], "").await.1;
    let markets = [
        ("orderly", "PERP_ETH_USDC", dec!(2000)),
        ("arcus", "ETH-USD", dec!(2000)),
        ("kraken", "PF_ETHUSD", dec!(2000)),
        ("dipcoin", "ETH-PERP", dec!(2000)),
        ("openfish", questions["markets"][0]["outcomes"][0]["tokenId"].as_str().unwrap(), dec!(0.4)),
    ];
    assert_eq!(markets.len(), sandbox.fronts().len());
    let listed = markets.map(|(venue, market, elsewhere)| Listed {
        front: sandbox.front(venue).unwrap().clone(),
        market: market.to_owned(),
        elsewhere,
    });
    (sandbox, listed.into())
}

#[tokio::test]
async fn a_price_is_taken_as_text_or_number_and_rounded_to_the_tick() {
    let (_sandbox, fronts) = every_front(true).await;
    for listed in fronts {
        let text = listed.elsewhere.to_string();
        assert_eq!(listed.move_to(json!(text)).await, (200, json!({"market": listed.market, "price": text})));
        assert_eq!(listed.mark(), listed.elsewhere);
        let double = listed.elsewhere * dec!(2);
        assert_eq!(
            listed.move_to(number(double + dec!(0.0001))).await.1["price"],
            double.normalize().to_string()
        );
        assert_eq!(listed.mark(), double);
    }
}

#[tokio::test]
async fn a_moving_market_goes_on_from_the_new_price() {
    let (_sandbox, fronts) = every_front(false).await;
    for listed in &fronts {
        assert_eq!(listed.move_to(number(listed.elsewhere)).await.0, 200);
    }
    // An outcome's tick is too coarse to be left soon.
    for listed in fronts.iter().filter(|listed| listed.elsewhere > Decimal::ONE) {
        let moved = async {
            while listed.mark() == listed.elsewhere {
                tokio::task::yield_now().await;
            }
        };
        tokio::time::timeout(PATIENCE, moved).await.unwrap();
    }
    for listed in &fronts {
        assert!((listed.mark() / listed.elsewhere - Decimal::ONE).abs() < dec!(0.1), "{}", listed.market);
    }
}

#[tokio::test]
async fn a_bad_price_call_is_explained_and_moves_nothing() {
    let (_sandbox, fronts) = every_front(true).await;
    for listed in fronts {
        let before = listed.mark();
        let priced = |price: &str| format!(r#"{{"market":"{}","price":{price}}}"#, listed.market);
        let mut cases = vec![
            ("GET", PRICE, String::new(), 405, "POST only"),
            ("PUT", PRICE, priced("0.5"), 405, "POST only"),
            ("POST", "/_sandbox/prices", priced("0.5"), 404, "no such control"),
            ("POST", PRICE, String::new(), 400, "not JSON"),
            ("POST", PRICE, "[".repeat(10_000), 400, "not JSON"),
            ("POST", PRICE, "[]".into(), 400, "market must"),
            ("POST", PRICE, r#"{"market":2,"price":"1"}"#.into(), 400, "market must"),
            ("POST", PRICE, r#"{"market":"NOPE","price":"1"}"#.into(), 404, listed.market.as_str()),
        ];
        let prices =
            ["0", "-1", "1e-20", "99999999999", "1e28", "1e400", "null", "true", r#""NaN""#, r#""""#];
        cases.extend(prices.map(|price| ("POST", PRICE, priced(price), 400, "price must")));
        for (method, path, body, status, words) in cases {
            let reply = http(&listed.front, method, path, &[], &body).await;
            assert_eq!(reply.0, status, "{body}");
            assert!(reply.1["error"].as_str().unwrap().contains(words), "{body}: {reply:?}");
        }
        assert_eq!(listed.mark(), before);
    }
}

#[tokio::test]
async fn a_price_call_meets_no_fault_or_limit_and_is_not_logged() {
    let (_sandbox, fronts) = every_front(true).await;
    for listed in fronts {
        let logged = listed.front.requests();
        listed.front.set_faults(&[Fault::ServerError], 100, 1);
        listed.front.arm(Fault::RateLimit);
        for _ in 0..20 {
            assert_eq!(listed.move_to(number(listed.elsewhere)).await.0, 200);
        }
        assert_eq!(listed.front.requests(), logged);
        assert_eq!(http(&listed.front, "POST", "/order", &[], "").await.0, 429, "the fault is still armed");
    }
}

#[tokio::test]
async fn another_program_trades_as_far_as_the_depth_allows() {
    let (_sandbox, fronts) = every_front(true).await;
    for listed in fronts {
        listed.front.set_depth(&listed.market, Some(dec!(2)));
        assert_eq!(listed.trade(true, dec!(3)), dec!(2));
        assert_eq!(listed.trade(true, dec!(1)), dec!(2), "nothing is refilled");
        assert_eq!(listed.trade(false, dec!(1)), dec!(1), "each side has its own depth");
        listed.front.set_price(&listed.market, listed.mark());
        assert_eq!(listed.trade(true, dec!(3)), dec!(3));
        listed.front.set_depth(&listed.market, Some(Decimal::ZERO));
        assert_eq!(listed.trade(false, dec!(3)), dec!(3));
        listed.front.set_depth(&listed.market, None);
        assert_eq!(listed.trade(false, dec!(3)), Decimal::ZERO);
        assert!(listed.front.ledger().orders.iter().all(|order| order.client_id.is_none()));
    }
}

#[tokio::test]
async fn an_open_position_survives_both_ends_of_the_price_range() {
    let (_sandbox, fronts) = every_front(true).await;
    for listed in fronts {
        listed.trade(true, dec!(1));
        let refusal = listed.move_to(json!(0)).await.1["error"].take();
        let words = refusal.as_str().unwrap().split(' ');
        let ends: Vec<Decimal> = words.filter_map(|word| word.parse().ok()).collect();
        assert_eq!(ends.len(), 2);
        for end in ends {
            assert_eq!(listed.move_to(number(end)).await.0, 200);
            assert_eq!(listed.mark(), end);
            assert_eq!(listed.front.ledger().positions[0].size, dec!(1));
        }
    }
}

#[tokio::test]
#[should_panic(expected = "has no order nope")]
async fn cancelling_an_order_that_never_was_is_the_tests_mistake() {
    let (_sandbox, front) = start("kraken").await;
    front.cancel_at_venue("nope");
}
