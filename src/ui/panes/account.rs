//! Equity, free margin and open profit, in the account's own currency. Currencies are never summed.

use std::collections::BTreeMap;

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Wrap};
use rust_decimal::Decimal;

use super::View;
use crate::desk::Read;
use crate::domain::Contract;
use crate::domain::amount::{grouped, money_decimals, plain, signed};

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let desk = view.desk;
    let currency = desk.account.as_ref().map(|account| format!("{} ", account.currency)).unwrap_or_default();
    let inside = view.frame(frame, area, format!(" Account {currency}").into(), false, Some(Read::Account));
    let Some(account) = &desk.account else { return view.explain_empty(frame, inside, Read::Account, "") };
    let line = |label: &str, value: String, style: Style| {
        let room = usize::from(inside.width).saturating_sub(label.chars().count() + 1);
        Line::from(vec![
            Span::styled(label.to_owned(), view.theme.faint),
            Span::styled(format!("{value:>room$}"), style),
        ])
    };
    let decimals = money_decimals(&account.currency);
    let mut lines = vec![
        line(" Equity", grouped(account.equity, decimals), view.theme.strong),
        line(" Free", grouped(account.available, decimals), Style::new()),
    ];
    // `None` is the account's own currency.
    let mut profits = BTreeMap::from([(None, Decimal::ZERO)]);
    for position in &account.positions {
        let inverse = desk
            .quotes
            .catalogue
            .get(&position.market)
            .filter(|market| matches!(market.contract, Contract::Inverse { .. }));
        let total = profits.entry(inverse.map(|market| market.settlement())).or_default();
        *total = total.saturating_add(position.unrealised.unwrap_or_default());
    }
    for (coin, profit) in profits {
        let (label, decimals) = coin
            .map_or((" uPnL".to_owned(), decimals), |coin| (format!(" uPnL {coin}"), money_decimals(coin)));
        lines.push(line(&label, signed(profit, decimals), view.theme.change(profit.round_dp(decimals))));
    }
    if let Some(leverage) = desk.market().and_then(|market| desk.scene().leverage(market)) {
        lines.push(line(" Leverage", format!("{}x", plain(leverage)), Style::new()));
    }
    let others = account.balances.iter().filter(|balance| balance.asset != account.currency);
    lines.extend(others.map(|held| {
        line(&format!(" {}", held.asset), grouped(held.amount, money_decimals(&held.asset)), Style::new())
    }));
    lines.extend(account.remarks.iter().map(|remark| Line::styled(remark.clone(), view.theme.warning)));
    frame.render_widget(Paragraph::new(lines).wrap(Wrap { trim: false }), inside);
}
