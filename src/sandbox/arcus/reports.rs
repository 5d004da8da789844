//! Turns what the engine did into Arcus's order and fill reports, and files them for later reads.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::Arcus;
use super::listing::LISTINGS;
use crate::sandbox::engine::{
    AccountId, CancelReason, Cause, Change, Event, Fill, MarketId, Order, OrderId, OrderSpec, Side, Status,
};
use crate::sandbox::serve::json::{merged, string, without_nulls};

pub fn order_id(id: OrderId) -> String {
    format!("{id:016x}")
}

pub fn parse_order_id(text: &str) -> Option<OrderId> {
    OrderId::from_str_radix(text, 16).ok().filter(|id| order_id(*id) == text)
}

pub fn side(side: Side) -> &'static str {
    if side == Side::Buy { "BUY" } else { "SELL" }
}

pub fn is_live(row: &Value) -> bool {
    row["status"] == "OPEN" || row["status"] == "UNTRIGGERED"
}

pub fn rejected(reason: &str) -> Value {
    json!({"status": "REJECTED", "state": "REJECTED", "rejectionReason": reason})
}

fn standing(order: &Order) -> Value {
    let (untouched, spec) = (order.filled.is_zero(), &order.spec);
    let state = |otherwise| if untouched { otherwise } else { "PARTIALLY_FILLED" };
    let (status, state) = match order.status {
        Status::Dormant | Status::Untriggered => ("UNTRIGGERED", "OPEN"),
        Status::Open => ("OPEN", state("OPEN")),
        Status::Filled => ("FILLED", "FILLED"),
        Status::Cancelled(CancelReason::WouldTake) => return rejected("POST_ONLY_WOULD_CROSS"),
        Status::Cancelled(CancelReason::NothingToReduce) => return rejected("REDUCE_ONLY_WOULD_INCREASE"),
        Status::Cancelled(CancelReason::Expired) => return rejected("EXPIRED"),
        Status::Cancelled(CancelReason::Unfilled) if untouched => {
            return rejected(if spec.note["timeInForce"] == "FOK" { "FOK_FAILED" } else { "IOC_CANCELED" });
        }
        Status::Cancelled(CancelReason::Unfilled) => ("CANCELED", "PARTIALLY_FILLED"),
        Status::Cancelled(CancelReason::Margin) => ("MARGIN_CANCELED", "CANCELED"),
        Status::Cancelled(_) if spec.trigger.is_some() && order.triggered_at.is_none() => {
            ("TPSL_CANCELED", "CANCELED")
        }
        Status::Cancelled(_) => ("CANCELED", "CANCELED"),
    };
    json!({"status": status, "state": state})
}

/// An order that has not traded, without a status. Its note holds the fields that only Arcus has.
pub fn fresh_row(id: OrderId, spec: &OrderSpec, now: i64) -> Value {
    let listed = &LISTINGS[spec.market];
    let row = json!({
        "orderId": order_id(id), "clientId": spec.client_id, "marketId": listed.id,
        "marketDisplayName": listed.name, "side": side(spec.side), "price": spec.bound().map(string),
        "originalSize": string(spec.size), "filledSize": "0", "remainingSize": string(spec.size),
        "reduceOnly": spec.reduce_only.then_some(true),
        "triggerPrice": spec.trigger.map(|trigger| string(trigger.price)),
        "parentOrderId": spec.parent.map(order_id), "isPositionTPSL": spec.whole_position.then_some(true),
        "createdAt": now * 1000, "updatedAt": now * 1000,
    });
    merged(row, spec.note.clone())
}

pub fn order_row(order: &Order) -> Value {
    let progress = json!({
        "filledSize": string(order.filled), "remainingSize": string(order.remaining()),
        "avgFillPrice": order.average_price().map(string), "updatedAt": order.updated * 1000,
    });
    merged(merged(fresh_row(order.id, &order.spec, order.created), progress), standing(order))
}

fn position_effect(before: Decimal, after: Decimal) -> String {
    let way = |size: Decimal| if size.is_sign_negative() { "SHORT" } else { "LONG" };
    if before.is_zero() {
        format!("OPEN_{}", way(after))
    } else if !after.is_zero() && way(before) != way(after) {
        format!("FLIP_{}_TO_{}", way(before), way(after))
    } else if after.abs() > before.abs() {
        format!("ADD_{}", way(after))
    } else {
        format!("CLOSE_{}", way(before))
    }
}

fn is_about(event: &Event, id: OrderId) -> bool {
    matches!(event, Event::Account { change: Change::Order { order, .. }, .. } if order.id == id)
}

impl Arcus {
    /// Brings the reports up to the engine, so that whatever is read or said next comes after them.
    pub(super) fn catch_up(&mut self) {
        self.fire_deadlines();
        let events = self.engine.take_events();
        self.report(&events);
    }

