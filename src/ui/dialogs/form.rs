//! The order form, for people who know no commands. It writes the command for them, and shows it.

use crossterm::event::{Event as Input, KeyCode};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Wrap};

use super::review::Review;
use super::{Dialog, LABEL_WIDTH, POPUP_WIDTH, open_box, venue_title};
use crate::command;
use crate::desk::Desk;
use crate::domain::amount::plain;
use crate::domain::{Side, TimeInForce};
use crate::runtime::Runtime;
use crate::ui::field::{Field, key_code};
use crate::ui::mouse::Target;
use crate::ui::panes::{View, hints};
use crate::ui::state::{Console, cycle};
use crate::ui::table::fit;

const FIELD_WIDTH: u16 = 18;
const PREVIEW_LINES: u16 = 4;

#[derive(Clone, Copy, PartialEq)]
enum Row {
    Side,
    Kind,
    Size,
    Price,
    Stop,
    TakeProfit,
    Reduce,
}

pub struct Form {
    row: Row,
    side: Side,
    /// `None` is a market order.
    kind: Option<TimeInForce>,
    size: Field,
    price: Field,
    stop: Field,
    take_profit: Field,
    is_reducing: bool,
}

impl Form {
    pub fn new(side: Side, desk: &Desk) -> Result<Self, String> {
        desk.scene().chosen_market()?;
        Ok(Self {
            row: Row::Size,
            side,
            kind: Some(TimeInForce::Gtc),
            size: Field::default(),
            price: suggested_price(side, desk),
            stop: Field::default(),
            take_profit: Field::default(),
            is_reducing: false,
        })
    }

    /// Only what the venue and the kind of order have.
    fn rows(&self, desk: &Desk) -> Vec<Row> {
        let mut rows = vec![Row::Side, Row::Kind, Row::Size];
        rows.extend(self.kind.map(|_| Row::Price));
        if desk.profile.capabilities.triggers.is_some() {
            rows.extend([Row::Stop, Row::TakeProfit]);
        }
        rows.extend(desk.market().filter(|market| !market.is_prediction()).map(|_| Row::Reduce));
        rows
    }

    fn command(&self) -> Result<String, String> {
        let [size, price, stop, take_profit] =
            [&self.size, &self.price, &self.stop, &self.take_profit].map(|field| field.text().trim());
        if size.is_empty() {
            return Err("Type a size.".to_owned());
        }
        let mut text = format!("{} {size}", self.side.label());
        if let Some(kind) = self.kind {
            if price.is_empty() {
                return Err("Type a price, or make it a market order.".to_owned());
            }
            let flag = match kind {
                TimeInForce::Gtc => "",
                TimeInForce::PostOnly => " po",
                TimeInForce::Ioc => " ioc",
                TimeInForce::Fok => " fok",
            };
            text += &format!(" at {price}{flag}");
        }
        for (word, value) in
            [("sl", stop), ("tp", take_profit)].into_iter().filter(|(_, value)| !value.is_empty())
        {
            text += &format!(" {word} {value}");
        }
        Ok(if self.is_reducing { text + " reduce" } else { text })
    }

    fn review(&self, shown: usize, desks: &[Desk]) -> Result<Review, String> {
        Review::new(&command::parse(&self.command()?).map_err(|error| error.message)?, shown, desks)
    }

    pub fn on_input(
        mut self: Box<Self>,
        input: &Input,
        console: &Console,
        runtime: &Runtime,
    ) -> Option<Dialog> {
        let desk = &runtime.desks()[console.desk];
        let key = key_code(input);
        let turn = match key {
            Some(KeyCode::Left) => -1,
            Some(KeyCode::Right | KeyCode::Char(' ')) => 1,
            _ => 0,
        };
        match (key, self.row) {
            (Some(KeyCode::Enter), _) => {
                if let Ok(review) = self.review(console.desk, runtime.desks()) {
                    return Some(Box::new(review).coming_from(Dialog::Form(self)));
                }
            }
            (Some(KeyCode::Down | KeyCode::Tab), row) => self.row = cycle(&self.rows(desk), row, 1),
            (Some(KeyCode::Up | KeyCode::BackTab), row) => self.row = cycle(&self.rows(desk), row, -1),
            (_, Row::Side) if turn != 0 => {
                self.side = self.side.opposite();
                self.price = suggested_price(self.side, desk);
            }
            (_, Row::Kind) => self.kind = cycle(&kinds(desk), self.kind, turn),
            (_, Row::Reduce) => self.is_reducing ^= turn != 0,
            (_, Row::Size) => self.size.edit(input),
            (_, Row::Price) => self.price.edit(input),
            (_, Row::Stop) => self.stop.edit(input),
            (_, Row::TakeProfit) => self.take_profit.edit(input),
            (_, Row::Side) => {}
        }
        Some(Dialog::Form(self))
    }

