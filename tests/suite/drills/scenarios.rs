//! Failures that have cost users of other tools money, each on every venue where it can occur.

use rust_decimal::{Decimal, dec};
use tickdesk::desk::{Read, Severity};
use tickdesk::domain::{Link, Side, Status};
use tickdesk::sandbox::{Condition, Fault};

use super::on_venues;
use crate::binary::VENUES;

#[test]
fn an_order_that_times_out_is_sent_once_shown_unknown_and_ends_filled() {
    on_venues(&VENUES, async |mut drill| {
        // With a stream, the order would be known before its reply was missed.
        drill.front.set_condition(Condition::SocketsGone);
        drill.until("polling", |drill| drill.desk().health.private_link != Link::Live).await;
        drill.front.arm(Fault::LateRequest);
        let late = drill.bid(10);
        drill.reaches(late, "unknown").await;
        drill.reaches(late, "open").await;
        drill.front.arm(Fault::Timeout);
        let silent = drill.bid(20);
        drill.reaches(silent, "open").await;
        drill.hit(30);
        drill.reaches(late, "filled").await;
        drill.reaches(silent, "filled").await;
        assert_eq!((drill.front.ledger().orders.len(), drill.desk().blotter.all().count()), (2, 2));
    });
}

#[test]
fn a_market_order_that_is_never_listed_shows_as_filled_whatever_became_of_its_reply() {
    on_venues(&VENUES, async |mut drill| {
        drill.front.set_condition(Condition::SocketsGone);
        drill.until("polling", |drill| drill.desk().health.private_link != Link::Live).await;
        for (units, fault) in [(10, None), (11, Some(Fault::LostReply)), (12, Some(Fault::CutOff))] {
            fault.into_iter().for_each(|fault| drill.front.arm(fault));
            let slot = drill.send(&format!("buy {}", drill.size(units)));
            drill.reaches(slot, "filled").await;
        }
        drill
            .until("the position", |drill| {
                (drill.position(), drill.traded()) == (drill.size(33), drill.size(33))
            })
            .await;
        assert_eq!(drill.front.ledger().orders.len(), 3);
    });
}

#[test]
fn a_fill_counts_once_though_repeated_reordered_and_racing_a_cancel() {
    on_venues(&VENUES, async |mut drill| {
        let slot = drill.bid(20);
        drill.reaches(slot, "open").await;
        drill.front.set_faults(&[Fault::RepeatedEvent, Fault::ReorderedEvent], 100, 1);
        drill.send(&format!("cancel {}", drill.order(slot).reference()));
        drill.hit(5);
        drill.hit(7);
        drill.reaches(slot, "cancelled").await;
        drill.runtime.read(0, &[Read::Fills, Read::Account]).await;
        assert_eq!([drill.order(slot).filled, drill.traded(), drill.position()], [drill.size(12); 3]);
    });
}

#[test]
fn a_move_that_races_a_fill_never_adds_to_the_total() {
    on_venues(&VENUES, async |mut drill| {
        let slot = drill.bid(20);
        drill.reaches(slot, "open").await;
        drill.send(&format!("move {} to {}", drill.order(slot).reference(), drill.price(-6)));
        drill.hit(8);
        let is_moved =
            |drill: &super::Drill| drill.front.ledger().orders.last().unwrap().price == Some(drill.price(-6));
        drill.until("the move", |drill| is_moved(drill) && drill.desk().ticket().is_settled()).await;
        assert_eq!(drill.hit(100), drill.size(12));
    });
}

#[test]
fn an_odd_row_is_flagged_and_the_others_still_show() {
    on_venues(&VENUES, async |mut drill| {
        for units in [10, 11] {
            let slot = drill.bid(units);
            drill.reaches(slot, "open").await;
        }
        let venue = crate::rig::connect(
            drill.venue,
            crate::rig::settings(drill.venue, &drill.front.rest_url(), &drill.front.profile_fields()),
        );
        for fault in [Fault::MissingField, Fault::UnknownStatus] {
            drill.front.set_faults(&[fault], 100, 0);
            let listed = venue.open_orders().await.unwrap();
            let count =
                |status| listed.iter().filter(|order| order.status == status && order.id.is_some()).count();
            assert_eq!((count(Status::Odd), count(Status::Open)), (1, 1), "{fault:?}: {listed:#?}");
        }
    });
}

