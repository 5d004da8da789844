//! From a profile in the config to its adapter, checked against what the venue declares.

use std::collections::BTreeMap;
use std::sync::Arc;

use secrecy::ExposeSecret;

use crate::desk::Profile;
use crate::domain::text::printable;
use crate::domain::{ProcessId, Realm};
use crate::store::{Config, ConfigError, FieldConfig, Journal, ProfileConfig, Scope, Source};
use crate::venue::paper::Paper;
use crate::venue::{self, Credential, FieldKind, Settings, Venue};

/// Fields that the profiles of every venue may have.
const SHARED_FIELDS: [&str; 6] = ["paper", "venue", "network", "rest_url", "guards", "ca_file"];

pub struct Connected {
    pub profile: Profile,
    pub venue: Arc<dyn Venue>,
    pub former_names: FormerNames,
}

impl Connected {
    pub(super) fn scope(&self, process: ProcessId) -> Scope {
        let Profile { name, venue, network, .. } = &self.profile;
        Scope { profile: name.clone(), venue, network, account: None, process }
    }

    /// Ties the profile to its account in `journal`, if its keys can be read.
    pub async fn bind(&self, journal: &mut Journal) {
        if let (true, Ok(name)) = (self.profile.has_keys, self.venue.account_name().await) {
            let scope = Scope { account: Some(name), ..self.scope(ProcessId::fresh()) };
            journal.bind(&scope, |name| self.former_names.has(name)).ok();
        }
    }
}

/// Tells which rows of the journal, written before accounts were known, are this profile's under an
/// old name. That is certain enough only if no other profile is on its venue and network.
#[derive(Clone)]
pub struct FormerNames {
    is_only_heir: bool,
    in_use: Vec<String>,
}

impl FormerNames {
    fn of(profile: &ProfileConfig, config: &Config) -> Self {
        let place = |it: &ProfileConfig| {
            ["venue", "network"].map(|field| it.word(field).map(|word| word.to_lowercase()))
        };
        let neighbours =
            config.profiles.iter().filter(|other| !other.is_paper() && place(other) == place(profile));
        Self {
            is_only_heir: !profile.is_paper() && neighbours.count() == 1,
            in_use: config.profiles.iter().map(|profile| printable(&profile.name)).collect(),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.is_only_heir && self.in_use.iter().all(|used| used != name)
    }
}

/// The profile that is named, else the default, else the only one. `Ok(None)`: several, and no choice.
pub fn choose<'a>(config: &'a Config, wanted: Option<&str>) -> Result<Option<&'a ProfileConfig>, String> {
    let names = || config.profiles.iter().map(|profile| profile.name.as_str()).collect::<Vec<_>>().join(", ");
    match (wanted.or(config.default_profile.as_deref()), &config.profiles[..]) {
        (_, []) => Err(format!(
            "{} holds no profile. `tickdesk setup` makes one; `tickdesk demo` needs none.",
            config.path.display()
        )),
        (None, [only]) => Ok(Some(only)),
        (None, _) => Ok(None),
        (Some(wanted), profiles) => {
            let exact = profiles.iter().find(|profile| profile.name == wanted);
            let found =
                exact.or_else(|| profiles.iter().find(|profile| profile.name.eq_ignore_ascii_case(wanted)));
            found
                .map(Some)
                .ok_or_else(|| printable(&format!("There is no profile '{wanted}'. There are: {}.", names())))
        }
    }
}

/// Whether some venue has a field of this name.
pub fn is_field(name: &str) -> bool {
    venue::REGISTRY.iter().any(|descriptor| descriptor.field(name).is_some())
}

pub fn is_secret(name: &str) -> bool {
    venue::REGISTRY
        .iter()
        .filter_map(|descriptor| descriptor.field(name))
        .any(|field| field.kind == FieldKind::Secret)
}

pub fn can_revoke(profile: &ProfileConfig) -> bool {
    profile
        .word("venue")
        .and_then(|name| venue::descriptor(&name))
        .is_some_and(|venue| venue.onboarding.can_revoke)
}

