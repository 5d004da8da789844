//! Exact arithmetic and printing of prices, sizes and money. Nothing here panics, whatever the values.

use rust_decimal::{Decimal, RoundingStrategy};

/// `numerator / denominator`, or zero where that has no answer.
pub fn ratio(numerator: Decimal, denominator: Decimal) -> Decimal {
    numerator.checked_div(denominator).unwrap_or_default()
}

/// The largest multiple of `step` that is not above `value`.
pub fn floor_to(value: Decimal, step: Decimal) -> Decimal {
    // The remainder is exact, where a quotient would be rounded to 28 digits.
    let excess = value.checked_rem(step).unwrap_or_default();
    let toward_zero = value.saturating_sub(excess);
    let floor = if excess < Decimal::ZERO { toward_zero.saturating_sub(step) } else { toward_zero };
    floor.normalize()
}

/// The smallest multiple of `step` that is not below `value`.
pub fn ceil_to(value: Decimal, step: Decimal) -> Decimal {
    (-floor_to(-value, step)).normalize()
}

/// How many decimals it takes to write every multiple of `step`.
pub fn decimals_of(step: Decimal) -> u32 {
    step.normalize().scale()
}

/// The shortest exact form, without exponent or separators: what JSON and venues are given.
pub fn plain(value: Decimal) -> String {
    value.normalize().to_string()
}

/// For people: thousands separated, with exactly `decimals` decimals.
pub fn grouped(value: Decimal, decimals: u32) -> String {
    let rounded = value.round_dp_with_strategy(decimals, RoundingStrategy::MidpointAwayFromZero);
    let digits = plain(rounded.abs());
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
    let mut text = String::from(if rounded < Decimal::ZERO { "-" } else { "" });
    for (index, digit) in whole.chars().enumerate() {
        if index > 0 && (whole.len() - index) % 3 == 0 {
            text.push(',');
        }
        text.push(digit);
    }
    if decimals > 0 {
        text.push_str(&format!(".{fraction:0<width$}", width = decimals as usize));
    }
    text
}

/// Like [`grouped`], with a plus sign on gains, so that colour is not the only tell.
pub fn signed(value: Decimal, decimals: u32) -> String {
    let text = grouped(value, decimals);
    let is_gain = !text.starts_with('-') && text.chars().any(|digit| ('1'..='9').contains(&digit));
    if is_gain { format!("+{text}") } else { text }
}

/// A fraction as a percentage, without trailing zeros: 0.005 is `0.5%`.
pub fn percent(fraction: Decimal) -> String {
    format!("{}%", plain(fraction.saturating_mul(Decimal::ONE_HUNDRED).round_dp(4)))
}

/// Decimals for an amount of `currency`: cents, except for coins whose cent is real money.
pub fn money_decimals(currency: &str) -> u32 {
    const COINS: [&str; 6] = ["BTC", "XBT", "ETH", "LTC", "BCH", "SOL"];
    if COINS.iter().any(|coin| coin.eq_ignore_ascii_case(currency)) { 8 } else { 2 }
}

pub fn money(value: Decimal, currency: &str) -> String {
    format!("{} {currency}", grouped(value, money_decimals(currency)))
}

#[cfg(test)]
mod tests {
    use rust_decimal::dec;

    use super::*;

    #[test]
    fn rounding_lands_on_the_step_on_the_asked_side() {
        for (value, step, floor, ceil) in [
            (dec!(0.0006), dec!(0.0001), dec!(0.0006), dec!(0.0006)),
            (dec!(3125.456), dec!(0.05), dec!(3125.45), dec!(3125.5)),
            (dec!(2500), dec!(1000), dec!(2000), dec!(3000)),
            (dec!(-0.15), dec!(0.1), dec!(-0.2), dec!(-0.1)),
            (dec!(1.5), dec!(0), dec!(1.5), dec!(1.5)),
        ] {
            assert_eq!((floor_to(value, step), ceil_to(value, step)), (floor, ceil), "{value} by {step}");
        }
    }

    #[test]
    fn numbers_print_grouped_and_padded() {
        assert_eq!(grouped(dec!(1234567.5), 2), "1,234,567.50");
        assert_eq!(grouped(dec!(-999.995), 2), "-1,000.00");
        assert_eq!(grouped(dec!(0.00001234), 8), "0.00001234");
        assert_eq!(signed(dec!(-0.001), 2), "0.00");
        assert_eq!(signed(dec!(7.75), 2), "+7.75");
        assert_eq!(percent(dec!(0.005)), "0.5%");
    }
}
