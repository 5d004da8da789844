//! An adapter on a sandbox of its own, with prices and sizes derived from what the venue lists.

use std::sync::Arc;

use rust_decimal::{Decimal, dec};
use tickdesk::domain::amount::{ceil_to, ratio};
use tickdesk::domain::*;
use tickdesk::sandbox::engine::Status as Truth;
use tickdesk::sandbox::{Front, LedgerOrder, Options, Sandbox};
use tickdesk::venue::Venue;

use super::{accepted, connect, rejected, settings, until};

pub struct Stage {
    pub venue: Arc<dyn Venue>,
    pub front: Front,
    /// Those that trade on the usual terms.
    pub markets: Vec<Market>,
    pub market: Market,
    /// The mark at the start.
    pub mark: Decimal,
    /// A size of which half is still an order.
    pub size: Decimal,
    fields: Vec<(String, String)>,
    _sandbox: Sandbox,
}

impl Stage {
    pub async fn new(name: &str, options: &[(&str, &str)]) -> Self {
        let sandbox = Sandbox::start(Options { seed: 7, still: true, skew_ms: 0 }).await.unwrap();
        let front = sandbox.front(name).unwrap().clone();
        let mut fields = front.profile_fields();
        fields.extend(options.iter().map(|(name, value)| (name.to_string(), value.to_string())));
        let venue = connect(name, settings(name, &front.rest_url(), &fields));
        let mut markets = venue.markets().await.unwrap();
        let is_all_isolated = markets.iter().all(|market| market.isolated_only);
        markets.retain(|market| {
            market.status == MarketStatus::Trading && market.isolated_only == is_all_isolated
        });
        let market = markets[0].clone();
        let mark = front.mark(market.id.as_str());
        let size = least_size(&market, mark) * dec!(2);
        Self { venue, front, markets, market, mark, size, fields, _sandbox: sandbox }
    }

    /// Another adapter on the same account, which remembers nothing, as after a restart.
    pub fn restarted(&self, changes: &[(&str, &str)]) -> Arc<dyn Venue> {
        let mut fields = self.fields.clone();
        fields.extend(changes.iter().map(|(name, value)| (name.to_string(), value.to_string())));
        connect(self.front.venue(), settings(self.front.venue(), &self.front.rest_url(), &fields))
    }

    /// A valid price `percent` above the starting mark.
    pub fn price(&self, percent: i64) -> Decimal {
        let price = self.market.worsened(self.mark, Side::Buy, Decimal::new(percent, 2));
        self.market.passive_price(price, Side::Buy)
    }

    pub fn move_price(&self, percent: i64) {
        self.front.set_price(self.market.id.as_str(), self.price(percent));
    }

    pub fn limit(&self, side: Side, percent: i64, time_in_force: TimeInForce) -> OrderRequest {
        let execution = Execution::Limit { price: self.price(percent), time_in_force };
        OrderRequest::new(self.market.id.clone(), side, self.size, execution)
    }

    /// A buy that rests.
    pub fn bid(&self) -> OrderRequest {
        self.limit(Side::Buy, -4, TimeInForce::Gtc)
    }

    /// The same in any market.
    pub fn bid_in(&self, market: &Market) -> OrderRequest {
        let mark = self.front.mark(market.id.as_str());
        let price = market.passive_price(market.worsened(mark, Side::Sell, dec!(0.04)), Side::Buy);
        let execution = Execution::Limit { price, time_in_force: TimeInForce::Gtc };
        OrderRequest::new(market.id.clone(), Side::Buy, least_size(market, mark), execution)
    }

    pub fn bound(&self, side: Side, percent: i64) -> Bound {
        Bound {
            worst_price: self.price(percent + if side == Side::Buy { 2 } else { -2 }),
            slippage: dec!(0.02),
        }
    }

    pub fn at_market(&self, side: Side) -> OrderRequest {
        OrderRequest::new(self.market.id.clone(), side, self.size, Execution::Market(self.bound(side, 0)))
    }

    /// An exit from a long position, triggered `percent` from the mark.
    pub fn exit(&self, percent: i64, whole_position: bool) -> OrderRequest {
        let kind = if percent < 0 { OrderKind::Stop } else { OrderKind::TakeProfit };
        OrderRequest {
            execution: Execution::Market(self.bound(Side::Sell, percent)),
            protection: Some(Protection { kind, trigger: self.price(percent), whole_position }),
            reduce_only: true,
            ..self.at_market(Side::Sell)
        }
    }

