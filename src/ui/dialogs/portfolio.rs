//! Every profile on one screen. Sums never cross currencies or assets.

use std::collections::BTreeMap;

use crossterm::event::KeyCode;
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Span;
use ratatui::widgets::Clear;
use rust_decimal::Decimal;

use super::{Dialog, run_text};
use crate::command::describe;
use crate::desk::{Desk, Event, Read, Tracked};
use crate::domain::amount::{money, plain, ratio, signed};
use crate::domain::{Contract, MarketId, Position, Realm, Side};
use crate::runtime::Runtime;
use crate::ui::panes::{View, hints};
use crate::ui::state::Console;
use crate::ui::table::{Column, Row, Table, number, text};

pub struct Portfolio {
    /// The market that is compared across venues.
    name: String,
    /// What each desk showed before it was turned to that market.
    borrowed: Vec<(usize, MarketId)>,
    skipped: usize,
}

impl Portfolio {
    pub fn open(shown: usize, runtime: &mut Runtime) -> Self {
        let name = runtime.desks()[shown].market().map(|market| market.name.clone()).unwrap_or_default();
        let mut borrowed = Vec::new();
        for index in 0..runtime.desks().len() {
            let desk = &runtime.desks()[index];
            let same = desk.quotes.catalogue.all().iter().find(|market| market.name == name);
            if let Some((same, before)) =
                same.map(|market| market.id.clone()).zip(desk.quotes.watch.market.clone())
            {
                borrowed.push((index, before));
                runtime.apply(index, Event::Watch(same));
            }
        }
        Self { name, borrowed, skipped: 0 }
    }

    pub fn on_key(
        mut self,
        key: Option<KeyCode>,
        console: &mut Console,
        runtime: &mut Runtime,
    ) -> Option<Dialog> {
        match key {
            Some(KeyCode::Down | KeyCode::Char('j')) => self.skipped += 1,
            Some(KeyCode::Up | KeyCode::Char('k')) => self.skipped = self.skipped.saturating_sub(1),
            Some(KeyCode::Esc | KeyCode::Char('P' | 'q' | 'F')) => {
                self.borrowed
                    .into_iter()
                    .for_each(|(desk, market)| runtime.apply(desk, Event::Watch(market)));
                let flattens = key == Some(KeyCode::Char('F'));
                return flattens.then(|| {
                    run_text("flatten all", console, runtime)
                        .unwrap_or(Some(Dialog::prompt("flatten all".to_owned())))
                })?;
            }
            _ => {}
        }
        Some(Dialog::Portfolio(self))
    }

    pub fn draw(&self, frame: &mut Frame, view: View) {
        let whole = Rect { y: 1, height: frame.area().height - 1, ..frame.area() };
        frame.render_widget(Clear, whole);
        let tall = (view.desks.len() as u16 + 3).min(whole.height / 2);
        let [top, middle, bottom, footer] =
            Layout::vertical([Length(tall), Length(tall.min(7)), Fill(1), Length(1)]).areas(whole);
        let halves = |area| Layout::horizontal([Fill(3), Fill(2)]).areas::<2>(area);
        let ([profiles, totals], [quotes, net], [positions, orders]) =
            (halves(top), halves(middle), halves(bottom));
        let mut table = |area, title: &str, columns: &[Column], rows: Vec<Row>| {
            let block = view.theme.pane(format!(" {title} "), false);
            let inside = block.inner(area);
            frame.render_widget(block, area);
            Table { columns, rows, selected: None, is_focused: false }.draw(frame, inside, view.theme);
        };
        let columns = [text("profile", 0), text("", 0), number("equity", 0), number("free", 1), text("", 0)];
        table(profiles, "Portfolio", &columns, view.desks.iter().map(profile_row).collect());
        table(
            totals,
            "Equity",
            &[text("", 0), text("", 0), number("", 0)],
            total_rows(equities(view.desks), 2),
        );
        let columns = [text("profile", 0), number("bid", 0), number("ask", 0), number("funding/h", 0)];
        table(
            quotes,
            &self.name,
            &columns,
            view.desks.iter().filter_map(|desk| self.quote_row(desk)).collect(),
        );
        table(
            net,
            "Net exposure",
            &[text("", 0), text("", 0), number("", 0)],
            total_rows(exposures(view.desks), 8),
        );
        let columns =
            [text("profile", 0), text("market", 0), number("size", 0), number("entry", 1), number("uPnL", 0)];
        let skipped = |count: usize| self.skipped.min(count.saturating_sub(1));
        let shown = held(view.desks).skip(skipped(held(view.desks).count())).take(bottom.height.into());
        table(positions, "Positions", &columns, shown.map(position_row).collect());
        let live = view.desks.iter().flat_map(|desk| desk.blotter.live().map(move |tracked| (desk, tracked)));
        let shown = live.skip(skipped(view.desks.iter().map(|desk| desk.blotter.live_count()).sum()));
        let columns = [text("profile", 0), text("order", 0), text("state", 0)];
        table(orders, "Orders", &columns, shown.take(bottom.height.into()).map(order_row).collect());
        frame.render_widget(
            hints([("F", "flatten all"), ("↑↓", "scroll"), ("Esc", "close")], view.theme),
            footer,
        );
    }

