//! The v1 socket: its challenge, its heartbeat and the account's feeds. Its public feeds are not served.

use std::collections::BTreeSet;

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::account::FILLS_A_PAGE;
use super::listing::{self, symbol};
use super::words::{self, ACCOUNT_UID, num, uuid};
use super::{COIN, Kraken, WALLETS};
use crate::sandbox::Condition;
use crate::sandbox::engine::{Cause, Change, Event, Fill, Order, Side, Status};
use crate::sandbox::serve::json::{merged, without_nulls};
use crate::sandbox::serve::{Limit, SocketId, Wire};

const FEEDS: [&str; 6] =
    ["heartbeat", "open_orders", "open_orders_verbose", "fills", "open_positions", "balances"];

#[derive(Default)]
pub struct Session {
    /// Good on this connection only.
    challenges: Vec<String>,
    feeds: BTreeSet<&'static str>,
}

/// `qty` is what remains, and a price of 0 means none.
fn order_row(order: &Order) -> Value {
    let (spec, trigger) = (&order.spec, order.spec.trigger.filter(|_| words::is_waiting(order)));
    without_nulls(json!({
        "instrument": symbol(spec.market), "order_id": uuid(order.id), "cli_ord_id": spec.client_id,
        "direction": u8::from(spec.side == Side::Sell), "qty": num(order.remaining()),
        "filled": num(order.filled),
        "type": if trigger.is_some() { words::sent_as(order).replace("stp", "stop") } else { "limit".into() },
        "limit_price": num(spec.limit.unwrap_or_default()),
        "stop_price": num(trigger.map_or(Decimal::ZERO, |trigger| trigger.price)),
        "triggerSignal": trigger.map(|_| words::signal(order)), "reduce_only": spec.reduce_only,
        "time": order.created, "last_update_time": order.updated,
    }))
}

fn fill_row(fill: &Fill, order: &Order, remaining: Decimal) -> Value {
    without_nulls(json!({
        "instrument": symbol(fill.market), "time": fill.at, "seq": fill.id, "buy": fill.side == Side::Buy,
        "qty": num(fill.size), "price": num(fill.price), "remaining_order_qty": num(remaining),
        "order_id": uuid(fill.order), "cli_ord_id": order.spec.client_id, "fill_id": uuid(fill.id),
        "fill_type": if fill.maker { "maker" } else { "taker" }, "fee_paid": num(fill.fee),
        "fee_currency": listing::settlement(fill.market),
        "order_type": if order.spec.limit.is_some() { "limit" } else { "market" },
    }))
}

fn departure(order: &Order, reason: &str) -> Value {
    without_nulls(json!({
        "order_id": uuid(order.id), "cli_ord_id": order.spec.client_id, "is_cancel": true,
        "reason": reason,
    }))
}

impl Kraken {
    pub(super) fn open_private(&mut self, socket: SocketId, wire: &mut Wire) {
        self.private.insert(socket, Session::default());
        wire.sockets.send(socket, &json!({"event": "info", "version": 1}));
    }

    pub(super) fn read_private(&mut self, socket: SocketId, frame: &Value, wire: &mut Wire) {
        let error = |message| json!({"event": "error", "message": message});
        let feed = FEEDS.into_iter().find(|feed| frame["feed"] == *feed);
        let allowed = wire.limits.spend(&format!("socket {socket}"), Limit::per(100, 1), 1, wire.now).is_ok();
        let frames = match (frame["event"].as_str(), feed) {
            _ if !allowed => vec![error("Rate limit exceeded")],
            (Some("challenge"), _) if frame["api_key"].is_string() => {
                let challenge = uuid::Uuid::new_v4().to_string();
                self.private.entry(socket).or_default().challenges.push(challenge.clone());
                vec![json!({"event": "challenge", "message": challenge})]
            }
            (Some(event @ ("subscribe" | "unsubscribe")), Some(feed)) => {
                self.set_feed(socket, frame, event, feed)
            }
            (Some("subscribe" | "unsubscribe"), None) => vec![error("Invalid feed")],
            (Some("ping"), _) => Vec::new(),
            _ => vec![error("Json Error")],
        };
        frames.iter().for_each(|frame| wire.sockets.send(socket, frame));
    }

