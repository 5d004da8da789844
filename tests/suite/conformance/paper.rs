//! The paper account as an adapter, in what no command reaches.

use std::sync::{Arc, Mutex};

use rust_decimal::dec;
use tickdesk::domain::*;
use tickdesk::venue::paper::Paper;
use tickdesk::venue::{REGISTRY, Venue};

use crate::rig::{Stage, accepted};

async fn on_paper() -> (Stage, Paper) {
    let stage = Stage::new(REGISTRY[0].name, &[]).await;
    let file = Mutex::new(String::new());
    let paper = Paper::new(
        "play",
        Arc::clone(&stage.venue),
        Box::new(move |edit| {
            let mut text = file.lock().unwrap();
            *text = edit(&text)?;
            Ok(())
        }),
    );
    (stage, paper)
}

#[tokio::test]
async fn it_goes_by_the_name_it_was_given_and_has_no_stop_that_follows() {
    let (_stage, paper) = on_paper().await;
    assert_eq!(paper.account_name().await.unwrap(), "play");
    assert_eq!(paper.confirmed_account_name().await, Ok(None));
    assert!(!paper.capabilities().triggers.unwrap().follows_position);
}

#[tokio::test]
async fn a_stop_of_any_size_stays_for_a_resting_entry_that_names_its_exits() {
    let (stage, paper) = on_paper().await;
    let entry = OrderRequest { size: stage.size * dec!(2), ..stage.bracket(stage.bid()) };
    let opening = stage.at_market(Side::Buy);
    for request in [opening, stage.exit(-8, true), stage.exit(8, true), entry, stage.at_market(Side::Sell)] {
        accepted(paper.place(&stage.market, &request).await);
    }
    let kinds: Vec<_> = paper.open_orders().await.unwrap().iter().map(|order| order.kind).collect();
    assert_eq!(kinds, [OrderKind::Stop, OrderKind::Limit]);
}
