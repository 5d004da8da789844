//! Candles with volume and axes, and a line for each of the trader's own prices.

use std::collections::HashSet;

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::{View, compact, local_time, markets};
use crate::desk::Read;
use crate::domain::amount::{grouped, plain, ratio};
use crate::domain::text::span;
use crate::domain::{Candle, Interval, Market, MarketStatus, OrderKind, Side, Status};

use crate::ui::state::Pane;
use crate::ui::table::fit;

const VOLUME_BARS: [&str; 9] = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
/// For each side, above the price and again below it.
const MOST_MARKERS: usize = 20;
const LEAST_TICKS: u8 = 10;

/// One of the trader's own prices.
struct Marker {
    price: Decimal,
    label: String,
    stroke: &'static str,
    style: Style,
}

/// Maps prices to half rows, counted from the top.
struct Scale {
    high: Decimal,
    low: Decimal,
    rows: u16,
}

impl Scale {
    fn half_row(&self, price: Decimal) -> u16 {
        let last = (self.rows * 2).saturating_sub(1);
        let share = ratio(self.high.saturating_sub(price), self.high.saturating_sub(self.low));
        (share.clamp(Decimal::ZERO, Decimal::ONE) * Decimal::from(last)).round().to_u16().unwrap_or(last)
    }

    fn price_at(&self, row: u16) -> Decimal {
        let share = ratio(Decimal::from(row * 4 + 1), Decimal::from((self.rows * 4).saturating_sub(2)));
        self.high.saturating_sub(self.high.saturating_sub(self.low).saturating_mul(share))
    }
}

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let market = view.desk.market();
    let title = market.map_or(" Chart ".into(), |market| title(market, area.width, view));
    let inside = view.frame(frame, area, title, view.is_focused(Pane::Chart), Some(Read::Candles));
    let all = &view.desk.quotes.watch.candles;
    let (Some(market), Some(latest)) = (market, all.last()) else {
        return view.explain_empty(
            frame,
            inside,
            Read::Candles,
            "No trades in this time frame. Press t for another.",
        );
    };
    let axis_width = market.price_text(latest.high).len() as u16 + 2;
    let volume_rows = if inside.height >= 14 && !market.is_prediction() { 2 } else { 0 };
    let whole = Rect {
        width: inside.width.saturating_sub(axis_width),
        height: inside.height - 1 - volume_rows,
        ..inside
    };
    let candles = &all[all.len().saturating_sub(whole.width.into())..];
    let markers = markers(market, latest.close, view);
    let mut scale = scale(candles, &markers, market);
    let distance = |marker: &&Marker| marker.price.saturating_sub(latest.close).abs();
    // The nearest price off each end of the scale gets a row of its own there.
    let above = markers.iter().filter(|marker| marker.price > scale.high).min_by_key(distance);
    let below = markers.iter().filter(|marker| marker.price < scale.low).min_by_key(distance);
    scale.rows = whole.height - u16::from(above.is_some()) - u16::from(below.is_some());
    let plot = Rect { y: whole.y + u16::from(above.is_some()), height: scale.rows, ..whole };
    let first_column = plot.right() - candles.len() as u16;
    let buffer = frame.buffer_mut();

    let axis = |buffer: &mut Buffer, y: u16, price: Decimal, style: Style| {
        let text = format!("{:>width$}", market.price_text(price), width = usize::from(axis_width) - 1);
        let x = inside.right().saturating_sub(text.len() as u16);
        buffer.set_string(x, y, text, Style::reset().patch(style));
    };
    let y_of = |price| plot.y + scale.half_row(price) / 2;
    (0..plot.height)
        .step_by(3)
        .for_each(|row| axis(buffer, plot.y + row, scale.price_at(row), view.theme.faint));
    let on_scale = || markers.iter().filter(|marker| (scale.low..=scale.high).contains(&marker.price));
    for marker in on_scale() {
        buffer.set_string(plot.x, y_of(marker.price), marker.stroke.repeat(plot.width.into()), marker.style);
    }
    let busiest = candles.iter().map(|candle| candle.volume).max().unwrap_or_default();
    for (column, candle) in (first_column..).zip(candles) {
        let style = if candle.close >= candle.open { view.theme.up } else { view.theme.down };
        match market.is_prediction() {
            true => {
                draw_step(buffer, Rect { x: column, width: 1, ..plot }, candle, &scale, view.theme.accent)
            }
            false => draw_candle(buffer, Rect { x: column, width: 1, ..plot }, candle, &scale, style),
        }
        let eighths = (ratio(candle.volume, busiest).clamp(Decimal::ZERO, Decimal::ONE)
            * Decimal::from(volume_rows * 8))
        .ceil();
        for row in 0..volume_rows {
            let level =
                eighths.to_usize().unwrap_or_default().saturating_sub(usize::from(volume_rows - 1 - row) * 8);
            buffer.set_string(column, whole.bottom() + row, VOLUME_BARS[level.min(8)], view.theme.faint);
        }
    }
    axis(buffer, y_of(latest.close), latest.close, view.theme.selected);
    let off_scale =
        [above.map(|marker| (marker, '↑', whole.y)), below.map(|marker| (marker, '↓', plot.bottom()))];
    let mut labelled = HashSet::new();
    for (marker, sign, y) in
        on_scale().map(|marker| (marker, ' ', y_of(marker.price))).chain(off_scale.into_iter().flatten())
    {
        // One label a row, the position's first: the end of another would read as part of its size.
        if !labelled.insert(y) {
            continue;
        }
        let label = format!("{sign}{} ", marker.label);
        buffer.set_string(plot.x, y, fit(&label, label.chars().count().min(plot.width.into())), marker.style);
        axis(buffer, y, marker.price, marker.style);
    }
    draw_times(
        buffer,
        Rect { x: first_column, y: inside.bottom() - 1, width: candles.len() as u16, height: 1 },
        candles,
        view,
    );
    let interval = format!("t {} ", view.desk.quotes.watch.interval.label());
    buffer.set_string(
        inside.right() - interval.len() as u16,
        inside.bottom() - 1,
        interval,
        view.theme.accent,
    );
}

