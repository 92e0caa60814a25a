//! Text from users stays text: it adds no directive, no rule, no line and no reply.

use standfast_test_harness::{Frame, FrameExt, bulk, eventually, node};
use standfast_wire::control::{Commit, Endpoint, Listing, Settings};

use crate::member::{Member, terms};

/// Each tries to close a quote or a line, and to go on as a line of some kind.
const FORGERIES: [&str; 5] = [
    "a\r\nforged:1",
    "a\"\nforged 1\n\"",
    "a'\rforged 1 \\",
    "a\r\n+forged\r\n",
    "a\u{2028}forged\x1cforged",
];

/// By any line break that a client library knows.
#[track_caller]
fn assert_unforged(text: &str) {
    let mut lines = text.split(['\r', '\n', '\x1c', '\u{2028}']);
    assert!(!lines.any(|line| line.trim_start_matches('+').starts_with("forged")), "{text:?}");
}

#[test]
fn no_argument_adds_a_reply_or_a_line_to_a_listing_or_the_log() {
    let server = node!().start("--loglevel debug");
    let (mut client, mut monitor) = (server.client(), server.client());
    monitor.ok("MONITOR");
    let requests = [
        "?",
        "GET ?",
        "SET ? ? ?",
        "OBJECT ? ?",
        "AUTH ? ?",
        "HELLO 2 ?",
        "HELLO 2 SETNAME ?",
        "CLIENT SETNAME ?",
        "CLIENT SETINFO lib-name ?",
        "CLIENT SETINFO ? ?",
        "CLIENT KILL USER ?",
        "CONFIG SET ? ?",
        "CONFIG SET replica-announce-ip ?",
        "REPLCONF ip-address ?",
        "ACL SETUSER user ?",
        "XREADGROUP GROUP ? ? STREAMS ? >",
        "EVAL return(redis.error_reply(ARGV[1]..'\\32')) 0 ?",
        "EVAL return(redis.status_reply(ARGV[1])) 0 ?",
        "EVAL error(ARGV[1]) 0 ?",
        "EVAL redis.log(redis.LOG_WARNING,ARGV[1]) 0 ?",
    ];
    for (request, forgery) in requests.iter().flat_map(|request| FORGERIES.map(|forgery| (request, forgery)))
    {
        client.call(
            &request.split(' ').map(|word| if word == "?" { forgery } else { word }).collect::<Vec<_>>(),
        );
        assert_eq!(client.run("ECHO next"), bulk("next"), "{request}");
    }
    ["INFO everything", "CLIENT LIST", "CLIENT INFO"]
        .iter()
        .for_each(|line| assert_unforged(&client.run(line).text()));
    client.run("ECHO end");
    let monitored =
        std::iter::repeat_with(|| monitor.read().text()).take_while(|line| !line.ends_with("\"end\""));
    monitored.for_each(|line| assert_unforged(&line));
    assert!(server.output().contains("forged"));
    assert_unforged(&server.output());
}

#[test]
fn a_refused_start_is_told_in_whole_lines() {
    let mut server = node!().prepare();
    server.refuses_to_start("--aclfile \"a\\nforged\"", "a\\nforged");
    assert_unforged(&server.output());
}

#[test]
fn users_come_back_from_either_file_as_they_were() {
    for (flags, save) in [("redis.conf", "CONFIG REWRITE"), ("redis.conf --aclfile users.acl", "ACL SAVE")] {
        let mut server = node!().with_file("redis.conf", "");
        std::fs::write(server.dir().join("users.acl"), "").unwrap();
        server.start(flags);
        let mut client = server.client();
        for rule in ["~a\nuser forged on", "&a forged", "+select|a\nb", "(~a) +@all +select|0)"] {
            client.call(&["ACL", "SETUSER", "app", rule]).error();
        }
        client.call(&["ACL", "SETUSER", "a\nuser forged", "on"]).error();
        for (name, password) in ["a\"b", "'", "#a", "\\", "é"].into_iter().zip(FORGERIES) {
            let (password, pattern) = (format!(">{password}"), format!("~{name}"));
            client.call(&["ACL", "SETUSER", name, "on", &password, "%RW~*", &pattern]).text();
        }
        client.ok(save);
        let users = client.run("ACL LIST");
        server.stop();
        server.start(flags);
        assert_eq!(server.client().run("ACL LIST"), users);
        server.client().call(&["AUTH", "'", FORGERIES[1]]).text();
    }
}

#[test]
fn a_rule_that_the_configuration_file_cannot_hold_fails_the_rewrite() {
    let mut server = node!().with_file("redis.conf", "");
    server.start("redis.conf");
    server.client().ok(r#"ACL SETUSER app "~\xff""#);
    assert!(server.client().run("CONFIG REWRITE").error().contains("user 'app' is not UTF-8"));
}

#[test]
fn the_operators_settings_set_only_what_they_name() {
    let node = Member::start("");
    node.lead(1, terms(Commit::Async, &[]));
    let listing = |host: &str| Listing {
        announced: Endpoint { host: host.into(), port: 1 },
        priority: 1,
        in_sync: true,
    };
    let settings = |text: &str| Settings {
        config: [("maxmemory", text), ("syslog-ident", text), (text, "1")]
            .map(|(name, value)| (name.into(), value.into()))
            .into(),
        host: "own".into(),
        members: [("own".into(), listing(text))].into(),
        ..Settings::default()
    };
    for forgery in FORGERIES.into_iter().chain(["1\ntimeout 9", "1 timeout 9"]) {
        let rejected = node.configure(settings(forgery));
        assert_eq!(rejected.len(), 3, "{rejected:?}");
        assert_unforged(&rejected.concat());
        let mut client = node.server.client();
        let values = ["syslog-ident", "timeout", "replica-announce-ip"]
            .map(|name| client.call(&["CONFIG", "GET", name]).items()[1].text());
        assert_eq!(values, [forgery, "0", ""]);
        assert_eq!(node.sentinel_client().run("SENTINEL get-master-addr-by-name mymaster"), Frame::NullArray);
    }
    node.configure(settings("sound"));
    eventually("a sound host is announced", || {
        node.sentinel_client().run("SENTINEL masters") != Frame::Array(Vec::new())
    });
    assert_unforged(&node.server.output());
}
