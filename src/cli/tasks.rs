//! `tasks`: the intents of every process, read from the journal alone.

use rust_decimal::Decimal;

use super::arguments::Selection;
use super::{Failure, json, output, session};
use crate::desk::Reason;
use crate::runtime;
use crate::store::{AccountKey, Config, Home, Journal, JournalError, Listed};

const COLUMNS: [&str; 7] = ["id", "profile", "market", "kind", "state", "title", "detail"];

pub async fn list(selection: &Selection, with_ended: bool) -> Result<(), Failure> {
    let home = Home::locate()?;
    let config = session::config(&home)?;
    let wanted =
        selection.profile.as_deref().map(|name| runtime::choose(config, Some(name))).transpose()?.flatten();
    session::recognise_renamed(&home).await;
    let now = runtime::now();
    let rows = read(&home, |journal| {
        let accounts = accounts(journal, config)?;
        let is_current = |row: &Listed| with_ended || !row.intent.has_lapsed(now);
        let row = |row: Listed| {
            let name = match wanted {
                Some(wanted) => names_of(&row, &accounts).find(|name| *name == wanted.name)?,
                None => names_of(&row, &accounts).next().unwrap_or(&row.profile),
            };
            Some(json::intent(&row.intent, name, now))
        };
        Ok(journal.intents(with_ended)?.into_iter().filter(is_current).filter_map(row).collect())
    })?;
    output::print_rows(rows, &COLUMNS, selection.json, "No tasks.");
    Ok(())
}

/// The profile through which the task of this id is reached.
pub async fn profile_of(id: Decimal) -> Result<String, Failure> {
    let home = Home::locate()?;
    let config = session::config(&home)?;
    session::recognise_renamed(&home).await;
    let name = read(&home, |journal| {
        let number = u32::try_from(id).ok().filter(|_| id.is_integer());
        let Some(row) = number.map(|number| journal.intent(number)).transpose()?.flatten() else {
            return Ok(None);
        };
        Ok(Some(names_of(&row, &accounts(journal, config)?).next().unwrap_or(&row.profile).to_owned()))
    })?;
    name.ok_or_else(|| {
        Reason::Invalid.saying(format!("There is no task {id}. `tickdesk tasks` lists them.")).into()
    })
}

fn read<T: Default>(
    home: &Home,
    work: impl FnOnce(&Journal) -> Result<T, JournalError>,
) -> Result<T, Failure> {
    let path = home.journal();
    if !path.exists() {
        return Ok(T::default());
    }
    let result = Journal::open(&path).and_then(|journal| work(&journal));
    Ok(result.map_err(|error| format!("{} cannot be read: {error}.", path.display()))?)
}

/// Each profile of the config, with the account that it last used.
fn accounts<'a>(
    journal: &Journal,
    config: &'a Config,
) -> Result<Vec<(&'a str, Option<AccountKey>)>, JournalError> {
    config.profiles.iter().map(|it| Ok((it.name.as_str(), journal.account_of(&it.name)?))).collect()
}

/// The profiles that are on the intent's account now, the one that made it first.
fn names_of<'a>(
    row: &Listed,
    accounts: &[(&'a str, Option<AccountKey>)],
) -> impl Iterator<Item = &'a str> + use<'a> {
    let is_its = |(name, account): &&(&str, Option<AccountKey>)| {
        account.map_or(*name == row.profile, |it| it == row.account)
    };
    let mut names: Vec<&str> = accounts.iter().filter(is_its).map(|(name, _)| *name).collect();
    names.sort_by_key(|name| *name != row.profile);
    names.into_iter()
}