    fn set_feed(&mut self, socket: SocketId, frame: &Value, event: &str, feed: &'static str) -> Vec<Value> {
        let (text, revoked) =
            (|name: &str| frame[name].as_str().unwrap_or_default(), self.is(Condition::KeyRevoked));
        let session = self.private.entry(socket).or_default();
        let proven = text("api_key") == self.key.public
            && session.challenges.iter().any(|issued| issued == text("original_challenge"))
            && self.key.signed(text("original_challenge").as_bytes(), text("signed_challenge"));
        if feed != "heartbeat" && (revoked || !proven) {
            return vec![json!({"event": "alert", "message": "Failed to subscribe to authenticated feed"})];
        }
        // The acknowledgement echoes the credentials.
        let ack = |event: &str| merged(frame.clone(), json!({"event": event}));
        if event == "unsubscribe" {
            return vec![ack(if session.feeds.remove(feed) {
                "unsubscribed"
            } else {
                "unsubscribed_failed"
            })];
        }
        let repeat = json!({"event": "alert", "message": "Already subscribed to feed, re-requesting"});
        vec![if session.feeds.insert(feed) { ack("subscribed") } else { repeat }, self.feed_snapshot(feed)]
    }

    fn feed_snapshot(&self, feed: &str) -> Value {
        let body = match feed {
            "heartbeat" => return json!({"feed": feed, "time": self.engine.now()}),
            "open_positions" => return merged(self.positions_body(), json!({"feed": feed})),
            "balances" => self.balances_body(),
            "fills" => {
                let row = |fill: &Fill| {
                    let order = self.engine.order(fill.order)?;
                    let so_far = self
                        .engine
                        .fills(fill.account)
                        .filter(|other| other.order == order.id && other.id <= fill.id);
                    Some(fill_row(
                        fill,
                        order,
                        order.spec.size - so_far.map(|other| other.size).sum::<Decimal>(),
                    ))
                };
                let rows = self.all_fills().into_iter().take(FILLS_A_PAGE).filter_map(row);
                json!({"fills": rows.collect::<Value>()})
            }
            _ => json!({"orders": self.live_orders().map(order_row).collect::<Value>()}),
        };
        merged(body, json!({"feed": format!("{feed}_snapshot"), "account": ACCOUNT_UID}))
    }

    fn stamped(&self, body: Value) -> Value {
        let seq: u64 = WALLETS.into_iter().map(|wallet| self.engine.account(wallet).seq).sum();
        merged(body, json!({"account": ACCOUNT_UID, "seq": seq, "timestamp": self.engine.now()}))
    }

    fn positions_body(&self) -> Value {
        let rows = self.held().map(|(id, position)| {
            let (market, wallet, mode) = (self.engine.market(id), listing::wallet(id), self.mode(id));
            let value = market.spec.contract.value(position.size.abs(), market.mark);
            let pnl = self.engine.unrealised(wallet, id, mode);
            let margin = value / Decimal::from(self.engine.leverage(wallet, id, mode));
            let ratio = |part: Decimal, whole| num(part.checked_div(whole).unwrap_or_default().round_dp(6));
            let liquidation = self.engine.liquidation_price(wallet, id, mode).unwrap_or_default();
            without_nulls(json!({
                "instrument": symbol(id), "balance": num(position.size), "entry_price": num(position.entry),
                "mark_price": num(market.mark), "index_price": num(market.mark), "pnl": num(pnl),
                "liquidation_threshold": num(liquidation),
                "effective_leverage": ratio(value, self.engine.totals(wallet).equity),
                "return_on_equity": ratio(pnl, margin), "initial_margin": num(margin.round_dp(8)),
                "maintenance_margin": num((value * market.spec.maintenance).round_dp(8)),
                "max_fixed_leverage": self.fixed_leverage(id),
            }))
        });
        self.stamped(json!({"positions": rows.collect::<Value>()}))
    }

