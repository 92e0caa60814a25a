//! The log: one line an event, written with the `tracing` macros.
//!
//! `warn!` and `error!` are Redis's level `warning`, `info!` is `notice`, `debug!` is `verbose` and
//! `trace!` is `debug`.

use std::fmt::{self, Write as _};
use std::fs::{File, OpenOptions};
use std::io::{self, Write as _};
use std::path::{Path, PathBuf};

use parking_lot::RwLock;
use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Metadata, Subscriber, span};

use crate::config::{Config, LogLevel};

struct Destination {
    level: LevelFilter,
    /// Standard output when absent.
    file: Option<PathBuf>,
}

static DESTINATION: RwLock<Destination> = RwLock::new(Destination { level: LevelFilter::INFO, file: None });

/// Starts the log. Fails if the log file cannot be written.
pub fn init(config: &Config) -> io::Result<()> {
    check(config)?;
    apply(config);
    tracing::subscriber::set_global_default(Lines).map_err(io::Error::other)
}

/// Fails if the log file of `config` cannot be written.
pub fn check(config: &Config) -> io::Result<()> {
    let Some(path) = config.in_dir(&config.logfile) else { return Ok(()) };
    open(&path).map(drop).map_err(|error| {
        io::Error::new(error.kind(), format!("cannot open the log file {}: {error}", path.display()))
    })
}

/// Follows a change of `loglevel` or `logfile`.
pub fn apply(config: &Config) {
    let level = match config.loglevel {
        LogLevel::Debug => LevelFilter::TRACE,
        LogLevel::Verbose => LevelFilter::DEBUG,
        LogLevel::Notice => LevelFilter::INFO,
        LogLevel::Warning => LevelFilter::WARN,
        LogLevel::Nothing => LevelFilter::OFF,
    };
    *DESTINATION.write() = Destination { level, file: config.in_dir(&config.logfile) };
    tracing::callsite::rebuild_interest_cache();
}

fn open(path: &Path) -> io::Result<File> {
    OpenOptions::new().create(true).append(true).open(path)
}

/// Writes events and ignores spans.
struct Lines;

impl Subscriber for Lines {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && *metadata.level() <= DESTINATION.read().level
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(DESTINATION.read().level)
    }

    fn event(&self, event: &Event<'_>) {
        let mark = match *event.metadata().level() {
            Level::TRACE => '.',
            Level::DEBUG => '-',
            Level::INFO => '*',
            _ => '#',
        };
        let time = jiff::Timestamp::now().strftime("%d %b %Y %H:%M:%S%.3f");
        let mut line = OneLine(format!("{} {time} {mark}", std::process::id()));
        event.record(&mut line);
        line.0.push('\n');

        // The file is opened for each line, so that logrotate can move it without telling the node.
        // A log that cannot be written has nowhere to say so, and is no reason to stop serving.
        let _ = match &DESTINATION.read().file {
            Some(path) => open(path).and_then(|mut file| file.write_all(line.0.as_bytes())),
            None => io::stdout().write_all(line.0.as_bytes()),
        };
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }
    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}

/// Escapes whatever a reader may take for a line break, so that text from a user cannot start a line.
pub fn one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{2028}' | '\u{2029}') {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}

struct OneLine(String);

impl fmt::Write for OneLine {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.push_str(&one_line(text));
        Ok(())
    }
}

impl Visit for OneLine {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        // Writing to a string fails only if `value` does; the line is then kept as far as it got.
        let _ = match field.name() {
            "message" => write!(self, " {value:?}"),
            name => write!(self, " {name}={value:?}"),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_start_a_new_line() {
        let mut line = OneLine(String::new());
        line.write_str("name\r\n1 forged \x1b[0m é\u{2028}").unwrap();
        assert_eq!(line.0, "name\\r\\n1 forged \\u{1b}[0m é\\u{2028}");
    }
}
