//! How long TP/SL legs last.

use rust_decimal::dec;
use serde_json::{Value, json};
use tickdesk::sandbox::engine::Status;

use super::client::{Client, ETH, code, start};

const POSITIONAL: &str = "POSITIONAL_TP_SL";
const PARTIAL: &str = "TP_SL";

/// A take-profit at 3200 and a stop at 3000, for a long of one.
fn exits(kind: &str) -> Value {
    let order_type = if kind == POSITIONAL { "CLOSE_POSITION" } else { "MARKET" };
    let leg = |role, at| json!({"algo_type": role, "side": "SELL", "type": order_type, "trigger_price": at});
    json!({
        "symbol": ETH, "algo_type": kind, "quantity": (kind == PARTIAL).then_some(1),
        "child_orders": [leg("TAKE_PROFIT", 3200), leg("STOP_LOSS", 3000)],
    })
}

async fn working(client: &Client) -> Vec<Value> {
    client.get("/v1/algo/orders?status=INCOMPLETE").await["data"]["rows"].as_array().unwrap().clone()
}

#[tokio::test]
async fn only_a_close_ends_exits_and_only_positional_ones() {
    for (kind, sold, left) in
        [(POSITIONAL, dec!(1), 0), (POSITIONAL, dec!(2), 1), (PARTIAL, dec!(1), 1), (PARTIAL, dec!(2), 1)]
    {
        let (_sandbox, front, client) = start().await;
        front.trade_elsewhere(ETH, true, dec!(1));
        assert_eq!(code(&client.post("/v1/algo/order", exits(kind)).await), 0);
        front.trade_elsewhere(ETH, false, sold);
        assert_eq!(working(&client).await.len(), left, "{kind} after selling {sold}");
    }
}

#[tokio::test]
async fn a_leg_that_outlives_its_sibling_is_listed_and_can_be_cancelled() {
    let (_sandbox, front, client) = start().await;
    front.trade_elsewhere(ETH, true, dec!(1));
    let root = client.post("/v1/algo/order", exits(PARTIAL)).await["data"]["order_id"].take();
    front.set_price(ETH, dec!(3200));
    let legs = working(&client).await[0]["child_orders"].take();
    assert_eq!([&legs[0]["algo_status"], &legs[1]["algo_status"]], ["FILLED", "NEW"]);
    let cancel = format!("/v1/algo/order?order_id={root}&symbol={ETH}");
    assert_eq!(code(&client.send("DELETE", &cancel, "").await), 0);
    assert!(working(&client).await.is_empty());
}

#[tokio::test]
async fn a_part_filled_entry_leaves_its_exits_armed() {
    let (_sandbox, front, client) = start().await;
    let bracket = json!({
        "symbol": ETH, "algo_type": "BRACKET", "side": "BUY", "type": "LIMIT", "price": 3100, "quantity": 1,
        "child_orders": [exits(PARTIAL)],
    });
    client.post("/v1/algo/order", bracket).await;
    front.trade_against(ETH, false, dec!(0.4), dec!(3100));
    front.cancel_at_venue(&front.ledger().orders[0].wire_id);
    let stop = front.ledger().orders.remove(2);
    assert_eq!((stop.status, stop.size), (Status::Untriggered, dec!(1)));
    assert_eq!(working(&client).await.len(), 1);
    front.set_price(ETH, dec!(3000));
    assert_eq!(front.ledger().positions, []);
}
