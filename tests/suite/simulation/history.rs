//! One history: a careless trader, a restless market, and processes that come and go.

use rust_decimal::{Decimal, dec};
use tickdesk::command::{parse, plan};
use tickdesk::desk::{Desk, Event, Mode, Read};
use tickdesk::domain::{MarketId, Millis, OrderKind, Side, Status};

use super::venue::USUAL_DEPTH;
use super::world::World;

const ACTIVE: Millis = 30_000;
/// Long enough, after the last fault, for whatever is left over to count as a failure.
const QUIET: Millis = 47_000;
const ONE_SHOT_PATIENCE: Millis = 12_000;

/// A one-shot command in the second place, which goes through the stages of `exec`.
struct OneShot {
    market: MarketId,
    is_sent: bool,
}

pub struct History {
    pub world: World,
    one_shot: Option<OneShot>,
    /// The process in this place is killed after so many more steps.
    doom: Option<(usize, u32)>,
}

impl History {
    pub fn new(world: World) -> Self {
        Self { world, one_shot: None, doom: None }
    }

    pub fn run(&mut self) -> Result<(), String> {
        let end = self.world.now + ACTIVE;
        self.world.start(0, Mode::Console);
        while self.world.now < end {
            let pause = self.world.dice.i64(50..1200);
            self.pass(pause)?;
            self.act();
            self.world.push_events();
        }
        self.world.is_stormy = false;
        self.doom = None;
        self.world.venue.pits.values_mut().for_each(|pit| pit.depth = USUAL_DEPTH);
        if self.world.processes[0].is_none() {
            self.world.start(0, Mode::Tend);
        }
        let end = self.world.now + QUIET;
        while self.world.now < end && !self.is_over() {
            self.pass(1000)?;
        }
        Ok(())
    }

    fn is_over(&self) -> bool {
        let is_at_rest = |desk: &Desk| desk.intents.is_loaded && desk.has_read(Read::Fills) && desk.is_idle();
        !self.world.oracle.is_counting()
            && self.world.processes.iter().flatten().all(|it| is_at_rest(&it.desk))
    }

    fn pass(&mut self, time: Millis) -> Result<(), String> {
        let until = self.world.now + time;
        while self.world.step(until) {
            self.follow_one_shot();
            self.doom = match self.doom {
                Some((place, 0)) => {
                    self.kill(place);
                    None
                }
                doom => doom.map(|(place, steps)| (place, steps - 1)),
            };
            let lasting = self.world.processes.iter().flatten().filter(|it| it.mode != Mode::OneShot);
            let lasting: Vec<_> = lasting.map(|it| (it.life, it.started_at)).collect();
            self.world.oracle.check(&self.world.venue, &lasting);
            self.world.oracle.broken.take().map_or(Ok(()), Err)?;
        }
        Ok(())
    }

    fn kill(&mut self, place: usize) {
        self.world.kill(place);
        self.one_shot.take_if(|_| place == 1);
    }

    fn market(&mut self) -> MarketId {
        MarketId::new(if self.world.dice.u8(..5) == 0 { "BTC" } else { "ETH" })
    }

    fn size(&mut self) -> Decimal {
        Decimal::new(self.world.dice.i64(2..20), 1)
    }

    fn act(&mut self) {
        let market = self.market();
        let size = self.size();
        let world = &mut self.world;
        let place = world.dice.usize(..2);
        let chosen = |world: &mut World, is_meant: fn(OrderKind) -> bool| {
            let meant: Vec<usize> = world
                .venue
                .live()
                .filter(|(_, it)| is_meant(it.order.kind))
                .map(|(index, _)| index)
                .collect();
            world.dice.choice(meant)
        };
        match world.dice.u8(..100) {
            ..55 => self.trade(place, market),
            55..70 => {
                let most = if world.dice.u8(..5) == 0 { 260 } else { 45 };
                let price = world.venue.pits[&market].price + Decimal::from(world.dice.i32(-most..=most));
                world.note(format_args!("{market} moves to {price}"));
                world.venue.move_price(&market, price);
                world.push_prices();
            }
            70..77 => {
                if let Some(index) = chosen(world, |kind| kind == OrderKind::Limit) {
                    let order = world.venue.orders[index].order.clone();
                    world.note(format_args!(
                        "{} {} at {:?} is hit for {}",
                        order.side.label(),
                        order.market,
                        order.price,
                        size / dec!(2)
                    ));
                    world.venue.fill(index, (size / dec!(2)).round_dp(1), order.price.unwrap());
                }
            }
            77..82 => {
                let held = world.venue.pits[&market].position;
                let closing = if held > dec!(0) { Side::Sell } else { Side::Buy };
                let (side, size) = if world.dice.bool() && !held.is_zero() {
                    (closing, held.abs())
                } else {
                    (Side::Buy, size)
                };
                world.note(format_args!("elsewhere: {} {size} {market}", side.label()));
                world.oracle.note_input(world.now);
                world.venue.trade_elsewhere(&market, side, size);
            }
            82..85 => {
                if let Some(index) = chosen(world, |kind| kind == OrderKind::Stop) {
                    world.note(format_args!(
                        "the venue cancels the stop at {:?}",
                        world.venue.orders[index].order.trigger.clone()
                    ));
                    world.venue.end(index, Status::Cancelled);
                }
            }
            85..88 => {
                let depth = world.dice.choice([dec!(0), dec!(0.3), USUAL_DEPTH, USUAL_DEPTH]).unwrap();
                world.note(format_args!("{market} has a depth of {depth}"));
                world.venue.pits.get_mut(&market).unwrap().depth = depth;
            }
            88..95 => world.is_stormy = !world.is_stormy,
            _ => self.doom = Some((place, world.dice.u32(..20))),
        }
    }