    /// `initial_margin` counts orders here, unlike in REST.
    fn balances_body(&self) -> Value {
        let (flex, coin) = (self.flex_wallet(), self.engine.totals(COIN));
        self.stamped(json!({
            "flex_futures": {
                "balance_value": flex["balanceValue"], "portfolio_value": flex["portfolioValue"],
                "collateral_value": flex["collateralValue"], "margin_equity": flex["marginEquity"],
                "available_margin": flex["availableMargin"],
                "initial_margin": flex["initialMarginWithOrders"],
                "initial_margin_without_orders": flex["initialMargin"],
                "maintenance_margin": flex["maintenanceMargin"], "pnl": flex["pnl"], "unrealized_funding": 0,
                "currencies": flex["currencies"],
            },
            "futures": {"F-XBT:USD": {
                "name": "F-XBT:USD", "pair": "XBT/USD", "unit": "XBT",
                "balance": num(self.engine.account(COIN).cash), "portfolio_value": num(coin.equity),
                "available": num(coin.available), "pnl": num(coin.unrealised),
                "initial_margin": num(coin.initial_margin + coin.order_margin),
                "maintenance_margin": num(coin.maintenance_margin),
            }},
        }))
    }

    fn push(&self, wire: &mut Wire, feed: &str, body: impl Fn() -> Value) {
        for (&socket, _) in self.private.iter().filter(|(_, session)| session.feeds.contains(feed)) {
            wire.sockets.send(socket, &merged(body(), json!({"feed": feed})));
        }
    }

    fn push_order(&self, wire: &mut Wire, body: &Value) {
        self.push(wire, "open_orders", || body.clone());
        self.push(wire, "open_orders_verbose", || body.clone());
    }

    pub(super) fn publish_private(&mut self, events: &[Event], wire: &mut Wire) {
        let changes = events
            .iter()
            .filter_map(|event| if let Event::Account { change, .. } = event { Some(change) } else { None });
        let changes: Vec<_> = changes.collect();
        for (at, change) in changes.iter().enumerate() {
            let Change::Order { order, cause } = change else { continue };
            if let Cause::Filled(fill) = cause {
                self.push(
                    wire,
                    "fills",
                    || json!({"username": ACCOUNT_UID, "fills": [fill_row(fill, order, order.remaining())]}),
                );
            }
            if *cause == Cause::Triggered && self.shown.remove(&order.id) {
                self.push_order(wire, &departure(order, "stop_order_triggered"));
            }
            if !changes[at + 1..]
                .iter()
                .any(|later| matches!(later, Change::Order { order: later, .. } if later.id == order.id))
            {
                self.show(order, cause, wire);
            }
        }
        if changes.iter().any(|change| matches!(change, Change::Position { .. } | Change::Leverage { .. })) {
            self.push(wire, "open_positions", || self.positions_body());
        }
        if !changes.is_empty() {
            self.push(wire, "balances", || self.balances_body());
        }
    }

    /// An order that never rested is never shown, and `is_cancel` is true of a full fill too.
    fn show(&mut self, order: &Order, cause: &Cause, wire: &mut Wire) {
        let whole =
            |reason| json!({"order": order_row(order), "is_cancel": !order.is_live(), "reason": reason});
        if order.is_live() {
            let reason = match (self.shown.insert(order.id), cause) {
                (true, _) if order.triggered_at.is_some() => "limit_order_from_stop",
                (true, _) => "new_placed_order_by_user",
                (false, Cause::Filled(_)) => "partial_fill",
                (false, _) => "edited_by_user",
            };
            self.push_order(wire, &whole(reason));
        } else if self.shown.remove(&order.id) {
            let reason = words::ending(order);
            self.push_order(
                wire,
                &if order.status == Status::Filled { whole(reason) } else { departure(order, reason) },
            );
        } else if words::rejection(order).is_some() {
            self.push(wire, "open_orders_verbose", || whole(words::ending(order)));
        }
    }

    /// Runs once a second.
    pub(super) fn pace_private(&self, wire: &mut Wire) {
        self.push(wire, "heartbeat", || json!({"time": self.engine.now()}));
        if self.held().next().is_some() {
            self.push(wire, "open_positions", || self.positions_body());
            self.push(wire, "balances", || self.balances_body());
        }
    }
}
