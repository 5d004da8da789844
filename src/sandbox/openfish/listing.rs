//! The invented questions. Question `n` has the engine's markets `2n` and `2n + 1` as its outcomes.

use alloy_primitives::U256;
use rust_decimal::{Decimal, dec};

use crate::sandbox::engine::{Contract, MarketId, MarketSpec};
use crate::sandbox::serve::derive;

pub struct Question {
    pub text: &'static str,
    pub slug: &'static str,
    pub category: &'static str,
    labels: [&'static str; 2],
    /// Of the first outcome, at start.
    price: Decimal,
    tick: Decimal,
    min_size: Decimal,
    pub fee_bps: u32,
    pub neg_risk: bool,
}

const fn plain(text: &'static str, slug: &'static str, category: &'static str, price: Decimal) -> Question {
    let (tick, min_size) = (dec!(0.01), dec!(1));
    Question {
        text,
        slug,
        category,
        labels: ["Yes", "No"],
        price,
        tick,
        min_size,
        fee_bps: 25,
        neg_risk: false,
    }
}

static QUESTIONS: [Question; 6] = [
    plain("Rain in Oslo on Friday?", "oslo-rain", "weather", dec!(0.62)),
    Question {
        tick: dec!(0.001),
        ..plain("New comet found before spring?", "new-comet", "science", dec!(0.137))
    },
    Question {
        neg_risk: true,
        ..plain("Will the lighthouse keeper be elected mayor?", "keeper-mayor", "politics", dec!(0.34))
    },
    Question {
        labels: ["Herons", "Otters"],
        fee_bps: 100,
        ..plain("Who wins the river regatta?", "river-regatta", "sports", dec!(0.55))
    },
    Question {
        min_size: dec!(5),
        fee_bps: 0,
        ..plain("Harbour bridge open by June?", "harbour-bridge", "transport", dec!(0.81))
    },
    plain("Prize pumpkin over 900 kg?", "prize-pumpkin", "farming", dec!(0.23)),
];

pub fn question(market: MarketId) -> &'static Question {
    &QUESTIONS[market / 2]
}

pub fn label(market: MarketId) -> &'static str {
    question(market).labels[market % 2]
}

pub fn complement(market: MarketId) -> MarketId {
    market ^ 1
}

/// This and the token ids ignore the seed, so that a saved watch list outlives a restart.
pub fn condition(market: MarketId) -> String {
    derive("openfish", question(market).slug, 0).to_string()
}

/// The first outcome of the question with this condition id.
pub fn find_condition(id: &str) -> Option<MarketId> {
    first_outcomes().find(|market| condition(*market).eq_ignore_ascii_case(id))
}

pub fn first_outcomes() -> impl Iterator<Item = MarketId> {
    (0..QUESTIONS.len() * 2).step_by(2)
}

pub fn markets() -> Vec<MarketSpec> {
    let spec = |market| {
        let question = question(market);
        let token =
            U256::from_be_bytes(derive("openfish", &format!("{} {}", question.slug, label(market)), 0).0);
        let price = if market % 2 == 0 { question.price } else { Decimal::ONE - question.price };
        MarketSpec {
            min_size: question.min_size,
            taker_fee: Decimal::new(question.fee_bps.into(), 4),
            complement: Some(complement(market)),
            ..MarketSpec::new(&token.to_string(), Contract::Outcome, price, question.tick, dec!(0.01))
        }
    };
    (0..QUESTIONS.len() * 2).map(spec).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sandbox::engine::Engine;

    #[test]
    fn outcomes_stay_complementary_as_they_move() {
        let mut engine = Engine::new(markets(), 7, false, 1_790_000_000_000, 1);
        engine.set_price(1, dec!(0.30)).unwrap();
        assert_eq!(engine.market(0).mark, dec!(0.70));
        engine.set_price(2, dec!(0.9)).unwrap();
        let mut marks = std::collections::BTreeSet::new();
        for _ in 0..100 {
            engine.tick();
            marks.insert(engine.market(2).mark);
            for first in first_outcomes() {
                assert_eq!(engine.market(first).mark + engine.market(first + 1).mark, Decimal::ONE);
            }
        }
        assert!(marks.len() > 1);
    }
}
