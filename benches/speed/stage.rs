//! A still sandbox in this process, and a home that points at it.

use std::path::Path;

use tempfile::TempDir;
use tickdesk::sandbox::{Front, Options, Sandbox};
use tokio::runtime::Runtime;
use toml_edit::{DocumentMut, value};

pub struct Stage {
    pub threads: Runtime,
    sandbox: Sandbox,
    home: TempDir,
}

impl Stage {
    pub fn new() -> Self {
        let threads =
            tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap();
        let sandbox =
            threads.block_on(Sandbox::start(Options { still: true, ..Options::default() })).unwrap();
        // Starts follow each other faster than a venue would allow.
        sandbox.fronts().iter().for_each(|front| front.set_rate_limits(false));
        // Not the system's temporary folder: that may be in memory, where a durable write costs nothing.
        let home = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        sandbox.write_config(home.path()).unwrap();
        Self { threads, sandbox, home }
    }

    pub fn home(&self) -> &Path {
        self.home.path()
    }

    pub fn front(&self, venue: &str) -> &Front {
        self.sandbox.front(venue).unwrap()
    }

    pub fn field(&self, venue: &str, name: &str) -> String {
        self.front(venue).profile_fields().into_iter().find(|(field, _)| field == name).unwrap().1
    }

    /// Sends Orderly's REST calls and public stream elsewhere. Its private stream stays with the sandbox.
    pub fn divert_orderly(&self, rest_url: &str, ws_url: &str) {
        let private = self.front("orderly").rest_url().replace("http", "ws");
        self.edit_profiles(|profiles| {
            for (field, url) in [("rest_url", rest_url), ("ws_url", ws_url), ("private_ws_url", &private)] {
                profiles["orderly"][field] = value(url);
            }
        });
    }

    pub fn divert_all(&self, rest_url: &str) {
        self.edit_profiles(|profiles| {
            for front in self.sandbox.fronts() {
                profiles[front.venue()]["rest_url"] = value(rest_url);
            }
        });
    }

    fn edit_profiles(&self, edit: impl FnOnce(&mut toml_edit::Item)) {
        let path = self.home().join("config.toml");
        let mut config: DocumentMut = std::fs::read_to_string(&path).unwrap().parse().unwrap();
        edit(&mut config["profiles"]);
        std::fs::write(path, config.to_string()).unwrap();
    }

    /// Serves `router` on a free loopback port, and returns `127.0.0.1:PORT`.
    pub fn serve(&self, router: axum::Router) -> String {
        use axum::serve::ListenerExt;
        let listener = self.threads.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let listener = listener.tap_io(|stream| stream.set_nodelay(true).unwrap());
        self.threads.spawn(axum::serve(listener, router).into_future());
        address
    }
}
