//! This module has the three codings of a date. A record shows a date as `YYYY-MM-DD`, and a month as
//! `YYYY-MM`.

use std::fmt;

use serde_json::Value;

use super::{Coding, bcd, big_endian, decimal, string};
use crate::base::hex;
use crate::base::text::{Text, same_in_every_language, text};
use crate::format::bits::Bits;
use crate::format::finding::Flaw;

/// A date as it is stored. It may be a day that does not exist.
#[derive(Clone, Copy)]
struct Date {
    year: u64,
    month: u64,
    /// The day, or `None` if only the month is recorded.
    day: Option<u64>,
}

impl Date {
    /// Unpacks a number that holds the year, then a 4-bit month and, if `has_day`, a 5-bit day.
    fn unpack(number: u64, has_day: bool) -> Self {
        let (months, day) = if has_day { (number >> 5, Some(number & 31)) } else { (number, None) };
        Self { year: months >> 4, month: months & 15, day }
    }

    fn pack(self) -> u64 {
        let months = self.year << 4 | self.month;
        self.day.map_or(months, |day| months << 5 | day)
    }

    fn parse(value: &Value, has_day: bool) -> Result<Self, Text> {
        let parts: Vec<_> = string(value)?.split('-').collect();
        let date = match (parts.as_slice(), has_day) {
            ([year, month, day], true) => Self::from_digits(year, month, Some(day)),
            ([year, month], false) => Self::from_digits(year, month, None),
            _ => None,
        };
        let pattern = if has_day { "YYYY-MM-DD" } else { "YYYY-MM" };
        let date =
            date.ok_or_else(|| text!("expected {pattern}, found {value}", pattern, value))?;
        date.flaw().map_or(Ok(date), |flaw| Err(flaw.problem()))
    }

    fn from_digits(year: &str, month: &str, day: Option<&str>) -> Option<Self> {
        let day = match day {
            Some(digits) => Some(decimal(digits, 2)?),
            None => None,
        };
        Some(Self { year: decimal(year, 4)?, month: decimal(month, 2)?, day })
    }

    fn flaw(self) -> Option<Flaw> {
        // No coding gives a month or a day above 99, so these casts lose nothing.
        let exists = (1..=9999).contains(&self.year)
            && jiff::civil::Date::new(
                self.year as i16,
                self.month as i8,
                self.day.unwrap_or(1) as i8,
            )
            .is_ok();
        (!exists).then(|| {
            Flaw::error(
                "bad-date",
                text!("{date} is not a valid date; it must exist in the calendar", date = self),
            )
        })
    }
}

same_in_every_language!(Date);

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04}-{:02}", self.year, self.month)?;
        self.day.map_or(Ok(()), |day| write!(f, "-{day:02}"))
    }
}

/// A date as eight BCD digits (DB31/T365.1 7.3.4).
#[derive(Debug)]
pub enum BcdDate {
    Required,
    /// The date may be all zeros, which means that the event has not happened yet (ruling D5).
    Optional,
}

impl BcdDate {
    fn is_unset(&self, bits: Bits) -> bool {
        matches!(self, Self::Optional) && bits.number() == 0
    }
}

impl Coding for BcdDate {
    fn read(&self, bits: Bits) -> Value {
        if self.is_unset(bits) {
            return Value::Null;
        }
        let digits = hex::compact(&bits.bytes());
        format!("{}-{}-{}", &digits[..4], &digits[4..6], &digits[6..]).into()
    }

    fn write(&self, value: &Value, _: usize) -> Result<Vec<u8>, Text> {
        if matches!((self, value), (Self::Optional, Value::Null)) {
            return Ok(Vec::new());
        }
        let digits = Date::parse(value, true)?.to_string().replace('-', " ");
        Ok(hex::parse(&digits).unwrap_or_default())
    }

    fn check(&self, bits: Bits) -> Option<Flaw> {
        if self.is_unset(bits) {
            return None;
        }
        let Some(digits) = bcd(&bits.bytes()) else {
            return Some(
                Flaw::error("bad-digit", text!("a date needs eight decimal digits"))
                    .with_ruling("D3"),
            );
        };
        Date { year: digits / 10_000, month: digits / 100 % 100, day: Some(digits % 100) }.flaw()
    }
}

/// A date as the full year in 15 bits, then the month and the day (ISO 21007-2 6.6.6).
#[derive(Debug)]
pub struct LongDate;

impl Coding for LongDate {
    fn read(&self, bits: Bits) -> Value {
        Date::unpack(bits.number(), true).to_string().into()
    }

    fn write(&self, value: &Value, _: usize) -> Result<Vec<u8>, Text> {
        Ok(big_endian(Date::parse(value, true)?.pack()))
    }

    fn check(&self, bits: Bits) -> Option<Flaw> {
        Some(Date::unpack(bits.number(), true).flaw()?.with_ruling("V14"))
    }
}

/// A date that has the last two digits of the year in 7 bits, for 1950 to 2049 (ISO 21007-2 E.2.9).
#[derive(Debug)]
pub enum ShortDate {
    Day,
    /// Only the year and the month are stored (ruling F1).
    Month,
}

impl ShortDate {
    fn has_day(&self) -> bool {
        matches!(self, Self::Day)
    }

    /// Returns the bits that mean "not set" (ruling F3). As a date, they would be the start of 2000.
    fn unset(&self) -> u64 {
        Date { year: 0, month: 1, day: self.has_day().then_some(1) }.pack()
    }

    fn date(&self, number: u64) -> Option<Date> {
        let date = Date::unpack(number, self.has_day());
        let century = if (50..100).contains(&date.year) { 1900 } else { 2000 };
        (number != 0 && number != self.unset())
            .then_some(Date { year: century + date.year, ..date })
    }
}

impl Coding for ShortDate {
    fn read(&self, bits: Bits) -> Value {
        self.date(bits.number()).map(|date| date.to_string()).into()
    }

    fn write(&self, value: &Value, _: usize) -> Result<Vec<u8>, Text> {
        if value.is_null() {
            return Ok(big_endian(self.unset()));
        }
        let date = Date::parse(value, self.has_day())?;
        if !(1950..2050).contains(&date.year) {
            return Err(text!("{date} is outside the years 1950 to 2049", date));
        }
        match (Date { year: date.year % 100, ..date }).pack() {
            packed if packed == self.unset() => Err(text!(
                "{date} cannot be stored, because its bits mean that no date is set",
                date
            )),
            packed => Ok(big_endian(packed)),
        }
    }

    fn check(&self, bits: Bits) -> Option<Flaw> {
        let number = bits.number();
        let flaw = match Date::unpack(number, self.has_day()).year {
            _ if number == 0 => {
                Flaw::warning("zero-date", text!("an unset date should be year 0, month 1, day 1"))
            }
            year @ 100.. => Flaw::error("bad-date", text!("year {year} is over 99", year)),
            _ => self.date(number)?.flaw()?,
        };
        Some(flaw.with_ruling("F3"))
    }
}
