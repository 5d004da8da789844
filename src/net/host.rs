//! A venue's address, checked once: encrypted unless it is on this machine.

use std::fmt;

use url::Url;

use crate::domain::{Cause, VenueError};

/// `text` as one part of a path or query: everything but letters, digits and `-_.~` is escaped.
pub fn escaped(text: &str) -> percent_encoding::PercentEncode<'_> {
    const RESERVED: &percent_encoding::AsciiSet =
        &percent_encoding::NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
    percent_encoding::utf8_percent_encode(text, RESERVED)
}

/// Scheme, host, port and any fixed prefix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Host(Url);

impl Host {
    /// The error is the end of a sentence about the address, and does not repeat it.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let host = Self(Url::parse(text.trim()).map_err(|_| "is not a URL such as https://host")?);
        let url = &host.0;
        if !matches!(url.scheme(), "https" | "http" | "wss" | "ws") {
            Err("must start with https:// or wss://")
        } else if !url.username().is_empty() || url.password().is_some() {
            Err("may not hold a user name or password")
        } else if url.query().is_some() || url.fragment().is_some() {
            Err("may not hold a query or a fragment")
        } else if !host.is_encrypted() && !host.is_loopback() {
            Err("is not encrypted: plain http and ws are allowed to loopback only")
        } else {
            Ok(host)
        }
    }

    pub fn is_loopback(&self) -> bool {
        match self.0.host() {
            Some(url::Host::Domain(name)) => name == "localhost",
            Some(url::Host::Ipv4(address)) => address.is_loopback(),
            Some(url::Host::Ipv6(address)) => address.is_loopback(),
            None => false,
        }
    }

    pub fn is_encrypted(&self) -> bool {
        matches!(self.0.scheme(), "https" | "wss")
    }

    pub fn is_socket(&self) -> bool {
        matches!(self.0.scheme(), "wss" | "ws")
    }

    /// The same place, spoken to over WebSocket.
    #[must_use]
    pub fn as_socket(&self) -> Self {
        let mut url = self.0.clone();
        // Cannot fail: all four schemes are of the kind that may be exchanged.
        let _ = url.set_scheme(if self.is_encrypted() { "wss" } else { "ws" });
        Self(url)
    }

    /// The URL of `target`, a path and query. Refused unless it would travel exactly as written,
    /// because a signature covers those bytes.
    pub fn url(&self, target: &str) -> Result<Url, VenueError> {
        let whole = format!("{}{target}", self.0.as_str().trim_end_matches('/'));
        Url::parse(&whole)
            .ok()
            .filter(|url| target.starts_with('/') && url.as_str() == whole && url.fragment().is_none())
            .ok_or_else(|| {
                let cure =
                    "Start it with /, percent-encode spaces, quotes and #, and leave out dot segments.";
                VenueError::new(Cause::Refused, format!("The path cannot be sent as written. {cure}"))
            })
    }
}

/// Host and port, for messages.
impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0[url::Position::BeforeHost..url::Position::AfterPort])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_text_stays_on_this_machine() {
        for good in ["http://127.0.0.1:80", "ws://localhost:9", "http://[::1]:9/api", "https://venue.test"] {
            assert!(Host::parse(good).is_ok(), "{good}");
        }
        for bad in ["http://venue.test", "ws://localhost.venue.test", "https://a:b@venue.test", "venue.test"]
        {
            assert!(Host::parse(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_target_travels_unchanged_or_not_at_all() {
        let host = Host::parse("https://venue.test/api/").unwrap();
        let kept = "/v1/x?ids=1,2&key=ed:3&json=%7B%22a";
        assert_eq!(host.url(kept).unwrap().as_str(), format!("https://venue.test/api{kept}"));
        for altered in ["/a b", "/a/../b", "/a?x=\"", "/a#b", "/é", "v1", "@other.test/", "/a\\b", "/a\n"] {
            assert!(host.url(altered).is_err(), "{altered}");
        }
    }
}
