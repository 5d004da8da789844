//! Numbers as people type them, with either mark as the decimal point. A guess is never made.

use rust_decimal::Decimal;

/// Keeps every product of a price and a size far from overflow.
const MOST_WHOLE_DIGITS: usize = 13;
const MOST_DECIMALS: usize = 14;

/// Reads a run of digits, points and commas.
pub fn read_number(text: &str) -> Result<Decimal, String> {
    let unreadable = || format!("'{text}' is not a number.");
    let count = |mark: char| text.matches(mark).count();
    let (point, separator) = match (count('.'), count(',')) {
        (0, 1) if is_grouped(text, ',') => {
            let (large, small) = (text.replace(',', ""), text.replace(',', "."));
            return Err(format!("'{text}' could be {large} or {small}. Type the one you mean."));
        }
        (0, 1) => (',', '.'),
        (_, 1) if text.rfind(',') > text.rfind('.') => (',', '.'),
        _ => ('.', ','),
    };
    let (whole, fraction) = text.split_once(point).unwrap_or((text, ""));
    let well_formed = (!whole.contains(separator) || is_grouped(whole, separator))
        && fraction.bytes().all(|byte| byte.is_ascii_digit());
    let whole = whole.replace(separator, "");
    if !well_formed || whole.len() + fraction.len() == 0 {
        return Err(unreadable());
    }
    let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
    if whole.len() > MOST_WHOLE_DIGITS || fraction.len() > MOST_DECIMALS {
        return Err(format!("'{text}' has too many digits."));
    }
    Decimal::from_str_exact(&format!("0{whole}.{fraction}0"))
        .map(|value| value.normalize())
        .map_err(|_| unreadable())
}

fn is_grouped(text: &str, separator: char) -> bool {
    let mut groups = text.split(separator);
    let leads = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
    leads && groups.all(|group| group.len() == 3)
}

#[cfg(test)]
mod tests {
    use rust_decimal::dec;

    use super::*;

    #[test]
    fn unambiguous_forms_are_read() {
        for (text, value) in [
            ("3,100.5", dec!(3100.5)),
            ("3.100,5", dec!(3100.5)),
            ("0,5", dec!(0.5)),
            ("0,500", dec!(0.5)),
            ("3100,125", dec!(3100.125)),
            ("1,234,567", dec!(1234567)),
            (".5", dec!(0.5)),
            ("3.100", dec!(3.1)),
            ("0.00001234", dec!(0.00001234)),
            ("100", dec!(100)),
        ] {
            assert_eq!(read_number(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn an_ambiguous_comma_is_refused_with_both_readings() {
        assert_eq!(
            read_number("3,100").unwrap_err(),
            "'3,100' could be 3100 or 3.100. Type the one you mean."
        );
    }

    #[test]
    fn malformed_numbers_are_refused() {
        for text in
            [".", ",", "1.2.3", "1,2,3", "31,00.5", "1.5,", "1,000.0,1", "99999999999999999999999999999999"]
        {
            assert!(read_number(text).is_err(), "{text}");
        }
    }
}
