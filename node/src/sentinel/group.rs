//! The store as a Sentinel would describe it.

use standfast_wire::control::{Endpoint, Listing, PrimarySeen, Role, Settings, Standing};

pub type Fields = Vec<(&'static str, String)>;

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Group {
    pub name: String,
    epoch: u64,
    /// The last that was known, by its host within the store and as it is announced.
    primary: Option<(String, Endpoint)>,
    is_up: bool,
    replicas: Vec<Listing>,
}

impl Group {
    /// Who leads comes from the node's own orders, so it is right without the operator too.
    pub fn next(&self, settings: &Settings, standing: &Standing) -> Self {
        let (host, is_up) = match &standing.role {
            Role::Primary(leadership) => (Some(&settings.host), leadership.leased),
            Role::Replica { primary, seen, .. } => (Some(&primary.host), *seen == PrimarySeen::Alive),
            _ => (self.primary.as_ref().map(|(host, _)| host), false),
        };
        let primary =
            host.and_then(|host| Some((host.clone(), settings.members.get(host)?.announced.clone())));
        let others = settings.members.iter().filter(|(other, _)| Some(*other) != host);
        let replicas = others.map(|(_, listing)| listing.clone()).collect();
        Self { name: settings.name.clone(), epoch: standing.epoch.0, primary, is_up, replicas }
    }

    /// Many clients come set up for Sentinel's example name.
    pub fn is_called(&self, name: &[u8]) -> bool {
        name == self.name.as_bytes() || name == b"mymaster"
    }

    pub fn primary(&self) -> Option<&Endpoint> {
        self.primary.as_ref().map(|(_, announced)| announced)
    }

    pub fn has_successor(&self) -> bool {
        self.replicas.iter().any(|replica| replica.in_sync && replica.priority != 0)
    }

    /// The addresses in a `+switch-master` message, if the primary has moved.
    pub fn switch_from(&self, before: &Self) -> Option<Switch<'_>> {
        let (old, new) = before.primary().zip(self.primary()).filter(|(old, new)| old != new)?;
        Some(Switch {
            name: &self.name,
            addresses: format!("{} {} {} {}", old.host, old.port, new.host, new.port),
        })
    }

    pub fn describe_primary(&self, name: &str) -> Option<Fields> {
        let primary = self.primary()?;
        Some(vec![
            ("name", name.into()),
            ("ip", primary.host.clone()),
            ("port", primary.port.to_string()),
            ("flags", if self.is_up { "master" } else { "s_down,o_down,master" }.into()),
            ("role-reported", "master".into()),
            ("config-epoch", self.epoch.to_string()),
            ("num-slaves", self.replicas.len().to_string()),
            ("num-other-sentinels", self.replicas.len().to_string()),
            ("quorum", "1".into()),
        ])
    }

    pub fn describe_replicas(&self) -> Vec<Fields> {
        let Some(primary) = self.primary() else { return Vec::new() };
        let describe = |Listing { announced, priority, in_sync }: &Listing| {
            vec![
                ("name", announced.to_string()),
                ("ip", announced.host.clone()),
                ("port", announced.port.to_string()),
                ("flags", if *in_sync { "slave" } else { "s_down,slave" }.into()),
                ("role-reported", "slave".into()),
                ("master-link-status", if *in_sync { "ok" } else { "err" }.into()),
                ("master-host", primary.host.clone()),
                ("master-port", primary.port.to_string()),
                ("slave-priority", priority.to_string()),
            ]
        };
        self.replicas.iter().map(describe).collect()
    }
}

pub struct Switch<'a> {
    pub name: &'a str,
    pub addresses: String,
}
