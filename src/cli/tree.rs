//! A store's status as text.

use std::io::{IsTerminal, Write};

use comfy_table::Table;
use kube::ResourceExt;

use super::{Kubectl, POLL, Result, status_of};
use crate::api::{MemberStatus, ReplicatedStore};

pub async fn show(kubectl: &Kubectl, store: &str, watch: bool) -> Result<()> {
    let (mut out, mut shown) = (std::io::stdout(), String::new());
    let start = if watch && out.is_terminal() { "\x1b[H\x1b[2J" } else { "" };
    loop {
        let text = draw(&kubectl.store(store)?);
        if text != shown {
            writeln!(out, "{start}{text}")?;
            shown = text;
        }
        if !watch {
            return Ok(());
        }
        tokio::time::sleep(POLL).await;
    }
}

fn draw(store: &ReplicatedStore) -> String {
    let status = status_of(store);
    let mut lines =
        vec![format!("{}: {:?} mode, epoch {}", store.name_any(), store.spec.replication.mode, status.epoch)];
    let notable = status.conditions.iter().filter(|it| it.type_ == "Ready" || it.status == "True");
    lines.extend(notable.map(|it| format!("{}={} {}: {}", it.type_, it.status, it.reason, it.message)));
    if let Some((source, state)) = store.spec.replication.source.as_ref().zip(status.source.as_ref()) {
        let lag = state.lag_bytes.map(|lag| format!(", {lag} B behind")).unwrap_or_default();
        lines.push(format!("Source {}:{}: {:?}{lag}", source.host, source.port, state.link));
    }
    if let Some(last) = &status.last_failover {
        lines
            .push(format!("Last failover: {} to {} at {}, {}", last.from, last.to, last.time.0, last.reason));
    }
    let mut table = Table::new();
    table
        .load_preset(comfy_table::presets::NOTHING)
        .set_header(["POD", "ROLE", "LINK", "OFFSET", "LAG", "PROBLEM"]);
    table.column_iter_mut().for_each(|column| _ = column.set_padding((0, 1)));
    for root in status.members.iter().filter(|member| !status.members.iter().any(|it| follows(member, it))) {
        add(&mut table, &status.members, root, ("", ""));
    }
    // Members that name each other, as they may for a moment, have no root.
    let shown = table.to_string();
    for member in status.members.iter().filter(|member| !shown.contains(&format!("{} ", member.name))) {
        add(&mut table, &[], member, ("", ""));
    }
    format!("{}\n\n{}", lines.join("\n"), table.trim_fmt())
}

fn follows(member: &MemberStatus, upstream: &MemberStatus) -> bool {
    member.upstream.as_ref().is_some_and(|host| host.split('.').next() == Some(&upstream.name))
}

/// `branch` goes before the member's own name, and `trunk` before those below it.
fn add(table: &mut Table, members: &[MemberStatus], member: &MemberStatus, (branch, trunk): (&str, &str)) {
    let lag = member.lag_bytes.map(|bytes| format!("{bytes} B, {} s", member.lag_seconds.unwrap_or(0)));
    let cells = [
        Some(format!("{branch}{}", member.name)),
        Some(format!("{:?}", member.role)),
        member.link.map(|link| format!("{link:?}")),
        member.offset.map(|offset| offset.to_string()),
        lag,
        member.problem.clone(),
    ];
    table.add_row(cells.map(Option::unwrap_or_default));
    let mut below = members.iter().filter(|it| follows(it, member)).peekable();
    while let Some(replica) = below.next() {
        let (fork, rest) = if below.peek().is_some() { ("├─ ", "│  ") } else { ("└─ ", "   ") };
        add(table, members, replica, (&format!("{trunk}{fork}"), &format!("{trunk}{rest}")));
    }
}
