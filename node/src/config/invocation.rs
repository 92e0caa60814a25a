//! The command line, which is that of `redis-server`.

use std::ffi::OsString;
use std::{io, path};

use super::load::{ConfigError, Loader};
use super::{Config, text};

/// What `--help` prints.
pub const USAGE: &str = "\
A Redis-compatible store.

Usage: standfast-node [FILE] [--directive value ...] [-]
       standfast-node --help | --version

FILE is a redis.conf, and `-` reads one from standard input. Any directive can
be given as a flag, which overrides both.

Examples:
  standfast-node
  standfast-node /etc/redis/redis.conf --loglevel verbose
  standfast-node --port 7777 --replicaof 127.0.0.1 6379
  echo 'maxmemory 128mb' | standfast-node -
";

/// What the command line asks for.
#[derive(Debug, PartialEq)]
pub enum Invocation {
    Run(Box<Config>),
    Help,
    Version,
}

impl Invocation {
    /// Reads the arguments after the program's name, and the files that they name.
    pub fn parse(args: impl IntoIterator<Item = impl Into<OsString>>) -> Result<Self, ConfigError> {
        let args: Result<Vec<String>, _> = args.into_iter().map(|arg| arg.into().into_string()).collect();
        let args = args.map_err(|arg| ConfigError::new(arg.display(), "the argument is not UTF-8"))?;
        let (file, flags) = match args.as_slice() {
            [first, ..] if first == "--help" || first == "-h" => return Ok(Self::Help),
            [first, ..] if first == "--version" || first == "-v" => return Ok(Self::Version),
            [file, flags @ ..] if !file.starts_with('-') => (Some(file), flags),
            flags => (None, flags),
        };
        let (reads_stdin, flags) = match flags {
            [dash, flags @ ..] | [flags @ .., dash] if dash == "-" => (true, flags),
            flags => (false, flags),
        };

        let mut loader = Loader::default();
        if let Some(file) = file {
            loader.file(file.as_ref())?;
        }
        if reads_stdin {
            let text = text::read(io::stdin()).map_err(|error| ConfigError::new("standard input", error))?;
            loader.text("standard input", &text)?;
        }
        for (name, arguments) in group_flags(flags)? {
            loader.directive("command line", &name, &arguments)?;
        }
        let mut config = loader.finish()?;
        if reads_stdin && config.daemonize {
            return Err(ConfigError::new(
                "standard input",
                "with 'daemonize yes', give the directives in a file",
            ));
        }
        if let Some(file) = file {
            config.source_file = Some(path::absolute(file).map_err(|error| ConfigError::new(file, error))?);
        }
        Ok(Self::Run(Box::new(config)))
    }
}

/// Each flag's name and arguments.
fn group_flags(args: &[String]) -> Result<Vec<(String, Vec<String>)>, ConfigError> {
    let mut flags: Vec<(String, Vec<String>)> = Vec::new();
    for arg in args {
        // What follows a name is its value even if it starts with dashes, as a password may.
        let awaits_value =
            flags.last().is_some_and(|(name, arguments)| arguments.is_empty() && name != "save");
        match (arg.strip_prefix("--"), flags.last_mut()) {
            (Some(flag), _) if !awaits_value => flags.push(split_flag(flag)?),
            (_, Some((_, arguments))) => arguments.push(arg.clone()),
            (_, None) => return Err(ConfigError::new(arg, "expected a flag such as --port; see --help")),
        }
    }
    for (name, arguments) in &mut flags {
        if name == "save" && arguments.is_empty() {
            arguments.push(String::new());
        }
    }
    Ok(flags)
}

/// A flag may carry its value, as in `--port=7777` or `"--port 7777"`.
fn split_flag(flag: &str) -> Result<(String, Vec<String>), ConfigError> {
    let Some(end) = flag.find(['=', ' ']) else { return Ok((flag.into(), Vec::new())) };
    let (name, rest) = flag.split_at(end);
    let arguments = match rest.strip_prefix('=') {
        Some(value) => vec![value.into()],
        None => text::words(rest.as_bytes()).map_err(|cause| ConfigError::new(format!("--{name}"), cause))?,
    };
    Ok((name.into(), arguments))
}
