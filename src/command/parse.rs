//! The grammar. A word that is not understood is always an error, never skipped.

use super::scanner::{Scanner, SyntaxError};
use super::syntax::{Command, Entry, Selection, Shape, Size};
use crate::domain::text::nearest;
use crate::domain::{MarginMode, OrderKind, Side, TimeInForce};

type Parsed = Result<Command, SyntaxError>;

/// One table feeds the parser, its suggestions and the help screen.
pub struct Verb {
    pub name: &'static str,
    pub example: &'static str,
    pub meaning: &'static str,
    read: fn(&mut Scanner) -> Parsed,
}

const fn verb(
    name: &'static str,
    example: &'static str,
    meaning: &'static str,
    read: fn(&mut Scanner) -> Parsed,
) -> Verb {
    Verb { name, example, meaning, read }
}

pub const VERBS: &[Verb] = &[
    verb("buy", "buy $500 at bid po", "limit; flags po ioc fok reduce", |text| entry(text, Side::Buy)),
    verb("sell", "sell 0.5 sl 3200 tp 3000", "market, with both exits", |text| entry(text, Side::Sell)),
    verb("stop", "stop at 3050 limit 3045", "protect the position", |text| protect(text, OrderKind::Stop)),
    verb("tp", "tp 50% at mark+2%", "take profit", |text| protect(text, OrderKind::TakeProfit)),
    verb("move", "move ID to 3130", "new price or trigger", |text| {
        Ok(Command::Move { order: order_then_to(text)?, to: text.price()? })
    }),
    verb("resize", "resize ID to 0.3", "new total size", |text| {
        Ok(Command::Resize { order: order_then_to(text)?, to: text.size()? })
    }),
    verb("cancel", "cancel ID", "or buys, sells, stops, all", cancel),
    verb("dismiss", "dismiss ID", "let an unknown order go", |text| {
        Ok(Command::Dismiss { order: text.token("an order id")? })
    }),
    verb("close", "close 50%", "close the position, or part", |text| {
        let (size, margin) = part_of_position(text)?;
        Ok(Command::Close { size, margin })
    }),
    verb("flatten", "flatten", "close and cancel everything", |text| {
        Ok(Command::Flatten { every_profile: text.word(&["all"]) })
    }),
    verb("scale", "scale buy 1 into 5 from 3100 to 3050", "a row of limit orders", |text| {
        tactic(text, |text| {
            let count = count(text)?;
            Ok(Shape::Scale { count, from: after(text, "from")?.price()?, to: after(text, "to")?.price()? })
        })
    }),
    verb("chase", "chase buy 1 to 3130", "follow the best price", |text| {
        tactic(text, |text| Ok(Shape::Chase { limit: after(text, "to")?.price()? }))
    }),
    verb("twap", "twap buy 1 into 10 over 5m to 3200", "market orders over time", |text| {
        tactic(text, |text| {
            let count = count(text)?;
            let over = after(text, "over")?.duration()?;
            Ok(Shape::Twap { count, over, limit: text.word(&["to"]).then(|| text.price()).transpose()? })
        })
    }),
    verb("alert", "alert 3200", "say when the price is reached", |text| Ok(Command::Alert(text.price()?))),
    verb("kill", "kill 1", "stop a task, cancel its orders", |text| {
        Ok(Command::Kill(text.number("a task's id")?))
    }),
    verb("resume", "resume 1", "go on with a paused task", |text| {
        Ok(Command::Resume(text.number("a task's id")?))
    }),
    verb("lev", "lev 5", "leverage of this market", |text| {
        let leverage = text.number("a leverage, such as 5")?;
        text.word(&["x"]);
        Ok(Command::Leverage(leverage))
    }),
    verb("deadman", "deadman 60s", "or off; cancels if we go silent", |text| {
        Ok(Command::DeadMan(if text.word(&["off"]) { None } else { Some(text.duration()?) }))
    }),
    verb("use", "use main", "switch profile", |text| Ok(Command::Use(text.remainder("a profile")?))),
    verb("market", "market ETH", "switch market", |text| Ok(Command::Market(text.remainder("a market")?))),
];

