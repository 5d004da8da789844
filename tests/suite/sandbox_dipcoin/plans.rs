//! Plans on a position: how they are edited and listed, and how long they last.

use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};
use tickdesk::sandbox::Sandbox;
use tickdesk::sandbox::serve::json::merged;

use super::{Client, e18, start};

const ETH: &str = "ETH-PERP";

async fn long_one() -> (Sandbox, Client) {
    let (sandbox, front) = start("dipcoin").await;
    let client = Client::of_profile(&front).await;
    client.trade(true, dec!(1)).await;
    (sandbox, client)
}

impl Client {
    async fn trade(&self, buy: bool, size: Decimal) {
        assert_eq!(self.place(&self.order(ETH, buy, size, dec!(0)).await).await["code"], 200);
    }

    /// The fields of a newly signed market leg of a long, under the prefix `leg`.
    async fn leg(&self, leg: &str, size: Decimal, trigger: Decimal) -> Value {
        let order = self.order(ETH, false, size, dec!(0)).await;
        let name = |name| format!("{leg}{name}");
        json!({
            name("OrderType"): "MARKET", name("TpslType"): "position", name("TriggerPrice"): e18(trigger),
            name("OrderPrice"): "0", name("Quantity"): order["quantity"], name("TriggerWay"): "oracle",
            name("Salt"): order["salt"], name("OrderSignature"): order["orderSignature"],
        })
    }

    /// The reply's code.
    async fn protect(&self, legs: &Value, changes: Value) -> Value {
        let shared =
            json!({"symbol": ETH, "side": "SELL", "leverage": e18(dec!(4)), "creator": self.address});
        let body = merged(merged(shared, legs.clone()), changes);
        self.call("POST", "plan/batch/plancloseorder", &body.to_string()).await["code"].take()
    }

    async fn plans(&self, scope: &str) -> Value {
        let position = self.get("curr-info/positions").await["data"][0]["id"].take();
        self.get(&format!("plan/position/tpsl?positionId={position}&tpslType={scope}")).await["data"].take()
    }
}

#[tokio::test]
async fn an_edited_plan_keeps_its_id_and_gets_a_new_hash() {
    let (_sandbox, client) = long_one().await;
    assert_eq!(client.protect(&client.leg("sl", dec!(1), dec!(3000)).await, json!({})).await, 200);
    let old = client.plans("position").await[0].take();
    let edit = client.leg("sl", dec!(0.4), dec!(3050)).await;
    assert_eq!(client.protect(&edit, json!({"slPlanId": old["id"]})).await, 200);

    let plans = client.plans("position").await;
    assert_eq!(plans, client.get("curr-info/orders").await["data"]["data"]);
    assert_eq!(plans.as_array().unwrap().len(), 1);
    assert_eq!(plans[0]["id"], old["id"]);
    assert_ne!(plans[0]["hash"], old["hash"]);
    assert_eq!(plans[0]["hash"], client.front.ledger().orders[1].wire_id);
    assert_eq!(client.cancel(json!([old["hash"]])).await["data"]["results"][0]["errorCode"], 10005);

    client.front.set_price(ETH, dec!(3050));
    assert_eq!(client.front.ledger().positions[0].size, dec!(0.6));
    let late = client.leg("sl", dec!(0.6), dec!(3000)).await;
    assert_eq!(client.protect(&late, json!({"slPlanId": old["id"]})).await, 10007);
}

#[tokio::test]
async fn a_refused_edit_changes_neither_leg() {
    let (_sandbox, client) = long_one().await;
    let first =
        merged(client.leg("tp", dec!(1), dec!(3300)).await, client.leg("sl", dec!(1), dec!(3000)).await);
    assert_eq!(client.protect(&first, json!({})).await, 200);
    let before = client.plans("position").await;
    let ids = json!({"tpPlanId": before[0]["id"], "slPlanId": before[1]["id"]});
    let legs =
        merged(client.leg("tp", dec!(1), dec!(3400)).await, client.leg("sl", dec!(1), dec!(3050)).await);
    let edit = merged(legs, ids);
    for (changes, code) in [
        (json!({"slTpslType": "normal"}), 10001),
        (json!({"slSalt": first["slSalt"], "slOrderSignature": first["slOrderSignature"]}), 10001),
        (json!({"slOrderSignature": first["slOrderSignature"]}), 10002),
        (json!({"slQuantity": e18(dec!(0.5))}), 10002),
        (json!({"slPlanId": before[0]["id"]}), 10005),
        (json!({"slPlanId": client.front.ledger().orders[0].id}), 10005),
        (json!({"slPlanId": 1}), 10005),
        (json!({"slPlanId": before[1]["hash"]}), 10001),
        (json!({"slTriggerPrice": e18(dec!(3200))}), 10010),
        (json!({"slTriggerPrice": e18(dec!(3050.001))}), 10010),
        (json!({"slTriggerPrice": null, "slOrderSignature": null}), 10001),
    ] {
        assert_eq!(client.protect(&edit, changes.clone()).await, code, "{changes}");
    }
    assert_eq!(client.plans("position").await, before);
    assert_eq!(client.protect(&edit, json!({})).await, 200);
}

#[tokio::test]
async fn plans_are_listed_by_position_and_type() {
    let (_sandbox, client) = long_one().await;
    let stop = client.leg("sl", dec!(1), dec!(3000)).await;
    assert_eq!(client.protect(&stop, json!({"slTpslType": "normal"})).await, 200);
    assert_eq!(client.plans("normal").await[0]["planOrderType"], "stopLoss");
    assert_eq!(client.plans("position").await, json!([]));
    assert_eq!(client.get("plan/position/tpsl?positionId=7&tpslType=normal").await["data"], json!([]));
    for query in ["positionId=41", "tpslType=normal", "positionId=41&tpslType=all"] {
        assert_eq!(client.get(&format!("plan/position/tpsl?{query}")).await["code"], 10001, "{query}");
    }
}

#[tokio::test]
async fn a_position_plan_outlives_its_position_and_keeps_its_signed_size() {
    let (_sandbox, client) = long_one().await;
    assert_eq!(client.protect(&client.leg("sl", dec!(1), dec!(3000)).await, json!({})).await, 200);
    client.trade(false, dec!(1)).await;
    assert_eq!(client.protect(&client.leg("sl", dec!(1), dec!(2900)).await, json!({})).await, 10010);
    client.trade(true, dec!(3)).await;
    client.front.set_price(ETH, dec!(3000));
    assert_eq!(client.front.ledger().positions[0].size, dec!(2));
}

#[tokio::test]
async fn a_part_filled_entry_is_unprotected_and_takes_its_legs_along() {
    let (_sandbox, front) = start("dipcoin").await;
    let client = Client::of_profile(&front).await;
    let entry = merged(client.order(ETH, true, dec!(1), dec!(3100)).await, json!({"triggerWay": "oracle"}));
    let hash = client.place(&merged(entry, client.leg("sl", dec!(1), dec!(3000)).await)).await["data"].take();
    front.trade_against(ETH, false, dec!(0.4), dec!(3100));
    assert_eq!(client.get("curr-info/orders").await["data"]["data"][0]["orderStatus"], "STAND_BY_PENDING");
    client.cancel(json!([hash])).await;
    assert_eq!(client.get("curr-info/orders").await["data"]["total"], 0);
    assert_eq!(front.ledger().positions[0].size, dec!(0.4));
}