    fn quote_row(&self, desk: &Desk) -> Option<Row> {
        let market = desk.market().filter(|market| market.name == self.name)?;
        let book = desk.quotes.book().filter(|_| desk.staleness(Read::Book).is_none());
        let best = |side| {
            book.and_then(|book| book.best(side)).map_or("-".to_owned(), |price| market.price_text(price))
        };
        let funding =
            desk.quotes.tickers.get(&market.id).and_then(|ticker| ticker.funding).zip(market.funding_period);
        let hourly = funding.map(|(funding, period)| {
            format!("{}%", signed(ratio(funding.rate.saturating_mul(360_000_000.into()), period.into()), 4))
        });
        Some(cells([
            desk.profile.name.clone(),
            best(Side::Buy),
            best(Side::Sell),
            hourly.unwrap_or_default(),
        ]))
    }
}

fn cells<const N: usize>(texts: [String; N]) -> Row {
    texts.map(Span::raw).into()
}

fn profile_row(desk: &Desk) -> Row {
    let [equity, free] = desk
        .account
        .as_ref()
        .map(|account| [account.equity, account.available].map(|amount| money(amount, &account.currency)))
        .unwrap_or_default();
    let doubt = if desk.account.is_none() {
        "not read"
    } else {
        desk.staleness(Read::Account).map_or("", |_| "STALE")
    };
    cells([desk.profile.name.clone(), desk.profile.realm.label().to_owned(), equity, free, doubt.to_owned()])
}

fn held(desks: &[Desk]) -> impl Iterator<Item = (&Desk, &Position)> {
    desks.iter().flat_map(|desk| {
        desk.account.iter().flat_map(|account| &account.positions).map(move |position| (desk, position))
    })
}

fn position_row((desk, position): (&Desk, &Position)) -> Row {
    let market = desk.quotes.catalogue.get(&position.market);
    let profit = position.unrealised.zip(market).map(|(profit, market)| money(profit, market.settlement()));
    let entry = market.map_or_else(|| plain(position.entry), |market| market.price_text(position.entry));
    cells([
        desk.profile.name.clone(),
        desk.quotes.catalogue.name_of(&position.market).to_owned(),
        plain(position.size),
        entry,
        profit.unwrap_or_default(),
    ])
}

fn order_row((desk, tracked): (&Desk, &Tracked)) -> Row {
    cells([
        desk.profile.name.clone(),
        describe(&tracked.order, &desk.quotes.catalogue),
        tracked.state().to_owned(),
    ])
}

type Amount = (Realm, String, Decimal);

fn equities(desks: &[Desk]) -> impl Iterator<Item = Amount> {
    desks.iter().filter_map(|desk| {
        desk.account.as_ref().map(|account| (desk.profile.realm, account.currency.clone(), account.equity))
    })
}

/// In units of each asset.
fn exposures(desks: &[Desk]) -> impl Iterator<Item = Amount> {
    held(desks).map(|(desk, position)| {
        let (asset, each) =
            match desk.quotes.catalogue.get(&position.market).map(|market| (market, &market.contract)) {
                Some((market, Contract::Linear { multiplier })) => (market.base.as_str(), *multiplier),
                Some((market, Contract::Inverse { value })) => {
                    (market.base.as_str(), ratio(*value, position.mark.unwrap_or(position.entry)))
                }
                _ => (desk.quotes.catalogue.name_of(&position.market), Decimal::ONE),
            };
        (desk.profile.realm, asset.to_owned(), position.size.saturating_mul(each))
    })
}

/// Play money is never added to real money.
fn total_rows(amounts: impl Iterator<Item = Amount>, decimals: u32) -> Vec<Row> {
    let mut totals = BTreeMap::<_, Decimal>::new();
    for (realm, unit, amount) in amounts {
        let total = totals.entry((realm.label(), unit)).or_default();
        *total = total.saturating_add(amount);
    }
    totals
        .into_iter()
        .map(|((realm, unit), total)| cells([realm.to_owned(), unit, plain(total.round_dp(decimals))]))
        .collect()
}
