//! From a command to the ticket that is sent: the reads that it needs, its review, and the second look.

use std::time::Duration;

use super::report::review;
use crate::cli::arguments::Selection;
use crate::cli::session::{DESK, Session};
use crate::cli::{Failure, output};
use crate::command::{self, Command, Promise, Ticket};
use crate::desk::{Desk, Event, Read, Reason, Refusal};
use crate::domain::MarketId;
use crate::runtime::{Signal, Stop};

/// A flatten reads what it lacks as it goes, so its review does not wait long for a slow venue.
const FLATTEN_REVIEW: Duration = Duration::from_millis(1500);
const JOURNAL_PATIENCE: Duration = Duration::from_secs(3);
const EXITS_JOURNAL_PATIENCE: Duration = Duration::from_millis(500);
const TIDYING_PATIENCE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
pub struct Preparation<'a> {
    pub command: &'a Command,
    pub is_dry_run: bool,
}

impl Preparation<'_> {
    /// Nothing but a second Ctrl-C stops these, and they wait for nothing that they can do without.
    fn is_way_out(self) -> bool {
        match self.command {
            Command::Entry(entry) => entry.reduce_only,
            command => matches!(
                command,
                Command::Close { .. } | Command::Flatten { .. } | Command::Cancel(_) | Command::Kill(_)
            ),
        }
    }

    /// Of the account, and of the market. No more than the command needs, so that a cancel does not
    /// depend on market data.
    fn reads(self) -> (&'static [Read], &'static [Read]) {
        const PRICES: &[Read] = &[Read::Book, Read::Tickers, Read::Terms];
        match self.command {
            Command::Cancel(_) | Command::Dismiss { .. } | Command::Kill(_) => (&[Read::Orders], &[]),
            Command::Move { .. } | Command::Resize { .. } | Command::Protect { .. } => {
                (&[Read::Orders, Read::Account], PRICES)
            }
            Command::Flatten { .. } => (&[Read::Account, Read::Orders], &[Read::Tickers]),
            Command::Leverage(_) | Command::Resume(_) => (&[Read::Account], &[]),
            Command::Alert(_) | Command::DeadMan(_) | Command::Use(_) | Command::Market(_) => (&[], &[]),
            Command::Entry(_) | Command::Tactic(..) | Command::Close { .. } => (&[Read::Account], PRICES),
        }
    }

    pub async fn plan(self, session: &mut Session, selection: &Selection) -> Result<Ticket, Failure> {
        if matches!(self.command, Command::Alert(_)) {
            return Err(Reason::Invalid.saying("Alerts are set in the console.").into());
        }
        let (own, of_market) = self.reads();
        let joined = session.runtime.join_journal(DESK);
        self.read(session, &[&[Read::Clock, Read::Markets], own].concat()).await;
        let patience = if self.is_way_out() { EXITS_JOURNAL_PATIENCE } else { JOURNAL_PATIENCE };
        session.runtime.run_beside(patience, joined).await;
        let market = match self.own_market(session.desk()) {
            Some(market) => Some(market),
            None if matches!(self.command, Command::Flatten { .. }) => None,
            None => session.named_market(selection).await?,
        };
        market.into_iter().for_each(|market| session.watch(market));
        self.read(session, of_market).await;

        let desk = session.desk();
        let planned = command::plan(self.command, &desk.scene()).map_err(Refusal::from);
        let planned = planned.and_then(|ticket| desk.check(&ticket).map(|()| ticket));
        if planned.is_err() {
            // A refusal that comes of a failed read is best told as that failure.
            session.require(own).await?;
            session.require(&[Read::Book]).await?;
        }
        Ok(planned?)
    }

    async fn read(self, session: &mut Session, reads: &[Read]) {
        if matches!(self.command, Command::Flatten { .. }) && !self.is_dry_run {
            tokio::time::timeout(FLATTEN_REVIEW, session.read(reads)).await.ok();
        } else {
            session.read(reads).await;
        }
    }

    /// That of the order or the task that the command names.
    fn own_market(self, desk: &Desk) -> Option<MarketId> {
        match self.command {
            Command::Kill(id) | Command::Resume(id) => {
                desk.intents.all().iter().find(|it| it.number.map(Into::into) == Some(*id))?.market.clone()
            }
            command => Some(desk.scene().order(command.order()?).ok()?.market.clone()),
        }
    }

    /// The ticket to send now. `reviewed` is the one that the trader agreed to, if they were asked.
    pub async fn make_ready(
        self,
        session: &mut Session,
        selection: &Selection,
        reviewed: Option<Ticket>,
        stop: &mut Stop,
    ) -> Result<Ticket, Failure> {
        let was_asked = reviewed.is_some();
        let work = async {
            let ticket = match reviewed {
                Some(ticket) => ticket,
                None => self.plan(session, selection).await?,
            };
            self.look_again(session, ticket, was_asked).await
        };
        unless_stopped(work, stop, self.is_way_out()).await
    }

    async fn look_again(
        self,
        session: &mut Session,
        mut ticket: Ticket,
        was_asked: bool,
    ) -> Result<Ticket, Failure> {
        loop {
            if was_asked {
                let (own, of_market) = self.reads();
                self.read(session, &[own, of_market].concat()).await;
                session.runtime.catch_up_with_journal(EXITS_JOURNAL_PATIENCE).await;
            }
            if !self.is_way_out() {
                tidy(session).await;
            }
            let desk = session.desk();
            let promise = command::confirm(self.command, ticket, &desk.scene()).map_err(Refusal::from)?;
            match promise {
                Promise::Kept(kept) if was_asked => return Ok(kept),
                Promise::Kept(only) | Promise::Changed(only) if !was_asked => {
                    output::remark(&review(desk, &only));
                    return Ok(only);
                }
                Promise::Kept(changed) | Promise::Changed(changed) => ticket = changed,
            }
            output::remark(&format!("This has changed since it was shown.\n{}", review(desk, &ticket)));
            let answer = tokio::task::spawn_blocking(|| output::agrees("Send?")).await;
            if !answer.unwrap_or(Ok(false))? {
                return Err(Reason::Changed.saying("Nothing was sent.").into());
            }
        }
    }
}

/// A way out goes on through a hang-up, since the trader has already said so.
async fn unless_stopped(
    work: impl Future<Output = Result<Ticket, Failure>>,
    stop: &mut Stop,
    is_way_out: bool,
) -> Result<Ticket, Failure> {
    tokio::pin!(work);
    loop {
        tokio::select! {
            biased;
            signal = stop.requested() => {
                if !is_way_out || signal == Signal::Interrupt {
                    return Err(Failure::Interrupted("Nothing was sent.".to_owned()));
                }
            }
            ticket = &mut work => return ticket,
        }
    }
}

/// Lets the market's protection catch up first, so that no exit of a closed position meets a new one.
async fn tidy(session: &mut Session) {
    let Some(market) = session.desk().quotes.watch.market.clone() else { return };
    session.runtime.apply(DESK, Event::Attend(Some(market)));
    session.runtime.run_until(DESK, TIDYING_PATIENCE, |desk| !desk.is_securing() && !desk.is_writing()).await;
    session.tell();
}
