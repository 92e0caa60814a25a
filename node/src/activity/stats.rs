//! The counters that INFO shows.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[derive(Default)]
pub struct Counter(AtomicU64);

impl Counter {
    #[inline]
    pub fn add(&self, amount: u64) {
        if amount > 0 {
            self.0.fetch_add(amount, Relaxed);
        }
    }

    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    pub fn reset(&self) {
        self.0.store(0, Relaxed);
    }
}

macro_rules! stats {
    ($($name:ident),* $(,)?) => {
        /// Each is named as its field of INFO.
        #[derive(Default)]
        pub struct Stats {
            $(pub $name: Counter,)*
        }

        impl Stats {
            pub fn all(&self) -> impl Iterator<Item = (&'static str, &Counter)> {
                [$((stringify!($name), &self.$name)),*].into_iter()
            }
        }
    };
}

stats! {
    total_connections_received,
    total_commands_processed,
    total_net_input_bytes,
    total_net_output_bytes,
    total_net_repl_input_bytes,
    total_net_repl_output_bytes,
    rejected_connections,
    sync_full,
    sync_partial_ok,
    sync_partial_err,
    expired_keys,
    evicted_keys,
    keyspace_hits,
    keyspace_misses,
    total_error_replies,
    client_output_buffer_limit_disconnections,
    acl_access_denied_auth,
    acl_access_denied_cmd,
    acl_access_denied_key,
    acl_access_denied_channel,
}

impl Stats {
    pub fn reset(&self) {
        self.all().for_each(|(_, counter)| counter.reset());
    }
}