pub fn parse(text: &str) -> Parsed {
    let mut text = Scanner::new(text);
    let Some(verb) = VERBS.iter().find(|verb| text.word(&[verb.name])) else {
        return Err(match nearest(text.peek_word(), VERBS.iter().map(|verb| verb.name)) {
            Some(name) => {
                text.fault(format!("'{}' is not a command. Did you mean {name}?", text.peek_token()))
            }
            None => text.expected("a command, such as buy, sell, cancel or close"),
        });
    };
    let command = (verb.read)(&mut text)?;
    if text.is_done() { Ok(command) } else { Err(text.expected("nothing more")) }
}

fn at(text: &mut Scanner) -> bool {
    text.word(&["at"]) || text.symbol('@')
}

fn after<'a, 'b>(text: &'a mut Scanner<'b>, word: &str) -> Result<&'a mut Scanner<'b>, SyntaxError> {
    if text.word(&[word]) { Ok(text) } else { Err(text.expected(&format!("'{word}'"))) }
}

fn count(text: &mut Scanner) -> Result<usize, SyntaxError> {
    let start = after(text, "into")?.position();
    let count =
        text.number("a number of orders")?.to_string().parse().ok().filter(|count| (2..=100).contains(count));
    count.ok_or_else(|| text.fault_since(start, "This must be a whole number from 2 to 100."))
}

fn tactic(text: &mut Scanner, shape: fn(&mut Scanner) -> Result<Shape, SyntaxError>) -> Parsed {
    let side = [Side::Buy, Side::Sell].into_iter().find(|side| text.word(&[side.label()]));
    let side = side.ok_or_else(|| text.expected("buy or sell"))?;
    let (size, shape) = (text.size()?, shape(text)?);
    Ok(Command::Tactic(Entry { reduce_only: text.word(&["reduce"]), ..Entry::new(side, size) }, shape))
}

fn entry(text: &mut Scanner, side: Side) -> Parsed {
    const FLAGS: [(&str, TimeInForce); 3] =
        [("po", TimeInForce::PostOnly), ("ioc", TimeInForce::Ioc), ("fok", TimeInForce::Fok)];
    let is_risk = text.word(&["risk"]);
    let mut entry = Entry { is_risk, ..Entry::new(side, text.size()?) };
    while !text.is_done() {
        let start = text.position();
        let repeated = if at(text) {
            entry.price.replace(text.price()?).is_some()
        } else if let Some((_, flag)) = FLAGS.into_iter().find(|(name, _)| text.word(&[name])) {
            entry.time_in_force.replace(flag).is_some()
        } else if text.word(&["reduce"]) {
            std::mem::replace(&mut entry.reduce_only, true)
        } else if text.word(&["until"]) {
            entry.lifetime.replace(text.duration()?).is_some()
        } else if text.word(&["sl"]) {
            at(text);
            entry.stop_loss.replace(text.price()?).is_some()
        } else if text.word(&["tp"]) {
            at(text);
            entry.take_profit.replace(text.price()?).is_some()
        } else if text.starts_amount() && entry.price.is_none() {
            let token = text.peek_token();
            return Err(
                text.fault(format!("'{token}' is not understood. For a limit price type: at {token}"))
            );
        } else {
            return Err(text.expected("at, po, ioc, fok, reduce, until, sl or tp"));
        };
        if repeated {
            return Err(text.fault_since(start, "This repeats or contradicts an earlier part. Keep one."));
        }
    }
    Ok(Command::Entry(entry))
}

fn part_of_position(text: &mut Scanner) -> Result<(Option<Size>, Option<MarginMode>), SyntaxError> {
    let size = text.starts_amount().then(|| text.size()).transpose()?;
    let margin =
        [MarginMode::Cross, MarginMode::Isolated].into_iter().find(|mode| text.word(&[mode.label()]));
    Ok((size, margin))
}

fn protect(text: &mut Scanner, kind: OrderKind) -> Parsed {
    let (size, margin) = part_of_position(text)?;
    if !at(text) {
        return Err(text.expected("'at' and the trigger price, as in: at 3050"));
    }
    let trigger = text.price()?;
    let limit = text.word(&["limit"]).then(|| text.price()).transpose()?;
    Ok(Command::Protect { kind, size, margin, trigger, limit })
}