pub fn connect(config: &Config, profile: &ProfileConfig) -> Result<Connected, ConfigError> {
    let word = |field: &FieldConfig| match &field.source {
        Source::Plain(text) => Ok(text.expose_secret().to_owned()),
        _ => Err(config.fault(field.line, &format!("`{}` must be plain text.", field.name))),
    };
    let choice = |field: &FieldConfig, words: &[&'static str]| {
        let typed = word(field)?;
        let chosen = words.iter().copied().find(|word| word.eq_ignore_ascii_case(&typed));
        chosen.ok_or_else(|| {
            config.fault(field.line, &format!("`{}` must be one of: {}.", field.name, words.join(", ")))
        })
    };
    let required =
        |name: &str, words: &[&'static str]| match profile.fields.iter().find(|field| field.name == name) {
            Some(field) => choice(field, words),
            None => {
                let message =
                    format!("The profile {} needs `{name}`, one of: {}.", profile.name, words.join(", "));
                Err(config.fault(profile.line, &message))
            }
        };
    let unlisted = || config.fault(profile.line, "The venue or its network is not known.");

    let venues: Vec<&str> = venue::REGISTRY.iter().map(|descriptor| descriptor.name).collect();
    let descriptor = venue::descriptor(required("venue", &venues)?).ok_or_else(unlisted)?;
    let networks: Vec<&str> =
        descriptor.networks.iter().chain([&venue::Network::SANDBOX]).map(|network| network.name).collect();
    let network = descriptor.network(required("network", &networks)?).ok_or_else(unlisted)?;

    let (mut options, mut credentials) = (BTreeMap::new(), BTreeMap::new());
    for field in profile.fields.iter().filter(|field| !["venue", "network"].contains(&field.name.as_str())) {
        let declared = descriptor
            .fields
            .iter()
            .find(|declared| declared.name == field.name)
            .map(|declared| declared.kind);
        let name = field.name.clone();
        match declared.or((name == "rest_url").then_some(FieldKind::Host)) {
            None if name == "paper" => drop(choice(field, &["true", "false"])?),
            Some(FieldKind::Host) => drop(options.insert(name, word(field)?)),
            Some(FieldKind::Choice(words)) => drop(options.insert(name, choice(field, words)?.to_owned())),
            Some(FieldKind::Identity | FieldKind::Secret) => {
                let (source, vault) = (field.source.clone(), Arc::clone(&config.vault));
                credentials.insert(name, Arc::new(move || source.read(&vault)) as Credential);
            }
            None => {
                let known: Vec<&str> =
                    descriptor.fields.iter().map(|field| field.name).chain(SHARED_FIELDS).collect();
                return Err(config.unknown_field(field, &known));
            }
        }
    }
    let is_paper = profile.is_paper();
    if is_paper {
        credentials.clear();
    }
    let has_keys = is_paper || !credentials.is_empty();
    let settings = Settings { network, options, credentials, ca_file: profile.ca_file.clone() };
    let venue =
        (descriptor.connect)(settings).map_err(|error| config.fault(profile.line, &error.to_string()))?;
    let venue = match is_paper {
        true => {
            let (config, file) = (
                config.clone(),
                format!("paper-{}-{}.json", descriptor.name, crate::net::escaped(&profile.name)),
            );
            Arc::new(Paper::new(&profile.name, venue, Box::new(move |edit| config.edit_beside(&file, edit))))
        }
        false => venue,
    };
    let former_names = FormerNames::of(profile, config);
    let profile = Profile {
        name: printable(&profile.name),
        venue: descriptor.name,
        network: if is_paper { "paper" } else { network.name },
        realm: if is_paper { Realm::Practice } else { network.realm },
        has_keys,
        guards: profile.guards,
        capabilities: venue.capabilities().clone(),
    };
    Ok(Connected { profile, venue, former_names })
}
