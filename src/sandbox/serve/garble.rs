//! The faults that leave a reply whole and change what it says.

use serde_json::Value;

use super::faults::{Fault, Faults};
use super::{Reply, Request};

const MARKET_LISTS: [&str; 5] =
    ["/v1/public/info", "/v1/markets", "/instruments", "/perp-market-api/list", "/browse/markets"];
const ORDER_LISTS: [&str; 5] =
    ["/v1/orders", "/v1/openOrders", "/openorders", "/curr-info/orders", "/data/orders"];
const HOSTILE: &str = "\u{1b}[2J\u{1b}]0;x\u{7}界界\u{202e}\r\n";

pub fn garble(request: &Request, reply: &mut Reply, faults: &mut Faults) {
    let is_among =
        |paths: [&str; 5]| request.method == "GET" && paths.iter().any(|path| request.path().ends_with(path));
    let (lists_markets, lists_orders) = (is_among(MARKET_LISTS), is_among(ORDER_LISTS));
    let candidates = [
        (Fault::Maintenance, lists_markets),
        (Fault::MissingField, lists_orders),
        (Fault::UnknownStatus, lists_orders),
        (Fault::HostileText, true),
    ];
    let Some((fault, _)) = candidates.into_iter().find(|(fault, fits)| *fits && faults.strikes(*fault, 1))
    else {
        return;
    };
    let Ok(mut body) = serde_json::from_str::<Value>(&reply.body) else { return };
    match (fault, rows(&mut body)) {
        (Fault::Maintenance, Some(rows)) => rows.clear(),
        (Fault::MissingField, Some(rows)) => rows
            .iter_mut()
            .take(1)
            .filter_map(Value::as_object_mut)
            .for_each(|row| row.retain(|name, _| !["side", "isBuy", "isLong"].contains(&name.as_str()))),
        (Fault::UnknownStatus, Some(rows)) => rows
            .iter_mut()
            .take(1)
            .for_each(|row| rewrite(row, &["status", "state", "orderStatus"], |_| "SIDEWAYS".to_owned())),
        (Fault::HostileText, Some(rows)) if lists_markets => {
            let names = ["symbol", "marketDisplayName", "baseAsset", "base", "questionText", "title"];
            rows.iter_mut()
                .rev()
                .take(1)
                .for_each(|row| rewrite(row, &names, |name| format!("{HOSTILE}{name}")));
        }
        (Fault::HostileText, _) => {
            rewrite(&mut body, &["message", "error"], |text| format!("{text}{HOSTILE}"))
        }
        _ => {}
    }
    reply.body = body.to_string();
}

/// The outermost list.
fn rows(body: &mut Value) -> Option<&mut Vec<Value>> {
    match body {
        Value::Array(rows) => Some(rows),
        Value::Object(members) => members.values_mut().find_map(rows),
        _ => None,
    }
}

fn rewrite(row: &mut Value, names: &[&str], change: impl Fn(&str) -> String) {
    for name in names {
        if let Some(Value::String(text)) = row.get_mut(name) {
            *text = change(text);
        }
    }
}
