//! The commands that keep running: the console, the demo and the sandbox.

use std::collections::BTreeMap;
use std::io::IsTerminal;

use super::arguments::{Presets, SandboxArguments, Selection, World};
use super::{Failure, output, start_log, vault};
use crate::desk::{self, Desk, Mode};
use crate::runtime::setup::{Practice, Setup};
use crate::runtime::{self, Runtime, Signal, Stop};
use crate::sandbox::{Fault, Options, Sandbox};
use crate::store::{Config, Home, Memory};
use crate::ui::{self, Console, FirstStep, Terminal};

pub async fn open(selection: &Selection) -> Result<(), Failure> {
    let home = Home::locate()?;
    let config = Config::load(&home.config())?;
    if config.profiles.is_empty() && selection.profile.is_none() {
        let step = ui::welcome(&mut open_terminal()?, &config.path).await?;
        return match step {
            FirstStep::Practise => demo(&World::default(), selection).await,
            FirstStep::SetUp => wizard(&home, config, None, BTreeMap::new(), selection).await,
            FirstStep::Quit => Ok(()),
        };
    }
    show(&home, &config, None, selection).await
}

pub async fn set_up(rehearses: bool, presets: &Presets, selection: &Selection) -> Result<(), Failure> {
    let presets = presets.options()?;
    let rehearsal = match rehearses {
        true => Some((
            tempfile::Builder::new().prefix("tickdesk-setup-").tempdir()?,
            start_sandbox(&World::default()).await?,
        )),
        false => None,
    };
    let home = rehearsal.as_ref().map_or_else(Home::locate, |(dir, _)| Ok(Home::at(dir.path())))?;
    let sandbox = rehearsal.as_ref().map(|(_, sandbox)| sandbox);
    wizard(&home, Config::load(&home.config())?, sandbox, presets, selection).await
}

async fn wizard(
    home: &Home,
    config: Config,
    sandbox: Option<&Sandbox>,
    presets: BTreeMap<String, String>,
    selection: &Selection,
) -> Result<(), Failure> {
    let mut setup = new_setup(&config, sandbox);
    setup.presets = presets;
    start_log(home);
    let saved = ui::set_up(&mut open_terminal()?, &setup).await?;
    match (saved, setup.saved_name()) {
        (Some(name), _) => {
            return show(
                home,
                &config.reload()?,
                sandbox,
                &Selection { profile: Some(name), ..selection.clone() },
            )
            .await;
        }
        (None, Some(name)) => {
            output::remark(&format!("The profile {name} is saved. `tickdesk doctor` checks it."))
        }
        (None, None) => output::remark("Nothing was saved."),
    }
    Ok(())
}

/// Beside a sandbox, the wizard offers its venues and no real one.
fn new_setup(config: &Config, sandbox: Option<&Sandbox>) -> Setup {
    let mut setup = Setup::new(config.clone());
    for front in sandbox.iter().flat_map(|sandbox| sandbox.fronts()) {
        setup
            .practice
            .insert(front.venue(), Practice { rest_url: front.rest_url(), answers: front.setup_answers() });
    }
    setup
}

pub async fn demo(world: &World, selection: &Selection) -> Result<(), Failure> {
    let dir = tempfile::Builder::new().prefix("tickdesk-demo-").tempdir()?;
    let sandbox = start_sandbox(world).await?;
    sandbox.write_config(dir.path())?;
    let home = Home::at(dir.path());
    show(&home, &Config::load(&home.config())?, Some(&sandbox), selection).await
}

pub async fn serve(SandboxArguments { dir, world }: &SandboxArguments) -> Result<(), Failure> {
    let mut stop = Stop::listen()?;
    let sandbox = start_sandbox(world).await?;
    sandbox.write_config(dir).map_err(|error| format!("{}: {error}", dir.display()))?;
    let fronts: Vec<String> =
        sandbox.fronts().iter().map(|front| format!("{}={}", front.venue(), front.rest_url())).collect();
    output::print(&format!("ready {}", fronts.join(" ")));
    output::remark(&format!("Use it with TICKDESK_HOME={}. Ctrl-C stops it.", dir.display()));
    stop.requested().await;
    Ok(())
}

async fn start_sandbox(world: &World) -> std::io::Result<Sandbox> {
    let seed = world.seed.unwrap_or_default();
    let sandbox =
        Sandbox::start(Options { seed, still: world.still, skew_ms: i64::from(world.skew) * 1000 }).await?;
    if let Some(named) = &world.faults {
        let faults = if named.is_empty() { Fault::PASSING } else { named };
        sandbox.fronts().iter().for_each(|front| front.set_faults(faults, world.fault_rate, seed));
    }
    Ok(sandbox)
}

fn open_terminal() -> Result<Terminal, Failure> {
    if !std::io::stdin().is_terminal() || !std::io::stdout().is_terminal() {
        return Err(Failure::Usage(
            "The console needs a terminal. `tickdesk --help` lists the commands for scripts.".to_owned(),
        ));
    }
    Ok(Terminal::open()?)
}

async fn show(
    home: &Home,
    config: &Config,
    sandbox: Option<&Sandbox>,
    selection: &Selection,
) -> Result<(), Failure> {
    let chosen = runtime::choose(config, selection.profile.as_deref())?;
    let memory = Memory::load(&home.memory());
    let wanted = chosen.map(|chosen| &chosen.name).or(memory.profile.as_ref());
    let first = config.profiles.iter().position(|profile| Some(&profile.name) == wanted).unwrap_or_default();
    let mut console = Console::new(config, memory, first, selection.market.clone())?;
    let profiles = config
        .profiles
        .iter()
        .map(|profile| runtime::connect(config, profile))
        .collect::<Result<Vec<_>, _>>()?;
    vault::unlock_for(config, &config.profiles)?;
    let mut terminal = open_terminal()?;
    start_log(home);
    let mut runtime = Runtime::new(home, Mode::Console);
    for profile in profiles {
        runtime.open(profile);
    }
    let result = ui::run(&mut terminal, &mut runtime, &|| new_setup(config, sandbox), &mut console).await;
    console.remember(runtime.desks()).save(&home.memory());
    drop(terminal);
    // Also after a hang-up, when drawing has failed: what was confirmed still has to be finished.
    finish(&mut runtime).await;
    runtime.desks().iter().flat_map(desk::last_words).for_each(|line| output::remark(&line));
    runtime.close().await;
    Ok(result?)
}

async fn finish(runtime: &mut Runtime) {
    if runtime.desks().iter().any(Desk::is_exiting) {
        output::remark("Finishing a close or a move. Ctrl-C leaves it to whoever tends next.");
    }
    let interrupted = async {
        let Ok(mut stop) = Stop::listen() else { return std::future::pending().await };
        while stop.requested().await != Signal::Interrupt {}
    };
    tokio::select! {
        () = runtime.wind_down() => {}
        () = interrupted => {}
    }
    for notice in runtime.take_notices() {
        output::remark(&format!("{}: {}", notice.profile, notice.text));
    }
}
