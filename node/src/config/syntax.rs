//! How each kind of value is read from words and written back. Error texts are Redis's.

use std::path::PathBuf;
use std::time::Duration;

use super::types::{BufferLimit, BufferLimits, EventClasses, Keyword, SavePoint};

/// A value that is written as one word.
pub(super) trait Word<T> {
    fn parse(&self, word: &str) -> Result<T, String>;
    fn print(&self, value: &T) -> String;
}

/// A value that is written as any number of words.
pub(super) trait Syntax<T> {
    /// Whether a lone argument with spaces in it stands for several words.
    const IS_LIST: bool = true;

    /// The value after a line with these words, given the value before it.
    fn read(&self, words: &[&str], before: &T) -> Result<T, String>;

    /// The words of each line that it takes to write the value.
    fn lines(&self, value: &T) -> Vec<Vec<String>>;
}

pub(super) const WRONG_COUNT: &str = "wrong number of arguments";

/// The syntax of a directive with exactly one argument.
pub(super) struct One<W>(pub W);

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

pub(super) struct YesNo;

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
pub(super) struct Int(pub i64, pub i64);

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
pub(super) struct Octal;

impl Word<u32> for Octal {
    fn parse(&self, word: &str) -> Result<u32, String> {
        let mode = u32::from_str_radix(word, 8).ok().filter(|mode| *mode <= 0o777);
        mode.ok_or_else(|| "argument must be an octal number between 0 and 777".into())
    }

    fn print(&self, value: &u32) -> String {
        format!("{value:o}")
    }
}

