//! One set of commands, keys and channels. A request must fit wholly within one of its user's.

use foldhash::HashSet;

use super::needs::{self, KeyAccess, key_access};
use super::{Category, Denial, Reason};
use crate::config::{ChannelDefault, Config};
use crate::glob;
use crate::request::{Args, Signature, args, flag};

/// Why a rule was refused, in Redis's words.
pub(super) type Refusal = &'static str;

const SYNTAX: Refusal = "Syntax error";
const UNKNOWN_NAME: Refusal = "Unknown command or category name in ACL";
const AFTER_ALL_KEYS: Refusal = "Adding a pattern after the * pattern (or the 'allkeys' flag) is not valid and \
    does not have any effect. Try 'resetkeys' to start with an empty list of patterns";
const AFTER_ALL_CHANNELS: Refusal = "Adding a pattern after the * pattern (or the 'allchannels' flag) is not \
    valid and does not have any effect. Try 'resetchannels' to start with an empty list of channels";

/// What the meaning of a rule depends on.
#[derive(Clone, Copy)]
pub struct Dialect<'a> {
    commands: &'a [&'static Signature],
    starts_with_all_channels: bool,
}

impl<'a> Dialect<'a> {
    pub fn new(commands: &'a [&'static Signature], config: &Config) -> Self {
        Self { commands, starts_with_all_channels: config.acl_pubsub_default == ChannelDefault::AllChannels }
    }
}

#[derive(Clone, PartialEq)]
pub struct Selector {
    commands: Commands,
    /// `None` for all.
    keys: Option<Vec<(Vec<u8>, KeyAccess)>>,
    /// `None` for all.
    channels: Option<Vec<Vec<u8>>>,
}

