//! The venue's rate limits. It counts each endpoint apart, so each has a budget of its own.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::net::{Budget, Limit};

/// Paths whose last part, or last but one, is an id or a symbol.
const WITH_ID: [&str; 5] =
    ["/v1/order/", "/v1/client/order/", "/v1/algo/order/", "/v1/algo/client/order/", "/v1/public/futures/"];

#[derive(Default)]
pub struct Budgets(Mutex<HashMap<String, Arc<Budget>>>);

impl Budgets {
    /// A single call fills the limit of a rare endpoint, so only those for orders and positions count.
    pub fn most_used(&self) -> u32 {
        let busy =
            [("POST", "/v1/order"), ("DELETE", "/v1/order"), ("GET", "/v1/orders"), ("GET", "/v1/positions")];
        busy.into_iter().map(|(method, path)| self.of(method, path).used()).max().unwrap_or_default()
    }
    pub fn of(&self, method: &str, target: &str) -> Arc<Budget> {
        let path = target.split('?').next().unwrap_or(target);
        let family = WITH_ID.into_iter().find(|prefix| method == "GET" && path.starts_with(prefix));
        let path = family.unwrap_or(path);
        let mut budgets = self.0.lock();
        let fresh = || Arc::new(Budget::new(limit(method, path)));
        budgets.entry(format!("{method} {path}")).or_insert_with(fresh).clone()
    }
}

fn limit(method: &str, path: &str) -> Limit {
    match (method, path) {
        ("POST", "/v1/order") | ("GET", "/v1/algo/order/") => Limit::new(10, 1).reserving(2),
        ("POST", "/v1/algo/order" | "/v1/batch-order" | "/v1/order/cancel_all_after")
        | ("GET", "/v1/public/system_info" | "/v1/client/leverage") => Limit::new(1, 1),
        // Dropping one leg is an edit, and cancelling all needs the list.
        ("PUT", "/v1/algo/order") | ("GET", "/v1/algo/orders") => Limit::new(5, 1).reserving(1),
        ("DELETE", "/v1/algo/order" | "/v1/algo/orders" | "/v1/algo/client/order") => Limit::new(5, 1),
        ("GET", "/v1/positions") => Limit::new(30, 10),
        ("GET", "/v1/client/info" | "/v1/client/key_info") => Limit::new(10, 60),
        ("POST", "/v1/client/leverages" | "/v1/client/leverage") => Limit::new(5, 60),
        ("POST", "/v1/public/query") => Limit::new(1200, 60),
        _ => Limit::new(10, 1),
    }
}
