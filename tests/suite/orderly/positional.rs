//! A stop and a take-profit that share the one TP/SL that follows a position.

use std::sync::Mutex;

use rust_decimal::Decimal;

use super::*;
use crate::rig::{accepted, rejected};

const ROOT: u64 = 10;
const EITHER_ORDER: [[OrderKind; 2]; 2] =
    [[OrderKind::Stop, OrderKind::TakeProfit], [OrderKind::TakeProfit, OrderKind::Stop]];

/// What becomes of an edit.
#[derive(Clone, Copy, Default, PartialEq)]
enum Edit {
    #[default]
    Applied,
    NotShownYet,
    ReplyLost,
    RequestLost,
    Refused,
    RootEnded,
}

#[derive(Default)]
struct State {
    root: Option<Value>,
    edit: Edit,
}

/// A venue that gives a positional TP/SL both its legs, of which one is dormant.
struct Scene {
    stub: Arc<Stub>,
    venue: Arc<dyn Venue>,
    state: Arc<Mutex<State>>,
}

fn new_root(body: &Value) -> Value {
    let leg = |id: u64, role: &str| {
        let given = Some(&body["child_orders"][0]).filter(|child| child["algo_type"] == role);
        json!({"algo_order_id": id, "symbol": body["symbol"], "algo_type": role, "side": "SELL",
            "type": "CLOSE_POSITION", "quantity": 0, "algo_status": "NEW", "is_activated": given.is_some(),
            "trigger_price": given.map(|child| &child["trigger_price"]), "created_time": 1000, "updated_time": 1000})
    };
    json!({"algo_order_id": ROOT, "symbol": body["symbol"], "algo_type": body["algo_type"], "algo_status": "NEW",
        "client_order_id": body["client_order_id"], "margin_mode": body["margin_mode"],
        "child_orders": [leg(11, "TAKE_PROFIT"), leg(12, "STOP_LOSS")]})
}

impl State {
    fn answer(&mut self, seen: &Seen) -> Answer {
        let route = seen.route();
        let is_asked_for = |root: &&Value| {
            [ROOT.to_string().as_str(), root["client_order_id"].as_str().unwrap()]
                .contains(&route.rsplit('/').next().unwrap())
        };
        match &*route {
            "POST /v1/algo/order" if self.root.is_some() => success(json!({"order_id": 20})),
            "POST /v1/algo/order" => {
                self.root = Some(new_root(&seen.json()));
                success(json!({"order_id": ROOT}))
            }
            "PUT /v1/algo/order" => self.edit(&seen.json()["child_orders"][0]),
            "GET /v1/algo/orders" if !seen.target.contains("start_t") => {
                success(json!({"rows": self.root.as_slice()}))
            }
            "GET /v1/algo/orders"
            | "GET /v1/orders"
            | "GET /v1/public/system_info"
            | "DELETE /v1/algo/order" => success(json!({"rows": []})),
            _ => {
                self.root.as_ref().filter(is_asked_for).cloned().map_or(refusal(400, -1006, "none"), success)
            }
        }
    }

    fn edit(&mut self, change: &Value) -> Answer {
        if matches!(self.edit, Edit::Applied | Edit::ReplyLost) {
            let legs = self.root.as_mut().unwrap()["child_orders"].as_array_mut().unwrap();
            let leg = legs.iter_mut().find(|leg| leg["algo_order_id"] == change["order_id"]).unwrap();
            leg["is_activated"] = json!(change["is_activated"] != false);
            leg["updated_time"] = json!(local_now());
            if let Some(trigger) = change.get("trigger_price") {
                leg["trigger_price"] = trigger.clone();
            }
        }
        match self.edit {
            Edit::Applied | Edit::NotShownYet => success(json!({"status": "EDIT_SENT"})),
            Edit::ReplyLost | Edit::RequestLost => Answer::Http(502, String::new()),
            Edit::Refused => refusal(400, -1103, "bad price"),
            Edit::RootEnded => refusal(400, -1006, "ended"),
        }
    }
}

