//! Why a piece of work failed, and what can be done about it.

use super::api::DEADLINE;
use crate::api::SpecError;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}", .0.message)]
    Refused(Box<kube::core::Status>),
    #[error("{}", with_root_cause(.0))]
    Client(kube::Error),
    #[error("the API server did not answer within {DEADLINE:?}")]
    Deadline,
    #[error(transparent)]
    Spec(#[from] SpecError),
    #[error("the {kind} {name} exists and belongs to something else")]
    Foreign { kind: String, name: String },
    #[error("the Secret {name} does not exist, or has nothing under the key {key}")]
    Secret { name: String, key: String },
    #[error("the Secret {name} cannot be used: {cause}")]
    BadSecret { name: String, cause: String },
    #[error("no random numbers: {0}")]
    Random(getrandom::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl From<kube::Error> for Error {
    fn from(error: kube::Error) -> Self {
        match error {
            kube::Error::Api(status) => Self::Refused(status),
            other => Self::Client(other),
        }
    }
}

impl Error {
    /// Someone else changed the object first, which is no fault.
    pub(super) fn is_race(&self) -> bool {
        matches!(self, Self::Refused(it) if it.is_conflict() || it.is_already_exists() || it.is_not_found())
    }

    /// Trying again will not help until the user changes something.
    pub(super) fn needs_the_user(&self) -> bool {
        match self {
            Self::Refused(status) => !self.is_race() && status.code < 500 && status.code != 429,
            Self::Spec(_) | Self::Foreign { .. } | Self::Secret { .. } | Self::BadSecret { .. } => true,
            Self::Client(_) | Self::Deadline | Self::Random(_) | Self::Io(_) => false,
        }
    }

    pub(super) fn log(&self, attempt: &str) {
        if self.is_race() {
            tracing::debug!(error = %self, "cannot {attempt}");
        } else {
            tracing::warn!(error = %self, "cannot {attempt}");
        }
    }
}

/// The client's own message stops at "Connect", and leaves out whether DNS, TCP or TLS failed.
pub(super) fn with_root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    let message = error.to_string();
    match std::iter::successors(error.source(), |cause| cause.source()).last().map(ToString::to_string) {
        Some(cause) if !message.contains(&cause) => format!("{message}: {cause}"),
        _ => message,
    }
}