    /// `entry`, a buy, with exits 8% either side of the mark.
    pub fn bracket(&self, entry: OrderRequest) -> OrderRequest {
        let leg = |percent| {
            let bound = self.bound(Side::Sell, percent);
            Some(Leg { client_id: ClientId::fresh(), trigger: self.price(percent), bound })
        };
        OrderRequest { stop_loss: leg(-8), take_profit: leg(8), ..entry }
    }

    /// Places `request` and returns the order as the desk would then know it.
    pub async fn place(&self, request: &OrderRequest) -> Order {
        let market = self.markets.iter().find(|market| market.id == request.market).unwrap();
        let sent = request.to_order(tickdesk::net::local_now());
        let is_attached = self.venue.capabilities().triggers.is_none_or(|triggers| triggers.attaches_exits);
        let bare = OrderRequest { stop_loss: None, take_profit: None, ..request.clone() };
        let placement = accepted(self.venue.place(market, if is_attached { request } else { &bare }).await);
        for exit in request.exits().filter(|_| !is_attached) {
            accepted(self.venue.place(market, &exit).await);
        }
        assert_eq!(placement.unprotected, None);
        Order { id: placement.id, ..sent }
    }

    /// Whether the venue answered the latest write with HTTP 202, which says nothing of its outcome.
    fn only_acknowledged(&self) -> bool {
        self.front.requests().iter().rfind(|request| request.method != "GET").unwrap().status == 202
    }

    /// The outcome of cancelling an order that had ended.
    pub fn assert_too_late(&self, outcome: Outcome<()>) {
        match self.only_acknowledged() {
            true => accepted(outcome),
            false => assert_eq!(rejected(outcome).cause, Cause::NotFound),
        }
    }

    /// Why `request` was refused, at once or, where a venue first acknowledges, a moment later.
    pub async fn refusal(&self, request: &OrderRequest, outcome: Outcome<Placement>) -> String {
        let Outcome::Accepted(Placement { id, .. }) = outcome else {
            let error = rejected(outcome);
            assert_eq!(error.cause, Cause::Refused);
            return error.to_string();
        };
        assert!(self.only_acknowledged());
        let sent = Order { id, ..request.to_order(tickdesk::net::local_now()) };
        self.found(&sent, Status::Rejected).await.note.unwrap()
    }

    /// Places `request` and returns it as the venue lists it.
    pub async fn rest(&self, request: &OrderRequest) -> Order {
        let sent = self.place(request).await;
        until("the order to be listed", async || {
            self.open().await.into_iter().find(|order| order.is_same(&sent))
        })
        .await
    }

    pub async fn go_long(&self) -> Order {
        let order = self.place(&self.at_market(Side::Buy)).await;
        until("a position", async || (self.position() == self.size).then_some(order.clone())).await
    }

    pub async fn open(&self) -> Vec<Order> {
        self.venue.open_orders().await.unwrap()
    }

    /// The venue's word on `order` once it has `status`, asked by an adapter that never saw it.
    pub async fn found(&self, order: &Order, status: Status) -> Order {
        // The two adapters do not share a budget.
        self.front.set_rate_limits(false);
        let venue = self.restarted(&[]);
        until(status.label(), async || match venue.find_order(&self.market, order, &[]).await.unwrap() {
            Lookup::Found(found) if found.status == status => Some(*found),
            _ => None,
        })
        .await
    }

    /// The position in truth.
    pub fn position(&self) -> Decimal {
        self.front.ledger().positions.iter().map(|position| position.size).sum()
    }

    /// The live orders in truth, once there are `count`.
    pub async fn live(&self, count: usize) -> Vec<LedgerOrder> {
        until(&format!("{count} live orders"), async || {
            let mut orders = self.front.ledger().orders;
            orders.retain(|order| matches!(order.status, Truth::Open | Truth::Untriggered | Truth::Dormant));
            (orders.len() == count).then_some(orders)
        })
        .await
    }
}

fn least_size(market: &Market, mark: Decimal) -> Decimal {
    let worth = market.min_notional.unwrap_or(Decimal::ONE) * dec!(2);
    ceil_to(ratio(worth, market.notional(Decimal::ONE, mark)).max(market.min_size), market.step)
}
