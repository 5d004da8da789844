//! One side of a book in a venue's JSON, read in one pass.

use std::fmt;

use rust_decimal::Decimal;
use serde::de::value::MapAccessDeserializer;
use serde::de::{IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::BOOK_DEPTH;
use super::scalar::{Flaw, decimal_of};
use crate::domain::Level;

/// Each row is a price and a size, as an array or as an object.
pub struct Levels {
    levels: Vec<Level>,
    is_whole: bool,
}

/// `None` if it could not be read.
struct Row(Option<Level>);

impl Levels {
    /// One bad level fails them all, since a book with a hole misleads.
    pub fn all(&self) -> Result<Vec<Level>, Flaw> {
        if self.is_whole {
            Ok(self.levels.clone())
        } else {
            Err("a level has no valid price or size".to_owned())
        }
    }

    /// An absent side is an empty one.
    pub fn of(side: &Option<Self>) -> Result<Vec<Level>, Flaw> {
        side.as_ref().map_or(Ok(Vec::new()), Self::all)
    }
}

impl<'de> Deserialize<'de> for Levels {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self { levels: Vec::with_capacity(BOOK_DEPTH), is_whole: true })
    }
}

impl<'de> Visitor<'de> for Levels {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list of levels")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut rows: A) -> Result<Self, A::Error> {
        while let Some(Row(level)) = rows.next_element()? {
            match level {
                Some(level) => self.levels.push(level),
                None => self.is_whole = false,
            }
        }
        Ok(self)
    }
}

#[derive(Deserialize)]
struct Named<'a> {
    #[serde(borrow)]
    price: Option<&'a RawValue>,
    #[serde(borrow, alias = "quantity")]
    size: Option<&'a RawValue>,
}

impl Named<'_> {
    fn level(&self) -> Option<Level> {
        let is_positive = |price: &Decimal| price.is_sign_positive() && !price.is_zero();
        Some(Level { price: decimal_of(self.price?).filter(is_positive)?, size: decimal_of(self.size?)? })
    }
}

impl<'de> Deserialize<'de> for Row {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Row(None))
    }
}

impl<'de> Visitor<'de> for Row {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a price and a size")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut cells: A) -> Result<Self, A::Error> {
        let level = Named { price: cells.next_element()?, size: cells.next_element()? }.level();
        while cells.next_element::<IgnoredAny>()?.is_some() {}
        Ok(Self(level))
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Self, A::Error> {
        Ok(Self(Named::deserialize(MapAccessDeserializer::new(fields))?.level()))
    }
}

#[cfg(test)]
mod tests {
    use rust_decimal::dec;

    use super::*;

    fn read(json: &str) -> Result<Vec<Level>, Flaw> {
        serde_json::from_str::<Levels>(json).unwrap().all()
    }

    #[test]
    fn every_form_of_row_is_read_exactly() {
        let rows =
            r#"[[2.50, 0], ["25e-1", "0.0", 7], {"price": "2.5", "size": 0}, {"quantity": 0, "price": 2.5}]"#;
        assert_eq!(read(rows), Ok(vec![Level { price: dec!(2.5), size: dec!(0) }; 4]));
    }

    #[test]
    fn one_bad_level_fails_the_side() {
        for row in ["[0, 1]", "[-1, 1]", "[1]", "[]", r#"[1, "x"]"#, "[1, null]", r#"{"price": 1}"#] {
            assert!(read(&format!("[[1, 1], {row}, [2, 1]]")).is_err(), "{row}");
        }
    }
}
