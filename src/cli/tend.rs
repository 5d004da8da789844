//! `tend`: the console's runtime with no screen.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::Duration;

use super::arguments::Selection;
use super::{Failure, output, start_log, vault};
use crate::desk::{self, Mode, Notice, Read, Severity};
use crate::domain::Tending;
use crate::runtime::{self, Connected, Runtime, Stop};
use crate::store::{Config, Home, ProfileConfig};

/// How long `ready` waits for a slow venue. Tending does not wait for it.
const START_PATIENCE: Duration = Duration::from_secs(3);
const UNPRINTED_LINES: usize = 1000;

pub async fn run(selection: &Selection) -> Result<(), Failure> {
    let home = Home::locate()?;
    let config = Config::load(&home.config())?;
    let chosen =
        runtime::choose(&config, selection.profile.as_deref())?.filter(|_| selection.profile.is_some());
    let (profiles, connected) = connect(&config, chosen)?;
    vault::unlock_for(&config, profiles)?;
    start_log(&home);
    let mut stop = Stop::listen()?;
    let mut runtime = Runtime::new(&home, Mode::Tend);
    for profile in connected {
        runtime.open(profile);
    }
    let printer = Printer::start();
    let tending = async {
        announce(&mut runtime, &printer).await;
        loop {
            printer.tell(runtime.take_notices());
            runtime.step().await;
        }
    };
    tokio::select! {
        () = tending => {}
        _ = stop.requested() => {}
    }
    runtime.wind_down().await;
    printer.tell(runtime.take_notices());
    runtime.desks().iter().flat_map(desk::quit_warnings).for_each(|warning| printer.print(warning));
    runtime.close().await;
    printer.finish().await;
    Ok(())
}

/// Those with keys. One that is broken is passed over, so that the others are still tended.
fn connect<'a>(
    config: &'a Config,
    chosen: Option<&'a ProfileConfig>,
) -> Result<(Vec<&'a ProfileConfig>, Vec<Connected>), Failure> {
    let mut usable = Vec::new();
    for profile in config.profiles.iter().filter(|it| chosen.is_none_or(|chosen| chosen.name == it.name)) {
        match runtime::connect(config, profile) {
            Ok(connected) if connected.profile.has_keys => usable.push((profile, connected)),
            Ok(_) => {}
            Err(error) if chosen.is_some() => return Err(error.into()),
            Err(error) => output::remark(&format!("{}: NOT TENDED. {error}", profile.name)),
        }
    }
    match usable.is_empty() {
        true => Err("There is nothing to tend: no usable profile has keys.".to_owned().into()),
        false => Ok(usable.into_iter().unzip()),
    }
}

async fn announce(runtime: &mut Runtime, printer: &Printer) {
    let deadline = tokio::time::Instant::now() + START_PATIENCE;
    let is_ready = |desk: &desk::Desk| desk.intents.is_loaded && desk.has_tried(Read::Account);
    while !runtime.desks().iter().all(is_ready) && tokio::time::Instant::now() < deadline {
        runtime.step().await;
    }
    let state = |desk: &desk::Desk| match desk.intents.tending {
        Tending::Here { .. } => "tending",
        Tending::Elsewhere => "standby",
        Tending::Nobody => "waiting",
    };
    let states: Vec<String> =
        runtime.desks().iter().map(|desk| format!("{}={}", desk.profile.name, state(desk))).collect();
    printer.print(format!("ready {}", states.join(" ")));
}

/// Prints on a thread of its own, so that a reader who stops reading stops no desk. The log has every line.
struct Printer {
    lines: SyncSender<String>,
    done: tokio::sync::oneshot::Receiver<()>,
}

impl Printer {
    fn start() -> Self {
        let (lines, queue) = sync_channel::<String>(UNPRINTED_LINES);
        let (finished, done) = tokio::sync::oneshot::channel();
        std::thread::spawn(move || {
            queue.iter().for_each(|line| output::print(&line));
            finished.send(()).ok();
        });
        Self { lines, done }
    }

    fn print(&self, line: String) {
        self.lines.try_send(line).ok();
    }

    fn tell(&self, notices: Vec<Notice>) {
        for Notice { at, profile, severity, text } in notices {
            let time =
                jiff::Timestamp::from_millisecond(at).map(|time| format!("{time:.0}")).unwrap_or_default();
            let mark = if severity == Severity::Alarm { "ALARM " } else { "" };
            self.print(format!("{time} {profile}: {mark}{text}"));
        }
    }

    async fn finish(self) {
        drop(self.lines);
        tokio::time::timeout(Duration::from_secs(1), self.done).await.ok();
    }
}
