//! Why RDB data could not be read.

use std::io;

#[derive(Debug, thiserror::Error)]
#[error("{problem} (at byte {offset})")]
pub struct Error {
    /// How many bytes had been read when the problem showed.
    pub offset: u64,
    pub problem: Problem,
}

#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("reading failed: {0}")]
    Io(#[from] io::Error),
    #[error("the data ends too early")]
    Truncated,
    #[error("this is not RDB data: it begins with neither REDIS nor VALKEY and a version")]
    NotRdb,
    #[error("the format {0} is not supported: REDIS0001 to REDIS0012 and VALKEY080 are")]
    Version(String),
    #[error("the data belongs to the module type '{0}', and modules are not supported")]
    Module(String),
    #[error("the data is damaged or from an unsupported server: {0} is no known type of record")]
    UnknownRecord(u8),
    #[error("the data unpacks to more than the limit")]
    TooLarge,
    #[error("the data is damaged: {0}")]
    Damaged(&'static str),
    #[error("the data is damaged: its checksum is {computed:016x} and should be {stored:016x}")]
    Checksum { stored: u64, computed: u64 },
}
