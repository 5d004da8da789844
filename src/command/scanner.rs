//! A cursor over the typed text that reads its small parts: words, sizes, prices and durations.

use std::fmt;
use std::ops::Range;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use unicode_width::UnicodeWidthStr;

use super::number::read_number;
use super::syntax::{Anchor, Offset, Price, Size};
use crate::domain::Millis;
use crate::domain::text::printable;

const LONGEST_DURATION: Millis = 366 * 86_400_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    /// Bytes of the text that are at fault; empty where something is missing.
    pub span: Range<usize>,
    pub message: String,
}

impl SyntaxError {
    /// The line of carets that goes under `text`.
    pub fn carets(&self, text: &str) -> String {
        let width = |range: Range<usize>| printable(text.get(range).unwrap_or_default()).width();
        " ".repeat(width(0..self.span.start)) + &"^".repeat(width(self.span.clone()).max(1))
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

pub struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    fn ahead(&self) -> &'a str {
        self.text[self.at..].trim_start()
    }

    fn run(&self, belongs: impl Fn(char) -> bool) -> &'a str {
        let ahead = self.ahead();
        &ahead[..ahead.find(|character| !belongs(character)).unwrap_or(ahead.len())]
    }

    /// Where the next part starts.
    pub fn position(&self) -> usize {
        self.text.len() - self.ahead().len()
    }

    fn take(&mut self, part: &'a str) -> &'a str {
        self.at = self.position() + part.len();
        part
    }

    pub fn is_done(&self) -> bool {
        self.ahead().is_empty()
    }

    pub fn peek_word(&self) -> &'a str {
        self.run(char::is_alphabetic)
    }

    pub fn peek_token(&self) -> &'a str {
        self.run(|character| !character.is_whitespace())
    }

    /// Takes the next word if it is one of `words`, in any case.
    pub fn word(&mut self, words: &[&str]) -> bool {
        let next = self.peek_word();
        let matches = words.iter().any(|word| word.eq_ignore_ascii_case(next));
        if matches {
            self.take(next);
        }
        matches
    }

    /// Takes the next run of non-spaces if it is one of `tokens`, in any case.
    pub fn exact_token(&mut self, tokens: &[&str]) -> bool {
        let next = self.peek_token();
        let matches = tokens.iter().any(|token| token.eq_ignore_ascii_case(next));
        if matches {
            self.take(next);
        }
        matches
    }

    pub fn symbol(&mut self, symbol: char) -> bool {
        let matches = self.ahead().starts_with(symbol);
        if matches {
            self.at = self.position() + symbol.len_utf8();
        }
        matches
    }

    pub fn token(&mut self, what: &str) -> Result<String, SyntaxError> {
        match self.peek_token() {
            "" => Err(self.expected(what)),
            token => Ok(self.take(token).to_owned()),
        }
    }

    pub fn remainder(&mut self, what: &str) -> Result<String, SyntaxError> {
        match self.ahead().trim_end() {
            "" => Err(self.expected(what)),
            rest => Ok(self.take(rest).to_owned()),
        }
    }

    /// An error on the next token.
    pub fn fault(&self, message: impl AsRef<str>) -> SyntaxError {
        let start = self.position();
        SyntaxError { span: start..start + self.peek_token().len(), message: printable(message.as_ref()) }
    }

    /// An error on what was read since `start`.
    pub fn fault_since(&self, start: usize, message: impl AsRef<str>) -> SyntaxError {
        SyntaxError { span: start..self.at.max(start), message: printable(message.as_ref()) }
    }

    pub fn expected(&self, what: &str) -> SyntaxError {
        match self.peek_token() {
            "" => self.fault(format!("Add {what}.")),
            token => self.fault(format!("'{token}' is not understood. Expected {what}.")),
        }
    }

    pub fn starts_amount(&self) -> bool {
        self.ahead().starts_with(|character: char| character.is_ascii_digit() || ".,$".contains(character))
    }

    /// A number above zero, with an optional `k`.
    pub fn number(&mut self, what: &str) -> Result<Decimal, SyntaxError> {
        let start = self.position();
        let digits = self.run(|character| character.is_ascii_digit() || ".,".contains(character));
        if digits.is_empty() {
            return Err(self.expected(what));
        }
        self.take(digits);
        let value = read_number(digits).map_err(|message| self.fault_since(start, message))?;
        if value.is_zero() {
            return Err(self.fault_since(start, "This must be above zero."));
        }
        Ok(if self.word(&["k"]) { value.saturating_mul(Decimal::ONE_THOUSAND).normalize() } else { value })
    }

    pub fn size(&mut self) -> Result<Size, SyntaxError> {
        let start = self.position();
        let dollar_first = self.symbol('$');
        let value = self.number("a size, such as 0.5, $500 or 25%")?;
        if dollar_first || self.symbol('$') {
            Ok(Size::Notional(value))
        } else if !self.symbol('%') {
            Ok(Size::Units(value))
        } else if value > Decimal::ONE_HUNDRED {
            Err(self.fault_since(start, "A share cannot be more than 100%."))
        } else {
            Ok(Size::Share(value / Decimal::ONE_HUNDRED))
        }
    }

    pub fn price(&mut self) -> Result<Price, SyntaxError> {
        const ANCHORS: [(&str, Anchor); 5] = [
            ("bid", Anchor::Bid),
            ("ask", Anchor::Ask),
            ("mid", Anchor::Mid),
            ("mark", Anchor::Mark),
            ("entry", Anchor::Entry),
        ];
        if let Some((_, anchor)) = ANCHORS.into_iter().find(|(name, _)| self.word(&[name])) {
            return Ok(Price::From(anchor, self.offset()?));
        }
        let value = self.number("a price, such as 3140, bid or mark+0.5%")?;
        Ok(if self.cents() { Price::Cents(value / Decimal::ONE_HUNDRED) } else { Price::Exact(value) })
    }

    fn cents(&mut self) -> bool {
        self.word(&["c"]) || self.symbol('¢')
    }

    fn offset(&mut self) -> Result<Offset, SyntaxError> {
        let sign = if self.symbol('+') {
            Decimal::ONE
        } else if self.symbol('-') {
            Decimal::NEGATIVE_ONE
        } else {
            return Ok(Offset::Amount(Decimal::ZERO));
        };
        let value = sign * self.number("a distance, such as 2 or 0.5%")?;
        Ok(if self.symbol('%') {
            Offset::Fraction(value / Decimal::ONE_HUNDRED)
        } else if self.cents() {
            Offset::Amount(value / Decimal::ONE_HUNDRED)
        } else {
            Offset::Amount(value)
        })
    }

    pub fn duration(&mut self) -> Result<Millis, SyntaxError> {
        const UNITS: [(&[&str], Millis); 4] = [
            (&["s", "sec"], 1000),
            (&["m", "min"], 60_000),
            (&["h", "hour", "hours"], 3_600_000),
            (&["d", "day", "days"], 86_400_000),
        ];
        let start = self.position();
        let value = self.number("a time, such as 60s, 5m or 2h")?;
        let Some((_, unit)) = UNITS.into_iter().find(|(names, _)| self.word(names)) else {
            return Err(self.expected("a unit of time: s, m, h or d"));
        };
        let length = value.saturating_mul(unit.into()).to_i64();
        length
            .filter(|length| (1000..=LONGEST_DURATION).contains(length))
            .ok_or_else(|| self.fault_since(start, "A time must lie between a second and a year."))
    }
}
