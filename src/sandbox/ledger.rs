//! The truth about a front's funded account, read from the engine rather than over the wire.

use rust_decimal::Decimal;

use super::engine::{MarketId, Mode, Side, Status};
use super::serve::{FUNDED, Protocol};

/// Orders and fills are oldest first; closed positions are left out.
/// They cover all its wallets, while `equity` and `available` are those of the main one.
#[derive(Clone, Debug, PartialEq)]
pub struct Ledger {
    pub orders: Vec<LedgerOrder>,
    pub fills: Vec<LedgerFill>,
    pub positions: Vec<LedgerPosition>,
    pub equity: Decimal,
    pub available: Decimal,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LedgerOrder {
    pub id: u64,
    /// The id as the venue's API spells it.
    pub wire_id: String,
    pub client_id: Option<String>,
    pub market: String,
    pub buy: bool,
    pub price: Option<Decimal>,
    pub trigger: Option<Decimal>,
    pub size: Decimal,
    pub filled: Decimal,
    pub reduce_only: bool,
    /// A trigger that fires on a move against the position it would close, unlike a take-profit.
    pub is_stop: bool,
    /// It closes whatever is held when it fires, and `size` means nothing until then.
    pub whole_position: bool,
    pub status: Status,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LedgerFill {
    pub id: u64,
    pub order: u64,
    /// This and `wire_order` are the ids as the venue's API spells them.
    pub wire_id: String,
    pub wire_order: String,
    pub market: String,
    pub buy: bool,
    pub price: Decimal,
    pub size: Decimal,
    pub fee: Decimal,
    pub maker: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LedgerPosition {
    pub market: String,
    pub isolated: bool,
    /// Negative when short.
    pub size: Decimal,
    pub entry: Decimal,
    pub leverage: u32,
}

impl Ledger {
    pub(super) fn read(protocol: &mut dyn Protocol) -> Self {
        let ids = protocol.wire_ids();
        let wallets = [&[FUNDED], protocol.other_wallets()].concat();
        let engine = &*protocol.engine();
        let name = |market: MarketId| engine.market(market).spec.name.clone();
        let orders = wallets.iter().flat_map(|wallet| engine.orders(*wallet)).map(|order| LedgerOrder {
            id: order.id,
            wire_id: (ids.order)(order),
            client_id: order.spec.client_id.clone(),
            market: name(order.spec.market),
            buy: order.spec.side == Side::Buy,
            price: order.spec.limit,
            trigger: order.spec.trigger.map(|trigger| trigger.price),
            size: order.spec.size,
            filled: order.filled,
            reduce_only: order.spec.reduce_only,
            is_stop: order.spec.is_stop() || order.spec.trail.is_some(),
            whole_position: order.spec.whole_position,
            status: order.status,
        });
        let fills = wallets.iter().flat_map(|wallet| engine.fills(*wallet)).map(|fill| LedgerFill {
            id: fill.id,
            order: fill.order,
            wire_id: (ids.fill)(fill),
            wire_order: engine.order(fill.order).map(ids.order).unwrap_or_default(),
            market: name(fill.market),
            buy: fill.side == Side::Buy,
            price: fill.price,
            size: fill.size,
            fee: fill.fee,
            maker: fill.maker,
        });
        let held = wallets
            .iter()
            .flat_map(|&wallet| engine.account(wallet).positions.iter().map(move |held| (wallet, held)));
        let held = held.filter(|(_, (_, position))| !position.size.is_zero());
        let positions = held.map(|(wallet, (&(market, mode), position))| LedgerPosition {
            market: name(market),
            isolated: mode == Mode::Isolated,
            size: position.size,
            entry: position.entry,
            leverage: engine.leverage(wallet, market, mode),
        });
        let totals = engine.totals(FUNDED);
        let (mut orders, mut fills): (Vec<_>, Vec<_>) = (orders.collect(), fills.collect());
        orders.sort_by_key(|order| order.id);
        fills.sort_by_key(|fill| fill.id);
        Self {
            orders,
            fills,
            positions: positions.collect(),
            equity: totals.equity,
            available: totals.available,
        }
    }
}
