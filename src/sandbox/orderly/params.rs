//! Reads the parameters of a call, from its query or its JSON body alike, and pages lists.

use rust_decimal::Decimal;
use serde_json::{Map, Value, json};

use super::fault::{Answer, Fault};
use super::words;
use crate::sandbox::engine::{Engine, MarketId, Mode, Refusal, Side};
use crate::sandbox::serve::{Request, json::decimal};

pub struct Params(Map<String, Value>);

impl Params {
    pub fn of(request: &Request) -> Result<Self, Fault> {
        if matches!(request.method.as_str(), "GET" | "DELETE") {
            let pairs = form_urlencoded::parse(request.query().as_bytes());
            return Ok(Self(
                pairs.map(|(name, value)| (name.into_owned(), value.into_owned().into())).collect(),
            ));
        }
        if !request.header("content-type").is_some_and(|kind| kind.starts_with("application/json")) {
            return Err(Fault::invalid("Content-Type must be application/json."));
        }
        Self::object(&serde_json::from_slice(&request.body).unwrap_or_default())
    }

    pub fn object(value: &Value) -> Result<Self, Fault> {
        value.as_object().cloned().map(Self).ok_or_else(|| Fault::invalid("A JSON object is expected."))
    }

    pub fn only(&self, known: &[&str]) -> Result<(), Fault> {
        match self.0.keys().find(|name| !known.contains(&name.as_str())) {
            Some(name) => Err(Fault::new(-1004, format!("Unknown parameter {name}."))),
            None => Ok(()),
        }
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name).filter(|value| !value.is_null() && value.as_str() != Some(""))
    }

    fn read<'a, T>(
        &'a self,
        name: &str,
        parse: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>, Fault> {
        self.get(name)
            .map(|value| parse(value).ok_or_else(|| Fault::invalid(format!("{name} is invalid."))))
            .transpose()
    }

    /// Makes any of the readers below insist on a value.
    pub fn need<'a, T>(
        &'a self,
        name: &str,
        read: impl FnOnce(&'a Self, &str) -> Result<Option<T>, Fault>,
    ) -> Result<T, Fault> {
        read(self, name)?.ok_or_else(|| Fault::invalid(format!("{name} is required.")))
    }

    pub fn text(&self, name: &str) -> Result<Option<&str>, Fault> {
        self.read(name, Value::as_str)
    }

    pub fn decimal(&self, name: &str) -> Result<Option<Decimal>, Fault> {
        self.read(name, decimal)
    }

    /// Never negative, and small enough to turn seconds into milliseconds.
    pub fn integer(&self, name: &str) -> Result<Option<i64>, Fault> {
        self.read(name, |value| {
            i64::try_from(decimal(value).filter(|n| n.is_integer() && n.is_sign_positive())?).ok()
        })
    }

    pub fn id(&self, name: &str) -> Result<Option<u64>, Fault> {
        Ok(self.integer(name)?.map(i64::unsigned_abs))
    }

    pub fn count(&self, name: &str, default: usize, most: usize) -> Result<usize, Fault> {
        let count = self.integer(name)?.map_or(Some(default), |count| usize::try_from(count).ok());
        count
            .filter(|count| (1..=most).contains(count))
            .ok_or_else(|| Fault::invalid(format!("{name} must be from 1 to {most}.")))
    }

    pub fn flag(&self, name: &str) -> Result<Option<bool>, Fault> {
        self.read(name, |value| value.as_bool().or_else(|| value.as_str()?.parse().ok()))
    }

    pub fn side(&self, name: &str) -> Result<Option<Side>, Fault> {
        self.read(name, |value| [Side::Buy, Side::Sell].into_iter().find(|side| value == words::side(*side)))
    }

    pub fn mode(&self, name: &str) -> Result<Option<Mode>, Fault> {
        self.read(name, |value| {
            [Mode::Cross, Mode::Isolated].into_iter().find(|mode| value == words::mode(*mode))
        })
    }

    pub fn list(&self, name: &str) -> Result<Option<Vec<Self>>, Fault> {
        self.read(name, |value| value.as_array()?.iter().map(|item| Self::object(item).ok()).collect())
    }

    pub fn client_id(&self) -> Result<Option<String>, Fault> {
        let valid = |id: &&str| {
            id.len() <= 36
                && !id.starts_with('-')
                && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        };
        self.read("client_order_id", |value| value.as_str().filter(valid).map(str::to_owned))
    }

    pub fn market_filter(&self, engine: &Engine) -> Result<Option<MarketId>, Fault> {
        self.text("symbol")?.map(|symbol| market(engine, symbol)).transpose()
    }

    pub fn market(&self, engine: &Engine) -> Result<MarketId, Fault> {
        market(engine, self.need("symbol", Self::text)?)
    }

    /// Filters order rows, given oldest first, by the list parameters; then sorts and pages them.
    pub fn order_page(&self, mut rows: Vec<Value>, status_field: &str) -> Answer {
        for (name, field) in [("side", "side"), ("order_type", "type"), ("algo_type", "algo_type")] {
            if let Some(wanted) = self.text(name)? {
                rows.retain(|row| row[field] == wanted);
            }
        }
        match self.text("status")? {
            None => {}
            Some(group @ ("INCOMPLETE" | "COMPLETED")) => {
                rows.retain(|row| {
                    row[status_field].as_str().is_some_and(words::is_open) == (group == "INCOMPLETE")
                });
            }
            Some(one @ ("NEW" | "PARTIAL_FILLED" | "FILLED" | "CANCELLED" | "REJECTED")) => {
                rows.retain(|row| row[status_field] == one)
            }
            Some(_) => return Err(Fault::invalid("status is invalid.")),
        }
        let (field, newest_first) = match self.text("sort_by")?.unwrap_or("CREATED_TIME_DESC") {
            "CREATED_TIME_DESC" => ("created_time", true),
            "CREATED_TIME_ASC" => ("created_time", false),
            "UPDATED_TIME_DESC" => ("updated_time", true),
            "UPDATED_TIME_ASC" => ("updated_time", false),
            _ => return Err(Fault::invalid("sort_by is invalid.")),
        };
        rows.sort_by_key(|row| row[field].as_i64());
        if newest_first {
            rows.reverse();
        }
        self.page(rows, "created_time")
    }

    /// One page of the rows whose `time_field` lies between `start_t` and `end_t`.
    pub fn page(&self, mut rows: Vec<Value>, time_field: &str) -> Answer {
        let period = self.integer("start_t")?.unwrap_or(0)..=self.integer("end_t")?.unwrap_or(i64::MAX);
        rows.retain(|row| row[time_field].as_i64().is_some_and(|at| period.contains(&at)));
        let (page, size) = (self.count("page", 1, 1_000_000)?, self.count("size", 25, 500)?);
        let meta = json!({"total": rows.len(), "records_per_page": size, "current_page": page});
        Ok(
            json!({"meta": meta, "rows": rows.into_iter().skip((page - 1) * size).take(size).collect::<Value>()}),
        )
    }
}

pub fn market(engine: &Engine, symbol: &str) -> Result<MarketId, Fault> {
    Ok(engine.find_market(symbol).ok_or(Refusal::UnknownMarket)?)
}

pub fn rows(rows: impl Iterator<Item = Value>) -> Answer {
    Ok(json!({"rows": rows.collect::<Value>()}))
}
