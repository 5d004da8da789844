//! Whole screens, drawn from a desk whose every figure is fixed.

use std::path::Path;

use ratatui::backend::TestBackend;
use rust_decimal::dec;

use super::state::{Console, Pane};
use crate::desk::bench::Bench;
use crate::domain::MarginMode;
use crate::store::{Config, Memory};

fn scene() -> (Console, Bench) {
    let mut bench = Bench::new();
    bench.rest("123456", dec!(1), dec!(2990));
    bench.hold(&[(dec!(0.5), MarginMode::Cross)]);
    let config = Config::parse("", Path::new("config.toml")).unwrap();
    (Console::new(&config, Memory::default(), 0, None).unwrap(), bench)
}

fn drawn(console: &Console, bench: &Bench, (width, height): (u16, u16)) -> String {
    let mut terminal = ratatui::Terminal::new(TestBackend::new(width, height)).unwrap();
    terminal.draw(|frame| super::screen::draw(frame, console, std::slice::from_ref(&bench.desk))).unwrap();
    terminal.backend().to_string()
}

#[test]
fn the_screen_at_each_usual_size() {
    let (console, bench) = scene();
    for (width, height) in [(80, 24), (120, 36), (200, 50)] {
        insta::assert_snapshot!(format!("{width}x{height}"), drawn(&console, &bench, (width, height)));
    }
}

#[test]
fn every_pane_draws_at_any_size() {
    let ((mut console, bench), mut dice) = (scene(), fastrand::Rng::with_seed(1));
    for round in 0..300 {
        (console.focus, console.memory.is_zoomed) = (Pane::ALL[round % 5], round % 2 == 1);
        console.follow_ladder(&bench.desk);
        let size = (dice.u16(..220), dice.u16(..60));
        assert_eq!(
            drawn(&console, &bench, size).contains("q quit"),
            size.0 >= 80 && size.1 >= 24,
            "{size:?}"
        );
    }
}
