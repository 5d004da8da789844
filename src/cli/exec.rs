//! `exec`: one trading command through the same desk, guards and journal as the console.

use std::time::Duration;

use serde_json::{Value, json};

use super::arguments::{ExecArguments, Selection};
use super::session::{self, DESK, Session};
use super::{Failure, json, output};
use crate::command::{self, Action, Command, Ticket};
use crate::desk::{Desk, Event, Read, Severity, Verdict};
use crate::domain::Order;
use crate::runtime;

/// Longer than any adapter lets a write take.
const REPLY_PATIENCE: Duration = Duration::from_secs(60);
/// How long the real outcome is awaited after the reply. The journal carries a doubt on from there.
const OUTCOME_PATIENCE: Duration = Duration::from_secs(4);
const TACTIC_POLL: Duration = Duration::from_millis(1500);
const JOB_PATIENCE: Duration = Duration::from_secs(35);

pub async fn run(selection: &Selection, arguments: &ExecArguments) -> Result<(), Failure> {
    let text = arguments.text.join(" ");
    let command = command::parse(&text).map_err(|error| {
        Failure::Usage(format!("{error}\n  {}\n  {}", text.replace('\n', " "), error.carets(&text)))
    })?;
    if command.needs_market() && selection.market.is_none() {
        return Err(Failure::Usage("Name a market with -m.".to_owned()));
    }
    let (mut sessions, mut is_whole) = (Vec::new(), true);
    if command == (Command::Flatten { every_profile: true }) {
        // In an emergency, one broken profile must not keep the others open.
        for name in session::trading_profiles(selection)? {
            let selection = Selection { profile: Some(name.clone()), market: None, json: selection.json };
            match Session::private(&selection) {
                Ok(session) => sessions.push((session, selection)),
                Err(failure) => {
                    output::remark(&format!("{name}: NOT FLATTENED. {}", failure.message()));
                    is_whole = false;
                }
            }
        }
    } else {
        sessions.push((Session::private(selection)?, selection.clone()));
    }
    let result = trade(&mut sessions, &command, arguments, selection.json).await;
    let is_several = sessions.len() > 1;
    for (session, _) in sessions {
        let prefix = if is_several { format!("{}: ", session.desk().profile.name) } else { String::new() };
        session.close(Severity::Info, &prefix).await;
    }
    result.and(if is_whole {
        Ok(())
    } else {
        Err(Failure::Refused("Not every profile was flattened.".to_owned()))
    })
}

async fn trade(
    sessions: &mut [(Session, Selection)],
    command: &Command,
    arguments: &ExecArguments,
    as_json: bool,
) -> Result<(), Failure> {
    let planning = sessions.iter_mut().map(|(session, selection)| plan(session, selection, command));
    let tickets = futures_util::future::try_join_all(planning).await?;
    let reviews = sessions.iter().zip(&tickets).map(|((session, _), ticket)| review(session.desk(), ticket));
    let reviews = reviews.collect::<Vec<_>>().join("\n");
    if arguments.consent.dry_run {
        let orders: Vec<Value> = tickets.iter().flat_map(previewed).collect();
        match as_json {
            true => output::print_json(&json!({ "orders": orders, "dry_run": true, "review": reviews })),
            false => output::print(&reviews),
        }
        return Ok(());
    }
    output::remark(&reviews);
    let was_asked = output::confirm(&arguments.consent)?;

    let sending =
        sessions.iter_mut().zip(tickets).map(|((session, _), ticket)| send(session, ticket, was_asked));
    let verdicts =
        futures_util::future::join_all(sending).await.into_iter().collect::<Result<Vec<_>, _>>()?;
    let orders = sessions.iter().flat_map(|(session, _)| session.desk().ticket_orders());
    let orders: Vec<Value> = orders.map(|tracked| json::order(&tracked.order)).collect();
    match as_json {
        true => output::print_json(&json!({ "orders": orders })),
        // Notes are printed with the notices.
        false => output::print_rows(orders, &json::ORDER_COLUMNS[..json::ORDER_COLUMNS.len() - 1], false, ""),
    }
    match verdicts.into_iter().max() {
        None | Some(Verdict::Done) => Ok(()),
        Some(Verdict::Refused) => Err(Failure::Refused(String::new())),
        Some(Verdict::Unknown) => Err(Failure::Unknown(
            "The outcome is not known. Do not send it again: `tickdesk orders` asks the venue once more."
                .to_owned(),
        )),
    }
}

