//! The public and private streams, through a lost connection.

use tickdesk::domain::*;

use super::triggers::has_triggers;
use crate::rig::{Feed, Stage};

async fn streamed_book_matches(stage: &Stage, feed: &mut Feed<MarketEvent>, market: &Market) {
    let truth = stage.venue.book(market).await.unwrap().top(10);
    feed.next(|event| match event {
        MarketEvent::Book(id, book) => (*id == market.id && book.top(10) == truth).then_some(()),
        _ => None,
    })
    .await;
}

pub async fn the_book_follows_the_market(stage: Stage) {
    let (mut feed, watched) = Feed::markets(&stage.venue, &stage.market);
    feed.expect(MarketEvent::Link(Link::Live)).await;
    if !stage.venue.capabilities().streams_books {
        stage.move_price(3);
        let has_moved = |tickers: &[Ticker]| tickers.iter().any(|ticker| ticker.mark == Some(stage.price(3)));
        feed.next(|event| matches!(event, MarketEvent::Tickers(tickers) if has_moved(tickers)).then_some(()))
            .await;
        return assert!(!feed.unclaimed.iter().any(|event| matches!(event, MarketEvent::Book(..))));
    }
    streamed_book_matches(&stage, &mut feed, &stage.market).await;
    stage.go_long().await;
    let price = stage.front.ledger().fills[0].price;
    let is_ours = |trade: &Trade| (trade.side, trade.price) == (Side::Buy, price);
    feed.next(|event| {
        matches!(event, MarketEvent::Trades(_, trades) if trades.iter().any(is_ours)).then_some(())
    })
    .await;
    stage.move_price(3);
    streamed_book_matches(&stage, &mut feed, &stage.market).await;

    stage.front.drop_sockets();
    feed.next(|event| matches!(event, MarketEvent::Link(Link::Down(_))).then_some(())).await;
    stage.move_price(-3);
    feed.expect(MarketEvent::Link(Link::Live)).await;
    streamed_book_matches(&stage, &mut feed, &stage.market).await;

    watched.send_replace(Some(stage.markets[1].clone()));
    streamed_book_matches(&stage, &mut feed, &stage.markets[1]).await;
}

/// `None` on a venue that has no private stream.
async fn live_feed(stage: &Stage) -> Option<Feed<AccountEvent>> {
    let mut feed = Feed::account(&stage.venue);
    feed.claim(|event| (*event == AccountEvent::Link(Link::Live)).then_some(())).await?;
    Some(feed)
}

async fn pushed(feed: &mut Feed<AccountEvent>, order: &Order, status: Status) -> Order {
    feed.next(|event| match event {
        AccountEvent::Order(pushed) if pushed.is_same(order) && pushed.status == status => {
            Some((**pushed).clone())
        }
        _ => None,
    })
    .await
}

async fn pushed_fill(feed: &mut Feed<AccountEvent>, order: &Order) -> Fill {
    feed.next(|event| match event {
        AccountEvent::Fill(fill) if Some(&fill.order) == order.id.as_ref() => Some((**fill).clone()),
        _ => None,
    })
    .await
}

pub async fn orders_and_fills_are_pushed(stage: Stage) {
    let Some(mut feed) = live_feed(&stage).await else { return };
    let order = stage.place(&stage.bid()).await;
    assert_eq!(pushed(&mut feed, &order, Status::Open).await.price, order.price);

    stage.front.drop_sockets();
    feed.next(|event| matches!(event, AccountEvent::Link(Link::Down(_))).then_some(())).await;
    feed.expect(AccountEvent::Link(Link::Live)).await;
    stage.move_price(-5);
    let fill = pushed_fill(&mut feed, &order).await;
    let listed = stage.restarted(&[]).fills(None).await.unwrap().remove(0);
    assert_eq!(
        (fill.id, fill.order, fill.price, fill.size),
        (listed.id, listed.order, listed.price, listed.size)
    );
    assert_eq!(pushed(&mut feed, &order, Status::Filled).await.filled, stage.size);
    feed.expect(AccountEvent::Changed).await;
}

/// Where a stream tells only of resting orders, one that never rested is settled by a look-up.
pub async fn triggers_are_pushed_under_their_ids(stage: Stage, pushes_takers: bool) {
    let filled = async |feed: &mut Feed<AccountEvent>, order: &Order| match pushes_takers {
        true => pushed(feed, order, Status::Filled).await,
        false => {
            feed.expect(AccountEvent::Changed).await;
            stage.found(order, Status::Filled).await
        }
    };
    if !has_triggers(&stage).await {
        return;
    }
    let Some(mut feed) = live_feed(&stage).await else { return };
    let entry = stage.place(&stage.bracket(stage.at_market(Side::Buy))).await;
    filled(&mut feed, &entry).await;
    let first = pushed_fill(&mut feed, &entry).await;
    let sent = stage.place(&stage.exit(-4, true)).await;
    let stop = pushed(&mut feed, &sent, Status::Open).await;
    assert!(stage.open().await.iter().any(|order| order.id == stop.id));
    stage.move_price(-5);
    filled(&mut feed, &stop).await;
    let second = pushed_fill(&mut feed, &stop).await;

    // A fill that came under a second name would be counted twice.
    let listed = stage.restarted(&[]).fills(None).await.unwrap();
    let others = feed.unclaimed.iter().filter_map(|event| match event {
        AccountEvent::Fill(fill) => Some(&**fill),
        _ => None,
    });
    for fill in others.chain([&first, &second]) {
        assert!(listed.iter().any(|other| (&other.id, &other.order) == (&fill.id, &fill.order)), "{fill:?}");
    }
}
