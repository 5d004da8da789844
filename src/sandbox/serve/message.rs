//! A request and a reply as a front sees them, whole and free of I/O.

use axum::http::HeaderMap;
use serde_json::Value;

pub struct Request {
    pub method: String,
    /// Path and query, exactly as sent.
    pub target: String,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Request {
    pub fn path(&self) -> &str {
        self.target.split_once('?').map_or(&self.target, |(path, _)| path)
    }

    pub fn query(&self) -> &str {
        self.target.split_once('?').map_or("", |(_, query)| query)
    }

    /// The query as an object of strings. Of a repeated name the last stays.
    pub fn query_object(&self) -> Value {
        form_urlencoded::parse(self.query().as_bytes()).collect()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub fn is_json(&self) -> bool {
        self.header("content-type").is_some_and(|kind| kind.starts_with("application/json"))
    }
}

pub struct Reply {
    pub status: u16,
    pub headers: Vec<(&'static str, String)>,
    pub body: String,
}

impl Reply {
    pub fn empty(status: u16) -> Self {
        Self { status, headers: Vec::new(), body: String::new() }
    }

    pub fn json(status: u16, body: &Value) -> Self {
        Self { status, headers: vec![("content-type", "application/json".into())], body: body.to_string() }
    }
}

/// The part of `line` that stands at the `*` of `pattern`, if the rest matches. It is one path segment.
pub fn segment<'a>(pattern: &str, line: &'a str) -> Option<&'a str> {
    let Some((before, after)) = pattern.split_once('*') else { return (pattern == line).then_some("") };
    line.strip_prefix(before)?.strip_suffix(after).filter(|part| !part.is_empty() && !part.contains('/'))
}
