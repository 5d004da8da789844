//! Renewing the venue's dead-man switch, for as long as some process tends the account.

use super::facts::Facts;
use super::step::{Act, Step};
use crate::desk::Severity;
use crate::domain::Millis;
use crate::domain::intent::{DeadManSwitch, Ending, Goal, State};

/// A renewal this young may have reached the venue after the call that turned the switch off.
const IN_FLIGHT: Millis = 5000;

pub fn advance(step: &mut Step, switch: &mut DeadManSwitch, facts: &Facts) {
    if step.intent.has_lapsed(facts.now) {
        let text =
            "The dead-man switch was not renewed in time, so the venue has cancelled every order. It is off.";
        step.intent.state = State::Ended(Ending::Failed(text.to_owned()));
        step.say(Severity::Warning, text.to_owned());
    } else if !(0..switch.timeout / 4).contains(&(facts.now - switch.renewed_at)) {
        switch.renewed_at = facts.now;
        step.acts.push(Act::RenewDeadMan(Some(switch.timeout)));
    }
}

pub fn wind_up(step: &mut Step, switch: DeadManSwitch, facts: &Facts) {
    let others = facts.scene.intents.iter().filter(|other| other.key != step.intent.key);
    let is_replaced =
        others.into_iter().any(|it| it.state == State::Running && matches!(it.goal, Goal::DeadMan(_)));
    let was_just_renewed =
        switch.renewed_at > step.intent.created_at && facts.now - switch.renewed_at < IN_FLIGHT;
    if was_just_renewed && !is_replaced {
        step.acts.push(Act::RenewDeadMan(None));
    }
}
