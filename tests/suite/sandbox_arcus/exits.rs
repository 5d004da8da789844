//! How long TP/SL legs last, and the words for the ways they end.

use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};
use tickdesk::sandbox::engine::Status;
use tickdesk::sandbox::serve::json::merged;

use super::{Client, follow_orders, start, update};

const ETH: &str = "ETH-USD";

fn leg(kind: &str, trigger: u32, quantity: &str) -> Value {
    json!({
        "orderSide": "SELL", "orderType": "MARKET", "timeInForce": "IOC", "quantity": quantity,
        "price": (trigger - 100).to_string(), "reduceOnly": true, "tpslType": kind,
        "stopPrice": trigger.to_string(),
    })
}

impl Client {
    /// The ids of the orders, in turn.
    async fn place_grouped<const N: usize>(&self, grouping: &str, orders: [Value; N]) -> [String; N] {
        let stamp = self.stamp();
        let orders = orders.map(|changes| {
            let order = self.order(stamp, changes);
            let op = if order["tpslType"].is_string() { 4 } else { 1 };
            merged(json!({"signature": self.sign(op, stamp, &order)}), order)
        });
        let body = json!({"grouping": grouping, "orders": orders.as_slice()});
        let reply = self.send("batchPlaceOrders", stamp, "x", &body).await.1;
        std::array::from_fn(|at| reply["responses"][at]["orderId"].as_str().unwrap().to_owned())
    }

    async fn look_up(&self, id: &str) -> Value {
        self.read(&format!("order/{id}"), "").await.1
    }
}

#[tokio::test]
async fn a_leg_outlives_its_sibling_and_closes_the_next_position() {
    let (_sandbox, client) = start().await;
    client.front.trade_elsewhere(ETH, true, dec!(1));
    let legs = [leg("STOP_LOSS", 3000, "0"), leg("TAKE_PROFIT", 3200, "0")];
    let [stop, profit] = client.place_grouped("positionTpsl", legs).await;
    let kinds: Vec<_> =
        client.front.ledger().orders.iter().map(|order| (order.is_stop, order.whole_position)).collect();
    assert_eq!(kinds, [(false, false), (true, true), (false, true)]);
    client.front.set_price(ETH, dec!(3200));
    assert_eq!(client.look_up(&profit).await["status"], "FILLED");
    assert_eq!(client.look_up(&stop).await["status"], "UNTRIGGERED");
    client.front.trade_elsewhere(ETH, true, dec!(2));
    client.front.set_price(ETH, dec!(3000));
    assert_eq!(client.front.ledger().positions, []);
}

#[tokio::test]
async fn a_fired_stop_is_rejected_without_a_position_or_a_book() {
    for (sold, reason) in [(dec!(2), "REDUCE_ONLY_WOULD_INCREASE"), (dec!(0.5), "IOC_CANCELED")] {
        let (_sandbox, client) = start().await;
        client.front.trade_elsewhere(ETH, true, dec!(1));
        let [stop] = client.place_grouped("partialTpsl", [leg("STOP_LOSS", 3000, "1")]).await;
        client.front.trade_elsewhere(ETH, false, sold);
        client.front.set_depth(ETH, Some(Decimal::ZERO));
        client.front.set_price(ETH, dec!(3000));
        assert_eq!(client.look_up(&stop).await["rejectionReason"], reason);
        assert_eq!(client.front.ledger().positions[0].size, dec!(1) - sold);
    }
}

#[tokio::test]
async fn a_part_filled_entry_is_unprotected_and_takes_its_legs_along() {
    let (_sandbox, client) = start().await;
    let [entry, stop] = client.place_grouped("entryTpsl", [json!({}), leg("STOP_LOSS", 3000, "1")]).await;
    client.front.trade_against(ETH, false, dec!(0.4), dec!(3100));
    assert_eq!(client.front.ledger().orders[1].status, Status::Dormant);
    let mut socket = follow_orders(&client).await;
    client.front.cancel_at_venue(&entry);
    assert_eq!(update(&mut socket).await["status"], "CANCELED");
    assert_eq!(client.look_up(&stop).await["status"], "TPSL_CANCELED");
    assert_eq!(client.front.ledger().positions[0].size, dec!(0.4));
}
