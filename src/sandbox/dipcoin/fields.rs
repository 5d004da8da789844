//! Values as the venue spells them: amounts scaled by 10^18, sides, addresses and pages.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::fault::{Answer, Fault};
use crate::sandbox::engine::Side;

const SCALE: u32 = 18;
const LARGEST_PAGE: usize = 50;

/// Built as text, because a day's turnover times 10^18 need not fit a decimal.
pub fn e18(value: impl Into<Decimal>) -> String {
    let value = value.into().round_dp(SCALE);
    if value.is_zero() {
        return "0".into();
    }
    format!("{}{}", value.mantissa(), "0".repeat((SCALE - value.scale()) as usize))
}

pub fn side_word(side: Side) -> &'static str {
    if side == Side::Buy { "BUY" } else { "SELL" }
}

/// A JSON body, or a query as an object of strings.
pub struct Fields(pub Value);

impl Fields {
    pub fn has(&self, name: &str) -> bool {
        !self.0[name].is_null()
    }

    pub fn optional<'a, T>(
        &'a self,
        name: &str,
        read: impl FnOnce(&'a Self, &str) -> Result<T, Fault>,
    ) -> Result<Option<T>, Fault> {
        self.has(name).then(|| read(self, name)).transpose()
    }

    pub fn text(&self, name: &str) -> Result<&str, Fault> {
        self.0[name].as_str().ok_or_else(|| Fault::parameter(name))
    }

    pub fn flag(&self, name: &str) -> Result<bool, Fault> {
        self.0[name].as_bool().ok_or_else(|| Fault::parameter(name))
    }

    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<T, Fault> {
        let word = self.text(name)?;
        choices
            .iter()
            .find(|choice| choice.0 == word)
            .map(|choice| choice.1)
            .ok_or_else(|| Fault::parameter(name))
    }

    pub fn side(&self) -> Result<Side, Fault> {
        self.choice("side", &[("BUY", Side::Buy), ("SELL", Side::Sell)])
    }

    /// Digits alone, bare or in a string: the venue's clients send both.
    pub fn whole<T: std::str::FromStr>(&self, name: &str) -> Result<T, Fault> {
        let text = match &self.0[name] {
            Value::Number(number) => number.as_str(),
            other => other.as_str().unwrap_or_default(),
        };
        let digits = text.bytes().all(|byte| byte.is_ascii_digit());
        text.parse().ok().filter(|_| digits).ok_or_else(|| Fault::parameter(name))
    }

    pub fn amount(&self, name: &str) -> Result<Decimal, Fault> {
        let amount = Decimal::try_from_i128_with_scale(self.whole(name)?, SCALE);
        amount.map(|amount| amount.normalize()).map_err(|_| Fault::parameter(name))
    }

    /// Whole multiples only.
    pub fn leverage(&self) -> Result<u32, Fault> {
        let whole = Some(self.amount("leverage")?).filter(Decimal::is_integer);
        whole.and_then(|value| value.try_into().ok()).ok_or_else(|| Fault::new(10009, "Invalid leverage"))
    }

    pub fn address(&self, name: &str) -> Result<String, Fault> {
        address(self.text(name)?).ok_or_else(|| Fault::parameter(name))
    }

    /// The page asked for, of rows that are given oldest first and sent newest first.
    pub fn page<T>(&self, rows: Vec<T>, show: impl Fn(T) -> Value) -> Answer {
        let number: usize = self.optional("pageNum", Self::whole)?.unwrap_or(1);
        let size = self.optional("pageSize", Self::whole)?.unwrap_or(20);
        if !(1..=LARGEST_PAGE).contains(&size) {
            return Err(Fault::parameter("pageSize"));
        }
        let skipped = number.checked_sub(1).ok_or_else(|| Fault::parameter("pageNum"))?.saturating_mul(size);
        let total = rows.len();
        let data: Vec<_> = rows.into_iter().rev().skip(skipped).take(size).map(show).collect();
        Ok(json!({
            "data": data, "total": total, "pageNum": number, "pageSize": size,
            "totalPages": total.div_ceil(size),
        }))
    }
}

/// In lower case, if it is a whole Sui address.
pub fn address(text: &str) -> Option<String> {
    let digits = text.strip_prefix("0x")?;
    (digits.len() == 64 && digits.bytes().all(|byte| byte.is_ascii_hexdigit()))
        .then(|| text.to_ascii_lowercase())
}
