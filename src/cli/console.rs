//! The commands that keep running: the console, the demo and the sandbox.

use std::io::IsTerminal;

use super::arguments::{SandboxArguments, Selection, World};
use super::{Failure, output, start_log};
use crate::desk::Mode;
use crate::runtime::{self, Runtime};
use crate::sandbox::{Options, Sandbox};
use crate::store::{Config, Home};
use crate::ui::{self, FirstStep, Terminal};

pub async fn open(selection: &Selection) -> Result<(), Failure> {
    let home = Home::locate()?;
    let config = Config::load(&home.config())?;
    if config.profiles.is_empty() && selection.profile.is_none() {
        let step = ui::welcome(&mut open_terminal()?, &config.path).await?;
        return match step {
            FirstStep::Practise => demo(&World::default(), selection).await,
            FirstStep::Quit => Ok(()),
        };
    }
    show(&home, &config, selection).await
}

pub async fn demo(world: &World, selection: &Selection) -> Result<(), Failure> {
    let dir = tempfile::Builder::new().prefix("tickdesk-demo-").tempdir()?;
    let sandbox = start_sandbox(world).await?;
    sandbox.write_config(dir.path())?;
    let home = Home::at(dir.path());
    show(&home, &Config::load(&home.config())?, selection).await
}

pub async fn serve(SandboxArguments { dir, world }: &SandboxArguments) -> Result<(), Failure> {
    let mut stop = runtime::Stop::listen()?;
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
    Sandbox::start(Options { seed, still: world.still, skew_ms: i64::from(world.skew) * 1000 }).await
}

fn open_terminal() -> Result<Terminal, Failure> {
    if !std::io::stdin().is_terminal() || !std::io::stdout().is_terminal() {
        return Err(Failure::Usage(
            "The console needs a terminal. `tickdesk --help` lists the commands for scripts.".to_owned(),
        ));
    }
    Ok(Terminal::open()?)
}

async fn show(home: &Home, config: &Config, selection: &Selection) -> Result<(), Failure> {
    let chosen = runtime::choose(config, selection.profile.as_deref())?;
    let first =
        config.profiles.iter().position(|profile| chosen.is_some_and(|chosen| chosen.name == profile.name));
    let profiles = config
        .profiles
        .iter()
        .map(|profile| runtime::connect(config, profile))
        .collect::<Result<Vec<_>, _>>()?;
    let mut terminal = open_terminal()?;
    start_log(home);
    let mut runtime = Runtime::new(home, Mode::Console);
    for profile in profiles {
        runtime.open(profile);
    }
    let result =
        ui::run(&mut terminal, &mut runtime, first.unwrap_or_default(), selection.market.clone()).await;
    drop(terminal);
    runtime.close().await;
    result?.iter().for_each(|line| output::remark(line));
    Ok(())
}
