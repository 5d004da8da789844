//! Tactics and alerts. A tactic's every order is planned and guarded like a typed one, one at a time.

use rust_decimal::Decimal;

use super::{Desk, Read, Severity, Slot, Tracked};
use crate::command::{self, Action, Command, Entry, Price, Steps, Tactic};
use crate::domain::amount::plain;
use crate::domain::{Amend, ClientId, MarketId, Millis, Status};

/// Leaves most of every venue's rate budget to the trader.
const SHORTEST_GAP: Millis = 500;
const CHASE_GAP: Millis = 1500;
const MOST_KEPT: usize = 50;

pub struct Task {
    pub number: u32,
    pub title: String,
    pub market: MarketId,
    /// What it is doing or waiting for, or how it ended.
    pub state: String,
    pub is_running: bool,
    work: Work,
    children: Vec<ClientId>,
    due_at: Millis,
}

enum Work {
    Tactic(Box<Tactic>),
    Alert { price: Decimal, on_rise: bool },
}

enum Step {
    Wait(String),
    Run(Command, Millis),
    End(String),
}

impl Desk {
    pub(super) fn start_task(&mut self, title: String, action: Action) {
        let (market, work) = match action {
            Action::Start(tactic) => (tactic.market.clone(), Work::Tactic(tactic)),
            Action::Alert { market, price, on_rise } => (market, Work::Alert { price, on_rise }),
            _ => return,
        };
        let (number, state) = (self.tasks.last().map_or(1, |last| last.number + 1), "running".to_owned());
        if let Some(ended) =
            self.tasks.iter().position(|task| !task.is_running).filter(|_| self.tasks.len() >= MOST_KEPT)
        {
            self.tasks.remove(ended);
        }
        self.tasks.push(Task {
            number,
            title,
            market,
            state,
            is_running: true,
            work,
            children: Vec::new(),
            due_at: self.now,
        });
    }

    pub fn running_tactics(&self) -> impl Iterator<Item = &Task> {
        self.tasks.iter().filter(|task| task.is_running && matches!(task.work, Work::Tactic(_)))
    }

    pub fn progress(&self, task: &Task) -> String {
        let Work::Tactic(tactic) = &task.work else { return String::new() };
        let filled: Decimal = self.children(task).map(|child| child.order.filled).sum();
        let sent = match &tactic.steps {
            Steps::Sequence { children, .. } => format!("{}/{} sent, ", task.children.len(), children.len()),
            Steps::Chase { .. } => String::new(),
        };
        format!("{sent}{} filled", plain(filled))
    }

    fn children<'a>(&'a self, task: &'a Task) -> impl DoubleEndedIterator<Item = &'a Tracked> {
        task.children.iter().filter_map(|id| self.blotter.with_client_id(id))
    }

    /// Stops it, and cancels what it has resting.
    pub(super) fn kill(&mut self, number: u32) {
        let Some(place) = self.tasks.iter().position(|task| task.number == number) else { return };
        let children = || self.children(&self.tasks[place]);
        let all: Vec<Slot> = children().map(|child| child.slot).collect();
        let live =
            children().filter(|child| !child.order.status.is_final()).map(|child| child.slot).collect();
        (self.tasks[place].is_running, self.tasks[place].state) = (false, "killed".to_owned());
        self.abandon_replacements(&all);
        self.cancel(live);
    }

    /// Whoever cancels everything does not want a tactic to place more.
    pub(super) fn stop_tactics(&mut self, market: Option<&MarketId>) {
        let is_covered = |task: &&mut Task| {
            task.is_running
                && matches!(task.work, Work::Tactic(_))
                && market.is_none_or(|market| *market == task.market)
        };
        self.tasks
            .iter_mut()
            .filter(is_covered)
            .for_each(|task| (task.is_running, task.state) = (false, "stopped by a cancel".to_owned()));
    }

