//! `exec`: one trading command through the same desk, guards and journal as the console.

mod follow;
mod prepare;
mod report;

use futures_util::future::join_all;
use serde_json::{Value, json};

use self::prepare::Preparation;
use self::report::Report;
use super::arguments::{Consent, ExecArguments, Selection};
use super::session::{self, Session};
use super::{Failure, json, output, tasks};
use crate::command::{self, Command, Ticket};
use crate::desk::Reason;
use crate::runtime::Stop;

/// The command on one profile.
struct Job {
    session: Session,
    selection: Selection,
}

pub async fn run(selection: &Selection, arguments: &ExecArguments) -> Result<(), Failure> {
    let mut report = Report::default();
    let result = trade(selection, arguments, &mut report).await;
    report.failures.extend(result.err());
    report.deliver(selection.json)
}

async fn trade(selection: &Selection, arguments: &ExecArguments, report: &mut Report) -> Result<(), Failure> {
    let text = arguments.text.join(" ");
    let command = command::parse(&text).map_err(|error| {
        Failure::Usage(format!("{error}\n  {}\n  {}", text.replace('\n', " "), error.carets(&text)))
    })?;
    if command.needs_market() && selection.market.is_none() {
        return Err(Failure::Usage("Name a market with -m.".to_owned()));
    }
    let mut jobs = open(&command, selection, report).await?;
    let result = run_jobs(&mut jobs, &command, &arguments.consent, report).await;
    join_all(jobs.into_iter().map(|job| job.session.close())).await;
    result
}

async fn open(command: &Command, selection: &Selection, report: &mut Report) -> Result<Vec<Job>, Failure> {
    let job =
        |selection: Selection| Ok::<_, Failure>(Job { session: Session::private(&selection)?, selection });
    match command {
        Command::Flatten { every_profile: true } => {
            let mut jobs = Vec::new();
            for name in session::trading_profiles(selection)? {
                match job(Selection { profile: Some(name.clone()), market: None, json: selection.json }) {
                    Ok(job) => jobs.push(job),
                    // In an emergency, one broken profile must not keep the others open.
                    Err(failure) => {
                        let message = format!("{name}: NOT FLATTENED. {}", failure.message());
                        report.failures.push(Reason::Incomplete.saying(message).into());
                    }
                }
            }
            if jobs.len() > 1 {
                jobs.iter_mut().for_each(|job| job.session.name_in_notices());
            }
            Ok(jobs)
        }
        Command::Kill(id) | Command::Resume(id) if selection.profile.is_none() => {
            Ok(vec![job(Selection { profile: Some(tasks::profile_of(*id).await?), ..selection.clone() })?])
        }
        _ => Ok(vec![job(selection.clone())?]),
    }
}

async fn run_jobs(
    jobs: &mut [Job],
    command: &Command,
    consent: &Consent,
    report: &mut Report,
) -> Result<(), Failure> {
    let preparation = Preparation { command, is_dry_run: consent.dry_run };
    let mut tickets: Vec<Option<Ticket>> = jobs.iter().map(|_| None).collect();
    // With nobody to ask, no profile waits for another's review.
    if consent.dry_run || !consent.yes {
        let planned =
            join_all(jobs.iter_mut().map(|job| preparation.plan(&mut job.session, &job.selection))).await;
        let planned = planned.into_iter().collect::<Result<Vec<_>, _>>()?;
        let reviews =
            jobs.iter().zip(&planned).map(|(job, ticket)| report::review(job.session.desk(), ticket));
        let reviews = reviews.collect::<Vec<_>>().join("\n");
        if consent.dry_run {
            let orders: Vec<Value> = planned.iter().flat_map(report::previewed).collect();
            report.preview = Some(json!({ "orders": orders, "dry_run": true, "review": reviews }));
            return Ok(());
        }
        output::remark(&reviews);
        output::confirm(consent)?;
        tickets = planned.into_iter().map(Some).collect();
    }
    let runs = jobs.iter_mut().zip(tickets).map(async |(job, reviewed)| {
        let mut stop = Stop::listen()?;
        let ticket = preparation.make_ready(&mut job.session, &job.selection, reviewed, &mut stop).await?;
        follow::see_through(&mut job.session, ticket, &mut stop).await
    });
    let outcomes = join_all(runs).await;
    for (job, outcome) in jobs.iter().zip(outcomes) {
        let desk = job.session.desk();
        match outcome {
            Ok(follow::Outcome { orders, intents, failure }) => {
                let orders = orders.into_iter().filter_map(|slot| desk.blotter.get(slot));
                let intents = intents.iter().filter_map(|key| desk.intents.get(key));
                report.was_sent = true;
                report.orders.extend(orders.map(|it| json::named_order(&it.order, &desk.quotes.catalogue)));
                report
                    .tasks
                    .extend(intents.map(|intent| json::intent(intent, &desk.profile.name, desk.now())));
                report.failures.extend(failure.map(|failure| job.session.attribute(failure)));
            }
            Err(failure) => report.failures.push(job.session.attribute(failure)),
        }
        report.said.extend(job.session.said().iter().cloned());
    }
    Ok(())
}
