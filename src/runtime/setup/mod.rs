//! Setting up a profile, as one script of questions. The wizard and `profile add` both answer it.
//!
//! Going back runs the script again on the remembered answers, so no step may be harmed by a repeat.

mod draft;

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;
use secrecy::{ExposeSecret, SecretString};

use self::draft::{Draft, Progress};
use super::checkup::{Checkup, Verdict};
use crate::domain::Realm;
use crate::store::Config;
use crate::venue::guide::fresh_secret;
pub use crate::venue::guide::{Guide, Halt, Question};
use crate::venue::{self, Descriptor, FieldKind, Network};

pub struct Setup {
    pub config: Config,
    /// Hosts and choices for the new profile, as given on the command line.
    pub presets: BTreeMap<String, String>,
    /// Where a script's secrets already are: by field, the kind of source and its argument.
    pub references: BTreeMap<String, (&'static str, String)>,
    /// By venue, when rehearsing.
    pub practice: BTreeMap<&'static str, Practice>,
    progress: Arc<Mutex<Option<Progress>>>,
}

/// A practice venue, and the answers that work on it.
pub struct Practice {
    pub rest_url: String,
    pub answers: Vec<(String, String)>,
}

pub struct Finished {
    pub name: String,
    pub checkup: Checkup,
}

impl Setup {
    pub fn new(config: Config) -> Self {
        let (presets, references, practice) = Default::default();
        Self { config, presets, references, practice, progress: Arc::default() }
    }

    /// The profile that is on disk already, if one is.
    pub fn saved_name(&self) -> Option<String> {
        self.progress.lock().as_ref().map(|progress| progress.name.clone())
    }

    pub async fn run(&self, guide: &dyn Guide) -> Result<Finished, Halt> {
        let venues = venue::REGISTRY.iter().map(|venue| (venue.name, venue.title));
        let chosen = Question::new("venue", "Venue", "").among(venues).put_to(guide).await?;
        let descriptor =
            venue::descriptor(&chosen).ok_or_else(|| format!("There is no venue '{chosen}'."))?;
        let (network, hosts) = self.choose_network(guide, descriptor).await?;
        let mut methods = vec![("import", "Import a key that I have")];
        methods.extend(descriptor.onboarding.creation.map(|label| ("create", label)));
        let question = Question::new("method", "Key", descriptor.onboarding.notice).among(methods);
        let creates = question.suggesting("import").put_to(guide).await? == "create";
        let name = self.choose_name(guide, descriptor, network).await?;

        let draft = Draft::new(self, guide, descriptor, network, name, hosts, creates)?;
        if !creates {
            import(&draft).await?;
        } else if !draft.is_created() {
            draft.connect()?.venue.create_key(&draft).await?;
            draft.mark_created();
        }
        let checkup = check(&draft).await?;
        draft.save().await?;
        Ok(Finished { name: draft.name, checkup })
    }

    async fn choose_network(
        &self,
        guide: &dyn Guide,
        descriptor: &Descriptor,
    ) -> Result<(&'static Network, BTreeMap<String, String>), Halt> {
        let mut hosts = self.presets.clone();
        let practice = self.practice.get(descriptor.name);
        hosts.extend(practice.map(|practice| ("rest_url".to_owned(), practice.rest_url.clone())));
        let real = descriptor.networks.iter().filter(|_| practice.is_none());
        let networks =
            real.chain(hosts.contains_key("rest_url").then_some(&Network::SANDBOX)).map(|network| {
                let stake = if network.realm == Realm::Mainnet { "real money" } else { "play money" };
                (network.name, format!("{}: {stake}", network.name))
            });
        let question =
            Question::new("network", "Network", "Keys and funds are separate on each.").among(networks);
        let chosen = question.put_to(guide).await?;
        let network =
            descriptor.network(&chosen).ok_or_else(|| format!("There is no network '{chosen}'."))?;
        if network.hosts.is_empty() && !hosts.contains_key("rest_url") {
            let others = descriptor.fields.iter().filter(|field| field.kind == FieldKind::Host);
            for name in ["rest_url"].into_iter().chain(others.map(|field| field.name)) {
                let question =
                    Question::new(name, name, "This network has no usual address: give scheme and host.");
                hosts.insert(name.to_owned(), question.put_to(guide).await?);
            }
        }
        Ok((network, hosts))
    }