    pub(super) fn advance_tasks(&mut self) {
        for place in 0..self.tasks.len() {
            if !self.tasks[place].is_running {
                continue;
            }
            match self.next_step(&self.tasks[place]) {
                Step::Wait(state) => self.tasks[place].state = state,
                Step::Run(command, gap) => {
                    self.tasks[place].due_at = self.now + SHORTEST_GAP;
                    self.tasks[place].state = match self.run_child(place, &command) {
                        Ok(()) => {
                            self.tasks[place].due_at = self.now + gap.max(SHORTEST_GAP);
                            "running".to_owned()
                        }
                        Err(why) => format!("paused: {why}"),
                    };
                }
                Step::End(state) => {
                    let task = &self.tasks[place];
                    let text = format!("{}: {state}. {}", task.title, self.progress(task));
                    match task.work {
                        Work::Alert { .. } => self.notify(Severity::Alarm, text),
                        _ if state == "done" => self.notify(Severity::Info, text),
                        _ => self.refuse(text),
                    }
                    (self.tasks[place].is_running, self.tasks[place].state) = (false, state);
                }
            }
        }
    }

    fn next_step(&self, task: &Task) -> Step {
        let wait = |state: &str| Step::Wait(state.to_owned());
        let tactic = match &task.work {
            Work::Tactic(tactic) => tactic,
            Work::Alert { price, on_rise } => {
                let now = self.tickers.get(&task.market).and_then(|ticker| ticker.mark.or(ticker.last));
                let is_reached = now.is_some_and(|now| if *on_rise { now >= *price } else { now <= *price });
                return if is_reached { Step::End("reached".to_owned()) } else { wait("watching") };
            }
        };
        if self.children(task).any(|child| child.order.status == Status::Unknown) {
            return wait("paused: an order's outcome is unknown");
        }
        if self.children(task).any(|child| !child.is_settled() || self.is_being_replaced(child.slot)) {
            return wait("running");
        }
        let last = self.children(task).next_back().map(|child| &child.order);
        let is_sent = |count: usize| task.children.len() >= count;
        match (&tactic.steps, last) {
            (Steps::Chase { .. }, Some(last)) if last.status == Status::Filled => {
                return Step::End("done".to_owned());
            }
            (_, Some(last)) if last.status.is_final() && last.status != Status::Filled => {
                return Step::End(format!("stopped, as an order was {}", last.status.label()));
            }
            (Steps::Sequence { children, .. }, _) if is_sent(children.len()) => {
                return Step::End("done".to_owned());
            }
            _ => {}
        }
        if self.watch.market.as_ref() != Some(&task.market) {
            return Step::Wait(format!("paused: show {} to go on", self.catalogue.name_of(&task.market)));
        }
        let is_current = [Read::Book, Read::Account].iter().all(|read| self.staleness(*read).is_none());
        let Some(book) = self.watch.book.as_ref().filter(|_| is_current) else {
            return wait("paused: the data is stale");
        };
        if self.now < task.due_at {
            return Step::Wait(task.state.clone());
        }
        match &tactic.steps {
            Steps::Sequence { children, gap } => {
                Step::Run(Command::Entry(children[task.children.len()].clone()), *gap)
            }
            Steps::Chase { child, limit } => {
                let Some(best) = book.best(tactic.side) else { return wait("paused: the book is empty") };
                let wanted = if tactic.side.is_worse(best, *limit) { *limit } else { best };
                let gap = CHASE_GAP * if self.profile.capabilities.amend == Amend::Replace { 2 } else { 1 };
                match last {
                    None => Step::Run(
                        Command::Entry(Entry { price: Some(Price::Exact(wanted)), ..child.clone() }),
                        gap,
                    ),
                    Some(order) if order.price.is_some_and(|price| tactic.side.is_worse(wanted, price)) => {
                        Step::Run(
                            Command::Move { order: order.reference().to_owned(), to: Price::Exact(wanted) },
                            gap,
                        )
                    }
                    Some(_) => wait(if wanted == best { "running" } else { "resting at its limit" }),
                }
            }
        }
    }

    fn run_child(&mut self, place: usize, command: &Command) -> Result<(), String> {
        let ticket = command::plan(command, &self.scene())?;
        self.check(&ticket)?;
        let child = match &ticket.action {
            Action::Place(requests) => requests.first().map(|request| request.client_id.clone()),
            Action::Replace(_, request) => Some(request.client_id.clone()),
            _ => None,
        };
        self.start(ticket)?;
        self.tasks[place].children.extend(child);
        Ok(())
    }
}
