//! Reading the journal out for `export`.

use std::ops::Range;

use rusqlite::params;
use rust_decimal::Decimal;

use super::{Journal, Result};
use crate::domain::{Fill, Millis, Order};

pub struct Exported<T> {
    pub profile: String,
    pub venue: String,
    pub network: String,
    pub item: T,
    /// Set where every fill of it has one.
    pub fee: Option<Decimal>,
}

impl Journal {
    pub fn export_orders(&self, profile: Option<&str>, span: Range<Millis>) -> Result<Vec<Exported<Order>>> {
        let source = "created_at AS at, (SELECT json_group_array(json(f.json)) FROM fills f
                      WHERE (f.account, f.order_id) = (r.account, r.id)) FROM orders r";
        self.export(source, profile, span)
    }

    pub fn export_fills(&self, profile: Option<&str>, span: Range<Millis>) -> Result<Vec<Exported<Fill>>> {
        self.export("time AS at, '[' || json || ']' FROM fills r", profile, span)
    }

    /// Oldest first. A profile has the rows of its account, under whatever name they were written.
    fn export<T: serde::de::DeserializeOwned>(
        &self,
        source: &str,
        profile: Option<&str>,
        span: Range<Millis>,
    ) -> Result<Vec<Exported<T>>> {
        let mut query = self.0.prepare(&format!(
            "SELECT coalesce(p.profile, r.profile), venue, network, json, {source}
             JOIN accounts USING (account)
             LEFT JOIN (SELECT account, min(profile) AS profile FROM profiles
                 WHERE profile = ?1 COLLATE NOCASE GROUP BY account) p USING (account)
             WHERE (?1 IS NULL OR r.profile = ?1 COLLATE NOCASE OR p.profile IS NOT NULL)
             AND at >= ?2 AND at < ?3 ORDER BY at, r.rowid"
        ))?;
        let rows = query.query_and_then(params![profile, span.start, span.end], |row| {
            let fills: Vec<Fill> = serde_json::from_str(&row.get::<_, String>(5)?)?;
            let fee = fills.iter().try_fold(Decimal::ZERO, |sum, fill| sum.checked_add(fill.fee?));
            Ok(Exported {
                profile: row.get(0)?,
                venue: row.get(1)?,
                network: row.get(2)?,
                item: serde_json::from_str(&row.get::<_, String>(3)?)?,
                fee: fee.filter(|_| !fills.is_empty()),
            })
        })?;
        rows.collect()
    }
}
