//! The commands of the Sentinel port.

use super::group::{Fields, Switch};
use super::{Backing, Conversation, Group};
use crate::engine::{Args, Error, Outcome, args};
use crate::glob;

const SWITCH_CHANNEL: &[u8] = b"+switch-master";
/// Anyone may connect, so what a connection can make the node remember is small.
const MAX_SUBSCRIPTIONS: usize = 64;
const MAX_TOPIC_BYTES: usize = 256;

impl Conversation {
    pub(super) fn answer(&mut self, words: Args<'_>, group: &Group, backing: &dyn Backing) {
        if !self.has_quit
            && let Err(error) = self.try_answer(words, group, backing)
        {
            self.reply.error(error.as_str());
        }
    }

    fn try_answer(&mut self, words: Args<'_>, group: &Group, backing: &dyn Backing) -> Outcome {
        let name = args::keyword(words[0]);
        match (name.as_str(), &words[1..]) {
            ("sentinel", [subcommand, rest @ ..]) => return self.sentinel(subcommand, rest, group, backing),
            ("hello", options) => return self.hello(options, backing),
            ("auth", [user @ .., password]) if user.len() < 2 => {
                self.log_in(user.first().copied().unwrap_or(b"default"), password, backing)?;
                self.reply.ok();
            }
            ("ping", text) if self.subscriptions() > 0 && !self.reply.is_resp3() => {
                self.reply.bulks([b"pong", text.first().copied().unwrap_or_default()])
            }
            ("ping", [text]) => self.reply.bulk(text),
            ("ping", []) => self.reply.simple("PONG"),
            ("client", [option, ..]) if args::is(option, "setname") || args::is(option, "setinfo") => {
                self.reply.ok()
            }
            ("role", []) => {
                self.reply.array(2);
                self.reply.bulk("sentinel");
                self.reply.bulks([&group.name]);
            }
            ("info", _) => self
                .reply
                .verbatim("# Server\r\nredis_mode:sentinel\r\n\r\n# Sentinel\r\nsentinel_masters:1\r\n"),
            ("subscribe" | "psubscribe", topics @ [_, ..]) => return self.subscribe(&name, topics),
            ("unsubscribe" | "punsubscribe", topics) => self.unsubscribe(&name, topics),
            ("quit", _) => {
                self.has_quit = true;
                self.reply.ok();
            }
            _ => return Err(Error::unknown_command(&words[..1])),
        }
        Ok(())
    }

    fn sentinel(
        &mut self,
        subcommand: &[u8],
        rest: Args<'_>,
        group: &Group,
        backing: &dyn Backing,
    ) -> Outcome {
        let no_such = Error::fixed("ERR No such master with that name");
        match (args::keyword(subcommand).as_str(), rest) {
            ("masters", []) => {
                let mut names = vec![&group.name[..], "mymaster"];
                names.dedup();
                self.list(names.into_iter().filter_map(|name| group.describe_primary(name)).collect());
            }
            ("get-master-addr-by-name", [name]) => match group.primary().filter(|_| group.is_called(name)) {
                Some(primary) => self.reply.bulks([primary.host.clone(), primary.port.to_string()]),
                None => self.reply.null_array(),
            },
            ("master" | "replicas" | "slaves" | "sentinels" | "failover", [name])
                if !group.is_called(name) =>
            {
                return Err(no_such);
            }
            ("master", [name]) => {
                self.fields(group.describe_primary(&String::from_utf8_lossy(name)).ok_or(no_such)?)
            }
            ("replicas" | "slaves", [_]) => self.list(group.describe_replicas()),
            // The Service that the client came through is the one address that it needs.
            ("sentinels", [_]) => self.reply.array(0),
            ("failover", [_]) if !self.may_fail_over => {
                return Err(Error::fixed(
                    "NOPERM SENTINEL FAILOVER needs AUTH with the store's control token",
                ));
            }
            ("failover", [_]) if !group.has_successor() => {
                return Err(Error::fixed("NOGOODSLAVE No suitable replica to promote"));
            }
            ("failover", [_]) => {
                backing.ask_for_switchover();
                self.reply.ok();
            }
            _ => return Err(Error::new("this node answers only the SENTINEL subcommands that clients use")),
        }
        Ok(())
    }

