//! A book kept from a snapshot and a chain of deltas, each of which names the time of the last.

use std::collections::VecDeque;

use crate::domain::{Book, Level, Millis, Side};

/// Minutes of deltas: a snapshot that takes longer has been given up on.
const MOST_BUFFERED: usize = 1000;

pub struct Delta {
    pub previous: Millis,
    pub time: Millis,
    /// Total sizes; zero removes the level.
    pub bids: Vec<Level>,
    pub asks: Vec<Level>,
}

#[derive(Debug, PartialEq)]
pub enum Progress<'a> {
    Current(&'a Book),
    AwaitingSnapshot,
    /// A delta was missed. The book is gone until another snapshot comes.
    Gap,
}

#[derive(Default)]
pub struct Chain {
    book: Option<(Book, Millis)>,
    buffered: VecDeque<Delta>,
}

impl Chain {
    pub fn snapshot(&mut self, book: Book, time: Millis) -> Progress<'_> {
        // A late or repeated one must not take the book back in time.
        if self.book.as_ref().is_none_or(|(_, last)| time >= *last) {
            self.book = Some((book, time));
        }
        self.advance()
    }

    pub fn delta(&mut self, delta: Delta) -> Progress<'_> {
        if self.buffered.len() == MOST_BUFFERED {
            self.buffered.pop_front();
        }
        self.buffered.push_back(delta);
        self.advance()
    }

    fn advance(&mut self) -> Progress<'_> {
        let Some((mut book, mut last)) = self.book.take() else { return Progress::AwaitingSnapshot };
        while let Some(delta) = self.buffered.pop_front() {
            if delta.time <= last {
                continue;
            }
            if delta.previous != last {
                self.buffered.push_front(delta);
                return Progress::Gap;
            }
            delta.bids.into_iter().for_each(|level| book.set(Side::Buy, level));
            delta.asks.into_iter().for_each(|level| book.set(Side::Sell, level));
            last = delta.time;
        }
        Progress::Current(&self.book.insert((book, last)).0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bids(levels: &[(i64, i64)]) -> Vec<Level> {
        levels.iter().map(|&(price, size)| Level { price: price.into(), size: size.into() }).collect()
    }

    fn delta(previous: Millis, time: Millis, levels: &[(i64, i64)]) -> Delta {
        Delta { previous, time, bids: bids(levels), asks: Vec::new() }
    }

    fn book(levels: &[(i64, i64)]) -> Book {
        Book::new(bids(levels), Vec::new())
    }

    #[test]
    fn deltas_older_than_the_snapshot_are_skipped() {
        let mut chain = Chain::default();
        assert_eq!(chain.delta(delta(1, 2, &[(7, 7)])), Progress::AwaitingSnapshot);
        chain.delta(delta(2, 3, &[(9, 0), (8, 2)]));
        assert_eq!(chain.snapshot(book(&[(9, 1)]), 2), Progress::Current(&book(&[(8, 2)])));
    }

    #[test]
    fn a_late_snapshot_does_not_take_the_book_back() {
        let mut chain = Chain::default();
        chain.snapshot(book(&[(9, 1)]), 1);
        chain.delta(delta(1, 2, &[(9, 5)]));
        assert_eq!(chain.snapshot(book(&[(9, 1)]), 1), Progress::Current(&book(&[(9, 5)])));
    }

    #[test]
    fn a_gap_withholds_the_book_until_the_next_snapshot() {
        let mut chain = Chain::default();
        chain.snapshot(book(&[(9, 1)]), 1);
        assert_eq!(chain.delta(delta(2, 3, &[(8, 1)])), Progress::Gap);
        assert_eq!(chain.delta(delta(3, 4, &[(7, 1)])), Progress::AwaitingSnapshot);
        assert_eq!(chain.snapshot(book(&[]), 2), Progress::Current(&book(&[(8, 1), (7, 1)])));
    }
}
