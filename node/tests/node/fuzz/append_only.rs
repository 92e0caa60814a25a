//! The node's own append-only log, and Redis's.

use std::fs;

use crc_fast::{CrcAlgorithm, checksum};
use standfast_test_harness::{Server, node};
use standfast_wire::resp::write_command;

use super::{Mutator, mutators, words};
use crate::formats::{LATER_WRITES, SEGMENT, copy_release};

const FLAGS: &str = "--appendonly yes --enable-debug-command local";

fn commands(mutator: &mut Mutator) -> Vec<u8> {
    let (mut commands, mut bytes): (Vec<_>, _) = (LATER_WRITES.map(words).into(), Vec::new());
    mutator.list(&mut commands, |mutator, command| mutator.list(command, Mutator::word));
    commands.iter().for_each(|command| write_command(&mut bytes, command));
    if mutator.one_in(4) {
        mutator.bytes(&mut bytes);
    }
    bytes
}

/// With checksums that hold, so that what is behind them is reached.
fn record((kind, payload): &(u8, Vec<u8>)) -> Vec<u8> {
    let crc = |bytes: &[u8]| (checksum(CrcAlgorithm::Crc32Iscsi, bytes) as u32).to_le_bytes();
    let head = [&[*kind], &(payload.len() as u32).to_le_bytes()[..], &crc(payload)].concat();
    [&head, &crc(&head)[..], payload].concat()
}

fn mutate_json(mutator: &mut Mutator, bytes: &mut Vec<u8>) {
    let mut json = serde_json::from_slice(bytes).unwrap();
    mutator.json(&mut json);
    *bytes = json.to_string().into();
}

/// A start that is refused names a file. One that is not leaves files that load as the same data.
fn check(mut server: Server) {
    if !server.try_start(FLAGS) {
        assert_eq!(server.wait_for_exit().code(), Some(1));
        return assert!(server.output().lines().last().is_some_and(|error| error.contains("appendonly")));
    }
    let mut client = server.client();
    client.run("INFO");
    client.ok("SET after 1");
    let loaded = client.run("DEBUG DIGEST-VALUE after string list set hash scores stream");
    server.kill();
    server.start(FLAGS);
    assert_eq!(server.client().run("DEBUG DIGEST-VALUE after string list set hash scores stream"), loaded);
}

#[test]
fn the_nodes_own_log_loads_or_is_refused() {
    for mut mutator in mutators(16) {
        let server = node!().prepare();
        copy_release("0.1.0", &server);
        let (segment, manifest) =
            (server.dir().join(SEGMENT), server.dir().join("appendonlydir/appendonly.aof.standfast.json"));
        let old = fs::read(&segment).unwrap();
        let (first_line, rest) = old.split_at(16);
        let mark = rest[13..][..usize::from(u16::from_le_bytes([rest[1], rest[2]]))].to_vec();
        let mut records = vec![(b'M', mark)];
        records.extend(commands(&mut mutator).chunks(100).map(|piece| (b'B', piece.to_vec())));
        match mutator.0.u8(..8) {
            0 => mutator.list(&mut records, |mutator, (_, payload)| mutator.bytes(payload)),
            1 | 2 => mutate_json(&mut mutator, &mut records[0].1),
            3 => {
                let mut json = fs::read(&manifest).unwrap();
                mutate_json(&mut mutator, &mut json);
                fs::write(manifest, json).unwrap();
            }
            _ => {}
        }
        let mut file: Vec<u8> = first_line.iter().copied().chain(records.iter().flat_map(record)).collect();
        if mutator.one_in(8) {
            mutator.bytes(&mut file);
        }
        fs::write(segment, file).unwrap();
        check(server);
    }
}

#[test]
fn the_log_of_redis_loads_or_is_refused() {
    for mut mutator in mutators(8) {
        let server = node!().prepare();
        let mut manifest = b"file appendonly.aof.1.incr.aof seq 1 type i\n".to_vec();
        if mutator.one_in(4) {
            mutator.bytes(&mut manifest);
        }
        let folder = server.dir().join("appendonlydir");
        fs::create_dir(&folder).unwrap();
        fs::write(folder.join("appendonly.aof.manifest"), manifest).unwrap();
        let log = [b"#TS:1\r\n".to_vec(), commands(&mut mutator)].concat();
        fs::write(folder.join("appendonly.aof.1.incr.aof"), log).unwrap();
        check(server);
    }
}
