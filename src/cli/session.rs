//! One profile on one desk, for the length of a one-shot command.

use std::sync::OnceLock;
use std::time::Duration;

use super::arguments::Selection;
use super::{Failure, output, start_log, vault};
use crate::desk::{Desk, Event, Mode, Read, Severity};
use crate::domain::{Cause, MarketId};
use crate::runtime::{self, Connected, Runtime};
use crate::store::{Config, Home, Journal};

/// A session has one desk.
pub const DESK: usize = 0;

const JOURNAL_PATIENCE: Duration = Duration::from_secs(3);

pub struct Session {
    pub runtime: Runtime,
    /// The least that a notice must be to be printed.
    pub least_severity: Severity,
    /// Put before each notice, where several profiles share the output.
    prefix: String,
    said: Vec<String>,
}

/// Read once a run, so that `flatten all` asks for the vault's passphrase once.
pub fn config(home: &Home) -> Result<&'static Config, Failure> {
    static CONFIG: OnceLock<Config> = OnceLock::new();
    if let Some(config) = CONFIG.get() {
        return Ok(config);
    }
    let loaded = Config::load(&home.config())?;
    Ok(CONFIG.get_or_init(|| loaded))
}

/// Every profile but those that are known only to watch.
pub fn trading_profiles(selection: &Selection) -> Result<Vec<String>, Failure> {
    let config = config(&Home::locate()?)?;
    runtime::choose(config, selection.profile.as_deref())?;
    let may_trade = |profile: &&_| runtime::connect(config, profile).map_or(true, |it| it.profile.has_keys);
    Ok(config.profiles.iter().filter(may_trade).map(|profile| profile.name.clone()).collect())
}

/// For commands that read the journal alone. A profile that the journal does not know may be an old
/// one under a new name, so its account is worked out where that takes no network and no question.
pub async fn recognise_renamed(home: &Home) {
    let journal = home.journal().exists().then(|| Journal::open(&home.journal()).ok()).flatten();
    let (Some(mut journal), Ok(config)) = (journal, config(home)) else { return };
    for profile in config.profiles.iter().filter(|profile| profile.is_at_hand()) {
        if let (Ok(None), Ok(connected)) =
            (journal.account_of(&profile.name), runtime::connect(config, profile))
        {
            connected.bind(&mut journal).await;
        }
    }
}

pub fn connect(selection: &Selection, signs: bool) -> Result<(Home, Connected), Failure> {
    let home = Home::locate()?;
    let config = config(&home)?;
    let Some(profile) = runtime::choose(config, selection.profile.as_deref())? else {
        let names: Vec<&str> = config.profiles.iter().map(|profile| profile.name.as_str()).collect();
        return Err(Failure::Usage(format!("Name a profile with -p. There are: {}.", names.join(", "))));
    };
    let connected = runtime::connect(config, profile)?;
    vault::unlock_for(config, signs.then_some(profile))?;
    start_log(&home);
    Ok((home, connected))
}

impl Session {
    pub fn public(selection: &Selection) -> Result<Self, Failure> {
        Self::open(selection, false)
    }

    fn open(selection: &Selection, signs: bool) -> Result<Self, Failure> {
        let (home, connected) = connect(selection, signs)?;
        let mut runtime = Runtime::new(&home, Mode::OneShot);
        runtime.open(connected);
        Ok(Self { runtime, least_severity: Severity::Info, prefix: String::new(), said: Vec::new() })
    }

    pub fn private(selection: &Selection) -> Result<Self, Failure> {
        let session = Self::open(selection, true)?;
        let profile = &session.desk().profile;
        if !profile.has_keys {
            return Err(
                format!("The profile {} has no keys, so it only watches public data.", profile.name).into()
            );
        }
        Ok(session)
    }

    pub fn desk(&self) -> &Desk {
        &self.runtime.desks()[DESK]
    }

    pub async fn read(&mut self, reads: &[Read]) {
        self.runtime.read(DESK, reads).await;
    }

    /// Fails with the first of `reads` that did. A refused key is explained by asking the venue.
    pub async fn require(&mut self, reads: &[Read]) -> Result<(), Failure> {
        let Some(error) = reads.iter().find_map(|read| self.desk().error(*read)).cloned() else {
            return Ok(());
        };
        if error.cause == Cause::Key {
            self.read(&[Read::Key]).await;
        }
        let explained = self.desk().error(Read::Key).filter(|explained| explained.cause == error.cause);
        Err(explained.cloned().unwrap_or(error).into())
    }

    /// The market named with `-m`, once markets have been read.
    pub async fn named_market(&mut self, selection: &Selection) -> Result<Option<MarketId>, Failure> {
        let Some(wanted) = &selection.market else { return Ok(None) };
        self.require(&[Read::Markets]).await?;
        Ok(Some(self.desk().quotes.catalogue.find(wanted)?.id.clone()))
    }

    pub fn watch(&mut self, market: MarketId) {
        self.runtime.apply(DESK, Event::Watch(market));
    }

    /// Makes `reads` while the journal says what is unfinished on this account.
    pub async fn read_with_journal(&mut self, reads: &[Read]) {
        let joined = self.runtime.join_journal(DESK);
        self.read(reads).await;
        self.runtime.run_beside(JOURNAL_PATIENCE, joined).await;
    }

    pub fn name_in_notices(&mut self) {
        self.prefix = format!("{}: ", self.desk().profile.name);
    }

    /// Says whose failure it is, as its notices do.
    pub fn attribute(&self, failure: Failure) -> Failure {
        failure.reworded(|message| format!("{}{message}", self.prefix))
    }

    /// Prints what the desk has had to say.
    pub fn tell(&mut self) {
        for notice in self.runtime.take_notices().into_iter().filter(|it| it.severity >= self.least_severity)
        {
            let line = format!("{}{}", self.prefix, notice.text);
            output::remark(&line);
            self.said.push(line);
        }
    }

    pub fn said(&self) -> &[String] {
        &self.said
    }

    pub async fn close(mut self) {
        self.tell();
        self.runtime.close().await;
    }
}