    pub fn on_click(&mut self, row: usize, choice: Option<usize>, desk: &Desk) {
        self.row = self.rows(desk).get(row).copied().unwrap_or(self.row);
        match (self.row, choice) {
            (Row::Side, Some(choice)) if (choice == 0) != (self.side == Side::Buy) => {
                self.side = self.side.opposite();
                self.price = suggested_price(self.side, desk);
            }
            (Row::Kind, Some(choice)) => self.kind = kinds(desk).get(choice).copied().unwrap_or(self.kind),
            (Row::Reduce, Some(choice)) => self.is_reducing = choice == 1,
            _ => {}
        }
    }

    pub fn draw(&self, frame: &mut Frame, view: View) {
        let (theme, rows) = (view.theme, self.rows(view.desk));
        let Some(market) = view.desk.market() else { return };
        let heading = format!(" {} {}", self.side.label().to_uppercase(), fit(&market.name, 36).trim_end());
        let mut title = Line::from(Span::styled(heading, theme.side(self.side).add_modifier(Modifier::BOLD)));
        title.extend(venue_title(view.desk, theme));
        let keys = hints([("↑↓", "field"), ("←→", "choose"), ("Enter", "review"), ("Esc", "close")], theme);
        let inside =
            open_box(frame, (POPUP_WIDTH, rows.len() as u16 + 1 + PREVIEW_LINES), title, keys, theme);

        for (line, (place, row)) in inside.rows().zip(rows.iter().copied().enumerate()) {
            view.offer(line, Target::DialogRow(place, None));
            let is_current = row == self.row;
            let value = Rect {
                x: line.x + LABEL_WIDTH as u16 + 1,
                width: line.width - LABEL_WIDTH as u16 - 1,
                ..line
            };
            let choices = |options: Vec<(&str, bool)>| {
                let mut x = value.x;
                for (choice, (name, _)) in options.iter().enumerate() {
                    let width = name.len() as u16 + 2;
                    view.offer(Rect { x, width, ..value }, Target::DialogRow(place, Some(choice)));
                    x += width;
                }
                let option = |(name, is_chosen)| match is_chosen {
                    true => Span::styled(
                        format!("[{name}]"),
                        if is_current { theme.selected } else { theme.strong },
                    ),
                    false => Span::styled(format!(" {name} "), theme.faint),
                };
                options.into_iter().map(option).collect::<Line>()
            };
            let mut field = |field: &Field, example: &str| {
                let area = Rect { width: FIELD_WIDTH, ..value };
                frame.buffer_mut().set_style(area, Style::new().add_modifier(Modifier::UNDERLINED));
                field.draw(frame, area, is_current);
                Line::from(Span::styled(example.to_owned(), theme.faint)).right_aligned()
            };
            let (label, content) = match row {
                Row::Side => (
                    "Side",
                    choices([Side::Buy, Side::Sell].map(|side| (side.label(), side == self.side)).into()),
                ),
                Row::Kind => (
                    "Type",
                    choices(
                        kinds(view.desk)
                            .into_iter()
                            .map(|kind| (kind_name(kind), kind == self.kind))
                            .collect(),
                    ),
                ),
                Row::Size => ("Size", field(&self.size, &format!("in {}, or $500, or 25%", market.unit()))),
                Row::Price => ("Price", field(&self.price, "a number, bid, ask or mid")),
                Row::Stop => ("Stop", field(&self.stop, "optional")),
                Row::TakeProfit => ("Take profit", field(&self.take_profit, "optional")),
                Row::Reduce => {
                    ("Reduce only", choices(vec![("no", !self.is_reducing), ("yes", self.is_reducing)]))
                }
            };
            let (mark, style) = if is_current { ("▸", theme.accent) } else { (" ", Style::new()) };
            frame.render_widget(Span::styled(format!("{mark}{label}"), style), line);
            frame.render_widget(content, value);
        }

        let preview = match self.review(view.console.desk, view.desks) {
            Ok(review) => Line::styled(review.summary(view.desks), theme.side(self.side)),
            Err(reason) => {
                Line::styled(reason, if self.size.text().is_empty() { theme.faint } else { theme.warning })
            }
        };
        let typed =
            self.command().ok().map(|text| Line::styled(format!("The same as typing  :{text}"), theme.faint));
        let text = Paragraph::new(std::iter::once(preview).chain(typed).collect::<Vec<_>>())
            .wrap(Wrap { trim: true });
        frame.render_widget(
            text,
            Rect { y: inside.bottom() - PREVIEW_LINES, height: PREVIEW_LINES, ..inside },
        );
    }
}

fn suggested_price(side: Side, desk: &Desk) -> Field {
    let text = |price| {
        desk.market()
            .filter(|market| market.is_prediction())
            .map_or(plain(price), |market| market.price_text(price))
    };
    Field::suggesting(desk.quotes.book().and_then(|book| book.best(side)).map(text).unwrap_or_default())
}

fn kinds(desk: &Desk) -> Vec<Option<TimeInForce>> {
    let others = desk.profile.capabilities.time_in_force.iter().filter(|kind| **kind != TimeInForce::Gtc);
    [Some(TimeInForce::Gtc), None].into_iter().chain(others.copied().map(Some)).collect()
}

fn kind_name(kind: Option<TimeInForce>) -> &'static str {
    match kind {
        None => "market",
        Some(TimeInForce::Gtc) => "limit",
        Some(kind) => kind.label(),
    }
}
