//! The engine's rules, checked against figures worked out from their definitions.

use rust_decimal::{Decimal, dec};

use super::CancelReason::*;
use super::Side::{Buy, Sell};
use super::*;

const NOW: i64 = 1_790_000_000_000;
const LINEAR: MarketId = 0;
const INVERSE: MarketId = 1;
const OUTCOME: MarketId = 2;
const ME: AccountId = 0;
const OTHER: AccountId = 1;

fn engine_with(seed: u64, still: bool) -> Engine {
    let specs = vec![
        MarketSpec::new("ETH", Contract::Linear, dec!(3000), dec!(0.01), dec!(0.001)),
        MarketSpec::new("XBT", Contract::Inverse, dec!(50000), dec!(0.5), dec!(1)),
        MarketSpec::new("RAIN", Contract::Outcome, dec!(0.6), dec!(0.01), dec!(0.01)),
    ];
    let mut engine = Engine::new(specs, seed, still, NOW, 1);
    engine.open_account(dec!(10000), 10);
    engine.open_account(dec!(10000), 10);
    engine
}

fn still() -> Engine {
    engine_with(7, true)
}

fn limit(side: Side, size: Decimal, price: Decimal) -> OrderSpec {
    OrderSpec { side, size, limit: Some(price), ..OrderSpec::default() }
}

fn market(side: Side, size: Decimal) -> OrderSpec {
    OrderSpec { side, size, ..OrderSpec::default() }
}

/// Fills a limit order at exactly its price, as maker.
fn trade(engine: &mut Engine, spec: OrderSpec) {
    let (id, side, size, price) = (spec.market, spec.side, spec.size, spec.limit.unwrap());
    engine.set_price(id, price).unwrap();
    engine.place(ME, spec).unwrap();
    assert_eq!(engine.trade_against(id, side.opposite(), size, price), size);
}

fn status(engine: &Engine, id: OrderId) -> Status {
    engine.order(id).unwrap().status
}

fn held(engine: &Engine) -> Decimal {
    engine.position(ME, LINEAR, Mode::Cross).size
}

#[test]
fn better_prices_then_earlier_orders_fill_first() {
    let mut engine = still();
    let [first, second, better] = [dec!(3000), dec!(3000), dec!(3000.01)]
        .map(|price| engine.place(ME, limit(Buy, dec!(1), price)).unwrap());
    engine.place(OTHER, market(Sell, dec!(2.5))).unwrap();
    let fills: Vec<_> = engine.fills(ME).map(|fill| (fill.order, fill.size, fill.maker)).collect();
    assert_eq!(fills, [(better, dec!(1), true), (first, dec!(1), true), (second, dec!(0.5), true)]);
    assert_eq!(engine.position(OTHER, LINEAR, Mode::Cross).entry, dec!(3000.004));
}

#[test]
fn only_shrinking_keeps_the_place_in_the_queue() {
    for (size, keeps) in [(dec!(0.5), true), (dec!(2), false)] {
        let mut engine = still();
        let [first, second] = [(); 2].map(|()| engine.place(ME, limit(Buy, dec!(1), dec!(2990))).unwrap());
        engine.amend(ME, first, Amendment { size: Some(size), ..Amendment::default() }).unwrap();
        engine.trade_against(LINEAR, Sell, dec!(0.1), dec!(2990));
        assert_eq!(engine.fills(ME).next().unwrap().order, if keeps { first } else { second });
    }
}

#[test]
fn time_in_force_decides_what_becomes_of_a_crossing_order() {
    let (ask, size) = still().market(LINEAR).best(Sell).unwrap();
    for (time_in_force, ending, filled) in [
        (TimeInForce::PostOnly, WouldTake, Decimal::ZERO),
        (TimeInForce::Fok, Unfilled, Decimal::ZERO),
        (TimeInForce::Ioc, Unfilled, size),
    ] {
        let mut engine = still();
        let id = engine.place(ME, OrderSpec { time_in_force, ..limit(Buy, size + dec!(1), ask) }).unwrap();
        assert_eq!((status(&engine, id), held(&engine)), (Status::Cancelled(ending), filled));
        assert_eq!(engine.market(LINEAR).best(Sell), Some((ask, size)), "the house refills");
    }
    let mut engine = still();
    engine.place(ME, OrderSpec { worst: Some(ask), ..market(Buy, size + dec!(1)) }).unwrap();
    assert_eq!(held(&engine), size);
}

