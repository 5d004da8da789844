//! Whole screens, drawn from a desk whose every figure is fixed.

use std::path::Path;

use ratatui::backend::TestBackend;
use rust_decimal::{Decimal, dec};

use super::dialogs::{Dialog, Review};
use super::state::{Console, Pane};
use crate::command::parse;
use crate::desk::rig::Rig;
use crate::desk::{Read, Reply};
use crate::domain::{Book, Candle, Level, MarginMode};
use crate::store::{Config, Memory};

fn scene() -> (Console, Rig) {
    let mut rig = Rig::new();
    rig.rest("123456", dec!(1), dec!(2990));
    rig.hold(&[(dec!(0.5), MarginMode::Cross)]);
    let config = Config::parse("", Path::new("config.toml")).unwrap();
    (Console::new(&config, Memory::default(), 0, None).unwrap(), rig)
}

fn drawn(console: &Console, rig: &Rig, (width, height): (u16, u16)) -> String {
    let mut terminal = ratatui::Terminal::new(TestBackend::new(width, height)).unwrap();
    terminal.draw(|frame| super::screen::draw(frame, console, std::slice::from_ref(&rig.desk))).unwrap();
    terminal.backend().to_string()
}

#[test]
fn the_screen_at_each_usual_size() {
    let (console, rig) = scene();
    for (width, height) in [(80, 24), (120, 36), (200, 50)] {
        insta::assert_snapshot!(format!("{width}x{height}"), drawn(&console, &rig, (width, height)));
    }
}

#[test]
fn every_pane_draws_at_any_size() {
    let ((mut console, rig), mut dice) = (scene(), fastrand::Rng::with_seed(1));
    for round in 0..300 {
        (console.focus, console.memory.is_zoomed) = (Pane::ALL[round % 5], round % 2 == 1);
        console.follow_ladder(&rig.desk);
        let size = (dice.u16(..220), dice.u16(..60));
        assert_eq!(drawn(&console, &rig, size).contains("q quit"), size.0 >= 80 && size.1 >= 24, "{size:?}");
    }
}

#[test]
fn a_review_too_tall_for_the_window_keeps_its_warnings() {
    let (mut console, mut rig) = scene();
    rig.hold(&[(dec!(2050), MarginMode::Cross)]);
    let review = Review::new(&parse("close").unwrap(), 0, std::slice::from_ref(&rig.desk)).unwrap();
    console.dialog = Some(Dialog::Review(Box::new(review)));
    let screen = drawn(&console, &rig, (80, 24));
    assert!(screen.contains("50 ETH more") && screen.contains("A taller window"), "{screen}");
}

#[test]
fn absurd_figures_from_a_venue_draw_without_a_panic() {
    let (mut console, mut rig) = scene();
    let level = |price| Level { price, size: Decimal::MAX };
    let book = Book::new([Decimal::MAX, Decimal::MAX - dec!(1), dec!(1)].map(level).into(), Vec::new());
    rig.answer(Read::Book, Reply::Book(book));
    console.focus = Pane::Book;
    console.follow_ladder(&rig.desk);
    console.ladder.as_mut().unwrap().move_cursor(-5, 10);
    assert!(drawn(&console, &rig, (120, 36)).contains("Ladder"));
}

#[test]
fn two_prices_on_one_row_of_the_chart_do_not_blend() {
    let (console, mut rig) = scene();
    let [open, high, low] = [dec!(3000), dec!(3050), dec!(2950)];
    let candle = Candle { opened_at: 60_000, open, high, low, close: open, volume: dec!(1) };
    rig.answer(Read::Candles, Reply::Candles(vec![candle]));
    rig.hold(&[(dec!(0.6662), MarginMode::Cross)]);
    rig.rest("7", dec!(0.2), dec!(3000));
    let screen = drawn(&console, &rig, (120, 36));
    assert!(screen.contains("long 0.6662") && !screen.contains("0.2 662"), "{screen}");
}
