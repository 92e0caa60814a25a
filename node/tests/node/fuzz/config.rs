//! The configuration file, and the rules of users.

use std::fs;

use standfast_node::config::{Config, Invocation};
use standfast_test_harness::{node, ok};
use standfast_wire::words::quote_word;

use super::{Mutator, mutators, words};

const FILE: &str = "port 7000; bind 127.0.0.1 -::1; save 60 1 300 9; maxmemory 1gb; maxmemory-policy allkeys-lru;
    requirepass 'a b'; replicaof host 1; client-output-buffer-limit pubsub 2mb 1mb 9; notify-keyspace-events KEA;
    unixsocketperm 700; rename-command KEYS k; user app on ~*; hz 10; timeout 5; slowlog-log-slower-than -1";
const RULES: &str =
    "on >secret ~a* %R~b %RW~* ~c &news +@read -get +config|get +select|0 '(+set ~d &e)' '(~f) +@all)'";

fn load(path: &str) -> Result<Config, String> {
    match Invocation::parse([path]).map_err(|error| error.to_string())? {
        Invocation::Run(config) => Ok(Config { user_places: Vec::new(), ..*config }),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_file_names_its_bad_line_or_loads_and_survives_a_rewrite() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("redis.conf").display().to_string();
    for mut mutator in mutators(150) {
        let mut lines: Vec<_> = FILE.split(';').map(words).collect();
        mutator.list(&mut lines, |mutator, line| mutator.list(line, Mutator::word));
        let spell =
            |line: &Vec<Vec<u8>>| line.iter().map(|word| quote_word(word) + " ").collect::<String>() + "\n";
        let text: String = lines.iter().map(spell).collect();
        let mut file = match mutator.one_in(4) {
            true => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            false => text.into_bytes(),
        };
        (0..mutator.0.u8(..2)).for_each(|_| mutator.bytes(&mut file));
        fs::write(&path, &file).unwrap();
        match load(&path) {
            Err(error) => assert!(error.contains("redis.conf, line ") || error.contains("UTF-"), "{error}"),
            Ok(config) => {
                config.rewrite().unwrap();
                assert_eq!(load(&path), Ok(config), "{}", file.escape_ascii());
            }
        }
    }
}

#[test]
fn rules_that_are_accepted_mean_the_same_after_they_are_saved() {
    let mut server = node!().with_file("users.acl", "");
    server.start("--aclfile users.acl");
    let mut client = server.client();
    for mut mutator in mutators(30) {
        for user in 0..10 {
            let mut request = words(&format!("{user} {RULES}"));
            request.retain(|_| !mutator.one_in(4));
            (0..3).for_each(|_| mutator.list(&mut request, Mutator::bytes));
            client.call(&[words("ACL SETUSER"), request].concat());
        }
        let users = client.run("ACL LIST");
        assert_eq!(client.pipeline(["ACL SAVE", "ACL LOAD", "ACL LIST"].map(words)), [ok(), ok(), users]);
        fs::write(server.dir().join("users.acl"), "").unwrap();
        client.ok("ACL LOAD");
    }
}
