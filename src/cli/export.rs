//! `export`: the journal's orders or fills, as CSV or JSON.

use jiff::Timestamp;
use jiff::civil::Date;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::arguments::{ExportArguments, Selection};
use super::{Failure, json, output, session};
use crate::domain::Millis;
use crate::domain::text::printable;
use crate::store::{Exported, Home, Journal, JournalError};

const DAY: Millis = 86_400_000;
const ORIGIN: [&str; 5] = ["utc", "profile", "venue", "network", "market"];
const ORDER: [&str; 12] = [
    "id",
    "side",
    "type",
    "time_in_force",
    "price",
    "trigger",
    "size",
    "filled",
    "average_price",
    "fee",
    "status",
    "note",
];
const FILL: [&str; 8] = ["id", "order", "side", "price", "size", "fee", "fee_currency", "maker"];

pub async fn run(selection: &Selection, arguments: &ExportArguments) -> Result<(), Failure> {
    let span = midnight(arguments.from.as_deref())?.unwrap_or(0)
        ..midnight(arguments.to.as_deref())?.map_or(Millis::MAX, |at| at + DAY);
    let home = Home::locate()?;
    let path = home.journal();
    let wants_orders = arguments.what == "orders";
    let profile = selection.profile.as_deref();
    session::recognise_renamed(&home).await;
    let read = || -> Result<Vec<Value>, JournalError> {
        let journal = Journal::open(&path)?;
        Ok(match wants_orders {
            true => {
                rows(journal.export_orders(profile, span)?, |order| (json::order(order), order.created_at))
            }
            false => rows(journal.export_fills(profile, span)?, |fill| (json::fill(fill), fill.time)),
        })
    };
    let rows = match path.exists() {
        true => read().map_err(|error| format!("{} cannot be read: {error}.", path.display()))?,
        false => Vec::new(),
    };
    if selection.json || arguments.format == "json" {
        output::print_json(&Value::Array(rows));
        return Ok(());
    }
    let columns = [&ORIGIN[..], if wants_orders { &ORDER } else { &FILL }].concat();
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(&columns).map_err(|error| error.to_string())?;
    for row in rows {
        writer
            .write_record(columns.iter().map(|column| cell(&row[*column])))
            .map_err(|error| error.to_string())?;
    }
    output::deliver(&writer.into_inner().map_err(|error| error.to_string())?)
}

/// `describe` gives an item's own keys, and its time.
fn rows<T>(entries: Vec<Exported<T>>, describe: impl Fn(&T) -> (Value, Millis)) -> Vec<Value> {
    let row = |entry: Exported<T>| {
        let (mut row, time) = describe(&entry.item);
        row["profile"] = json!(entry.profile);
        row["venue"] = json!(entry.venue);
        row["network"] = json!(entry.network);
        row["utc"] = json!(Timestamp::from_millisecond(time).ok().map(|time| format!("{time:.0}")));
        row["fee"] = json!(entry.fee.map(crate::domain::amount::plain));
        row
    };
    entries.into_iter().map(row).collect()
}

/// In UTC.
fn midnight(date: Option<&str>) -> Result<Option<Millis>, Failure> {
    let read = |text: &str| format!("{}T00:00:00Z", text.parse::<Date>().ok()?).parse::<Timestamp>().ok();
    let time = |text| {
        read(text).ok_or_else(|| Failure::Usage(format!("'{text}' is not a date such as 2026-12-31.")))
    };
    Ok(date.map(time).transpose()?.map(|time| time.as_millisecond()))
}

/// Text that a spreadsheet would run gets an apostrophe. A negative number is no such text.
fn cell(value: &Value) -> String {
    let text = match value {
        Value::Null => String::new(),
        Value::String(text) => printable(text),
        other => other.to_string(),
    };
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && Decimal::from_str_exact(&text).is_err();
    if is_formula { format!("'{text}") } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_stays_text_and_a_rebate_stays_a_number() {
        let cells = ["=cmd()", " @x", "-2+3", "-0.25", "\t+a"].map(|text| cell(&json!(text)));
        assert_eq!(cells, ["'=cmd()", "' @x", "'-2+3", "-0.25", "' +a"]);
    }
}
