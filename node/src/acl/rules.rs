//! All that `ACL SETUSER` can say about a user.

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::selector::Refusal;
use super::{Denial, Dialect, Selector};
use crate::request::{Args, Signature, args};
use crate::token::hex;

#[derive(Clone, PartialEq)]
pub struct Rules {
    is_enabled: bool,
    takes_any_password: bool,
    /// Only kept to be shown: the node checks every payload.
    skips_sanitizing: bool,
    /// SHA-256, in hexadecimal.
    password_hashes: Vec<String>,
    root: Selector,
    selectors: Vec<Selector>,
}

#[derive(Debug, thiserror::Error)]
pub enum RuleError {
    #[error("Unmatched parenthesis in acl selector starting at '{0}'.")]
    OpenSelector(String),
    #[error("Error in ACL SETUSER modifier '{rule}': {cause}")]
    Refused { rule: String, cause: Refusal },
}

fn hash_of(password: &[u8]) -> String {
    hex(&Sha256::digest(password))
}

fn given_hash(text: &[u8]) -> Result<String, Refusal> {
    match text.len() == 64 && text.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f')) {
        true => Ok(String::from_utf8_lossy(text).into()),
        false => {
            Err("The password hash must be exactly 64 characters and contain only lowercase hexadecimal \
                      characters")
        }
    }
}

/// Joins the words of each selector into one rule.
fn join_selectors(words: &[impl AsRef<[u8]>]) -> Result<Vec<Vec<u8>>, RuleError> {
    let (mut rules, mut words) = (Vec::new(), words.iter().map(AsRef::as_ref));
    while let Some(first) = words.next() {
        let mut rule = first.to_vec();
        while rule.starts_with(b"(") && !rule.ends_with(b")") {
            let next =
                words.next().ok_or_else(|| RuleError::OpenSelector(String::from_utf8_lossy(first).into()))?;
            rule.push(b' ');
            rule.extend(next);
        }
        rules.push(rule);
    }
    Ok(rules)
}

impl Rules {
    /// A user that is off and may do nothing.
    pub(super) fn new(dialect: Dialect<'_>) -> Self {
        Self {
            is_enabled: false,
            takes_any_password: false,
            skips_sanitizing: false,
            password_hashes: Vec::new(),
            root: Selector::new(dialect),
            selectors: Vec::new(),
        }
    }

    /// The default user, as `requirepass` alone makes it.
    pub(super) fn of_default_user(dialect: Dialect<'_>, requirepass: &str) -> Self {
        let rules = Self::new(dialect).with(&["on", "~*", "&*", "+@all"], dialect);
        rules.expect("these rules are valid").with_only_password(requirepass)
    }

    /// An empty one stands for any.
    pub(super) fn with_only_password(self, password: &str) -> Self {
        let takes_any_password = password.is_empty();
        let hash = (!takes_any_password).then(|| hash_of(password.as_bytes()));
        Self { takes_any_password, password_hashes: hash.into_iter().collect(), ..self }
    }

    pub(super) fn with(
        mut self,
        words: &[impl AsRef<[u8]>],
        dialect: Dialect<'_>,
    ) -> Result<Self, RuleError> {
        for rule in join_selectors(words)? {
            let refused = |cause| RuleError::Refused { rule: String::from_utf8_lossy(&rule).into(), cause };
            self.apply(&rule, dialect).map_err(refused)?;
        }
        Ok(self)
    }

