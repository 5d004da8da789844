//! Algo trees, flattened to one order per entry or leg.
//!
//! A stop is a lone root. A TP/SL is a holder with up to two legs. A bracket is an entry whose
//! child is such a holder. Holders are not orders, and are never shown.

use std::fmt;

use super::order::{OrderRow, status};
use crate::domain::{ClientId, Fill, MarginMode, Order, OrderId, OrderKind, Status};
use crate::venue::rows::{Rows, odd_order};
use crate::venue::scalar::{Flaw, Scalar};

/// Entry, holder, leg.
const DEEPEST: usize = 3;

/// Where a node is: `algo-ROOT`, or `algo-ROOT-NODE` for a leg. Algo orders are numbered apart
/// from ordinary ones, and a leg can only be reached through its root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AlgoId {
    pub root: u64,
    pub node: u64,
}

impl AlgoId {
    pub fn of_root(root: u64) -> Self {
        Self { root, node: root }
    }

    pub fn parse(id: &OrderId) -> Option<Self> {
        let numbers = id.as_str().strip_prefix("algo-")?;
        let (root, node) = numbers.split_once('-').unwrap_or((numbers, numbers));
        Some(Self { root: root.parse().ok()?, node: node.parse().ok()? })
    }

    pub fn is_root(self) -> bool {
        self.root == self.node
    }
}

impl fmt::Display for AlgoId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "algo-{}", self.root)?;
        if self.is_root() { Ok(()) } else { write!(f, "-{}", self.node) }
    }
}

impl From<AlgoId> for OrderId {
    fn from(id: AlgoId) -> Self {
        Self::new(id.to_string())
    }
}

pub struct Node {
    pub id: AlgoId,
    pub parent: Option<u64>,
    pub row: OrderRow,
}

impl Node {
    fn is_holder(&self) -> bool {
        matches!(self.row.algo_type.text(), Some("TP_SL" | "POSITIONAL_TP_SL"))
    }

    /// A TP/SL that follows the size of its position.
    pub fn is_positional(&self) -> bool {
        self.row.algo_type.is("POSITIONAL_TP_SL")
    }

    pub fn margin(&self) -> Option<MarginMode> {
        self.row.legible().margin
    }

    pub fn is_bracket(&self) -> bool {
        self.row.algo_type.is("BRACKET")
    }

    pub fn is_leg(&self) -> bool {
        matches!(self.row.algo_type.text(), Some("TAKE_PROFIT" | "STOP_LOSS"))
    }

    pub fn has_triggered(&self) -> bool {
        self.row.is_triggered.flag() == Some(true) || self.row.total_executed_quantity.positive().is_some()
    }

    /// A leg that was never set, was dropped, or waits for its entry.
    pub fn is_dormant(&self) -> bool {
        let trigger = self.row.trigger_price.need_or_zero("trigger");
        let is_off =
            self.row.is_activated.flag() == Some(false) || trigger.is_ok_and(|price| price.is_zero());
        self.is_leg() && is_off && !self.has_triggered()
    }

    pub fn status(&self) -> Result<Status, Flaw> {
        let row = &self.row;
        status(row.algo_status.or(&row.status).or(&row.root_algo_status).or(&row.root_algo_order_status))
    }

    pub fn has_ended(&self) -> bool {
        self.status().is_ok_and(Status::is_final)
    }
}

/// The nodes of any number of trees.
#[derive(Default)]
pub struct Forest {
    pub nodes: Vec<Node>,
    /// Rows without a number, which can be shown but not addressed.
    strays: Vec<OrderRow>,
}

fn number(field: &Scalar) -> Option<u64> {
    field.text()?.parse().ok().filter(|number| *number > 0)
}

impl Forest {
    /// From nested roots, as REST lists them, or from the flat array of a report.
    pub fn new(rows: &Rows) -> Self {
        let mut forest = Self::default();
        rows.each().for_each(|row| forest.plant(row.unwrap_or_default(), None, 1));
        forest
    }

    pub fn of_tree(root: OrderRow) -> Self {
        let mut forest = Self::default();
        forest.plant(root, None, 1);
        forest
    }

    fn plant(&mut self, mut row: OrderRow, above: Option<AlgoId>, depth: usize) {
        let Some(node) = number(&row.algo_order_id) else { return self.strays.push(row) };
        let root = number(&row.root_algo_order_id).or(above.map(|id| id.root)).unwrap_or(node);
        let parent = above.map(|id| id.node).or(number(&row.parent_algo_order_id));
        let (id, children) = (AlgoId { root, node }, std::mem::take(&mut row.child_orders));
        // Rows shift between pages.
        if self.node(node).is_none() {
            self.nodes.push(Node { id, parent, row });
        }
        if depth < DEEPEST {
            children.each().for_each(|child| self.plant(child.unwrap_or_default(), Some(id), depth + 1));
        }
    }

    pub fn node(&self, number: u64) -> Option<&Node> {
        self.nodes.iter().find(|node| node.id.node == number)
    }

    pub fn children(&self, parent: u64) -> impl Iterator<Item = &Node> {
        self.nodes.iter().filter(move |node| node.parent == Some(parent))
    }

    pub fn is_live(&self, node: &Node) -> bool {
        !self.order(node).status.is_final()
    }

