//! Users in files: `user` directives, or the lines of `aclfile`.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use super::rules::RuleError;
use super::selector::is_one_word;
use super::{Acl, DEFAULT_USER, Dialect, Rules, User};
use crate::config::Config;
use crate::config::text::{self, COMMENT_HINT, replace_file, space_hint};

type Definitions = BTreeMap<String, Rules>;

/// The users that the configuration defines. Unless it defines the default user, `requirepass` does.
pub(super) fn read(config: &Config, dialect: Dialect<'_>) -> Result<Definitions, String> {
    let mut users = Definitions::new();
    match config.in_dir(&config.aclfile) {
        Some(_) if !config.users.is_empty() => {
            return Err("users come from `user` directives or from aclfile, not from both".into());
        }
        Some(path) => read_file(&path, &mut users, dialect)?,
        None => {
            for (index, words) in config.users.iter().enumerate() {
                let place = config.user_places.get(index).map_or("configuration", String::as_str);
                let place = |cause| format!("{place}: user {}: {cause}", words[0]);
                define(&mut users, words[0].as_bytes(), &words[1..], dialect).map_err(place)?;
            }
        }
    }
    users.entry(DEFAULT_USER.into()).or_insert_with(|| Rules::of_default_user(dialect, &config.requirepass));
    Ok(users)
}

fn read_file(path: &Path, users: &mut Definitions, dialect: Dialect<'_>) -> Result<(), String> {
    let text = text::read_file(path)
        .map_err(|error| format!("Error loading ACLs, opening file '{}': {error}", path.display()))?;
    read_lines(&text, users, dialect).map_err(|cause| format!("{}:{cause}", path.display()))
}

/// The error starts with the number of the line.
pub(super) fn read_lines(text: &[u8], users: &mut Definitions, dialect: Dialect<'_>) -> Result<(), String> {
    for (line, number) in text::lines(text) {
        let words: Vec<_> = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect();
        let outcome = match words.as_slice() {
            // Which code page it is in, and so which bytes a client would send, cannot be told.
            _ if words.iter().any(|word| word.starts_with(b">") && str::from_utf8(word).is_err()) => {
                Err("a password is not UTF-8; save the file as UTF-8".into())
            }
            [user, name, rules @ ..] if user.eq_ignore_ascii_case(b"user") => {
                define(users, name, rules, dialect)
            }
            _ => Err("line should start with user keyword followed by the username".into()),
        };
        outcome.map_err(|cause| format!("{number}: {cause}{}", space_hint(line)))?;
    }
    Ok(())
}

fn define(
    users: &mut Definitions,
    name: &[u8],
    rules: &[impl AsRef<[u8]>],
    dialect: Dialect<'_>,
) -> Result<(), String> {
    let name = User::check_name(name)?;
    let rules = Rules::new(dialect).with(rules, dialect).map_err(|error| match error {
        RuleError::Refused { rule, cause }
            if rule.starts_with('#') && !rule.contains(|c: char| c.is_ascii_digit()) =>
        {
            format!("{cause}{COMMENT_HINT}")
        }
        // This goes to the log, and any other rule may be a mistyped password.
        RuleError::Refused { rule, cause } if !rule.starts_with(['+', '-', '~', '%', '&', '(']) => {
            let earlier = rules.iter().take_while(|word| String::from_utf8_lossy(word.as_ref()) != rule);
            format!("{cause} (rule {})", earlier.count() + 1)
        }
        RuleError::Refused { rule, cause } => format!("Error in applying operation '{rule}': {cause}"),
        RuleError::OpenSelector(_) => error.to_string(),
    })?;
    users.insert(name.into(), rules).map_or(Ok(()), |_| Err(format!("Duplicate user '{name}' found")))
}

impl User {
    pub fn check_name(name: &[u8]) -> Result<&str, &'static str> {
        match str::from_utf8(name) {
            _ if !is_one_word(name) => Err("Usernames can't contain spaces or null characters"),
            Ok("") | Err(_) => Err("Usernames must be UTF-8 text, and not empty"),
            Ok(name) => Ok(name),
        }
    }
}

impl Acl {
    pub fn save(&self, path: &Path) -> io::Result<()> {
        let line = |user: &User| [user.describe(), b"\n".into()].concat();
        let text: Vec<u8> = self.users().iter().flat_map(|user| line(user)).collect();
        replace_file(&path.canonicalize().unwrap_or_else(|_| path.into()), &text)
    }

    /// The `user` directives for `CONFIG REWRITE`. There is none for a default user that `requirepass`
    /// describes, since it would override a later change of that password.
    pub fn directives(&self, config: &Config, dialect: Dialect<'_>) -> Result<Vec<Vec<String>>, String> {
        if !config.aclfile.is_empty() {
            return Ok(Vec::new());
        }
        let mut users = self.users();
        let implied = Rules::of_default_user(dialect, &config.requirepass);
        users.retain(|user| user.name != DEFAULT_USER || **user.rules() != implied);
        let directive = |user: &User| {
            let rules = user.rules().words().into_iter().map(String::from_utf8);
            let words: Result<_, _> = std::iter::once(Ok(user.name.clone())).chain(rules).collect();
            words.map_err(|_| {
                format!("a rule of the user '{}' is not UTF-8, so only aclfile can hold it", user.name)
            })
        };
        users.iter().map(|user| directive(user)).collect()
    }
}