fn parse_size(word: &str) -> Option<u64> {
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
pub(super) struct Size(pub u64);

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
pub(super) struct Time {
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
pub(super) struct MicrosOrNever;

impl Word<Option<Duration>> for MicrosOrNever {
    fn parse(&self, word: &str) -> Result<Option<Duration>, String> {
        let micros: i64 = Int(-1, i64::MAX).parse(word)?;
        Ok(u64::try_from(micros).ok().map(Duration::from_micros))
    }

    fn print(&self, value: &Option<Duration>) -> String {
        value.map_or_else(|| "-1".into(), |time| time.as_micros().to_string())
    }
}

pub(super) struct Text;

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
pub(super) struct FileName;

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

pub(super) struct Host;

impl Word<String> for Host {
    fn parse(&self, word: &str) -> Result<String, String> {
        check_host(word).map(|()| word.into())
    }

    fn print(&self, value: &String) -> String {
        value.clone()
    }
}

/// One of an enum's words.
pub(super) struct Choice;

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
pub(super) struct EventLetters;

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

fn to_owned(words: &[&str]) -> Vec<String> {
    words.iter().map(|&word| word.into()).collect()
}

/// The addresses to listen on.
pub(super) struct Addresses;

impl Syntax<Vec<String>> for Addresses {
    fn read(&self, words: &[&str], _: &Vec<String>) -> Result<Vec<String>, String> {
        if words.len() > 16 {
            return Err("Too many bind addresses specified.".into());
        }
        words.iter().try_for_each(|word| check_host(word.strip_suffix('*').unwrap_or(word)))?;
        Ok(to_owned(words))
    }

    fn lines(&self, value: &Vec<String>) -> Vec<Vec<String>> {
        vec![value.clone()]
    }
}

/// Pairs of seconds and changes.
pub(super) struct SavePoints;

impl Syntax<Vec<SavePoint>> for SavePoints {
    fn read(&self, words: &[&str], _: &Vec<SavePoint>) -> Result<Vec<SavePoint>, String> {
        let point = |pair: &[&str]| {
            let seconds: u32 = pair[0].parse().ok().filter(|seconds| *seconds > 0)?;
            Some(SavePoint {
                after: Duration::from_secs(seconds.into()),
                changes: pair.get(1)?.parse().ok()?,
            })
        };
        words.chunks(2).map(point).collect::<Option<_>>().ok_or_else(|| "Invalid save parameters".into())
    }

    fn lines(&self, value: &Vec<SavePoint>) -> Vec<Vec<String>> {
        vec![
            value
                .iter()
                .flat_map(|point| [point.after.as_secs(), point.changes])
                .map(|n| n.to_string())
                .collect(),
        ]
    }
}

/// A host and a port, or `no one`.
pub(super) struct Upstream;

impl Syntax<Option<(String, u16)>> for Upstream {
    fn read(&self, words: &[&str], _: &Option<(String, u16)>) -> Result<Option<(String, u16)>, String> {
        match words {
            [] => Ok(None),
            [no, one] if no.eq_ignore_ascii_case("no") && one.eq_ignore_ascii_case("one") => Ok(None),
            [host, port] => Ok(Some((Host.parse(host)?, port.parse().map_err(|_| "Invalid master port")?))),
            _ => Err(WRONG_COUNT.into()),
        }
    }

    fn lines(&self, value: &Option<(String, u16)>) -> Vec<Vec<String>> {
        value.iter().map(|(host, port)| vec![host.clone(), port.to_string()]).collect()
    }
}

/// Groups of class, hard limit, soft limit and seconds. Classes that are not named keep their limits.
pub(super) struct OutputLimits;

impl Syntax<BufferLimits> for OutputLimits {
    fn read(&self, words: &[&str], before: &BufferLimits) -> Result<BufferLimits, String> {
        let (groups @ [_, ..], []) = words.as_chunks() else {
            return Err("Wrong number of arguments in buffer limit configuration.".into());
        };
        let mut limits = *before;
        for [class, hard, soft, seconds] in groups {
            let limit = match class.to_ascii_lowercase().as_str() {
                "normal" => &mut limits.normal,
                "replica" | "slave" => &mut limits.replica,
                "pubsub" => &mut limits.pubsub,
                _ => return Err("Invalid client class specified in buffer limit configuration.".into()),
            };
            let (Some(hard), Some(soft), Ok(seconds)) =
                (parse_size(hard), parse_size(soft), seconds.parse::<u32>())
            else {
                return Err(
                    "Error in hard, soft or soft_seconds setting in buffer limit configuration.".into()
                );
            };
            *limit = BufferLimit { hard, soft, soft_for: Duration::from_secs(seconds.into()) };
        }
        Ok(limits)
    }

    fn lines(&self, value: &BufferLimits) -> Vec<Vec<String>> {
        let line = |(class, limit): (&str, BufferLimit)| {
            let numbers = [limit.hard, limit.soft, limit.soft_for.as_secs()].map(|number| number.to_string());
            std::iter::once(class.into()).chain(numbers).collect()
        };
        [("normal", value.normal), ("slave", value.replica), ("pubsub", value.pubsub)].map(line).into()
    }
}

/// A name and its ACL rules. Each line adds a user.
pub(super) struct Users;

impl Syntax<Vec<Vec<String>>> for Users {
    fn read(&self, words: &[&str], before: &Vec<Vec<String>>) -> Result<Vec<Vec<String>>, String> {
        let name = words.first().ok_or(WRONG_COUNT)?;
        if before.iter().any(|user| user[0] == *name) {
            return Err(format!("the user {name:?} is already defined"));
        }
        Ok([before.as_slice(), &[to_owned(words)]].concat())
    }

    fn lines(&self, value: &Vec<Vec<String>>) -> Vec<Vec<String>> {
        value.clone()
    }
}

/// A command and its new name. Each line adds one.
pub(super) struct Renames;

impl Syntax<Vec<(String, String)>> for Renames {
    fn read(&self, words: &[&str], before: &Vec<(String, String)>) -> Result<Vec<(String, String)>, String> {
        let [from, to] = words else { return Err(WRONG_COUNT.into()) };
        Ok([before.as_slice(), &[((*from).into(), (*to).into())]].concat())
    }

    fn lines(&self, value: &Vec<(String, String)>) -> Vec<Vec<String>> {
        value.iter().map(|(from, to)| vec![from.clone(), to.clone()]).collect()
    }
}
