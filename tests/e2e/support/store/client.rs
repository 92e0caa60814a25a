//! Commands to a store, through redis-cli.

use super::Store;
use crate::support::{eventually, try_run};

impl Store<'_> {
    /// The start of a redis-cli command line that logs in at `address`, and fails on an error reply.
    pub fn client(&self, address: &str) -> String {
        let password = self.password.get_or_init(|| self.secret("cache-auth", "password"));
        format!("redis-cli -e --no-auth-warning {} -a {password} -h {address}", self.client_flags)
    }

    /// One attempt, which fails if no answer comes.
    pub fn redis(&self, address: &str, command: &str) -> Result<String, String> {
        try_run(&format!("timeout 2 {} {command}", self.client(address)))
    }

    /// Tries until there is an answer, as a client would.
    #[track_caller]
    pub fn ask(&self, address: &str, command: &str) -> String {
        let mut reply = Err(String::new());
        eventually(&format!("{address} answers {command}"), || {
            reply = self.redis(address, command);
            reply.is_ok()
        });
        reply.unwrap()
    }

    #[track_caller]
    pub fn write(&self, key: &str, value: &str) {
        assert_eq!(self.ask(&self.service("cache"), &format!("set {key} {value}")), "OK");
    }

    #[track_caller]
    pub fn read(&self, key: &str) -> String {
        self.ask(&self.service("cache"), &format!("get {key}"))
    }

    /// One field of a pod's INFO.
    pub fn info(&self, pod: &str, field: &str) -> String {
        let info = self.ask(&self.ip_of(pod), "info");
        let value = info.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'));
        value.unwrap_or_else(|| panic!("no {field} in {info}")).into()
    }
}