#[test]
fn a_refused_order_leaves_no_trace() {
    let mut engine = still();
    for (spec, refusal) in [
        (limit(Buy, dec!(1), dec!(2990.001)), Refusal::OffTick),
        (limit(Buy, dec!(1.0001), dec!(2990)), Refusal::OffStep),
        (limit(Buy, dec!(-1), dec!(2990)), Refusal::SizeTooSmall),
        (limit(Buy, Decimal::MAX, dec!(2990)), Refusal::SizeTooLarge),
        (limit(Buy, dec!(1), Decimal::MAX), Refusal::PriceOutOfRange),
        (limit(Buy, dec!(34), dec!(2990)), Refusal::InsufficientMargin),
        (OrderSpec { reduce_only: true, ..market(Sell, dec!(1)) }, Refusal::NothingToReduce),
        (OrderSpec { market: OUTCOME, ..market(Sell, dec!(1)) }, Refusal::InsufficientShares),
    ] {
        assert_eq!(engine.place(ME, spec), Err(refusal));
    }
    assert_eq!((engine.orders(ME).count(), engine.take_events().len()), (0, 0));
}

#[test]
fn linear_pnl_fees_and_margin_add_up_through_a_flip() {
    let mut engine = still();
    trade(&mut engine, limit(Buy, dec!(1), dec!(3000)));
    trade(&mut engine, limit(Buy, dec!(1), dec!(3100)));
    trade(&mut engine, limit(Sell, dec!(3), dec!(3200)));
    let position = engine.position(ME, LINEAR, Mode::Cross);
    assert_eq!(
        (position.size, position.entry, position.realised, position.fees),
        (dec!(-1), dec!(3200), dec!(300), dec!(3.14))
    );
    engine.set_price(LINEAR, dec!(3000)).unwrap();
    let totals = engine.totals(ME);
    assert_eq!((totals.equity, totals.available), (dec!(10496.86), dec!(10196.86)));
    assert_eq!(engine.liquidation_price(ME, LINEAR, Mode::Cross), Some(dec!(13363.23)));
}

#[test]
fn an_isolated_position_holds_its_own_margin() {
    let mut engine = still();
    let isolated = |spec| OrderSpec { mode: Mode::Isolated, ..spec };
    trade(&mut engine, isolated(limit(Buy, dec!(2), dec!(3000))));
    assert_eq!((engine.account(ME).cash, held(&engine)), (dec!(9398.8), Decimal::ZERO));
    assert_eq!(engine.liquidation_price(ME, LINEAR, Mode::Isolated), Some(dec!(2727.27)));
    assert_eq!(engine.move_margin(ME, LINEAR, dec!(-1)), Err(Refusal::InsufficientMargin));
    engine.set_leverage(ME, LINEAR, Mode::Isolated, 5).unwrap();
    assert_eq!(engine.totals(ME).isolated_margin, dec!(1200));
    trade(&mut engine, isolated(limit(Sell, dec!(2), dec!(3000))));
    assert_eq!(engine.account(ME).cash, dec!(9997.6));
}

#[test]
fn inverse_contracts_settle_in_the_coin() {
    let mut engine = still();
    let inverse = |spec| OrderSpec { market: INVERSE, ..spec };
    trade(&mut engine, inverse(limit(Buy, dec!(6000), dec!(60000))));
    trade(&mut engine, inverse(limit(Buy, dec!(4000), dec!(40000))));
    assert_eq!(engine.position(ME, INVERSE, Mode::Cross).entry, dec!(50000));
    trade(&mut engine, inverse(limit(Sell, dec!(10000), dec!(62500))));
    assert_eq!(engine.position(ME, INVERSE, Mode::Cross).realised, dec!(0.04));
}

#[test]
fn outcome_shares_are_paid_in_full_and_sold_once() {
    let mut engine = still();
    let shares = |spec| OrderSpec { market: OUTCOME, ..spec };
    engine.place(ME, shares(limit(Buy, dec!(100), dec!(0.61)))).unwrap();
    assert_eq!(engine.account(ME).cash, dec!(10000) - dec!(61) - dec!(0.059475));
    engine.place(ME, shares(limit(Sell, dec!(70), dec!(0.9)))).unwrap();
    assert_eq!(engine.place(ME, shares(limit(Sell, dec!(31), dec!(0.9)))), Err(Refusal::InsufficientShares));
    assert_eq!(
        engine.place(ME, shares(limit(Buy, dec!(20000), dec!(0.5)))),
        Err(Refusal::InsufficientMargin)
    );
}