    pub(super) fn report(&mut self, events: &[Event]) {
        for (at, event) in events.iter().enumerate() {
            match event {
                Event::Trade { market, trade } => {
                    self.queue(None, "trades", Some(*market), json!([self.trade_row(*market, trade)]))
                }
                Event::Book { .. } => {}
                Event::Account { account, change: Change::Order { order, cause }, .. } => {
                    let market = order.spec.market;
                    match cause {
                        Cause::Filled(fill) => self.report_fill(order, fill),
                        Cause::Triggered => {
                            let row = merged(order_row(order), json!({"status": "TPSL_TRIGGERED"}));
                            self.report_order(*account, Some(market), None, row);
                        }
                        _ => {}
                    }
                    // An order that is refused or fills on arrival is never shown as open first.
                    if !events[at + 1..].iter().any(|later| is_about(later, order.id)) {
                        self.report_order(*account, Some(market), Some(order.id), order_row(order));
                    }
                }
                Event::Account { account, change, .. } => self.report_holdings(*account, change),
            }
        }
    }

    fn next_sequence(&mut self, account: AccountId) -> u64 {
        self.subaccounts[account].sequence += 1;
        self.subaccounts[account].sequence
    }

    /// Streams a row, and files it as the order's latest state if `file_as` is given.
    pub(super) fn report_order(
        &mut self,
        account: AccountId,
        market: Option<MarketId>,
        file_as: Option<OrderId>,
        row: Value,
    ) {
        let index = Some(self.subaccounts[account].owner.index).filter(|index| *index != 0);
        let row = without_nulls(merged(
            row,
            json!({"sequenceNumber": self.next_sequence(account), "accountIndex": index}),
        ));
        self.subaccounts[account].orders.extend(file_as.map(|id| (id, row.clone())));
        self.queue(Some(account), "orders", market, row);
    }

    /// A failed cancel or modify looks like a rejection of its target, on a market that does not exist.
    pub(super) fn report_failure(&mut self, account: AccountId, target: Value, reason: &str) {
        let row = json!({
            "orderId": "", "marketId": 0, "marketDisplayName": "MARKET-0", "side": "BUY", "type": "LIMIT",
            "price": "0", "originalSize": "0", "filledSize": "0", "remainingSize": "0", "timeInForce": "GTC",
            "createdAt": self.micros(), "updatedAt": self.micros(),
        });
        self.report_order(account, None, None, merged(merged(row, target), rejected(reason)));
    }

    fn report_fill(&mut self, order: &Order, fill: &Fill) {
        let (sequence, listed) = (self.next_sequence(fill.account), &LISTINGS[fill.market]);
        let subaccount = &mut self.subaccounts[fill.account];
        let held = subaccount.held.entry(fill.market).or_default();
        let before = *held;
        *held += fill.side.signed(fill.size);
        let row = without_nulls(json!({
            "tradeId": fill.trade.to_string(), "orderId": order_id(order.id),
            "clientId": order.spec.client_id, "marketId": listed.id, "marketDisplayName": listed.name,
            "side": side(fill.side), "price": string(fill.price), "size": string(fill.size),
            "originalSize": string(order.spec.size), "remainingSize": string(order.remaining()),
            "fee": string(fill.fee), "closedPnl": string(fill.realised - fill.fee),
            "role": if fill.maker { "MAKER" } else { "TAKER" },
            "positionEffect": position_effect(before, *held), "createdAt": fill.at * 1000,
            "sequenceNumber": sequence,
        }));
        subaccount.volume += fill.size * fill.price;
        subaccount.fills.push(row.clone());
        self.queue(
            Some(fill.account),
            "userFills",
            Some(fill.market),
            json!({"isSnapshot": false, "fills": [row]}),
        );
    }

    /// The envelopes of these updates are not documented.
    fn report_holdings(&mut self, account: AccountId, change: &Change) {
        let (channel, market, contents) = match *change {
            Change::Position { market, .. } => {
                let row = without_nulls(merged(
                    self.position_row(account, market),
                    json!({"cumulativeFunding": null}),
                ));
                ("positions", Some(market), json!({"isSnapshot": false, "positions": [row]}))
            }
            Change::Leverage { market, .. } => {
                ("accountAttributeUpdates", Some(market), self.leverage_row(account, market))
            }
            _ => (
                "account",
                None,
                json!({"netQuoteBalance": self.balances(account, "equity")["netQuoteBalance"]}),
            ),
        };
        let contents = merged(contents, json!({"lastSequenceId": self.next_sequence(account)}));
        self.queue(Some(account), channel, market, contents);
    }
}
