//! Values that are written as several words, or over several lines.

use std::time::Duration;

use super::words::{Host, Word, check_host, parse_size};
use super::{Syntax, WRONG_COUNT};
use crate::config::types::{BufferLimit, BufferLimits, SavePoint};

fn to_owned(words: &[&str]) -> Vec<String> {
    words.iter().map(|&word| word.into()).collect()
}

/// The addresses to listen on.
pub struct Addresses;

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
pub struct SavePoints;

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
pub struct Upstream;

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
pub struct OutputLimits;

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
pub struct Users;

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
pub struct Renames;

impl Syntax<Vec<(String, String)>> for Renames {
    fn read(&self, words: &[&str], before: &Vec<(String, String)>) -> Result<Vec<(String, String)>, String> {
        let [from, to] = words else { return Err(WRONG_COUNT.into()) };
        Ok([before.as_slice(), &[((*from).into(), (*to).into())]].concat())
    }

    fn lines(&self, value: &Vec<(String, String)>) -> Vec<Vec<String>> {
        value.iter().map(|(from, to)| vec![from.clone(), to.clone()]).collect()
    }
}
