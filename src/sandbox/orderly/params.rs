//! Reads the parameters of a call, from its query or its JSON body alike.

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
            return Self::object(&request.query_object());
        }
        if !request.is_json() {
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
}

pub fn market(engine: &Engine, symbol: &str) -> Result<MarketId, Fault> {
    Ok(engine.find_market(symbol).ok_or(Refusal::UnknownMarket)?)
}

pub fn rows(rows: impl Iterator<Item = Value>) -> Answer {
    Ok(json!({"rows": rows.collect::<Value>()}))
}
