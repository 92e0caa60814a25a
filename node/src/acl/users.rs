//! The users of a running node.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arc_swap::{ArcSwap, Guard};
use parking_lot::Mutex;

use super::log::Log;
use super::rules::RuleError;
use super::{Dialect, Rules, source};
use crate::config::Config;
use crate::request::{Args, Signature};

pub const DEFAULT_USER: &str = "default";

/// Connections hold on to their user, and so see each change to it at their next command.
pub struct User {
    pub name: String,
    rules: ArcSwap<Rules>,
    is_unrestricted: AtomicBool,
}

impl User {
    fn new(name: &str, rules: Rules) -> Arc<Self> {
        let is_unrestricted = rules.allows_everything().into();
        Arc::new(Self { name: name.into(), rules: ArcSwap::from_pointee(rules), is_unrestricted })
    }

    pub fn rules(&self) -> Guard<Arc<Rules>> {
        self.rules.load()
    }

    #[inline]
    pub fn is_unrestricted(&self) -> bool {
        self.is_unrestricted.load(Relaxed)
    }

    fn set(&self, rules: Rules) {
        let is_unrestricted = rules.allows_everything();
        self.rules.store(Arc::new(rules));
        self.is_unrestricted.store(is_unrestricted, Relaxed);
    }

    /// Its line of `ACL LIST`, and of the ACL file.
    pub fn describe(&self) -> Vec<u8> {
        [vec![b"user".into(), self.name.clone().into()], self.rules().words()].concat().join(&b' ')
    }
}

pub struct Acl {
    /// The default user is among them.
    users: Mutex<BTreeMap<String, Arc<User>>>,
    pub default_user: Arc<User>,
    pub log: Log,
}

impl Acl {
    pub fn new(config: &Config, commands: &[&'static Signature]) -> Result<Self, String> {
        let dialect = Dialect::new(commands, config);
        let default_user = User::new(DEFAULT_USER, Rules::new(dialect));
        let users = Mutex::new([(DEFAULT_USER.into(), default_user.clone())].into());
        let acl = Self { users, default_user, log: Log::default() };
        acl.load(config, dialect)?;
        Ok(acl)
    }

    /// Puts the users of the configuration or its ACL file in place of all others, or changes nothing.
    pub fn load(&self, config: &Config, dialect: Dialect<'_>) -> Result<(), String> {
        source::read(config, dialect).map(|loaded| self.replace(loaded, dialect))
    }

    /// As [`Self::load`] from the lines of an ACL file, and leaves the default user alone.
    pub fn load_others(&self, text: &[u8], dialect: Dialect<'_>) -> Result<(), String> {
        let mut loaded = BTreeMap::new();
        source::read_lines(text, &mut loaded, dialect)
            .map_err(|cause| format!("spec.auth.users, line {cause}"))?;
        if loaded.insert(DEFAULT_USER.into(), Rules::clone(&self.default_user.rules())).is_some() {
            return Err("spec.auth.users: the default user is the operator's".into());
        }
        self.replace(loaded, dialect);
        Ok(())
    }

    pub fn set_default_passwords(&self, hashes: &[String], dialect: Dialect<'_>) -> Result<(), String> {
        let rules: Vec<String> = hashes.iter().map(|hash| format!("#{hash}")).collect();
        let rules: Vec<&[u8]> =
            std::iter::once(&b"resetpass"[..]).chain(rules.iter().map(String::as_bytes)).collect();
        self.set_user(DEFAULT_USER, &rules, dialect).map_err(|_| "a password's hash is malformed".into())
    }

    fn replace(&self, loaded: BTreeMap<String, Rules>, dialect: Dialect<'_>) {
        let mut users = self.users.lock();
        for (_, dropped) in users.extract_if(.., |name, _| !loaded.contains_key(name)) {
            dropped.set(Rules::new(dialect));
        }
        loaded.into_iter().for_each(|(name, rules)| put(&mut users, &name, rules));
    }

    pub fn user(&self, name: &[u8]) -> Option<Arc<User>> {
        self.users.lock().get(str::from_utf8(name).ok()?).cloned()
    }

    /// In the order of their names.
    pub fn users(&self) -> Vec<Arc<User>> {
        self.users.lock().values().cloned().collect()
    }

    /// Applies all of the rules to a user, who may be new, or none of them.
    pub fn set_user(&self, name: &str, rules: Args<'_>, dialect: Dialect<'_>) -> Result<(), RuleError> {
        let mut users = self.users.lock();
        let before = users.get(name).map_or_else(|| Rules::new(dialect), |user| Rules::clone(&user.rules()));
        put(&mut users, name, before.with(rules, dialect)?);
        Ok(())
    }

    /// Its connections may do nothing from now on. False if there is no such user.
    pub fn remove_user(&self, name: &[u8], dialect: Dialect<'_>) -> bool {
        let removed = str::from_utf8(name).ok().and_then(|name| self.users.lock().remove(name));
        removed.inspect(|user| user.set(Rules::new(dialect))).is_some()
    }

    /// Makes `requirepass` the default user's only password.
    pub fn require_password(&self, password: &str) {
        let _one_change_at_a_time = self.users.lock();
        self.default_user.set(Rules::clone(&self.default_user.rules()).with_only_password(password));
    }
}

fn put(users: &mut BTreeMap<String, Arc<User>>, name: &str, rules: Rules) {
    match users.get(name) {
        Some(user) => user.set(rules),
        None => _ = users.insert(name.into(), User::new(name, rules)),
    }
}
