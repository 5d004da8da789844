//! Text for people: making a venue's words safe for a terminal, spans of time, and spelling hints.

use super::Millis;

/// `text` without anything that a terminal would obey: controls, escapes and direction overrides.
pub fn printable(text: &str) -> String {
    text.chars()
        .filter_map(|character| match character {
            '\n' | '\t' => Some(' '),
            _ if is_unprintable(character) => None,
            _ => Some(character),
        })
        .collect()
}

pub fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A length of time in its largest whole unit: `3 s`, `12 min`, `6 d`.
pub fn span(length: Millis) -> String {
    match length.max(0) / 1000 {
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", seconds / 60),
        seconds @ ..172_800 => format!("{} h", seconds / 3600),
        seconds => format!("{} d", seconds / 86_400),
    }
}

/// `1 order`, `2 orders`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let allowed = (word.len() / 3).max(1);
    candidates
        .into_iter()
        .map(|candidate| (strsim::damerau_levenshtein(&word, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_a_terminal_obeys_survives() {
        assert_eq!(printable("a\u{1b}[2Jb\u{9b}c\u{202e}d\r\ne 価"), "a[2Jbcd e 価");
    }

    #[test]
    fn only_close_spellings_are_suggested() {
        assert_eq!(nearest("secert", ["account_id", "secret"]), Some("secret"));
        assert_eq!(nearest("banana", ["account_id", "secret"]), None);
    }
}
