//! `export`: the journal's orders or fills, as CSV or JSON.

use jiff::Timestamp;
use jiff::civil::Date;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::arguments::{ExportArguments, Selection};
use super::{Failure, json, output};
use crate::domain::Millis;
use crate::domain::text::printable;
use crate::store::{Home, Journal, Record};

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

pub fn run(selection: &Selection, arguments: &ExportArguments) -> Result<(), Failure> {
    let span = midnight(arguments.from.as_deref())?.unwrap_or(0)
        ..midnight(arguments.to.as_deref())?.map_or(Millis::MAX, |at| at + DAY);
    let (path, wants_orders) = (Home::locate()?.journal(), arguments.what == "orders");
    let read = || Journal::open(&path)?.export(wants_orders, selection.profile.as_deref(), span);
    let entries = if path.exists() {
        read().map_err(|error| format!("{} cannot be read: {error}.", path.display()))?
    } else {
        Vec::new()
    };
    let rows = entries.into_iter().map(|([profile, venue, network], record, fee)| {
        let (mut row, time) = match &record {
            Record::Order(order) => (json::order(order), order.created_at),
            Record::Fill(fill) => (json::fill(fill), fill.time),
        };
        (row["profile"], row["venue"], row["network"]) = (json!(profile), json!(venue), json!(network));
        row["utc"] = json!(Timestamp::from_millisecond(time).ok().map(|time| format!("{time:.0}")));
        row["fee"] = json!(fee.map(crate::domain::amount::plain));
        row
    });
    if selection.json || arguments.format == "json" {
        output::print_json(&rows.collect());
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
