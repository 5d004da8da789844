//! All printing. Nothing that a terminal would obey gets through, and a closed pipe is no error.

use std::io::{IsTerminal, Write};

use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use super::Failure;
use super::arguments::Consent;
use crate::domain::text::{is_unprintable, printable};

fn write_lines(mut stream: impl Write, text: &str) {
    let safe: String = text.lines().map(|line| printable(line) + "\n").collect();
    // The exit code has to tell what became of an order even if nobody reads the output.
    stream.write_all(safe.as_bytes()).and_then(|()| stream.flush()).ok();
}

pub fn print(text: &str) {
    write_lines(std::io::stdout().lock(), text);
}

/// To standard error, which keeps standard output for results.
pub fn remark(text: &str) {
    write_lines(std::io::stderr().lock(), text);
}

pub fn print_json(value: &Value) {
    let mut escaped = String::new();
    for character in format!("{value:#}").chars() {
        match character {
            _ if character != '\n' && is_unprintable(character) => {
                escaped += &format!("\\u{:04x}", u32::from(character))
            }
            _ => escaped.push(character),
        }
    }
    print(&escaped);
}

/// Prints rows as JSON, or as a table of the keys in `columns`.
pub fn print_rows(rows: Vec<Value>, columns: &[&str], as_json: bool, when_empty: &str) {
    if as_json {
        return print_json(&Value::Array(rows));
    }
    if rows.is_empty() {
        return print(when_empty);
    }
    let cell = |value: &Value| match value {
        Value::Null => "-".to_owned(),
        Value::String(text) => printable(text),
        other => other.to_string(),
    };
    let columns = columns.iter().filter(|key| rows.iter().any(|row| !row[**key].is_null()));
    let columns: Vec<Vec<String>> = columns
        .map(|key| {
            aligned(
                std::iter::once(key.to_uppercase()).chain(rows.iter().map(|row| cell(&row[*key]))).collect(),
            )
        })
        .collect();
    let line = |row: usize| columns.iter().map(|column| column[row].as_str()).collect::<Vec<_>>().join("  ");
    print(&(0..=rows.len()).map(|row| line(row).trim_end().to_owned()).collect::<Vec<_>>().join("\n"));
}

/// Pads a column, heading first, to one width. Numbers line up on the point.
fn aligned(mut cells: Vec<String>) -> Vec<String> {
    let is_number =
        |cell: &String| cell.chars().all(|character| character.is_ascii_digit() || "-.".contains(character));
    let is_numeric = cells[1..].iter().all(is_number);
    if is_numeric {
        let tail = |cell: &String| cell.find('.').map_or(0, |point| cell.len() - point);
        let longest = cells[1..].iter().map(tail).max().unwrap_or_default();
        cells[1..].iter_mut().for_each(|cell| *cell += &" ".repeat(longest - tail(cell)));
    }
    let width = cells.iter().map(|cell| cell.width()).max().unwrap_or_default();
    let pad = |cell: String| {
        let padding = " ".repeat(width - cell.width());
        if is_numeric { padding + &cell } else { cell + &padding }
    };
    cells.into_iter().map(pad).collect()
}

/// Returns once the user has agreed to send.
pub fn confirm(consent: &Consent) -> Result<(), Failure> {
    if consent.yes {
        return Ok(());
    }
    if !std::io::stdin().is_terminal() {
        return Err(Failure::Refused(
            "Nothing was sent. With no terminal to confirm on, add --yes.".to_owned(),
        ));
    }
    match agrees("Send?")? {
        true => Ok(()),
        false => Err(Failure::Refused("Nothing was sent.".to_owned())),
    }
}

pub fn agrees(question: &str) -> Result<bool, Failure> {
    write!(std::io::stderr(), "{} [y/N] ", printable(question))?;
    let mut answer = String::new();
    std::io::stdin().read_line(&mut answer)?;
    Ok(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()))
}

/// For results that are the whole point of a command, where any failure but a closed pipe is one.
pub fn deliver(bytes: &[u8]) -> Result<(), Failure> {
    let mut stream = std::io::stdout().lock();
    match stream.write_all(bytes).and_then(|()| stream.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}