#[test]
fn a_reconnect_replaces_the_book() {
    on_venues(&VENUES, async |mut drill| {
        drill.until("the stream", |drill| drill.desk().quotes.link == Link::Live).await;
        drill.front.set_faults(&[Fault::MissingEvent], 100, 0);
        drill.front.set_price(&drill.market(), drill.price(-15));
        drill.front.drop_sockets();
        drill.until("the drop", |drill| drill.desk().quotes.link != Link::Live).await;
        drill.front.set_faults(&[], 0, 0);
        drill
            .until("a book without dead levels", |drill| {
                let best = drill.desk().quotes.book().and_then(|book| book.best(Side::Buy));
                drill.desk().quotes.link == Link::Live && best.is_some_and(|bid| bid <= drill.price(-15))
            })
            .await;
    });
}

#[test]
fn a_silent_feed_is_given_up_and_reopened_and_a_quiet_one_is_not() {
    on_venues(&VENUES, async |mut silent| {
        let mut quiet = super::Drill::start(silent.venue).await;
        quiet.until("the stream", |drill| drill.desk().quotes.link == Link::Live).await;
        silent.until("the stream", |drill| drill.desk().quotes.link == Link::Live).await;
        silent.front.set_faults(&[Fault::SilentSocket], 100, 0);
        silent.front.set_price(&silent.market(), silent.price(-2));
        let deadline = tokio::time::Instant::now() + super::PATIENCE;
        while silent.desk().quotes.link == Link::Live {
            assert!(tokio::time::Instant::now() < deadline);
            tokio::select! {
                () = silent.step() => {}
                () = quiet.step() => {}
            }
            assert_eq!((&quiet.desk().quotes.link, quiet.desk().staleness(Read::Book)), (&Link::Live, None));
        }
        assert!(format!("{:?}", silent.desk().quotes.link).contains("fell silent"));
        silent.front.set_faults(&[], 0, 0);
        silent.until("a new stream", |drill| drill.desk().quotes.link == Link::Live).await;
    });
}

#[test]
fn a_bracket_whose_stop_is_refused_raises_an_alarm() {
    on_venues(&VENUES[..4], async |mut drill| {
        drill.front.set_faults(&[Fault::RefusedStop], 100, 0);
        drill.send("buy 0.1 sl 3000");
        let is_alarm = |notice: &tickdesk::desk::Notice| {
            notice.severity == Severity::Alarm && notice.text.to_lowercase().contains("unprotected")
        };
        drill.until("the alarm", |drill| drill.notices.iter().any(is_alarm)).await;
    });
}

#[test]
fn closing_by_halves_leaves_no_dust_and_sizes_go_out_exactly() {
    on_venues(&VENUES, async |mut drill| {
        let held = if drill.venue == "openfish" { dec!(30.07) } else { dec!(0.23) };
        drill.send(&format!("buy {held}"));
        for text in ["close 50%", "close 50%", "close"] {
            let truth = |drill: &super::Drill| {
                drill.front.ledger().positions.iter().map(|held| held.size).sum::<Decimal>()
            };
            drill
                .until("the position", |drill| {
                    drill.desk().ticket().is_settled()
                        && !drill.position().is_zero()
                        && drill.position() == truth(drill)
                })
                .await;
            drill.send(text);
        }
        drill.until("no position", |drill| drill.front.ledger().positions.is_empty()).await;
        if ["orderly", "arcus", "kraken"].contains(&drill.venue) {
            let bitcoin = drill.desk().quotes.catalogue.find("BTC-PERP").unwrap().id.clone();
            drill.runtime.apply(0, tickdesk::desk::Event::Watch(bitcoin));
            drill.until("its book", |drill| drill.desk().quotes.book().is_some()).await;
            let slot = drill.send("buy 0.0006 at 79000");
            drill.reaches(slot, "open").await;
            assert_eq!(drill.front.ledger().orders.last().unwrap().size, dec!(0.0006));
        }
    });
}

#[test]
fn maintenance_and_expiry_in_mid_run_keep_what_is_known() {
    on_venues(&VENUES, async |mut drill| {
        let slot = drill.bid(10);
        drill.reaches(slot, "open").await;
        drill.front.set_condition(Condition::TokensExpired);
        drill.front.set_faults(&[Fault::Maintenance], 100, 0);
        let listed = drill.desk().quotes.catalogue.all().len();
        drill.runtime.read(0, &[Read::Markets]).await;
        assert_eq!(drill.desk().quotes.catalogue.all().len(), listed);
        drill.send(&format!("cancel {}", drill.order(slot).reference()));
        drill.reaches(slot, "cancelled").await;
        if drill.front.set_condition(Condition::KeyRevoked) {
            let refused = drill.bid(11);
            drill.reaches(refused, "rejected").await;
            drill
                .until("the key's fault", |drill| {
                    drill.desk().error(Read::Key).is_some() && drill.has_said("key")
                })
                .await;
        }
    });
}
