//! Whether a replica can go on from where it is.

use crate::log::{History, Span};

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum NeedsFullSync {
    #[error("it has no history yet")]
    New,
    #[error("its history is not this node's")]
    OtherHistory,
    #[error("it holds {0} bytes that this node never had")]
    Ahead(u64),
    #[error("it is {0} bytes further behind than the backlog reaches; see repl-backlog-size")]
    Behind(u64),
}

/// `wanted` is the id and the next byte that PSYNC names. Bytes count from 1 there, so a replica that holds
/// 100 asks for 101. Returns how many it holds.
pub fn resume_from(wanted: Option<(&str, i64)>, history: &History, span: Span) -> Result<u64, NeedsFullSync> {
    let (id, next) = wanted.filter(|(id, _)| *id != "?").ok_or(NeedsFullSync::New)?;
    let held = u64::try_from(next).ok().and_then(|next| next.checked_sub(1)).ok_or(NeedsFullSync::New)?;
    let shared = match &history.previous {
        _ if id == history.id => span.end,
        Some((previous, until)) if id == previous => *until,
        _ => return Err(NeedsFullSync::OtherHistory),
    };
    if held > shared {
        Err(NeedsFullSync::Ahead(held - shared))
    } else if held < span.start {
        Err(NeedsFullSync::Behind(span.start - held))
    } else {
        Ok(held)
    }
}

#[cfg(test)]
mod tests {
    use standfast_wire::control::Epoch;

    use super::*;

    #[test]
    fn a_replica_resumes_only_within_a_shared_history_and_the_backlog() {
        let mut history = History::new("old".into(), Epoch(0));
        history.branch("new".into(), 150);
        let ask = |id, next| {
            resume_from(Some((id, next)), &history, Span { start: 100, end: 200, last_write: 200 })
        };
        assert_eq!(ask("new", 101), Ok(100));
        assert_eq!(ask("new", 201), Ok(200));
        assert_eq!(ask("old", 151), Ok(150));
        assert_eq!(ask("new", 100), Err(NeedsFullSync::Behind(1)));
        assert_eq!(ask("new", 202), Err(NeedsFullSync::Ahead(1)));
        assert_eq!(ask("old", 152), Err(NeedsFullSync::Ahead(1)));
        assert_eq!(ask("other", 151), Err(NeedsFullSync::OtherHistory));
        assert_eq!(ask("?", -1), Err(NeedsFullSync::New));
        assert_eq!(ask("new", i64::MIN), Err(NeedsFullSync::New));
    }
}
