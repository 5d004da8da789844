//! Which address a profile means by each host field. A local profile never reaches a real venue.

use super::Settings;
use crate::domain::{Cause, Realm, VenueError};
use crate::net::Host;

impl Settings {
    pub fn rest_host(&self) -> Result<Host, VenueError> {
        self.resolve("rest_url", false, None)
    }

    /// Another HTTP host of the venue.
    pub fn http_host(&self, field: &str) -> Result<Host, VenueError> {
        self.resolve(field, false, self.local_rest()?)
    }

    pub fn socket_host(&self, field: &str) -> Result<Host, VenueError> {
        self.resolve(field, true, self.local_rest()?.as_ref().map(Host::as_socket))
    }

    fn local_rest(&self) -> Result<Option<Host>, VenueError> {
        Ok(Some(self.rest_host()?).filter(Host::is_loopback))
    }

    /// The profile's own, else the one derived from a local `rest_url`, else the network's.
    fn resolve(&self, field: &str, is_socket: bool, derived: Option<Host>) -> Result<Host, VenueError> {
        let fail = |fault: &str| {
            VenueError::new(Cause::Profile, format!("The profile's `{field}` {fault}. Set it in the config."))
        };
        let default = self.network.hosts.iter().find(|(name, _)| *name == field).map(|(_, url)| *url);
        let host = match (self.option(field), derived, default) {
            (Some(url), ..) | (None, None, Some(url)) => Host::parse(url).map_err(fail)?,
            (None, Some(derived), _) => derived,
            (None, None, None) => {
                return Err(fail(&format!(
                    "is missing, and the {} network has no default",
                    self.network.name
                )));
            }
        };
        if host.is_socket() != is_socket {
            Err(fail(if is_socket { "must start with wss://" } else { "must start with https://" }))
        } else if self.network.realm == Realm::Practice && !host.is_loopback() {
            // Otherwise real money could be traded under the practice label.
            Err(fail("must be on this machine, because the network is the sandbox"))
        } else {
            Ok(host)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::venue::Network;

    const REAL: Network = Network {
        name: "mainnet",
        realm: Realm::Mainnet,
        hosts: &[("rest_url", "https://api.venue.test"), ("ws_url", "wss://ws.venue.test")],
    };

    fn socket(network: &'static Network, options: &[(&str, &str)]) -> Option<String> {
        let options = options.iter().map(|(name, url)| (name.to_string(), url.to_string())).collect();
        let settings = Settings { network, options, credentials: Default::default(), ca_file: None };
        Some(settings.socket_host("ws_url").ok()?.url("/s").unwrap().to_string())
    }

    #[test]
    fn a_local_profile_stays_local() {
        let local = ("rest_url", "http://127.0.0.1:9");
        assert_eq!(socket(&REAL, &[]).unwrap(), "wss://ws.venue.test/s");
        assert_eq!(socket(&REAL, &[local]).unwrap(), "ws://127.0.0.1:9/s");
        assert_eq!(socket(&REAL, &[local, ("ws_url", "ws://localhost:8")]).unwrap(), "ws://localhost:8/s");
        assert_eq!(socket(&Network::SANDBOX, &[local]).unwrap(), "ws://127.0.0.1:9/s");
        assert_eq!(socket(&Network::SANDBOX, &[]), None);
        assert_eq!(socket(&Network::SANDBOX, &[("rest_url", "https://api.venue.test")]), None);
    }
}