fn order_then_to(text: &mut Scanner) -> Result<String, SyntaxError> {
    let order = text.token("an order id")?;
    if text.word(&["to"]) { Ok(order) } else { Err(text.expected("'to' and the new value")) }
}

fn cancel(text: &mut Scanner) -> Parsed {
    let groups = [
        ("buys", Selection::Side(Side::Buy)),
        ("sells", Selection::Side(Side::Sell)),
        ("stops", Selection::Triggers),
        ("all", Selection::All),
    ];
    Ok(Command::Cancel(match groups.into_iter().find(|(name, _)| text.exact_token(&[name])) {
        Some((_, group)) => group,
        None => Selection::One(text.token("an order id, or buys, sells, stops or all")?),
    }))
}

#[cfg(test)]
mod tests {
    use rust_decimal::dec;

    use super::*;
    use crate::command::{Anchor, Offset, Price};

    fn entry_of(text: &str) -> Entry {
        match parse(text) {
            Ok(Command::Entry(entry)) => entry,
            other => panic!("{text}: {other:?}"),
        }
    }

    #[test]
    fn every_example_in_the_help_is_valid() {
        for verb in VERBS {
            assert!(parse(verb.example).is_ok(), "{}", verb.example);
        }
    }

    #[test]
    fn sizes_and_prices_are_read_in_any_case_and_spacing() {
        for (text, size, price) in [
            ("buy 0.5", Size::Units(dec!(0.5)), None),
            ("  BUY 5K  At 3,100.5 ", Size::Units(dec!(5000)), Some(Price::Exact(dec!(3100.5)))),
            ("sell 500$@62c", Size::Notional(dec!(500)), Some(Price::Cents(dec!(0.62)))),
            (
                "buy $ 1.5k at bid - 2",
                Size::Notional(dec!(1500)),
                Some(Price::From(Anchor::Bid, Offset::Amount(dec!(-2)))),
            ),
            (
                "buy\u{a0}25% at mark+0.5%",
                Size::Share(dec!(0.25)),
                Some(Price::From(Anchor::Mark, Offset::Fraction(dec!(0.005)))),
            ),
        ] {
            let entry = entry_of(text);
            assert_eq!((entry.size, entry.price), (size, price), "{text}");
        }
    }

    #[test]
    fn flags_and_exits_come_in_any_order() {
        let entry = entry_of("buy 1 tp 3200 po until 2h at 3100 sl 3050");
        assert_eq!(entry.time_in_force, Some(TimeInForce::PostOnly));
        assert_eq!(entry.lifetime, Some(7_200_000));
        assert_eq!(entry.stop_loss, Some(Price::Exact(dec!(3050))));
        assert_eq!(entry.take_profit, Some(Price::Exact(dec!(3200))));
    }

    #[test]
    fn a_fault_is_marked_where_it_is() {
        for (text, carets, words) in [
            ("buy 1 3100", "      ^^^^", "at 3100"),
            ("buy 3,100", "    ^^^^^", "3100 or 3.100"),
            ("byu 1", "^^^", "Did you mean buy?"),
            ("buy -1", "    ^^", "Expected a size"),
            ("buy 0", "    ^", "above zero"),
            ("buy 1e3", "     ^^", "not understood"),
            ("buy 1 at 5 po ioc", "              ^^^", "contradicts"),
            ("close 150%", "      ^^^^", "100%"),
            ("close at 3100", "      ^^", "nothing more"),
            ("stop 3050", "         ^", "at 3050"),
            ("flatten everything", "        ^^^^^^^^^^", "nothing more"),
            ("deadman 60", "          ^", "unit of time"),
        ] {
            let error = parse(text).unwrap_err();
            assert_eq!(error.carets(text), carets, "{text}");
            assert!(error.message.contains(words), "{text}: {error}");
        }
    }

    #[test]
    fn an_id_that_starts_like_a_group_is_an_id() {
        assert_eq!(parse("cancel all-7"), Ok(Command::Cancel(Selection::One("all-7".into()))));
        assert_eq!(parse("cancel ALL"), Ok(Command::Cancel(Selection::All)));
    }
}