fn title(market: &Market, width: u16, view: View) -> Line<'static> {
    let ticker = view.desk.quotes.tickers.get(&market.id);
    let [price, change] = markets::quote(market, view.desk, view.theme);
    let status = (market.status != MarketStatus::Trading)
        .then(|| Span::styled(market.status.label(), view.theme.warning));
    let mark = ticker.and_then(|ticker| ticker.mark).map(|mark| format!("mark {}", market.price_text(mark)));
    let funding = ticker.and_then(|ticker| ticker.funding).map(|funding| {
        let period =
            market.funding_period.map(|period| format!("/{}h", period / 3_600_000)).unwrap_or_default();
        format!("funding {}%{period}", grouped(funding.rate.saturating_mul(Decimal::ONE_HUNDRED), 4))
    });
    let next_funding =
        ticker.and_then(|ticker| ticker.funding?.next_at).map(|at| at.saturating_sub(view.desk.venue_now()));
    let next_funding = next_funding.filter(|wait| *wait > 0).map(|wait| format!("in {}", span(wait)));
    let turnover = ticker
        .and_then(|ticker| ticker.turnover)
        .map(|turnover| format!("turnover {}", compact(turnover, 0)));
    let name = fit(&market.name, usize::from(width).saturating_sub(price.width() + 6));
    let mut line = Line::from(Span::styled(format!(" {} ", name.trim_end()), view.theme.strong));
    let mut figures = [mark, funding, next_funding, turnover]
        .into_iter()
        .flatten()
        .map(|text| Span::styled(text, view.theme.faint));
    let mut add = |part: Span<'static>| {
        let fits = line.width() + part.width() + 3 <= usize::from(width);
        line.extend([part, Span::raw(" ")].into_iter().filter(|_| fits));
        fits
    };
    for part in status.into_iter().chain([price, change]).filter(|part| part.width() > 0) {
        add(part);
    }
    // Each figure may lean on the one before it.
    figures.all(add);
    line
}