/// Reads no more than the command needs, so that a cancel does not depend on market data.
async fn plan(session: &mut Session, selection: &Selection, command: &Command) -> Result<Ticket, Failure> {
    let (own, of_market): (&[Read], &[Read]) = match command {
        Command::Cancel(_) | Command::Dismiss { .. } => (&[Read::Orders], &[]),
        Command::Move { .. } | Command::Resize { .. } => {
            (&[Read::Orders, Read::Account], &[Read::Book, Read::Tickers, Read::Terms])
        }
        Command::Flatten { .. } => (&[Read::Account, Read::Orders], &[Read::Tickers]),
        Command::Leverage(_) => (&[Read::Account], &[]),
        Command::Alert(_) | Command::Kill(_) => {
            return Err("Alerts and tasks live in the console. Here, Ctrl-C stops a tactic."
                .to_owned()
                .into());
        }
        Command::DeadMan(_) | Command::Use(_) | Command::Market(_) => (&[], &[]),
        Command::Entry(_) | Command::Tactic(..) | Command::Protect { .. } | Command::Close { .. } => {
            (&[Read::Account], &[Read::Book, Read::Tickers, Read::Terms])
        }
    };
    session.runtime.restore_doubts(DESK).await;
    session.read(&[&[Read::Clock, Read::Markets], own].concat()).await;
    let of_order = command.order().and_then(|id| Some(session.desk().scene().order(id).ok()?.market.clone()));
    let market = match of_order {
        Some(market) => Some(market),
        None => session.named_market(selection).await?,
    };
    market.into_iter().for_each(|market| session.watch(market));
    session.read(of_market).await;

    let desk = session.desk();
    let planned =
        command::plan(command, &desk.scene()).and_then(|ticket| desk.check(&ticket).map(|()| ticket));
    if planned.is_err() {
        // A refusal that comes of a failed read is best told as that failure.
        session.require(own).await?;
        session.require(&[Read::Book]).await?;
    }
    Ok(planned?)
}

async fn send(session: &mut Session, ticket: Ticket, was_asked: bool) -> Result<Verdict, Failure> {
    if was_asked
        && matches!(
            ticket.action,
            Action::Start(_) | Action::Place(_) | Action::Amend(..) | Action::Replace(..)
        )
    {
        // The guards go by the market as it is after the pause, not before.
        session.read(&[Read::Account, Read::Book]).await;
    }
    session.runtime.submit(DESK, ticket)?;
    follow_tactic(session).await?;
    let runtime = &mut session.runtime;
    runtime.run_until(DESK, REPLY_PATIENCE, |desk| !desk.is_writing()).await;
    runtime.run_until(DESK, JOB_PATIENCE, |desk| !desk.has_active_job() && !desk.is_writing()).await;
    // Many orders take many look-ups, so the patience is counted from the latest one to settle.
    let unsettled = |desk: &Desk| desk.ticket_orders().filter(|tracked| !tracked.is_settled()).count();
    while !runtime.desks()[DESK].is_ticket_settled() && !runtime.desks()[DESK].has_active_job() {
        let left = unsettled(&runtime.desks()[DESK]);
        let has_moved =
            |desk: &Desk| unsettled(desk) < left || desk.is_ticket_settled() || desk.has_active_job();
        if !runtime.run_until(DESK, OUTCOME_PATIENCE, has_moved).await {
            break;
        }
    }
    runtime.run_until(DESK, JOB_PATIENCE, |desk| !desk.has_active_job()).await;
    let verdict = session.desk().verdict();
    if session.desk().ticket_orders().any(|tracked| !tracked.order.filled.is_zero()) {
        // For the journal, which would otherwise hold the order without its fills and fees.
        session.read(&[Read::Fills]).await;
    }
    Ok(verdict)
}

/// A one-shot desk polls nothing by itself, so this reads for it. Ctrl-C kills the tactic.
async fn follow_tactic(session: &mut Session) -> Result<(), Failure> {
    let Some(number) = session.desk().running_tactics().next().map(|task| task.number) else { return Ok(()) };
    let (mut stop, mut shown) = (runtime::Stop::listen()?, String::new());
    let has_ended = |desk: &Desk| desk.running_tactics().next().is_none();
    let work = async {
        while !session.runtime.run_until(DESK, TACTIC_POLL, has_ended).await {
            session.runtime.apply(DESK, Event::Refresh(vec![Read::Book, Read::Account, Read::Orders]));
            let desk = session.desk();
            let progress: String = desk
                .running_tactics()
                .map(|task| format!("{}; {}", desk.progress(task), task.state))
                .collect();
            if progress != shown {
                output::remark(&progress);
                shown = progress;
            }
        }
    };
    tokio::select! {
        () = work => return Ok(()),
        () = stop.requested() => {}
    }
    let kill = command::plan(&Command::Kill(number.into()), &session.desk().scene())?;
    Ok(session.runtime.submit(DESK, kill)?)
}

fn review(desk: &Desk, ticket: &Ticket) -> String {
    let profile = &desk.profile;
    let venue = format!(
        "{} {} ({}), profile {}",
        profile.venue,
        profile.network,
        profile.realm.label(),
        profile.name
    );
    let mut lines = vec![ticket.headline.clone(), format!("  {:<13}{venue}", "Venue")];
    lines.extend(ticket.details.iter().map(|(label, value)| format!("  {label:<13}{value}")));
    lines.extend(ticket.warnings.iter().map(|warning| format!("  ! {warning}")));
    lines.join("\n")
}

fn previewed(ticket: &Ticket) -> Vec<Value> {
    let orders = match &ticket.action {
        Action::Place(requests) => requests.iter().map(|request| request.to_order(0)).collect(),
        Action::Replace(_, request) => vec![request.to_order(0)],
        Action::Amend(order, to) => {
            vec![Order { price: to.price, trigger: to.trigger, size: to.size, ..(**order).clone() }]
        }
        Action::Cancel(orders) => orders.clone(),
        _ => Vec::new(),
    };
    let preview = |order: &Order| {
        let mut row = json::order(order);
        row["status"] = json!("preview");
        row
    };
    orders.iter().map(preview).collect()
}
