//! Reading directives at start-up, from files and flags.

use std::fs;
use std::path::{Path, PathBuf};

use super::directive::Directive;
use super::syntax::WRONG_COUNT;
use super::{Config, text};
use crate::glob;

const MAX_INCLUDE_DEPTH: usize = 16;
/// Bounds the work when files include each other many times over.
const MAX_FILES: usize = 1024;

/// Why the node cannot start with what it was given.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct ConfigError {
    /// A file and line, or a flag.
    pub place: String,
    pub cause: String,
}

impl ConfigError {
    pub(super) fn new(place: impl ToString, cause: impl ToString) -> Self {
        Self { place: place.to_string(), cause: cause.to_string() }
    }
}

/// A configuration in the making. Later directives override earlier ones.
#[derive(Default)]
pub(super) struct Loader {
    config: Config,
    /// The first `save` line replaces the default points; later ones add to it.
    has_save_line: bool,
    include_depth: usize,
    files_read: usize,
}

impl Loader {
    pub fn file(&mut self, path: &Path) -> Result<(), ConfigError> {
        let text = text::read_file(path)
            .map_err(|error| ConfigError::new(path.display(), format!("cannot read the file: {error}")))?;
        self.text(&path.to_string_lossy(), &text)
    }

    pub fn text(&mut self, source: &str, text: &[u8]) -> Result<(), ConfigError> {
        for (line, number) in text::lines(text) {
            let place = format!("{source}, line {number}");
            let words = text::words(line).map_err(|cause| ConfigError::new(&place, cause))?;
            if let [name, arguments @ ..] = words.as_slice() {
                self.directive(&place, name, arguments)
                    .map_err(|error| ConfigError { cause: error.cause + text::space_hint(line), ..error })?;
            }
        }
        Ok(())
    }

    pub fn directive(&mut self, place: &str, name: &str, arguments: &[String]) -> Result<(), ConfigError> {
        let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
        let outcome = match (name.to_ascii_lowercase().as_str(), arguments.as_slice()) {
            ("include", [pattern]) => return self.include(place, pattern),
            ("include", _) => Err(WRONG_COUNT.into()),
            ("loadmodule", _) => Err("modules are not supported".into()),
            ("sentinel", _) => Err("the node does not run as a Sentinel".into()),
            ("save", _) => self.add_save_points(&arguments),
            ("user", _) => self.set(name, &arguments).map(|()| self.config.user_places.push(place.into())),
            _ => self.set(name, &arguments),
        };
        outcome.map_err(|mut cause: String| {
            if arguments.iter().skip(1).any(|argument| argument.starts_with('#')) {
                cause.push_str(text::COMMENT_HINT);
            }
            ConfigError::new(place, format!("'{}': {cause}", name.escape_debug()))
        })
    }

    fn set(&mut self, name: &str, arguments: &[&str]) -> Result<(), String> {
        let directive = Directive::find(name.as_bytes())
            .ok_or_else(|| format!("unknown directive; the nearest is '{}'", nearest_name(name)))?;
        directive.read(&mut self.config, arguments)
    }

    fn add_save_points(&mut self, arguments: &[&str]) -> Result<(), String> {
        let earlier = std::mem::take(&mut self.config.save);
        self.set("save", arguments)?;
        if std::mem::replace(&mut self.has_save_line, true) && !self.config.save.is_empty() {
            self.config.save.splice(..0, earlier);
        }
        Ok(())
    }

    fn include(&mut self, place: &str, pattern: &str) -> Result<(), ConfigError> {
        let path = self.config.dir.join(pattern);
        for file in expand_wildcards(&path) {
            self.files_read += 1;
            if self.include_depth == MAX_INCLUDE_DEPTH || self.files_read > MAX_FILES {
                return Err(ConfigError::new(place, "too many includes; does a file include itself?"));
            }
            let text = text::read_file(&file).map_err(|error| {
                ConfigError::new(place, format!("cannot include {}: {error}", file.display()))
            })?;
            self.include_depth += 1;
            self.text(&file.to_string_lossy(), &text)?;
            self.include_depth -= 1;
        }
        Ok(())
    }

    /// Resolves what the directives point at.
    pub fn finish(self) -> Result<Config, ConfigError> {
        let mut config = self.config;
        config
            .resolve_dir()
            .map_err(|error| ConfigError::new(format!("dir {}", config.dir.display()), error))?;
        if let Some(path) = config.in_dir(&config.requirepass_file) {
            config.requirepass = read_password(&path)
                .map_err(|cause| ConfigError::new(format!("requirepass-file {}", path.display()), cause))?;
        }
        Ok(config)
    }
}

impl Config {
    /// Makes `dir` absolute. Fails unless it is a folder.
    pub fn resolve_dir(&mut self) -> std::io::Result<()> {
        let dir = fs::canonicalize(&self.dir)?;
        if !dir.is_dir() {
            return Err(std::io::ErrorKind::NotADirectory.into());
        }
        self.dir = dir;
        Ok(())
    }
}

fn read_password(path: &Path) -> Result<String, String> {
    let text = fs::File::open(path).and_then(text::decode).map_err(|error| error.to_string())?;
    let text = String::from_utf8(text).map_err(|_| "it is not UTF-8; save it as UTF-8")?;
    match text.trim_end_matches(['\r', '\n']) {
        // To go on would leave the node open to everyone.
        "" => Err("the file is empty".into()),
        password => Ok(password.into()),
    }
}

/// The files that wildcards in the last part of `path` stand for, in order. They may stand for none.
fn expand_wildcards(path: &Path) -> Vec<PathBuf> {
    let (Some(folder), Some(pattern)) = (path.parent(), path.file_name()) else { return vec![path.into()] };
    if !glob::has_wildcards(pattern.as_encoded_bytes()) {
        return vec![path.into()];
    }
    let is_match = |name: &[u8]| !name.starts_with(b".") && glob::matches(pattern.as_encoded_bytes(), name);
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut files: Vec<_> = entries
        .filter(|entry| is_match(entry.file_name().as_encoded_bytes()))
        .map(|entry| entry.path())
        .collect();
    files.sort();
    files
}

fn nearest_name(unknown: &str) -> &'static str {
    let unknown: String = unknown.to_ascii_lowercase().chars().take(64).collect();
    let names = Directive::all().flat_map(Directive::names).copied();
    names.min_by_key(|name| strsim::damerau_levenshtein(name, &unknown)).unwrap_or_default()
}
