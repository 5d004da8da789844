//! `profile list`, `add` and `remove`.

use std::io::IsTerminal;

use serde_json::json;

use super::answers::Answers;
use super::arguments::{AddArguments, ProfileCommand, RemoveArguments, Selection};
use super::{Failure, doctor, output, start_log, vault};
use crate::runtime;
use crate::runtime::setup::{Halt, Setup};
use crate::store::{Config, Home};

pub async fn run(command: ProfileCommand, selection: &Selection) -> Result<(), Failure> {
    let home = Home::locate()?;
    let config = Config::load(&home.config())?;
    if !matches!(command, ProfileCommand::List) {
        start_log(&home);
    }
    match command {
        ProfileCommand::List => {
            list(&config, selection.json);
            Ok(())
        }
        ProfileCommand::Add(arguments) => add(config, arguments, selection.json).await,
        ProfileCommand::Remove(arguments) => remove(&config, &arguments).await,
    }
}

fn list(config: &Config, as_json: bool) {
    let rows = config.profiles.iter().map(|profile| {
        let secrets =
            profile.fields.iter().find(|field| field.name == "secret").map(|field| field.source.kind());
        let is_default = config.default_profile.as_ref() == Some(&profile.name);
        let [venue, network] = ["venue", "network"].map(|name| profile.word(name));
        json!({
            "profile": profile.name, "venue": venue, "network": network, "secret": secrets,
            "default": is_default,
        })
    });
    let none = "There is no profile yet. `tickdesk setup` makes one.";
    output::print_rows(rows.collect(), &["profile", "venue", "network", "secret"], as_json, none);
}

async fn add(config: Config, arguments: AddArguments, as_json: bool) -> Result<(), Failure> {
    let AddArguments { name, venue, network, create, keep, unchecked, given } = arguments;
    let mut answers = Answers::new(&given, &config.vault)?;
    let mut setup = Setup::new(config);
    (setup.presets, setup.references) = (answers.plain.clone(), answers.references.clone());
    let flags = [
        ("name", Some(name)),
        ("venue", Some(venue)),
        ("network", Some(network)),
        ("method", create.then(|| "create".to_owned())),
        ("keep", keep),
        ("unchecked", unchecked.then(|| "save".to_owned())),
    ];
    answers.plain.extend(flags.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))));
    let finished = setup.run(&answers).await.map_err(|halt| match setup.saved_name() {
        Some(name) => format!("{} The new key is kept, in the profile {name}.", reason(halt)),
        None => format!("{} Nothing was saved.", reason(halt)),
    })?;
    if as_json {
        output::print_json(&doctor::as_json(&finished.name, &finished.checkup));
    }
    let unchecked = if finished.checkup.is_confirmed { "" } else { ", unchecked" };
    output::remark(&format!("The profile {} is saved{unchecked}.", finished.name));
    Ok(())
}

async fn remove(config: &Config, arguments: &RemoveArguments) -> Result<(), Failure> {
    let Some(profile) = runtime::choose(config, Some(&arguments.name))? else { return Ok(()) };
    let (name, answers) = (&profile.name, Answers::new(&arguments.given, &config.vault)?);
    if !arguments.yes && !std::io::stdin().is_terminal() {
        return Err("Nothing was removed. With no terminal to confirm on, add --yes.".to_owned().into());
    }
    if !arguments.yes
        && !output::agrees(&format!("Remove {name}? Its orders and positions stay at the venue."))?
    {
        return Err("Nothing was removed.".to_owned().into());
    }
    let offer =
        |flag: bool, question: &str| Ok::<_, Failure>(flag || !arguments.yes && output::agrees(question)?);
    let revokes =
        arguments.revoke || runtime::can_revoke(profile) && offer(false, "Revoke its key at the venue too?")?;
    if revokes {
        vault::unlock_for(config, [profile])?;
        let venue = runtime::connect(config, profile)?.venue;
        let revoked = async {
            venue.sync_clock().await?;
            venue.revoke_key(&answers).await
        };
        revoked.await.map_err(|halt| format!("{} The profile was not removed.", reason(halt)))?;
    }
    let forgets =
        offer(arguments.forget, "Delete its stored secrets too? A wallet's only key would be lost.")?;
    if forgets {
        vault::unlock_for(config, [profile])?;
    }
    config.remove_profile(name, forgets)?;
    let key = if revokes {
        "The venue has revoked its key."
    } else {
        "Its key still works: revoke it on the venue's site."
    };
    let secrets = if forgets { "" } else { " Secrets in the vault or in key files are kept." };
    output::remark(&format!("The profile {name} is removed. {key}{secrets}"));
    Ok(())
}

fn reason(halt: Halt) -> String {
    match halt {
        Halt::Back => "Stopped.".to_owned(),
        Halt::Failed(error) => error.to_string(),
    }
}