    fn apply(&mut self, rule: &[u8], dialect: Dialect<'_>) -> Result<(), Refusal> {
        match (args::keyword(rule).as_str(), rule) {
            (_, []) => {}
            (word @ ("on" | "off"), _) => self.is_enabled = word == "on",
            ("sanitize-payload", _) => self.skips_sanitizing = false,
            ("skip-sanitize-payload", _) => self.skips_sanitizing = true,
            (word @ ("nopass" | "resetpass"), _) => {
                (self.takes_any_password, self.password_hashes) = (word == "nopass", Vec::new());
            }
            ("clearselectors", _) => self.selectors.clear(),
            ("reset", _) => *self = Self::new(dialect),
            (_, [b'>', password @ ..]) => self.add_password(hash_of(password)),
            (_, [b'#', hash @ ..]) => self.add_password(given_hash(hash)?),
            (_, [b'<', password @ ..]) => self.remove_password(&hash_of(password))?,
            (_, [b'!', hash @ ..]) => self.remove_password(&given_hash(hash)?)?,
            (_, [b'(', inner @ .., b')']) => {
                let mut selector = Selector::new(dialect);
                let mut words = inner.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
                words.try_for_each(|word| selector.apply(word, dialect))?;
                // In a saved file the selector would end there, and its other rules would be the user's own.
                if inner.split(u8::is_ascii_whitespace).any(|word| word.ends_with(b")")) {
                    return Err("A rule inside a selector can't end with a parenthesis");
                }
                self.selectors.push(selector);
            }
            _ => self.root.apply(rule, dialect)?,
        }
        Ok(())
    }

    fn add_password(&mut self, hash: String) {
        self.takes_any_password = false;
        if !self.password_hashes.contains(&hash) {
            self.password_hashes.push(hash);
        }
    }

    fn remove_password(&mut self, hash: &str) -> Result<(), Refusal> {
        let found = self.password_hashes.iter().position(|known| known == hash);
        self.password_hashes
            .remove(found.ok_or("The password you are trying to remove from the user does not exist")?);
        Ok(())
    }

    pub fn takes_any_password(&self) -> bool {
        self.takes_any_password
    }

    /// Whether a connection is this user without logging in.
    pub fn is_open(&self) -> bool {
        self.is_enabled && self.takes_any_password
    }

    pub fn accepts(&self, password: &[u8]) -> bool {
        let hash = hash_of(password);
        let is_right = |known: &String| known.as_bytes().ct_eq(hash.as_bytes()).into();
        self.is_enabled && (self.takes_any_password || self.password_hashes.iter().any(is_right))
    }

    fn all_selectors(&self) -> impl Iterator<Item = &Selector> {
        std::iter::once(&self.root).chain(&self.selectors)
    }

    pub(super) fn allows_everything(&self) -> bool {
        self.all_selectors().any(Selector::allows_everything)
    }

    /// The denial is that of the selector which the request came nearest to.
    pub fn check(&self, command: &Signature, args: Args<'_>) -> Result<(), Denial> {
        let Err(mut nearest) = self.root.check(command, args) else { return Ok(()) };
        for selector in &self.selectors {
            let Err(denial) = selector.check(command, args) else { return Ok(()) };
            nearest = nearest.max(denial);
        }
        Err(nearest)
    }

    /// Whether a selector allows the request, and lets it read whatever other keys it comes upon.
    pub fn allows_with_every_key(&self, command: &Signature, args: Args<'_>) -> bool {
        self.all_selectors()
            .any(|selector| selector.reads_every_key() && selector.check(command, args).is_ok())
    }

    pub fn allows_channel(&self, channel: &[u8], is_pattern: bool) -> bool {
        self.all_selectors().any(|selector| selector.allows_channel(channel, is_pattern))
    }

    pub fn flags(&self) -> Vec<&'static str> {
        let state = if self.is_enabled { "on" } else { "off" };
        let payloads = if self.skips_sanitizing { "skip-sanitize-payload" } else { "sanitize-payload" };
        [Some(state), self.takes_any_password.then_some("nopass"), Some(payloads)]
            .into_iter()
            .flatten()
            .collect()
    }

    pub fn password_hashes(&self) -> &[String] {
        &self.password_hashes
    }

    pub fn root(&self) -> &Selector {
        &self.root
    }

    pub fn selectors(&self) -> &[Selector] {
        &self.selectors
    }

    /// The rules that make a new user the same as this one.
    pub(super) fn words(&self) -> Vec<Vec<u8>> {
        let flags = self.flags().into_iter().map(Vec::from);
        let passwords = self.password_hashes.iter().map(|hash| format!("#{hash}").into_bytes());
        let bracketed = |selector: &Selector| [b"(", selector.rules().join(&b' ').as_slice(), b")"].concat();
        flags.chain(passwords).chain(self.root.rules()).chain(self.selectors.iter().map(bracketed)).collect()
    }
}