    fn trade(&mut self, place: usize, market: MarketId) {
        match &self.world.processes[place] {
            None if place == 0 || self.world.dice.u8(..4) == 0 => self.world.start(place, Mode::Console),
            None => {
                self.world.start(place, Mode::OneShot);
                self.world.apply(place, Event::Watch(market.clone()));
                let reads =
                    [Read::Clock, Read::Markets, Read::Account, Read::Orders, Read::Book, Read::Tickers];
                self.world.apply(place, Event::Refresh(reads.to_vec()));
                self.one_shot = Some(OneShot { market, is_sent: false });
            }
            Some(process) if process.mode == Mode::OneShot => {}
            Some(process) if process.desk.quotes.watch.market.as_ref() != Some(&market) => {
                self.world.apply(place, Event::Watch(market));
            }
            Some(_) => self.command(place, &market),
        }
    }

    fn follow_one_shot(&mut self) {
        let (Some(one_shot), Some(process)) = (&mut self.one_shot, &self.world.processes[1]) else { return };
        let desk = &process.desk;
        let is_late = self.world.now - process.started_at > ONE_SHOT_PATIENCE;
        let reads = [Read::Markets, Read::Account, Read::Orders, Read::Book, Read::Tickers];
        if !one_shot.is_sent && desk.intents.is_loaded && !desk.is_reading(&reads) {
            one_shot.is_sent = true;
            let market = one_shot.market.clone();
            self.command(1, &market);
            self.world.apply(1, Event::Attend(Some(market)));
        } else if one_shot.is_sent
            && (is_late || desk.ticket().is_settled() && !desk.is_securing() && !desk.is_writing())
        {
            self.one_shot = None;
            self.world.apply(1, Event::Leave);
            self.doom = self.doom.filter(|(place, _)| *place == 1).or(Some((1, 12)));
        }
    }

    fn command(&mut self, place: usize, market: &MarketId) {
        let size = self.size();
        let world = &mut self.world;
        let process = world.processes[place].as_mut().unwrap();
        let text = text(&process.desk, world.venue.pits[market].price, size, &mut world.dice);
        let planned = plan(&parse(&text).unwrap(), &process.desk.scene());
        let life = process.life;
        // The desk may refuse it, as it would a trader.
        let Some(effects) = planned.ok().and_then(|ticket| process.desk.submit(ticket, world.now).ok())
        else {
            return;
        };
        world.note(format_args!("p{life} in {market}: {text}"));
        if !["flatten", "close", "cancel", "kill"].iter().any(|verb| text.starts_with(verb)) {
            world.oracle.note_input(world.now);
        }
        world.carry_out(place, effects);
        if world.dice.u8(..10) == 0 {
            self.doom = Some((place, self.world.dice.u32(..25)));
        }
    }
}

fn text(desk: &Desk, price: Decimal, size: Decimal, dice: &mut fastrand::Rng) -> String {
    let held = desk.scene().held(desk.quotes.watch.market.as_ref().unwrap(), None);
    let side = if dice.u8(..4) == 0 { Side::Sell } else { Side::Buy };
    let verb = side.label();
    let held_side = if held < dec!(0) { Side::Sell } else { Side::Buy };
    let closing = held_side.opposite().label();
    let open =
        desk.blotter.live().map(|it| &it.order).filter(|it| it.status == Status::Open).collect::<Vec<_>>();
    let order = dice.choice(open);
    let task = dice.choice(desk.intents.live().filter_map(|it| it.number).collect::<Vec<_>>()).unwrap_or(1);
    let [near, far] = [dice.i32(3..25), dice.i32(30..90)].map(Decimal::from);
    let below = |distance| price - side.signed(distance);
    let against = |distance| price - held_side.signed(distance);
    match (dice.u8(..100), order) {
        (..8, _) => format!("{verb} {size} sl {}", below(far)),
        (8..16, _) => format!("{verb} {size} sl {} tp {}", below(far), below(-far)),
        (16..28, _) => format!("{verb} {size} at {} sl {} tp {}", below(near), below(far), below(-far)),
        (28..36, _) => format!("{verb} {size}"),
        (36..41, _) => format!("{verb} {size} at {}", below(near)),
        (41..51, _) => format!("stop at {}", against(far)),
        (51..55, _) => format!("stop 50% at {}", against(far)),
        (55..58, _) => format!("tp at {}", against(-far)),
        (58..60, _) => format!("{closing} 50% at {} reduce", against(-far)),
        (60..68, Some(order)) => {
            format!("move {} to {}", order.reference(), order.level().unwrap_or(price) + near - dec!(14))
        }
        (68..71, Some(order)) => format!("cancel {}", order.reference()),
        (71..72, _) => "cancel all".to_owned(),
        (72..78, _) => "close".to_owned(),
        (78..81, _) => "close 50%".to_owned(),
        (81..85, _) => "flatten".to_owned(),
        (85..89, _) => format!("twap {verb} {} into 5 over 9s", size + dec!(1)),
        (89..91, _) => format!("twap {closing} 100% into 2 over 5s reduce"),
        (91..94, _) => {
            format!("scale {verb} {} into 4 from {} to {}", size + dec!(1), below(near), below(far))
        }
        (94..97, _) => format!("chase {verb} {size} to {}", below(-far)),
        (97..98, _) => format!("kill {task}"),
        _ => format!("resume {task}"),
    }
}
