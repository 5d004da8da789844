//! Seeded properties of rounding, books and the command parser.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rust_decimal::Decimal;
use tickdesk::command::{VERBS, parse};
use tickdesk::domain::amount::{ceil_to, floor_to, plain};
use tickdesk::domain::{Book, Level, Side};

fn word() -> impl Strategy<Value = String> {
    let known: Vec<&str> = VERBS.iter().flat_map(|verb| verb.example.split(' ')).collect();
    prop_oneof![
        prop::sample::select(known).prop_map(str::to_owned),
        "[-+$0-9.,%kcsmh]{1,34}",
        "(bid|mark)[-+][0-9.%]{0,32}",
        "\\PC{0,6}"
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn rounding_takes_the_nearest_step_on_its_side(digits in 0..10i64.pow(15), scale in 0..12u32, unit in 1..500i64, places in 0..9u32) {
        let (value, step) = (Decimal::new(digits, scale), Decimal::new(unit, places));
        let (low, high) = (floor_to(value, step), ceil_to(value, step));
        prop_assert!(low <= value && value - low < step && (low % step).is_zero());
        prop_assert!(high >= value && high - value < step && (high % step).is_zero());
        prop_assert_eq!((floor_to(low, step), plain(low).parse()), (low, Ok(low)));
    }

    #[test]
    fn a_book_holds_the_last_size_of_each_level(updates in prop::collection::vec((any::<bool>(), 1..30i64, 0..4i64), 0..80)) {
        let (mut book, mut model) = (Book::default(), BTreeMap::new());
        for (is_bid, price, size) in updates {
            let level = Level { price: price.into(), size: size.into() };
            book.set(if is_bid { Side::Buy } else { Side::Sell }, level);
            model.insert((is_bid, if is_bid { -price } else { price }), level);
        }
        for (side, is_bid) in [(Side::Buy, true), (Side::Sell, false)] {
            let levels = model.iter().filter(|(key, level)| key.0 == is_bid && !level.size.is_zero());
            prop_assert_eq!(book.levels(side), levels.map(|(_, level)| *level).collect::<Vec<_>>());
        }
    }

    #[test]
    fn any_text_is_read_or_refused_with_a_place(verb in prop::sample::select(VERBS.iter().map(|verb| verb.name).collect::<Vec<_>>()), words in prop::collection::vec(word(), 0..7)) {
        for text in [words.join(" "), format!("{verb} {}", words.join(" "))] {
            if let Err(error) = parse(&text) {
                prop_assert!(!error.message.is_empty() && error.carets(&text).contains('^'));
            }
        }
    }
}