/// The orders nearest to `price` are the ones that get a line.
fn markers(market: &Market, price: Decimal, view: View) -> Vec<Marker> {
    let (theme, mut markers) = (view.theme, Vec::new());
    for position in view
        .desk
        .account
        .iter()
        .flat_map(|account| &account.positions)
        .filter(|held| held.market == market.id)
    {
        let label = format!("{} {}", position.direction(), plain(position.size.abs()));
        markers.push(Marker { price: position.entry, label, stroke: "─", style: theme.accent });
        let liquidation =
            |price| Marker { price, label: "liquidation".to_owned(), stroke: "━", style: theme.danger };
        markers.extend(position.liquidation.map(liquidation));
    }
    for side in [Side::Buy, Side::Sell] {
        let at = |levels| view.desk.blotter.at_levels(&market.id, side, levels).map(|tracked| &tracked.order);
        let below = at(Decimal::MIN..=price).rev().take(MOST_MARKERS);
        let above = at(price..=Decimal::MAX).filter(|order| order.level() != Some(price)).take(MOST_MARKERS);
        markers.extend(below.chain(above).filter_map(|order| {
            let what = if order.kind.is_trigger() { order.kind.label() } else { order.side.label() };
            let size = if order.size.is_zero() { "all".to_owned() } else { plain(order.remaining()) };
            let doubt = if order.status == Status::Unknown { "?" } else { "" };
            let style = if order.kind == OrderKind::Stop { theme.warning } else { theme.side(order.side) };
            Some(Marker {
                price: order.level()?, label: format!("{what} {size}{doubt}"), stroke: "┈", style
            })
        }));
    }
    markers
}

/// Takes in the markers that are near, but never so many that the candles go flat.
fn scale(candles: &[Candle], markers: &[Marker], market: &Market) -> Scale {
    let high = candles.iter().map(|candle| candle.high).max().unwrap_or_default();
    let low = candles.iter().map(|candle| candle.low).min().unwrap_or_default();
    let reach = high.saturating_sub(low).max(market.tick);
    let near = markers
        .iter()
        .map(|marker| marker.price)
        .filter(|price| (low.saturating_sub(reach)..=high.saturating_add(reach)).contains(price));
    let (low, high) = near.fold((low, high), |(low, high), price| (low.min(price), high.max(price)));
    // A range of few ticks would repeat its labels, and make one tick look like a crash.
    let least = market.tick.saturating_mul(Decimal::from(LEAST_TICKS));
    let padding = ratio(least.saturating_sub(high.saturating_sub(low)).max(Decimal::ZERO), Decimal::TWO);
    Scale { high: high.saturating_add(padding), low: low.saturating_sub(padding), rows: 0 }
}

fn draw_candle(buffer: &mut Buffer, column: Rect, candle: &Candle, scale: &Scale, style: Style) {
    // Indexed by what the upper and the lower half of a cell hold: nothing, wick or body.
    const GLYPHS: [[&str; 3]; 3] = [["", "╷", "╻"], ["╵", "│", "╽"], ["╹", "╿", "┃"]];
    let wick = scale.half_row(candle.high)..=scale.half_row(candle.low);
    let body = scale.half_row(candle.open.max(candle.close))..=scale.half_row(candle.open.min(candle.close));
    let weight = |half: u16| if body.contains(&half) { 2 } else { usize::from(wick.contains(&half)) };
    for row in wick.start() / 2..=wick.end() / 2 {
        buffer.set_string(column.x, column.y + row, GLYPHS[weight(row * 2)][weight(row * 2 + 1)], style);
    }
}

/// One column of a line, for a probability.
fn draw_step(buffer: &mut Buffer, column: Rect, candle: &Candle, scale: &Scale, style: Style) {
    let (from, to) = (scale.half_row(candle.open) / 2, scale.half_row(candle.close) / 2);
    for row in from.min(to)..=from.max(to) {
        let glyph = match (row == from, row == to, to < from) {
            (true, true, _) => "─",
            (true, _, true) => "╯",
            (true, _, false) => "╮",
            (_, true, true) => "╭",
            (_, true, false) => "╰",
            _ => "│",
        };
        buffer.set_string(column.x, column.y + row, glyph, style);
    }
}

fn draw_times(buffer: &mut Buffer, line: Rect, candles: &[Candle], view: View) {
    const EVERY: i64 = 12;
    let interval = view.desk.quotes.watch.interval;
    let format = if matches!(interval, Interval::FourHours | Interval::Day) { "%b %d" } else { "%H:%M" };
    let mut free_from = line.x;
    for (column, candle) in (line.x..).zip(candles) {
        let text = || local_time(candle.opened_at, format);
        let is_round = (candle.opened_at / interval.millis())
            % if interval == Interval::Minute { 15 } else { EVERY }
            == 0;
        if is_round && column >= free_from && column + 6 <= line.right() {
            free_from = buffer.set_stringn(column, line.y, text(), 6, view.theme.faint).0 + 2;
        }
    }
}
