//! Values that are written as one word.

use std::path::PathBuf;
use std::time::Duration;

use super::{Syntax, WRONG_COUNT};
use crate::config::types::{EventClasses, Keyword};

pub trait Word<T> {
    fn parse(&self, word: &str) -> Result<T, String>;
    fn print(&self, value: &T) -> String;
}

/// The syntax of a directive with exactly one argument.
pub struct One<W>(pub W);

impl<T, W: Word<T>> Syntax<T> for One<W> {
    const IS_LIST: bool = false;

    fn read(&self, words: &[&str], _: &T) -> Result<T, String> {
        match words {
            [word] => self.0.parse(word),
            _ => Err(WRONG_COUNT.into()),
        }
    }

    fn lines(&self, value: &T) -> Vec<Vec<String>> {
        vec![vec![self.0.print(value)]]
    }
}

pub struct YesNo;

impl Word<bool> for YesNo {
    fn parse(&self, word: &str) -> Result<bool, String> {
        match word.to_ascii_lowercase().as_str() {
            "yes" => Ok(true),
            "no" => Ok(false),
            _ => Err("argument must be 'yes' or 'no'".into()),
        }
    }

    fn print(&self, value: &bool) -> String {
        if *value { "yes" } else { "no" }.into()
    }
}

fn within<T: TryFrom<i128>>(number: i128, least: i128, most: i128) -> Result<T, String> {
    let converted = T::try_from(number).ok().filter(|_| (least..=most).contains(&number));
    converted.ok_or_else(|| format!("argument must be between {least} and {most} inclusive"))
}

/// An integer between two bounds.
pub struct Int(pub i64, pub i64);

impl<T: TryFrom<i128> + ToString> Word<T> for Int {
    fn parse(&self, word: &str) -> Result<T, String> {
        let number: i64 = word.parse().map_err(|_| "argument couldn't be parsed into an integer")?;
        within(number.into(), self.0.into(), self.1.into())
    }

    fn print(&self, value: &T) -> String {
        value.to_string()
    }
}

/// Unix permission bits.
pub struct Octal;

impl Word<u32> for Octal {
    fn parse(&self, word: &str) -> Result<u32, String> {
        let mode = u32::from_str_radix(word, 8).ok().filter(|mode| *mode <= 0o777);
        mode.ok_or_else(|| "argument must be an octal number between 0 and 777".into())
    }

    fn print(&self, value: &u32) -> String {
        format!("{value:o}")
    }
}

pub(super) fn parse_size(word: &str) -> Option<u64> {
    let (digits, unit) = word.split_at(word.bytes().take_while(u8::is_ascii_digit).count());
    let factor = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => 1,
        "k" => 1_000,
        "kb" => 1 << 10,
        "m" => 1_000_000,
        "mb" => 1 << 20,
        "g" => 1_000_000_000,
        "gb" => 1 << 30,
        _ => return None,
    };
    digits.parse::<u64>().ok()?.checked_mul(factor)
}

/// A number of bytes with an optional unit, no less than the given one.
pub struct Size(pub u64);

impl Word<u64> for Size {
    fn parse(&self, word: &str) -> Result<u64, String> {
        let bytes = parse_size(word).ok_or("argument must be a memory value")?;
        within(bytes.into(), self.0.into(), i64::MAX.into())
    }

    fn print(&self, value: &u64) -> String {
        value.to_string()
    }
}

/// A whole number of `unit`s. The upper bound keeps `Instant + Duration` from overflowing.
pub struct Time {
    pub unit: Duration,
    pub least: i64,
}

impl Word<Duration> for Time {
    fn parse(&self, word: &str) -> Result<Duration, String> {
        Int(self.least, i32::MAX.into()).parse(word).map(|count: u32| self.unit * count)
    }

    fn print(&self, value: &Duration) -> String {
        (value.as_nanos() / self.unit.as_nanos()).to_string()
    }
}

/// Microseconds, or -1 for never.
pub struct MicrosOrNever;

impl Word<Option<Duration>> for MicrosOrNever {
    fn parse(&self, word: &str) -> Result<Option<Duration>, String> {
        let micros: i64 = Int(-1, i64::MAX).parse(word)?;
        Ok(u64::try_from(micros).ok().map(Duration::from_micros))
    }

    fn print(&self, value: &Option<Duration>) -> String {
        value.map_or_else(|| "-1".into(), |time| time.as_micros().to_string())
    }
}

pub struct Text;

impl Word<String> for Text {
    fn parse(&self, word: &str) -> Result<String, String> {
        Ok(word.into())
    }

    fn print(&self, value: &String) -> String {
        value.clone()
    }
}

impl Word<PathBuf> for Text {
    fn parse(&self, word: &str) -> Result<PathBuf, String> {
        Ok(word.into())
    }

    fn print(&self, value: &PathBuf) -> String {
        value.to_string_lossy().into_owned()
    }
}

/// The name of an entry of `dir`.
pub struct FileName;

impl Word<PathBuf> for FileName {
    fn parse(&self, word: &str) -> Result<PathBuf, String> {
        if matches!(word, "" | "." | "..") || word.contains(['/', '\\']) || word.contains(char::is_control) {
            return Err("argument can't be a path, just a filename".into());
        }
        Ok(word.into())
    }

    fn print(&self, value: &PathBuf) -> String {
        Text.print(value)
    }
}

/// A host name or address is shown in INFO, where a comma or a line break would add a field.
pub fn check_host(host: &str) -> Result<(), String> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || ".-_:%".contains(c);
    if host.len() > 255 || !host.chars().all(is_allowed) {
        return Err("argument must be a host name or an IP address".into());
    }
    Ok(())
}

pub struct Host;

impl Word<String> for Host {
    fn parse(&self, word: &str) -> Result<String, String> {
        check_host(word).map(|()| word.into())
    }

    fn print(&self, value: &String) -> String {
        value.clone()
    }
}

/// One of an enum's words.
pub struct Choice;

impl<T: Keyword + ToString> Word<T> for Choice {
    fn parse(&self, word: &str) -> Result<T, String> {
        let found = T::WORDS.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
        found.map(|(_, value)| *value).ok_or_else(|| {
            let names: Vec<_> = T::WORDS.iter().map(|(name, _)| *name).collect();
            format!("argument(s) must be one of the following: {}", names.join(", "))
        })
    }

    fn print(&self, value: &T) -> String {
        value.to_string()
    }
}

/// A letter for each class of keyspace notification.
pub struct EventLetters;

impl Word<EventClasses> for EventLetters {
    fn parse(&self, word: &str) -> Result<EventClasses, String> {
        let class =
            |given| EventClasses::LETTERS.iter().find(|(letter, _)| *letter == given).map(|(_, c)| *c);
        let classes: Option<EventClasses> = word.chars().map(class).collect();
        classes.ok_or_else(|| "Invalid event class character. Use 'Ag$lshzxeKEtmdn'.".into())
    }

    fn print(&self, value: &EventClasses) -> String {
        let mut left = *value;
        let mut letters = String::new();
        for (letter, class) in EventClasses::LETTERS {
            if left.contains(class) {
                left.remove(class);
                letters.push(letter);
            }
        }
        letters
    }
}