impl Scene {
    /// With a first exit of `kind`, which is returned.
    async fn with(kind: OrderKind, edit: Edit) -> (Self, Order) {
        let state = Arc::new(Mutex::new(State { root: None, edit }));
        let shared = Arc::clone(&state);
        let (stub, venue) = scripted(move |seen| shared.lock().unwrap().answer(seen)).await;
        let scene = Self { stub, venue, state };
        let first = scene.place(&exit(kind)).await;
        (scene, first)
    }

    async fn send(&self, request: &OrderRequest) -> Outcome<Placement> {
        self.venue.place(&market("ETH"), request).await
    }

    async fn place(&self, request: &OrderRequest) -> Order {
        Order { id: accepted(self.send(request).await).id, ..request.to_order(local_now()) }
    }

    /// Asks an adapter that remembers nothing.
    async fn find(&self, order: &Order, taken: &[OrderId]) -> Lookup {
        adapter(&self.stub.url, &[]).find_order(&market("ETH"), order, taken).await.unwrap()
    }

    async fn assert_found(&self, request: &OrderRequest, sent_at: Millis, id: Option<OrderId>) {
        let Lookup::Found(found) = self.find(&request.to_order(sent_at), &[]).await else {
            panic!("not found: {request:?}")
        };
        assert_eq!((found.id, found.status), (id, Status::Open));
        assert_eq!(found.client_id.as_ref(), Some(&request.client_id));
    }

    fn roots_sent(&self) -> Vec<Value> {
        self.stub.seen("POST /v1/algo/order").iter().map(|seen| seen.json()["algo_type"].take()).collect()
    }
}

fn exit(kind: OrderKind) -> OrderRequest {
    let trigger = if kind == OrderKind::Stop { dec!(2400) } else { dec!(2600) };
    OrderRequest {
        side: Side::Sell,
        execution: Execution::Market(Bound { worst_price: dec!(2300), slippage: dec!(0.05) }),
        protection: Some(Protection { kind, trigger, whole_position: true }),
        reduce_only: true,
        ..bid()
    }
}

fn leg_id(kind: OrderKind) -> Option<OrderId> {
    Some(OrderId::new(if kind == OrderKind::Stop { "algo-10-12" } else { "algo-10-11" }))
}

#[tokio::test]
async fn both_exits_follow_the_position_in_either_order() {
    for [first_kind, second_kind] in EITHER_ORDER {
        let (scene, first) = Scene::with(first_kind, Edit::Applied).await;
        let second = scene.place(&exit(second_kind)).await;
        assert_eq!([&first.id, &second.id], [&leg_id(first_kind), &leg_id(second_kind)]);
        assert_eq!(scene.roots_sent(), ["POSITIONAL_TP_SL"]);
        let edit = scene.stub.seen("PUT")[0].json();
        assert_eq!((&edit["order_id"], &edit["margin_mode"]), (&json!(ROOT), &json!("CROSS")));

        let open = scene.venue.open_orders().await.unwrap();
        for sent in [&first, &second] {
            let listed = open.iter().find(|listed| listed.is_same(sent)).unwrap();
            assert_eq!((listed.trigger, listed.size), (sent.trigger, Decimal::ZERO));
            assert_eq!(listed.client_id, None);
        }
        let unnumbered = OrderRequest { client_id: first.client_id.unwrap(), ..exit(first_kind) };
        scene.assert_found(&unnumbered, local_now(), first.id).await;
    }
}

#[tokio::test]
async fn cancelling_one_leg_leaves_the_other_even_before_that_shows() {
    for edit in [Edit::Applied, Edit::NotShownYet] {
        let (scene, profit) = Scene::with(OrderKind::TakeProfit, edit).await;
        scene.place(&exit(OrderKind::Stop)).await;
        assert_eq!(scene.venue.cancel(&[profit]).await, [Outcome::Accepted(())]);
        assert!(scene.stub.seen("DELETE").is_empty());
        let dropped = scene.stub.seen("PUT")[1].json()["child_orders"].take();
        assert_eq!(dropped, json!([{"order_id": 11, "is_activated": false}]));
    }
}

