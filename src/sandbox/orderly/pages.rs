//! Filters, sorts and pages a list as a call's parameters ask.

use serde_json::{Value, json};

use super::fault::{Answer, Fault};
use super::params::Params;
use super::words;

impl Params {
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
        let rows: Value = rows.into_iter().skip((page - 1) * size).take(size).collect();
        Ok(json!({"meta": meta, "rows": rows}))
    }
}
