//! Signals to a store's pods, and rules for its packets.

use std::sync::atomic::Ordering;

use super::Store;
use crate::support::cluster::HOSTS;
use crate::support::ctl;
use crate::support::shell::try_ctl;

impl Store<'_> {
    pub fn signal(&self, pod: &str, signal: &str) {
        ctl(&format!("signal {}/{pod} {signal}", self.namespace));
    }

    /// Drops the packets that match an nftables expression, until `unblock`.
    pub fn block(&self, packets: &str) {
        self.add_rule("filter hook forward priority -1", &format!("{packets} drop"));
    }

    /// Gives new connections that match an nftables expression the address of the host that forwards them.
    pub fn masquerade(&self, packets: &str) {
        self.add_rule("nat hook postrouting priority srcnat", &format!("{packets} masquerade"));
    }

    fn add_rule(&self, hook: &str, rule: &str) {
        let (table, chain) = (&self.namespace, hook.split(' ').next().unwrap());
        let rules = format!("table ip {table} {{ chain {chain}_rules {{ type {hook}; {rule}; }}; }}");
        for host in HOSTS {
            try_ctl(&["on", host, "nft", "-f", "-"], &rules).unwrap();
        }
        self.has_rules.store(true, Ordering::Relaxed);
    }

    pub fn unblock(&self) {
        if self.has_rules.swap(false, Ordering::Relaxed) {
            for host in HOSTS {
                ctl(&format!("on {host} nft delete table ip {}", self.namespace));
            }
        }
    }
}