#[test]
fn reduce_only_orders_follow_the_position_down() {
    let mut engine = still();
    trade(&mut engine, limit(Buy, dec!(2), dec!(3000)));
    let id = engine.place(ME, OrderSpec { reduce_only: true, ..limit(Sell, dec!(5), dec!(3100)) }).unwrap();
    assert_eq!(engine.order(id).unwrap().spec.size, dec!(2));
    engine.place(ME, market(Sell, dec!(1.5))).unwrap();
    assert_eq!(engine.market(LINEAR).levels(Sell).last(), Some((dec!(3100), dec!(0.5))));
    engine.place(ME, market(Sell, dec!(1))).unwrap();
    assert_eq!((status(&engine, id), held(&engine)), (Status::Open, dec!(-0.5)));
    let reprice = Amendment { limit: Some(dec!(3090)), ..Amendment::default() };
    assert_eq!(engine.amend(ME, id, reprice), Err(Refusal::NothingToReduce));
    engine.set_price(LINEAR, dec!(3100)).unwrap();
    assert_eq!((status(&engine, id), held(&engine)), (Status::Cancelled(NothingToReduce), dec!(-0.5)));
}

#[test]
fn a_leftover_limit_closes_the_next_position_and_no_more() {
    let mut engine = still();
    trade(&mut engine, limit(Buy, dec!(2), dec!(3000)));
    let id = engine.place(ME, OrderSpec { reduce_only: true, ..limit(Sell, dec!(2), dec!(3100)) }).unwrap();
    trade(&mut engine, limit(Sell, dec!(2), dec!(3000)));
    trade(&mut engine, limit(Buy, dec!(0.5), dec!(3000)));
    engine.set_price(LINEAR, dec!(3099.99)).unwrap();
    let all_or_none = OrderSpec { time_in_force: TimeInForce::Fok, ..limit(Buy, dec!(1), dec!(3100)) };
    engine.place(OTHER, all_or_none).unwrap();
    assert_eq!(held(&engine), dec!(0.5));
    engine.place(OTHER, market(Buy, dec!(2))).unwrap();
    assert_eq!((status(&engine, id), held(&engine)), (Status::Filled, Decimal::ZERO));
}

#[test]
fn legs_wait_for_their_entry_and_may_end_with_the_position() {
    let mut engine = still();
    let bracket = |engine: &mut Engine| {
        let entry = engine.place(ME, limit(Buy, dec!(1), dec!(2950))).unwrap();
        let leg = OrderSpec {
            side: Sell,
            whole_position: true,
            parent: Some(entry),
            ends_when_flat: true,
            ..OrderSpec::default()
        };
        let triggers = [Trigger::take_profit(Sell, dec!(2990)), Trigger::stop(Sell, dec!(2900))];
        (
            entry,
            triggers.map(|trigger| {
                engine.place(ME, OrderSpec { trigger: Some(trigger), ..leg.clone() }).unwrap()
            }),
        )
    };
    let (entry, [profit, _]) = bracket(&mut engine);
    engine.cancel(ME, entry).unwrap();
    assert_eq!(status(&engine, profit), Status::Cancelled(ParentCancelled));

    let (_, [profit, stop]) = bracket(&mut engine);
    assert_eq!(status(&engine, profit), Status::Dormant);
    engine.set_price(LINEAR, dec!(2940)).unwrap();
    assert_eq!((status(&engine, stop), held(&engine)), (Status::Untriggered, dec!(1)));
    engine.set_price(LINEAR, dec!(2900)).unwrap();
    assert_eq!(
        [status(&engine, stop), status(&engine, profit)],
        [Status::Filled, Status::Cancelled(PositionClosed)]
    );
    assert_eq!(held(&engine), Decimal::ZERO);
}

#[test]
fn expiry_and_the_dead_man_cancel_on_time_in_a_gapless_feed() {
    let mut engine = still();
    let brief = engine
        .place(ME, OrderSpec { expires_at: Some(NOW + 10), ..limit(Buy, dec!(1), dec!(2900)) })
        .unwrap();
    let lasting = engine.place(ME, limit(Buy, dec!(1), dec!(2900))).unwrap();
    engine.set_dead_man(ME, Some(NOW + 20));
    engine.advance(NOW + 19);
    assert_eq!(
        [status(&engine, brief), status(&engine, lasting)],
        [Status::Cancelled(Expired), Status::Open]
    );
    engine.advance(NOW + 20);
    assert_eq!(status(&engine, lasting), Status::Cancelled(DeadMan));
    let numbers = engine.take_events().into_iter().filter_map(|event| match event {
        Event::Account { seq, .. } => Some(seq),
        _ => None,
    });
    assert_eq!(numbers.collect::<Vec<_>>(), [1, 2, 3, 4]);
}