    async fn choose_name(
        &self,
        guide: &dyn Guide,
        descriptor: &Descriptor,
        network: &Network,
    ) -> Result<String, Halt> {
        let config = self.config.reload().map_err(|error| error.to_string())?;
        let own = self
            .progress
            .lock()
            .as_ref()
            .filter(|progress| (progress.venue, progress.network) == (descriptor.name, network.name))
            .map(|progress| progress.name.clone());
        let is_free = |name: &String| !config.has_profile(name) || own.as_ref() == Some(name);
        let numbered = (2..).map(|number| format!("{}{number}", descriptor.name));
        let free = [descriptor.name.to_owned()].into_iter().chain(numbered).find(is_free).unwrap_or_default();
        let name = Question::new("name", "Profile name", "What -p and the header call it.")
            .suggesting(free)
            .put_to(guide)
            .await?;
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "_-".contains(letter);
        if !(1..=32).contains(&name.len()) || !name.chars().all(is_plain) || name.starts_with('-') {
            return Err("A profile's name is up to 32 letters, digits, - and _.".to_owned().into());
        }
        if !is_free(&name) {
            return Err(format!("There is a profile named {name} already. Choose another name.").into());
        }
        Ok(name)
    }

    /// What a rehearsal offers for a question. A key is created for a wallet that the venue has not seen.
    fn rehearsed(&self, venue: &str, creates: bool) -> Result<Vec<(String, SecretString)>, Halt> {
        let Some(practice) = self.practice.get(venue) else { return Ok(Vec::new()) };
        let known = practice.answers.iter().filter(|(name, _)| !creates || name == "invitation");
        let mut answers: Vec<_> = known.map(|(name, value)| (name.clone(), value.as_str().into())).collect();
        if creates {
            answers.push(("wallet_key".to_owned(), fresh_secret()?));
        }
        Ok(answers)
    }
}

async fn import(draft: &Draft<'_>) -> Result<(), Halt> {
    let onboarding = &draft.descriptor.onboarding;
    for name in onboarding.required.iter().chain(onboarding.optional) {
        let Some(field) = draft.descriptor.field(name) else { continue };
        let question = Question {
            is_secret: field.kind == FieldKind::Secret,
            is_optional: onboarding.optional.contains(name),
            ..Question::new(field.name, field.name, field.help)
        };
        let question = match field.kind {
            FieldKind::Choice(words) => question.among(words.iter().map(|word| (word, word))),
            _ => question,
        };
        let answer = draft.ask(question).await?;
        if !answer.expose_secret().trim().is_empty() {
            draft.set(field.name, &answer);
        }
    }
    Ok(())
}

async fn check(draft: &Draft<'_>) -> Result<Checkup, Halt> {
    loop {
        draft.say(format!("Asking {}.", draft.descriptor.title));
        let checkup = Checkup::of_key(&draft.connect()?).await;
        let report: Vec<String> = checkup.checks.iter().map(ToString::to_string).collect();
        let is_mistyped =
            checkup.checks.iter().any(|check| (check.name, check.verdict) == ("profile", Verdict::Bad));
        let question = match (checkup.is_confirmed, is_mistyped) {
            (true, _) => Question::new("confirmed", "The venue has confirmed the key", report.join("\n"))
                .among([("continue", "Continue")])
                .suggesting("continue"),
            // Text that is no key may be another secret, which must not land in the config.
            (false, true) => return Err(checkup.checks[0].detail.clone().into()),
            (false, false) => Question::new("unchecked", "The key is not confirmed", report.join("\n"))
                .among([
                    ("again", "Check again"),
                    ("back", "Go back and change it"),
                    ("save", "Save it unchecked"),
                ])
                .fleeting(),
        };
        match question.put_to(draft).await?.as_str() {
            "again" => {}
            "back" => return Err(Halt::Back),
            _ => return Ok(checkup),
        }
    }
}
