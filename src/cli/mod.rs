//! The command line. Its names, flags, JSON keys and exit codes are a contract: add, never rename.

mod answers;
mod arguments;
mod console;
mod doctor;
mod exec;
mod export;
mod failure;
mod json;
mod output;
mod profile;
mod reads;
mod request;
mod session;
mod tasks;
mod tend;
mod vault;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use self::arguments::{Arguments, Subcommand, VaultCommand};
use self::failure::Failure;
use crate::store::Home;

pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let result = start_threads(&arguments).and_then(|threads| {
        let result = threads.block_on(run(arguments));
        // A key command that hangs must not keep the program from ending.
        threads.shutdown_background();
        result
    });
    result.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn start_threads(arguments: &Arguments) -> Result<tokio::runtime::Runtime, Failure> {
    let is_long_running = matches!(
        arguments.command,
        None | Some(
            Subcommand::Demo(_) | Subcommand::Sandbox(_) | Subcommand::Tend | Subcommand::Setup { .. }
        )
    );
    let mut builder = match is_long_running {
        true => tokio::runtime::Builder::new_multi_thread(),
        false => tokio::runtime::Builder::new_current_thread(),
    };
    Ok(builder.worker_threads(2).enable_all().build()?)
}

async fn run(Arguments { command, selection }: Arguments) -> Result<(), Failure> {
    match command {
        None => console::open(&selection).await,
        Some(Subcommand::Demo(world)) => console::demo(&world, &selection).await,
        Some(Subcommand::Sandbox(arguments)) => console::serve(&arguments).await,
        Some(Subcommand::Setup { sandbox, given }) => console::set_up(sandbox, &given, &selection).await,
        Some(Subcommand::Doctor) => doctor::run(&selection).await,
        Some(Subcommand::Profile(command)) => profile::run(command, &selection).await,
        Some(Subcommand::Vault(VaultCommand::Passphrase)) => vault::change_passphrase(),
        Some(Subcommand::Export(arguments)) => export::run(&selection, &arguments).await,
        Some(Subcommand::Tend) => tend::run(&selection).await,
        Some(Subcommand::Tasks { all }) => tasks::list(&selection, all).await,
        Some(Subcommand::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "tickdesk", &mut script);
            output::deliver(&script)
        }
        Some(Subcommand::Markets) => reads::markets(&selection).await,
        Some(Subcommand::Book { depth }) => reads::book(&selection, depth).await,
        Some(Subcommand::Account) => reads::account(&selection).await,
        Some(Subcommand::Positions) => reads::positions(&selection).await,
        Some(Subcommand::Orders) => reads::orders(&selection).await,
        Some(Subcommand::Fills) => reads::fills(&selection).await,
        Some(Subcommand::Exec(arguments)) => exec::run(&selection, &arguments).await,
        Some(Subcommand::Request(arguments)) => request::run(&selection, arguments).await,
    }
}

/// Logs go to a file, and only our own: libraries trace whole frames, keys and all.
fn start_log(home: &Home) {
    let level =
        std::env::var("TICKDESK_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(LevelFilter::INFO);
    if level == LevelFilter::OFF {
        return;
    }
    // Trading does not depend on the log, so a folder that cannot be written is no error here.
    if let Ok(file) = home.open_log() {
        let lines = tracing_subscriber::fmt::layer().with_writer(file).log_internal_errors(false);
        let ours = Targets::new().with_target(env!("CARGO_CRATE_NAME"), level);
        tracing_subscriber::registry().with(lines).with(ours).try_init().ok();
    }
}
