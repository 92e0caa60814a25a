//! Nodes that follow nodes. Tests that begin with `n1_` to `n12_` retell faults that users of Redis reported.

mod commands;
mod directives;
mod faults;
mod full_sync;
mod messages;
mod restarts;
mod resuming;

use std::collections::BTreeMap;
use std::ops::Range;

use standfast_test_harness::{Client, Frame, FrameExt, Server, eventually, node, ok};

/// More than the sockets between two nodes can buffer, in keys of [`VALUE_BYTES`].
const MANY_KEYS: usize = 24_000;
const VALUE_BYTES: usize = 1000;

fn primary(flags: &str) -> Server {
    node!().start(&format!("--repl-diskless-sync-delay 0 --rdbcompression no {flags}"))
}

fn replica_of(port: u16, flags: &str) -> Server {
    primary(&format!("--replicaof 127.0.0.1 {port} {flags}"))
}

fn follow(server: &Server, port: u16) {
    server.client().ok(&format!("REPLICAOF 127.0.0.1 {port}"));
}

fn fill(client: &mut Client, keys: Range<usize>, letter: char) {
    let value = letter.to_string().repeat(VALUE_BYTES);
    for batch in keys.collect::<Vec<_>>().chunks(1000) {
        let sets = batch.iter().map(|key| ["SET".into(), format!("key:{key}"), value.clone()]);
        assert!(client.pipeline(sets).iter().all(|reply| *reply == ok()));
    }
}

#[track_caller]
fn wait_for_info(server: &Server, field: &str, part: &str) {
    let mut client = server.client();
    eventually(&format!("{field} shows {part}"), || client.info(field).contains(part));
}

#[track_caller]
fn wait_for_output(server: &Server, part: &str) {
    eventually(&format!("the log says '{part}'"), || server.output().contains(part));
}

#[track_caller]
fn wait_until_level(upstream: &Server, replica: &Server) {
    replica.wait_until_level_with(upstream);
}

/// The strings of database 0.
fn strings(server: &Server) -> BTreeMap<String, Frame> {
    let mut client = server.client();
    let keys: Vec<String> = client.run("KEYS *").items().iter().map(Frame::text).collect();
    let values = keys.chunks(100).flat_map(|keys| client.pipeline(keys.iter().map(|key| ["GET", key])));
    keys.iter().cloned().zip(values).collect()
}

#[track_caller]
fn assert_converges(upstream: &Server, replica: &Server) {
    wait_until_level(upstream, replica);
    assert!(strings(upstream) == strings(replica), "the replica's data differs");
}

/// How many full and how many partial syncs it has served.
fn syncs(server: &Server) -> (u64, u64) {
    let mut client = server.client();
    (client.info_number("sync_full"), client.info_number("sync_partial_ok"))
}