    /// A leg of a standing positional TP/SL that a trigger price would bring to life. One that was
    /// dropped does not count, because its id stands for an order that has ended.
    pub fn is_vacant(&self, leg: &Node) -> bool {
        let root = self.node(leg.id.root).filter(|root| root.is_positional());
        let is_waiting = |node: &Node| !node.has_ended() && !node.has_triggered();
        leg.is_leg() && !is_set(&leg.row.trigger_price) && is_waiting(leg) && root.is_some_and(is_waiting)
    }

    pub fn leg(&self, holder: u64, kind: OrderKind) -> Option<&Node> {
        self.children(holder).find(|leg| leg.is_leg() && self.order(leg).kind == kind)
    }

    /// The entries and legs, in any state.
    pub fn members(&self) -> impl Iterator<Item = &Node> {
        self.nodes.iter().filter(|node| !node.is_holder())
    }

    pub fn live_orders(&self) -> Vec<Order> {
        let strays = self.strays.iter().map(|row| odd_order(row.legible(), &row.algo_order_id.flaw("id")));
        let members = self.members().map(|node| self.order(node));
        members.filter(|order| !order.status.is_final()).chain(strays).collect()
    }

    /// The order of `kind` that was placed under `client_id`.
    pub fn by_client_id(&self, client_id: &ClientId, kind: OrderKind) -> Option<Order> {
        let is_its_root =
            |node: &&Node| node.is_positional() && node.row.client_order_id.is(client_id.as_str());
        if let Some(root) = self.nodes.iter().find(is_its_root) {
            return self.leg(root.id.node, kind).map(|leg| self.order(leg));
        }
        self.members().map(|node| self.order(node)).find(|order| order.client_id.as_ref() == Some(client_id))
    }

    /// What a report says. Whether a dormant leg has ended or not yet begun, it does not say.
    pub fn reported(&self) -> impl Iterator<Item = (Order, Option<Fill>)> {
        let is_clear =
            |node: &&Node| !node.is_dormant() || node.has_ended() && is_set(&node.row.trigger_price);
        self.members().filter(is_clear).map(|node| {
            let order = self.order(node);
            let fill = node.row.reported_fill(&order);
            (order, fill)
        })
    }

    pub fn order(&self, node: &Node) -> Order {
        let (row, root) = (&node.row, self.node(node.id.root));
        let holder = node.parent.and_then(|parent| self.node(parent));
        let mut order =
            Order { id: Some(node.id.into()), trigger: row.trigger_price.positive(), ..row.legible() };
        match row.algo_type.text() {
            Some("BRACKET") => order.trigger = None,
            Some("TAKE_PROFIT") => order.kind = OrderKind::TakeProfit,
            _ => order.kind = OrderKind::Stop,
        }
        if node.is_leg() {
            order.reduce_only = true;
            order.margin = order.margin.or(root.and_then(Node::margin));
            order.client_id = self.inherited_client_id(node);
            if order.size.is_zero() && row.type_word() != Some("CLOSE_POSITION") {
                let sizes = [holder, root].into_iter().flatten().map(|above| &above.row.quantity);
                order.size = sizes.filter_map(Scalar::positive).next().unwrap_or_default();
            }
        }
        if row.algo_type.is("TRAILING_STOP") {
            order.note = Some("A trailing stop: the venue moves its trigger.".to_owned());
        }
        // A leg goes with its holder, and with an entry that ended unfilled.
        let is_void =
            |root: &Node| root.has_ended() && root.status() != Ok(Status::Filled) && !has_fills(root);
        let is_orphan = holder.is_some_and(Node::has_ended) || root.is_some_and(is_void);
        let check = || match node.status() {
            Ok(Status::Open) if node.is_dormant() || is_orphan && !node.has_triggered() => {
                Ok(Status::Cancelled)
            }
            Ok(status) if status.is_final() => Ok(status),
            status => row.check().and(check_trigger(node)).and(status),
        };
        match check() {
            Ok(status) => Order { status, ..order },
            Err(flaw) => odd_order(order, &flaw),
        }
    }

    /// Only a root carries a client id. A TP/SL placed from here has one leg, which stands for it;
    /// the exits of a bracket must not pass for their entry.
    fn inherited_client_id(&self, leg: &Node) -> Option<ClientId> {
        let root = self.node(leg.id.root).filter(|root| root.is_holder())?;
        // Either leg may have been added later, and nothing in the tree says which.
        if root.is_positional() && self.children(root.id.node).count() > 1 {
            return None;
        }
        let set = self.children(root.id.node).filter(|child| is_set(&child.row.trigger_price));
        let first = set.map(|child| child.id.node).min();
        root.row.client_order_id.text().filter(|_| first == Some(leg.id.node)).map(ClientId::new)
    }
}

fn is_set(field: &Scalar) -> bool {
    field.positive().is_some()
}

fn has_fills(node: &Node) -> bool {
    is_set(&node.row.total_executed_quantity)
}

fn check_trigger(node: &Node) -> Result<(), Flaw> {
    match node.row.algo_type.text() {
        Some("BRACKET" | "TRAILING_STOP") => Ok(()),
        Some("STOP" | "STOP_LOSS" | "TAKE_PROFIT") => {
            node.row.trigger_price.need_positive("trigger").map(drop)
        }
        _ => Err(node.row.algo_type.flaw("algo type")),
    }
}
