//! Tactics on each venue: the total is kept, and doubt pauses them.

use rust_decimal::Decimal;
use tickdesk::domain::intent::{Ending, State, Wait};
use tickdesk::sandbox::{Condition, Fault};

use super::{Drill, on_venues};
use crate::binary::VENUES;

fn has_ended(drill: &Drill) -> bool {
    drill
        .desk()
        .intents
        .live()
        .all(|intent| intent.kind_label() != "tactic" || intent.state != State::Running)
}

#[test]
fn a_scale_adds_up_and_kill_cancels_it() {
    on_venues(&VENUES, async |mut drill| {
        drill
            .try_send(&format!(
                "scale buy {} into 3 from {} to {}",
                drill.size(40),
                drill.price(-4),
                drill.price(-8)
            ))
            .unwrap();
        drill.until("the end", has_ended).await;
        let orders = drill.front.ledger().orders;
        assert_eq!(
            orders.iter().map(|order| order.price.unwrap()).collect::<Vec<_>>(),
            [-4, -6, -8].map(|steps| drill.price(steps))
        );
        assert_eq!(orders.iter().map(|order| order.size).sum::<Decimal>(), drill.size(40));
        drill.try_send("kill 1").unwrap();
        drill.until("no order", |drill| drill.desk().blotter.live_count() == 0).await;
        assert!(
            drill
                .try_send(&format!("scale buy $60k into 9 from {} to {}", drill.price(-4), drill.price(-8)))
                .unwrap_err()
                .contains("max_notional")
        );
    });
}

#[test]
fn a_chase_follows_to_its_limit_and_never_buys_more() {
    on_venues(&VENUES, async |mut drill| {
        drill.try_send(&format!("chase buy {} to {}", drill.size(20), drill.price(2))).unwrap();
        drill.until("its order", |drill| drill.front.ledger().orders.len() == 1).await;
        drill.hit(8);
        drill.front.set_price(&drill.market(), drill.price(6));
        drill
            .until("the limit", |drill| {
                drill.front.ledger().orders.last().unwrap().price == Some(drill.price(2))
            })
            .await;
        assert_eq!(drill.hit(100), drill.size(12));
        drill
            .until("the end", |drill| {
                has_ended(drill) && drill.desk().intents.all()[0].state == State::Ended(Ending::Done)
            })
            .await;
    });
}

#[test]
fn a_twap_pauses_on_an_unknown_order_and_flatten_stops_it() {
    on_venues(&VENUES, async |mut drill| {
        drill.front.set_condition(Condition::SocketsGone);
        drill
            .until("polling", |drill| drill.desk().health.private_link != tickdesk::domain::Link::Live)
            .await;
        drill.front.arm(Fault::LateRequest);
        drill.try_send(&format!("twap buy {} into 2 over 1s", drill.size(20))).unwrap();
        drill
            .until("the pause", |drill| drill.desk().intents.all()[0].wait == Some(Wait::UnknownOrder))
            .await;
        drill.until("the end", |drill| has_ended(drill) && drill.position() == drill.size(20)).await;
        drill.try_send(&format!("twap sell {} into 2 over 9m reduce", drill.size(20))).unwrap();
        drill.until("its first order", |drill| drill.position() == drill.size(10)).await;
        assert!(drill.order(drill.desk().ticket().orders()[0].slot).reduce_only);
        drill.try_send("flatten").unwrap();
        assert!(has_ended(&drill));
    });
}