#[test]
fn an_account_never_trades_with_itself() {
    let mut engine = still();
    let resting = engine.place(ME, limit(Buy, dec!(1), dec!(3000))).unwrap();
    assert!(engine.would_self_trade(ME, &market(Sell, dec!(0.1))));
    engine.place(ME, market(Sell, dec!(0.1))).unwrap();
    assert_eq!((status(&engine, resting), held(&engine)), (Status::Cancelled(SelfTrade), dec!(-0.1)));
}

#[test]
fn a_moving_market_stays_deep_and_uncrossed_and_repeats_from_its_seed() {
    let run = |seed| {
        let mut engine = engine_with(seed, false);
        for step in 1..=100 {
            engine.advance(NOW + step * 200);
            engine.tick();
            for market in engine.markets() {
                assert!(
                    market.best(Buy).unwrap().0 < market.mark && market.mark < market.best(Sell).unwrap().0
                );
                assert!(market.levels(Buy).count() >= 25 && market.levels(Sell).count() >= 25);
            }
        }
        assert!(engine.market(LINEAR).trades.back().unwrap().at > NOW);
        engine.market(LINEAR).mark
    };
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}

#[test]
fn a_rationed_house_fills_a_crossing_limit_only_so_far() {
    let mut engine = still();
    engine.set_depth(LINEAR, Some(dec!(0.3004)));
    let id = engine.place(ME, limit(Buy, dec!(1), dec!(3010))).unwrap();
    assert_eq!((held(&engine), engine.market(LINEAR).best(Sell)), (dec!(0.3), None));
    engine.set_depth(LINEAR, Some(dec!(0.2)));
    assert_eq!((held(&engine), engine.market(LINEAR).best(Sell)), (dec!(0.5), None));
    engine.set_depth(LINEAR, None);
    assert_eq!(status(&engine, id), Status::Filled);
}

#[test]
fn a_moving_market_neither_refills_nor_drains_a_ration() {
    let mut engine = engine_with(7, false);
    engine.set_depth(LINEAR, Some(dec!(1)));
    engine.place(ME, market(Buy, dec!(0.4))).unwrap();
    for _ in 0..50 {
        engine.tick();
    }
    let quoted = |side| engine.market(LINEAR).levels(side).map(|level| level.1).sum::<Decimal>();
    assert_eq!([quoted(Buy), quoted(Sell)], [dec!(1), dec!(0.6)]);
}

#[test]
fn longs_pay_the_published_funding_rate() {
    let mut engine = engine_with(7, false);
    engine.place(ME, market(Buy, dec!(2))).unwrap();
    let (cash, due) = (engine.account(ME).cash, engine.market(LINEAR).next_funding(NOW).unwrap());
    engine.advance(due);
    engine.tick();
    engine.tick();
    let [payment] = engine.account(ME).funding[..] else { panic!("one payment is due") };
    let owed = (dec!(2) * payment.mark * engine.market(LINEAR).funding_rate(due)).round_dp(8);
    assert_eq!(cash - engine.account(ME).cash, owed);
}

#[test]
fn candles_join_up_and_end_at_the_price() {
    for market in still().markets() {
        for minutes in [1, 5, 60, 240, DAY, WEEK, MONTH] {
            let bars = market.candles(minutes, NOW, 300);
            assert_eq!((bars.len(), bars[299].close), (300, market.mark));
            assert!(
                bars.windows(2).all(|pair| (pair[0].end, pair[0].close) == (pair[1].start, pair[1].open))
            );
            assert!(bars.iter().all(|bar| bar.low > Decimal::ZERO && bar.low <= bar.open.min(bar.close)));
            assert!(bars.iter().all(|bar| bar.high >= bar.open.max(bar.close)));
        }
        let minutes = market.candles(1, NOW, 1440);
        assert_eq!(Some(market.day().high), minutes.iter().map(|bar| bar.high).max());
        assert_eq!(market.day().volume, minutes.iter().map(|bar| bar.volume).sum());
    }
}
