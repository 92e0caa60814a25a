//! What a replica says about itself before it asks for a sync.

use crate::rdb::{Family, Needs};
use crate::request::{Error, Outcome, args};

/// The capability by which one node knows another.
pub const OWN_CAPABILITY: &str = "standfast";

/// Stands for a replica of this node's own store, and is dropped with its link.
pub trait Peer: Send + Sync {
    /// Whether this node is still the upstream that it was sent to.
    fn is_welcome(&self) -> bool;
    fn acknowledged(&self, offset: u64);
}

#[derive(Default)]
pub struct Handshake {
    pub peer: Option<Box<dyn Peer>>,
    pub port: u16,
    pub host: Option<String>,
    /// It reads a snapshot of unknown length.
    pub takes_end_mark: bool,
    /// It can be told of a new history id.
    pub takes_new_id: bool,
    pub wants_snapshot_only: bool,
    is_standfast: bool,
    /// Valkey gives its version, and Redis does not.
    valkey_major: Option<u32>,
}

impl Handshake {
    /// One option of REPLCONF.
    pub fn note(&mut self, option: &[u8], value: &[u8]) -> Outcome {
        match args::keyword(option).as_str() {
            "listening-port" => {
                self.port = args::integer(value)?.try_into().map_err(|_| Error::NOT_INTEGER)?
            }
            "ip-address" => {
                if value.len() > 255 || !value.iter().all(|byte| byte.is_ascii_graphic() && *byte != b',') {
                    return Err(Error::new("REPLCONF ip-address must be a host name or an address"));
                }
                self.host = Some(String::from_utf8_lossy(value).into());
            }
            "capa" => {
                self.takes_end_mark |= args::is(value, "eof");
                self.takes_new_id |= args::is(value, "psync2");
                self.is_standfast |= args::is(value, OWN_CAPABILITY);
            }
            "rdb-only" => self.wants_snapshot_only = args::integer(value)? != 0,
            "version" => {
                let major = String::from_utf8_lossy(value).split('.').next().and_then(|it| it.parse().ok());
                self.valkey_major = Some(major.ok_or(Error::fixed("ERR Unrecognized version format"))?);
            }
            _ => {
                let option = String::from_utf8_lossy(&option[..option.len().min(128)]);
                return Err(Error::new(format_args!("Unrecognized REPLCONF option: {option}")));
            }
        }
        Ok(())
    }

    pub fn family(&self) -> Family {
        if self.valkey_major.is_some() && !self.is_standfast { Family::Valkey } else { Family::Redis }
    }

    /// Whether it is known not to read such data.
    pub fn cannot_read(&self, needs: Needs) -> bool {
        needs == Needs::FieldDeadlines && self.valkey_major.is_some_and(|major| major < 9)
    }
}
