//! Imports run one way, and only the adapters and the sandbox know a venue by name.

use std::path::{Path, PathBuf};

/// Each layer, and those that it may use.
const LAYERS: [(&str, &[&str]); 10] = [
    ("domain", &[]),
    ("command", &["domain"]),
    ("net", &["domain"]),
    ("desk", &["domain", "command"]),
    ("venue", &["domain", "net"]),
    ("store", &["domain"]),
    ("runtime", &["domain", "command", "net", "desk", "venue", "store"]),
    ("ui", &["domain", "command", "desk", "store", "runtime"]),
    ("cli", &["domain", "command", "desk", "venue", "store", "runtime", "ui", "sandbox"]),
    ("sandbox", &[]),
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    // Unit tests may borrow a rig from above.
    files
        .filter(|path| !path.ends_with("tests.rs") && path.extension().is_some_and(|ending| ending == "rs"))
        .collect()
}

#[test]
fn each_layer_keeps_to_those_below_it() {
    for (layer, allowed) in LAYERS {
        for path in sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(layer)) {
            let text = std::fs::read_to_string(&path).unwrap().to_lowercase();
            for after in text.split("crate::").skip(1) {
                let used: String = after.chars().take_while(char::is_ascii_alphabetic).collect();
                assert!(
                    used == layer || allowed.contains(&used.as_str()),
                    "{} uses {used:?}",
                    path.display()
                );
            }
            let named = tickdesk::venue::REGISTRY.iter().find(|venue| text.contains(venue.name));
            assert!(
                named.is_none() || ["venue", "sandbox"].contains(&layer),
                "{} names a venue",
                path.display()
            );
        }
    }
}
