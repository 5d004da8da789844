//! The commands that only read.

use std::time::Duration;

use serde_json::{Value, json};

use super::arguments::Selection;
use super::output::{print, print_json, print_rows, remark};
use super::session::{DESK, Session};
use super::{Failure, json};
use crate::desk::{Read, Severity, Tracked};
use crate::domain::amount::{money, plain};
use crate::domain::{Level, MarketId, Side, Status};

const DEFAULT_DEPTH: usize = 20;
const POSITION_COLUMNS: [&str; 12] = [
    "market",
    "size",
    "entry",
    "mark",
    "unrealised",
    "currency",
    "liquidation",
    "leverage",
    "margin",
    "stop",
    "take_profit",
    "covered",
];
/// Longer than a look-up can take.
const LOOKUP_PATIENCE: Duration = Duration::from_secs(60);

/// Makes `read`, and returns a test for the market that `-m` names.
async fn read_filtered(
    session: &mut Session,
    selection: &Selection,
    reads: &[Read],
) -> Result<impl Fn(&MarketId) -> bool + use<>, Failure> {
    match reads[0].is_private() {
        true => session.read_with_journal(reads).await,
        false => session.read(reads).await,
    }
    session.require(&reads[..1]).await?;
    let wanted = session.named_market(selection).await?;
    Ok(move |market: &MarketId| wanted.as_ref().is_none_or(|wanted| wanted == market))
}

pub async fn markets(selection: &Selection) -> Result<(), Failure> {
    let mut session = Session::public(selection)?;
    let is_wanted = read_filtered(&mut session, selection, &[Read::Markets]).await?;
    let rows = session
        .desk()
        .quotes
        .catalogue
        .all()
        .iter()
        .filter(|market| is_wanted(&market.id))
        .map(json::market)
        .collect();
    let columns = ["market", "name", "tick", "step", "min_size", "min_notional", "max_leverage", "status"];
    print_rows(rows, &columns, selection.json, "No markets.");
    Ok(())
}

pub async fn book(selection: &Selection, depth: Option<usize>) -> Result<(), Failure> {
    let needs_market = || Failure::Usage("Name a market with -m.".to_owned());
    selection.market.as_ref().ok_or_else(needs_market)?;
    let mut session = Session::public(selection)?;
    session.read(&[Read::Markets]).await;
    let market = session.named_market(selection).await?.ok_or_else(needs_market)?;
    session.watch(market.clone());
    session.read(&[Read::Book]).await;
    session.require(&[Read::Book]).await?;
    let depth = depth.unwrap_or(if selection.json { usize::MAX } else { DEFAULT_DEPTH });
    let book = session.desk().quotes.book().cloned().unwrap_or_default().top(depth);
    let (bids, asks) = (book.levels(Side::Buy), book.levels(Side::Sell));
    if selection.json {
        print_json(&json!({ "market": market, "bids": json::levels(bids), "asks": json::levels(asks) }));
    } else {
        let row = |side: &str, level: &Level| {
            json!({
                "side": side, "price": plain(level.price), "size": plain(level.size),
            })
        };
        let rows = asks
            .iter()
            .rev()
            .map(|level| row("ask", level))
            .chain(bids.iter().map(|level| row("bid", level)));
        print_rows(rows.collect(), &["side", "price", "size"], false, "The book is empty.");
    }
    Ok(())
}

pub async fn account(selection: &Selection) -> Result<(), Failure> {
    let mut session = Session::private(selection)?;
    session.read(&[Read::Account, Read::Clock]).await;
    session.require(&[Read::Account]).await?;
    let account = session.desk().scene().known_account()?;
    if selection.json {
        print_json(&json::account(account));
    } else {
        print(&format!("Equity     {}", money(account.equity, &account.currency)));
        print(&format!("Available  {}", money(account.available, &account.currency)));
        account
            .balances
            .iter()
            .for_each(|held| print(&format!("Holds      {} {}", plain(held.amount), held.asset)));
        account.remarks.iter().for_each(|line| print(line));
    }
    Ok(())
}

pub async fn positions(selection: &Selection) -> Result<(), Failure> {
    let mut session = Session::private(selection)?;
    let reads = [Read::Account, Read::Clock, Read::Markets, Read::Orders];
    let is_wanted = read_filtered(&mut session, selection, &reads).await?;
    let desk = session.desk();
    let account = desk.scene().known_account()?;
    let positions = account.positions.iter().filter(|position| is_wanted(&position.market));
    let rows = positions.map(|position| json::position(position, desk)).collect();
    print_rows(rows, &POSITION_COLUMNS, selection.json, "No open positions.");
    account.remarks.iter().for_each(|line| remark(line));
    if let Some(error) = desk.error(Read::Orders).filter(|_| !account.positions.is_empty()) {
        remark(&format!("The orders could not be read, so stops and targets are not shown. {error}"));
    }
    Ok(())
}

pub async fn orders(selection: &Selection) -> Result<(), Failure> {
    let mut session = Session::private(selection)?;
    session.least_severity = Severity::Fill;
    let listed = read_filtered(&mut session, selection, &[Read::Orders, Read::Clock, Read::Markets]).await;
    if let Ok(is_wanted) = &listed {
        session.runtime.run_until(DESK, LOOKUP_PATIENCE, |desk| !desk.is_inquiring()).await;
        // What only the journal calls open is not open.
        let is_stale = |tracked: &&Tracked| tracked.is_missing && tracked.order.status == Status::Open;
        let live =
            session.desk().blotter.live().filter(|tracked| !is_stale(tracked)).map(|tracked| &tracked.order);
        let rows: Vec<Value> = live
            .filter(|order| is_wanted(&order.market))
            .map(|order| json::named_order(order, &session.desk().quotes.catalogue))
            .collect();
        print_rows(rows, json::ORDER_COLUMNS, selection.json, "No open orders.");
    }
    session.close().await;
    listed.map(drop)
}

pub async fn fills(selection: &Selection) -> Result<(), Failure> {
    let mut session = Session::private(selection)?;
    session.least_severity = Severity::Warning;
    let is_wanted =
        read_filtered(&mut session, selection, &[Read::Fills, Read::Clock, Read::Markets]).await?;
    let rows = session
        .desk()
        .blotter
        .fills()
        .iter()
        .filter(|fill| is_wanted(&fill.market))
        .map(|fill| json::named(json::fill(fill), &fill.market, &session.desk().quotes.catalogue))
        .collect();
    print_rows(
        rows,
        &["utc", "market", "side", "price", "size", "fee", "fee_currency", "order"],
        selection.json,
        "No fills.",
    );
    session.close().await;
    Ok(())
}
