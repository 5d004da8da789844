//! Takes a credential out of whatever it was pasted or saved in. Each venue then reads its own encoding.

use std::borrow::Cow;
use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use secrecy::SecretString;
use serde_json::value::RawValue;
use zeroize::Zeroizing;

/// What PKCS#8 puts before an Ed25519 secret.
const PKCS8_PREFIX: [u8; 16] = alloy_primitives::hex!("302e020100300506032b657004220420");
const QUOTES: [char; 7] = ['"', '\'', '`', '“', '”', '‘', '’'];
const INVISIBLE: [char; 4] = ['\u{feff}', '\u{200b}', '\u{2060}', '\u{ad}'];
const SHORTEST_PHRASE: usize = 11;

pub fn clean(field: &str, text: &str) -> SecretString {
    let text = Zeroizing::new(text.replace(INVISIBLE, ""));
    let text = unquoted(&text);
    let value = from_json(field, text)
        .or_else(|| from_pem(text))
        .unwrap_or_else(|| Zeroizing::new(from_assignments(field, text).unwrap_or(text).to_owned()));
    let value = unquoted(&value);
    if field.ends_with("passphrase") {
        return value.replace(['\r', '\n'], "").into();
    }
    let words: Vec<&str> = value.split_whitespace().collect();
    if words.len() >= SHORTEST_PHRASE && words.iter().all(|word| word.chars().all(char::is_alphabetic)) {
        return words.join(" ").into();
    }
    let joined = Zeroizing::new(words.concat());
    let bare = without_prefix(&joined, "ed25519:").unwrap_or(&joined);
    match without_prefix(bare, "0x").filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit())) {
        Some(digits) => format!("0x{digits}").into(),
        None => bare.into(),
    }
}

fn without_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then_some(rest)
}

fn unquoted(text: &str) -> &str {
    let text = text.trim();
    let inner =
        text.trim_end_matches([',', ';']).strip_prefix(QUOTES).and_then(|rest| rest.strip_suffix(QUOTES));
    inner.map_or(text, str::trim)
}

/// How the names that sites and `.env` files give to `field` end, best first.
fn aliases(field: &str) -> Vec<String> {
    let others: &[&str] = match field {
        "secret" => &["secretkey", "signingkey", "privatekey", "mnemonic"],
        "api_key" => &["publickey", "orderlykey"],
        "wallet_key" => &["privatekey"],
        _ => &[],
    };
    std::iter::once(folded(field)).chain(others.iter().map(|alias| (*alias).to_owned())).collect()
}

fn folded(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

fn pick<T: Copy>(field: &str, named: &[(&str, T)]) -> Option<T> {
    let fitting = |alias: &String| {
        let is_fit =
            |name: &str| name.ends_with(alias) && name.contains("builder") == field.contains("builder");
        named.iter().find(|(name, _)| is_fit(&folded(name)))
    };
    let bare_key = || named.iter().find(|(name, _)| field == "api_key" && folded(name) == "key");
    aliases(field).iter().find_map(fitting).or_else(bare_key).map(|(_, value)| *value)
}

fn from_json(field: &str, text: &str) -> Option<Zeroizing<String>> {
    let members: BTreeMap<Cow<str>, &RawValue> = serde_json::from_str(text).ok()?;
    let named: Vec<(&str, &str)> = members.iter().map(|(name, value)| (&**name, value.get())).collect();
    let value = pick(field, &named)?;
    Some(Zeroizing::new(serde_json::from_str(value).unwrap_or_else(|_| value.to_owned())))
}

/// An Ed25519 PEM file, as the hex of its secret.
fn from_pem(text: &str) -> Option<Zeroizing<String>> {
    let body = Zeroizing::new(text.split("-----").nth(2)?.split_whitespace().collect::<String>());
    let der = Zeroizing::new(STANDARD.decode(&*body).ok()?);
    Some(Zeroizing::new(hex::encode(der.strip_prefix(&PKCS8_PREFIX)?)))
}

fn from_assignments<'a>(field: &str, text: &'a str) -> Option<&'a str> {
    let named: Vec<(&str, &str)> = text.lines().filter_map(assignment).collect();
    match named[..] {
        // A lone value may be wrapped over the lines that follow.
        [(name, _)] if !text.contains('#') => {
            text.split_once(name)?.1.split_once('=').map(|(_, value)| value)
        }
        [(_, value)] => Some(value),
        _ => pick(field, &named),
    }
}

/// Base64 has `=` only at its end, so a name needs a value after it.
fn assignment(line: &str) -> Option<(&str, &str)> {
    let (name, value) = line.trim().trim_start_matches("export ").split_once('=')?;
    let (name, lower) = (name.trim(), name.to_ascii_lowercase());
    let is_name = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && (name == name.to_ascii_uppercase()
            || ["key", "secret", "phrase", "address", "account"].iter().any(|word| lower.contains(word)));
    (is_name && !name.is_empty() && !unquoted(value).trim_matches('=').is_empty()).then_some((name, value))
}

#[cfg(test)]
mod tests {
    use secrecy::ExposeSecret;

    use super::*;

    #[test]
    fn a_file_of_several_values_gives_each_field_its_own() {
        let file = "# keys\r\nexport V_API_KEY='a1'\r\nV_BUILDER_SECRET=no\r\nV_API_SECRET=\"b2==\"\r\nV_PASSPHRASE=c 3";
        let json = r#"{"key": "a1", "secretKey": "b2==", "passphrase": "c 3"}"#;
        for text in [file, json] {
            let values = ["api_key", "secret", "passphrase"].map(|field| clean(field, text));
            assert_eq!(values.each_ref().map(|value| value.expose_secret()), ["a1", "b2==", "c 3"]);
        }
    }

    #[test]
    fn a_clean_value_is_left_alone() {
        for (field, text) in [("secret", "KEY9=="), ("secret", "0xZ+/="), ("passphrase", "0Xab=c d")] {
            assert_eq!(clean(field, text).expose_secret(), text);
        }
    }
}