#[derive(Clone, Default, PartialEq)]
struct Commands {
    starts_with_all: bool,
    /// The rules since `+@all` or `-@all`, such as `+get`.
    rules: Vec<Vec<u8>>,
    /// The rows for which those rules turn the start around.
    exceptions: HashSet<&'static str>,
    /// Commands that are allowed with one first argument only, as by `+select|0`.
    first_args: Vec<(&'static str, Vec<u8>)>,
}

impl Commands {
    fn apply(&mut self, rule: &[u8], table: &[&'static Signature]) -> Result<(), Refusal> {
        let rule = rule.to_ascii_lowercase();
        let (allow, name) = (rule[0] == b'+', &rule[1..]);
        let row = |name: &[u8]| table.iter().find(|row| row.name.as_bytes() == name);
        if let Some(category) = name.strip_prefix(b"@") {
            let category = Category::find(category).ok_or(UNKNOWN_NAME)?;
            self.set(table, allow, category.holds);
        } else if row(name).is_some() {
            self.set(table, allow, |row| is_within(row.name.as_bytes(), name));
        } else {
            let bar = memchr::memrchr(b'|', name).filter(|_| allow).ok_or(UNKNOWN_NAME)?;
            let (parent, first_arg) = (row(&name[..bar]).ok_or(UNKNOWN_NAME)?.name, &name[bar + 1..]);
            let family = table.iter().filter(|row| is_within(row.name.as_bytes(), parent.as_bytes()));
            if parent.contains('|') {
                return Err("Allowing first-arg of a subcommand is not supported");
            } else if !is_one_word(first_arg) || first_arg.is_empty() {
                return Err(SYNTAX);
            } else if family.count() > 1 {
                return Err(UNKNOWN_NAME);
            }
            self.first_args.push((parent, first_arg.into()));
        }
        self.rules.retain(|earlier| !is_within(&earlier[1..], name));
        self.rules.push(rule);
        Ok(())
    }

    fn set(&mut self, table: &[&'static Signature], allow: bool, is_meant: impl Fn(&Signature) -> bool) {
        for row in table.iter().filter(|row| is_meant(row)) {
            self.first_args.retain(|(name, _)| *name != row.name);
            match allow == self.starts_with_all {
                true => self.exceptions.remove(row.name),
                false => self.exceptions.insert(row.name),
            };
        }
    }

    fn allows(&self, command: &Signature, args: Args<'_>) -> bool {
        let is_first_arg = |wanted: &[u8]| args.get(1).is_some_and(|arg| arg.eq_ignore_ascii_case(wanted));
        self.starts_with_all != self.exceptions.contains(command.name)
            || command.is(flag::NO_AUTH)
            || self.first_args.iter().any(|(name, wanted)| *name == command.name && is_first_arg(wanted))
    }
}

/// Whether `name` is `parent` or one of its subcommands.
fn is_within(name: &[u8], parent: &[u8]) -> bool {
    matches!(name.strip_prefix(parent), Some([] | [b'|', ..]))
}

/// Whether it survives as one word in a file of users.
pub(super) fn is_one_word(text: &[u8]) -> bool {
    !text.iter().any(|byte| matches!(byte, 0 | b'\t'..=b'\r' | b' '))
}

impl Selector {
    /// It allows no command and no key.
    pub(super) fn new(dialect: Dialect<'_>) -> Self {
        let channels = (!dialect.starts_with_all_channels).then(Vec::new);
        Self { commands: Commands::default(), keys: Some(Vec::new()), channels }
    }

    pub(super) fn apply(&mut self, rule: &[u8], dialect: Dialect<'_>) -> Result<(), Refusal> {
        match (args::keyword(rule).as_str(), rule) {
            ("allkeys" | "~*", _) => self.keys = None,
            ("resetkeys", _) => self.keys = Some(Vec::new()),
            ("allchannels" | "&*", _) => self.channels = None,
            ("resetchannels", _) => self.channels = Some(Vec::new()),
            ("allcommands" | "+@all", _) => {
                self.commands = Commands { starts_with_all: true, ..Commands::default() };
            }
            ("nocommands" | "-@all", _) => self.commands = Commands::default(),
            (_, [b'~' | b'%', ..]) => self.add_keys(rule)?,
            (_, [b'&', pattern @ ..]) => {
                let channels = self.channels.as_mut().ok_or(AFTER_ALL_CHANNELS)?;
                if !is_one_word(pattern) {
                    return Err(SYNTAX);
                } else if !channels.iter().any(|known| known == pattern) {
                    channels.push(pattern.into());
                }
            }
            (_, [b'+' | b'-', ..]) => self.commands.apply(rule, dialect.commands)?,
            _ => return Err(SYNTAX),
        }
        Ok(())
    }

    fn add_keys(&mut self, rule: &[u8]) -> Result<(), Refusal> {
        let keys = self.keys.as_mut().ok_or(AFTER_ALL_KEYS)?;
        let tilde = memchr::memchr(b'~', rule).unwrap_or(rule.len());
        let pattern = rule.get(tilde + 1..).unwrap_or_default();
        let mut access = if tilde == 0 { KeyAccess::all() } else { KeyAccess::empty() };
        for letter in rule[..tilde].iter().skip(1) {
            access |= match letter.to_ascii_uppercase() {
                b'R' => KeyAccess::READ,
                b'W' => KeyAccess::WRITE,
                _ => return Err(SYNTAX),
            };
        }
        if access.is_empty() || !is_one_word(pattern) {
            return Err(SYNTAX);
        }
        match keys.iter_mut().find(|(known, _)| known == pattern) {
            Some((_, known)) => *known |= access,
            None => keys.push((pattern.into(), access)),
        }
        Ok(())
    }

    pub(super) fn allows_everything(&self) -> bool {
        let Commands { starts_with_all, exceptions, .. } = &self.commands;
        *starts_with_all && exceptions.is_empty() && self.keys.is_none() && self.channels.is_none()
    }

    pub(super) fn check(&self, command: &Signature, args: Args<'_>) -> Result<(), Denial> {
        if !self.commands.allows(command, args) {
            return Err(Denial { reason: Reason::Command, position: 0 });
        }
        if let Some(patterns) = &self.keys {
            for position in command.keys.positions(args) {
                let (key, needed) = (args[position], key_access(command, args, position));
                if !patterns
                    .iter()
                    .any(|(pattern, given)| given.contains(needed) && glob::matches(pattern, key))
                {
                    return Err(Denial { reason: Reason::Key, position });
                }
            }
        }
        let (mut channels, are_patterns) = needs::channels(command, args);
        match channels.find(|&position| !self.allows_channel(args[position], are_patterns)) {
            Some(position) => Err(Denial { reason: Reason::Channel, position }),
            None => Ok(()),
        }
    }

    /// A pattern is allowed only by the very same pattern.
    pub(super) fn allows_channel(&self, channel: &[u8], is_pattern: bool) -> bool {
        let fits =
            |allowed: &Vec<u8>| if is_pattern { allowed == channel } else { glob::matches(allowed, channel) };
        self.channels.as_ref().is_none_or(|channels| channels.iter().any(fits))
    }

    pub(super) fn reads_every_key(&self) -> bool {
        let is_all =
            |(pattern, access): &(Vec<u8>, KeyAccess)| pattern == b"*" && access.contains(KeyAccess::READ);
        self.keys.as_ref().is_none_or(|keys| keys.iter().any(is_all))
    }

    pub fn command_rules(&self) -> Vec<Vec<u8>> {
        let start = if self.commands.starts_with_all { b"+@all" } else { b"-@all" };
        [&[start.to_vec()], self.commands.rules.as_slice()].concat()
    }

    pub fn key_rules(&self) -> Vec<Vec<u8>> {
        let rule = |(pattern, access): &(Vec<u8>, KeyAccess)| {
            let prefix = match *access {
                KeyAccess::READ => "%R~",
                KeyAccess::WRITE => "%W~",
                // Read back, `~*` would allow no pattern after it.
                _ if pattern == b"*" && self.keys.as_ref().is_some_and(|keys| keys.len() > 1) => "%RW~",
                _ => "~",
            };
            [prefix.as_bytes(), pattern].concat()
        };
        self.keys.as_ref().map_or_else(|| vec![b"~*".into()], |keys| keys.iter().map(rule).collect())
    }

    pub fn channel_rules(&self) -> Vec<Vec<u8>> {
        let rule = |pattern: &Vec<u8>| [b"&", pattern.as_slice()].concat();
        self.channels.as_ref().map_or_else(|| vec![b"&*".into()], |list| list.iter().map(rule).collect())
    }

    /// The rules that make this selector, whatever `acl-pubsub-default` is.
    pub(super) fn rules(&self) -> Vec<Vec<u8>> {
        let reset = self.channels.iter().map(|_| b"resetchannels".into()).collect();
        [self.key_rules(), reset, self.channel_rules(), self.command_rules()].concat()
    }
}
