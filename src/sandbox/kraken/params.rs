//! A call's parameters, from a query, a form body or one item of a batch.

use rust_decimal::Decimal;
use serde_json::Value;

use super::fault::{Fault, INVALID, MISSING};
use crate::sandbox::serve::{Request, json};

pub struct Params(Vec<(String, String)>);

impl Params {
    /// A body that is not a form is not read, so its call finds nothing to execute.
    pub fn of(request: &Request) -> Result<Self, Fault> {
        let form = request
            .header("content-type")
            .is_some_and(|kind| kind.starts_with("application/x-www-form-urlencoded"));
        let encoded = match (request.query().as_bytes(), request.body.as_slice()) {
            ([], body) if form => body,
            ([_, ..], [_, ..]) => return Err(INVALID),
            (query, _) => query,
        };
        Ok(Self(form_urlencoded::parse(encoded).into_owned().collect()))
    }

    pub fn item(item: &Value) -> Self {
        let fields = item.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        Self(
            fields
                .map(|(name, value)| {
                    (name.clone(), value.as_str().map_or_else(|| value.to_string(), str::to_owned))
                })
                .collect(),
        )
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.0.insert(0, (name.to_owned(), value.to_owned()));
        self
    }

    /// A list repeats its name.
    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |pair| pair.0 == name).map(|pair| pair.1.as_str())
    }

    pub fn get(&self, name: &'static str) -> Option<&str> {
        self.all(name).next()
    }

    pub fn need(&self, name: &'static str) -> Result<&str, Fault> {
        self.get(name).ok_or(MISSING)
    }

    pub fn parsed<T: std::str::FromStr>(&self, name: &'static str) -> Result<Option<T>, Fault> {
        self.get(name).map(|text| text.parse().map_err(|_| INVALID)).transpose()
    }

    pub fn decimal(&self, name: &'static str) -> Result<Option<Decimal>, Fault> {
        let plain =
            |text: &str| json::decimal(&text.into()).filter(|_| !text.contains(['e', 'E'])).ok_or(INVALID);
        self.get(name).map(plain).transpose()
    }

    /// An RFC 3339 time, in milliseconds.
    pub fn time(&self, name: &'static str) -> Result<Option<i64>, Fault> {
        Ok(self.parsed::<jiff::Timestamp>(name)?.map(jiff::Timestamp::as_millisecond))
    }

    pub fn choice(&self, name: &'static str, words: &[&str]) -> Result<Option<&str>, Fault> {
        self.get(name).map(|word| words.contains(&word).then_some(word).ok_or(INVALID)).transpose()
    }
}
