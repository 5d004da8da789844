//! The one place where a user's text file is read, in whatever encoding their editor saved it.

use std::io::{self, Read};
use std::path::Path;

use zeroize::Zeroizing;

const LARGEST: u64 = 1 << 20;

pub fn read(path: &Path) -> io::Result<Zeroizing<String>> {
    decode(&read_bytes(path)?).map_err(io::Error::other)
}

pub fn read_bytes(path: &Path) -> io::Result<Zeroizing<Vec<u8>>> {
    let file = std::fs::File::open(path)?;
    read_bounded(&file, file.metadata()?.len())
}

pub fn read_bounded(source: impl Read, expected: u64) -> io::Result<Zeroizing<Vec<u8>>> {
    // Sized up front, since a buffer that grows leaves copies of a secret behind.
    let mut bytes = Zeroizing::new(Vec::with_capacity(expected.min(LARGEST) as usize + 1));
    source.take(LARGEST + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > LARGEST {
        return Err(io::Error::other("it is larger than 1 MiB"));
    }
    Ok(bytes)
}

pub fn decode(bytes: &[u8]) -> Result<Zeroizing<String>, String> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks::<2>();
        let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
        text.ok().filter(|_| odd.is_empty()).ok_or_else(|| "it is damaged UTF-16".to_owned())
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        // No text starts with a zero byte in UTF-8, so this is UTF-16 without its mark.
        [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => std::str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
            let line = 1 + bytes[..error.valid_up_to()].iter().filter(|byte| **byte == b'\n').count();
            format!("line {line} is neither UTF-8 nor UTF-16; save the file as UTF-8")
        })?,
    };
    let text = Zeroizing::new(text);
    Ok(Zeroizing::new(text.trim_start_matches('\u{feff}').to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let little: Vec<u8> = "a = \"é\"".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = "\u{feff}a = \"é\"".encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in
            [&little[..], &[&[0xff, 0xfe], &little[..]].concat(), &big, "\u{feff}a = \"é\"".as_bytes()]
        {
            assert_eq!(decode(bytes).unwrap().as_str(), "a = \"é\"");
        }
        assert!(decode(b"ok\ncaf\xe9").unwrap_err().contains("line 2"));
    }
}
