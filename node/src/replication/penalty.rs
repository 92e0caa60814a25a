//! Keeps a full sync that fails again and again from running in a tight loop.

use std::time::Duration;

const LONGEST: Duration = Duration::from_secs(60);

/// How long to wait after this many failures in a row. One failure is most often a broken link.
pub fn after(failures: u32) -> Duration {
    match failures {
        0 | 1 => Duration::ZERO,
        _ => Duration::from_secs(1 << failures.min(16)).min(LONGEST),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_wait_doubles_up_to_a_minute() {
        assert_eq!(
            [1, 2, 3, 6, u32::MAX].map(|failures| super::after(failures).as_secs()),
            [0, 4, 8, 60, 60]
        );
    }
}
