//! Keyspace notifications. Each node makes its own, so they are not logged.

use super::Topic;
use crate::config::EventClasses;
use crate::engine::Context;

impl Context<'_> {
    /// For an event whose class is switched on.
    #[cold]
    pub fn notify(&mut self, db: usize, key: &[u8], event: &str) {
        let channels = [
            (EventClasses::KEYSPACE, "keyspace", key, event.as_bytes()),
            (EventClasses::KEYEVENT, "keyevent", event.as_bytes(), key),
        ];
        for (class, kind, subject, payload) in channels {
            if self.config.notify_keyspace_events.contains(class) {
                let channel = [format!("__{kind}@{db}__:").as_bytes(), subject].concat();
                self.publish(Topic::Channel, &channel, payload);
            }
        }
    }
}