#[tokio::test]
async fn a_leg_that_does_not_show_yet_is_neither_ended_nor_given_away() {
    let (scene, _) = Scene::with(OrderKind::TakeProfit, Edit::NotShownYet).await;
    let stop = scene.place(&exit(OrderKind::Stop)).await;
    assert_eq!(scene.find(&stop, &[]).await, Lookup::NotYet);
    scene.place(&exit(OrderKind::Stop)).await;
    assert_eq!(scene.roots_sent(), ["POSITIONAL_TP_SL", "TP_SL"]);
}

#[tokio::test]
async fn a_dropped_leg_does_not_come_back_under_its_old_id() {
    let (scene, _) = Scene::with(OrderKind::TakeProfit, Edit::Applied).await;
    let stop = scene.place(&exit(OrderKind::Stop)).await;
    assert_eq!(scene.venue.cancel(&[stop]).await, [Outcome::Accepted(())]);
    scene.place(&exit(OrderKind::Stop)).await;
    assert_eq!(scene.roots_sent(), ["POSITIONAL_TP_SL", "TP_SL"]);
}

#[tokio::test]
async fn each_margin_mode_has_a_root_of_its_own() {
    let (scene, _) = Scene::with(OrderKind::TakeProfit, Edit::Applied).await;
    scene.place(&OrderRequest { margin: Some(MarginMode::Isolated), ..exit(OrderKind::Stop) }).await;
    assert_eq!(scene.roots_sent(), ["POSITIONAL_TP_SL", "POSITIONAL_TP_SL"]);
    assert!(scene.stub.seen("PUT").is_empty());
}

#[tokio::test]
async fn a_refused_leg_stays_free_and_an_ended_root_is_replaced() {
    let (scene, _) = Scene::with(OrderKind::TakeProfit, Edit::Refused).await;
    assert_eq!(rejected(scene.send(&exit(OrderKind::Stop)).await).cause, Cause::Refused);
    scene.state.lock().unwrap().edit = Edit::RootEnded;
    scene.place(&exit(OrderKind::Stop)).await;
    assert_eq!(scene.stub.seen("PUT").len(), 2);
    assert_eq!(scene.roots_sent(), ["POSITIONAL_TP_SL", "POSITIONAL_TP_SL"]);
}

#[tokio::test]
async fn a_leg_whose_reply_was_lost_is_found_by_its_terms() {
    for [first_kind, second_kind] in EITHER_ORDER {
        let (scene, _) = Scene::with(first_kind, Edit::ReplyLost).await;
        let request = exit(second_kind);
        assert!(matches!(scene.send(&request).await, Outcome::Unknown(_)));
        let long_ago = local_now() - 600_000;
        for sent_at in [local_now(), long_ago] {
            scene.assert_found(&request, sent_at, leg_id(second_kind)).await;
        }
        let sent = request.to_order(long_ago);
        assert_eq!(scene.find(&sent, leg_id(second_kind).as_slice()).await, Lookup::NeverPlaced);
        assert_eq!(scene.find(&Order { trigger: Some(dec!(1)), ..sent }, &[]).await, Lookup::NeverPlaced);
    }
}

#[tokio::test]
async fn a_lost_edit_is_awaited_for_as_long_as_its_signature_holds() {
    let (scene, profit) = Scene::with(OrderKind::TakeProfit, Edit::RequestLost).await;
    let request = exit(OrderKind::Stop);
    assert!(matches!(scene.send(&request).await, Outcome::Unknown(_)));
    assert_eq!(scene.find(&request.to_order(local_now() - 60_000), &[]).await, Lookup::NotYet);
    assert_eq!(scene.find(&request.to_order(local_now() - 600_000), &[]).await, Lookup::NeverPlaced);

    let like_an_older_leg = exit(profit.kind).to_order(local_now() - 60_000);
    assert!(matches!(scene.find(&like_an_older_leg, &[]).await, Lookup::CannotTell(_)));
}