    fn log_in(&mut self, user: &[u8], password: &[u8], backing: &dyn Backing) -> Outcome {
        let wrong = Error::fixed("WRONGPASS invalid username-password pair or user is disabled.");
        self.may_fail_over = backing.log_in(user, password).ok_or(wrong)?;
        Ok(())
    }

    fn hello(&mut self, options: Args<'_>, backing: &dyn Backing) -> Outcome {
        let resp3 = match options.first().copied() {
            None => self.reply.is_resp3(),
            Some(version @ (b"2" | b"3")) => version == b"3",
            Some(_) => return Err(Error::fixed("NOPROTO unsupported protocol version")),
        };
        if let Some([_, user, password]) = options.windows(3).find(|words| args::is(words[0], "auth")) {
            self.log_in(user, password, backing)?;
        }
        self.reply.set_resp3(resp3);
        self.reply.map(6);
        let version = crate::version::REDIS_VERSION;
        ["server", "redis", "version", version, "mode", "sentinel", "proto"]
            .iter()
            .for_each(|it| self.reply.bulk(it));
        self.reply.integer(2 + i64::from(resp3));
        self.reply.bulk("id");
        self.reply.integer(self.id);
        self.reply.bulk("modules");
        self.reply.array(0);
        Ok(())
    }

    fn fields(&mut self, fields: Fields) {
        self.reply.map(fields.len());
        for (name, value) in fields {
            self.reply.bulk(name);
            self.reply.bulk(value);
        }
    }

    fn list(&mut self, items: Vec<Fields>) {
        self.reply.array(items.len());
        items.into_iter().for_each(|fields| self.fields(fields));
    }

    fn subscriptions(&self) -> usize {
        self.channels.len() + self.patterns.len()
    }

    fn subscribe(&mut self, command: &str, topics: Args<'_>) -> Outcome {
        if self.subscriptions() + topics.len() > MAX_SUBSCRIPTIONS
            || topics.iter().any(|topic| topic.len() > MAX_TOPIC_BYTES)
        {
            return Err(Error::new(format_args!(
                "this port allows {MAX_SUBSCRIPTIONS} subscriptions of up to {MAX_TOPIC_BYTES} bytes"
            )));
        }
        topics.iter().for_each(|topic| self.change_subscription(command, Some(topic)));
        Ok(())
    }

    fn unsubscribe(&mut self, command: &str, topics: Args<'_>) {
        let all = if command.starts_with('p') { self.patterns.clone() } else { self.channels.clone() };
        match topics {
            [] if all.is_empty() => self.change_subscription(command, None),
            [] => all.iter().for_each(|topic| self.change_subscription(command, Some(topic))),
            _ => topics.iter().for_each(|topic| self.change_subscription(command, Some(topic))),
        }
    }

    fn change_subscription(&mut self, command: &str, topic: Option<&[u8]>) {
        let topics = if command.starts_with('p') { &mut self.patterns } else { &mut self.channels };
        if command.ends_with("unsubscribe") {
            topics.retain(|held| Some(&held[..]) != topic);
        } else {
            topics.extend(topic.map(Vec::from));
        }
        self.reply.push(3);
        self.reply.bulk(command);
        self.reply.bulk_or_null(topic);
        self.reply.count(self.subscriptions());
    }

    /// Once under each name, since a client heeds only its own.
    pub(super) fn publish(&mut self, switch: &Switch<'_>) {
        let mut names = vec![switch.name, "mymaster"];
        names.dedup();
        for message in names.iter().map(|name| format!("{name} {}", switch.addresses)) {
            let plain = self.channels.get(SWITCH_CHANNEL).map(|_| vec![&b"message"[..]]);
            let patterns = self.patterns.iter().filter(|pattern| glob::matches(pattern, SWITCH_CHANNEL));
            for head in plain.into_iter().chain(patterns.map(|pattern| vec![&b"pmessage"[..], pattern])) {
                self.reply.push(head.len() + 2);
                head.iter()
                    .chain(&[SWITCH_CHANNEL, message.as_bytes()])
                    .for_each(|part| self.reply.bulk(part));
            }
        }
    }
}
