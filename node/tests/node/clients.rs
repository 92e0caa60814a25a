//! Logging in, CLIENT and INFO.

use standfast_test_harness::{Frame, FrameExt, bulk, node, ok};

#[test]
fn a_password_is_needed_until_auth_and_again_after_reset() {
    let server = node!().start("--requirepass secret");
    let mut client = server.client();
    assert!(client.run("GET k").error().starts_with("NOAUTH"));
    assert!(client.run("HELLO 3").error().starts_with("NOAUTH"));
    assert!(client.run("AUTH wrong").error().starts_with("WRONGPASS"));
    assert!(client.run("AUTH other secret").error().starts_with("WRONGPASS"));
    client.ok("AUTH secret");
    client.ok("SET k v");
    assert_eq!(client.run("RESET").text(), "RESET");
    assert!(client.run("GET k").error().starts_with("NOAUTH"));
}

#[test]
fn hello_logs_in_names_the_client_and_picks_the_protocol() {
    let server = node!().start("--requirepass secret");
    let mut client = server.client();
    assert!(client.run("HELLO 4").error().starts_with("NOPROTO"));
    assert!(matches!(client.run("HELLO 3 AUTH default secret SETNAME app"), Frame::Map(_)));
    assert_eq!(client.run("CLIENT GETNAME"), bulk("app"));
    client.ok("CLIENT SETINFO LIB-NAME lib");
    client.ok("SELECT 2");
    client.ok("WATCH a b");
    let line = client.run("CLIENT LIST").text();
    for field in [" name=app ", " db=2 ", " watch=2 ", " resp=3 ", " lib-name=lib ", " cmd=client|list "] {
        assert!(line.contains(field), "{field} is not in {line}");
    }
    assert!(client.run("CLIENT SETNAME 'two words'").error().contains("cannot contain spaces"));
}

#[test]
fn client_kill_closes_the_others_and_spares_its_caller() {
    let server = node!().start("");
    let (mut killer, mut first, mut second) = (server.client(), server.client(), server.client());
    let id = first.run("CLIENT ID").integer();
    assert_eq!(killer.run(&format!("CLIENT KILL ID {id}")).integer(), 1);
    assert!(first.is_closed());
    second.ok("SET k v");
    assert!(killer.run("CLIENT KILL TYPE normal").integer() >= 1);
    assert!(second.is_closed());
    assert_eq!(killer.run("CLIENT KILL 127.0.0.1:1").error(), "ERR No such client");
}

#[test]
fn a_pause_of_writes_lets_reads_through() {
    let server = node!().start("");
    let (mut admin, mut writer) = (server.client(), server.client());
    admin.ok("SET k old");
    admin.ok("CLIENT PAUSE 600000 WRITE");
    writer.send("SET k new");
    assert_eq!(admin.run("GET k"), bulk("old"));
    admin.ok("CLIENT UNPAUSE");
    assert_eq!(writer.read(), ok());
}

#[test]
fn info_shows_the_sections_that_are_asked_for() {
    let server = node!().start("");
    let mut client = server.client();
    let before = client.info_number("used_memory");
    client.call(&["SET", "k", &"x".repeat(4_000_000)]);
    assert!(client.info_number("used_memory") > before + 3_900_000);
    assert_eq!(client.run("INFO keyspace").text(), "# Keyspace\r\ndb0:keys=1,expires=0,avg_ttl=0\r\n");
    assert_eq!(client.info_number("process_id"), u64::from(server.pid()));
    assert_eq!(client.info_number("tcp_port"), u64::from(server.port()));
    assert_eq!(client.run("INFO nothing").text(), "");
}

#[test]
fn a_new_timeout_closes_those_who_were_idle_before_it_but_no_subscriber() {
    let server = node!().start("");
    let (mut idler, mut subscriber) = (server.client(), server.client());
    subscriber.run("SUBSCRIBE news");
    idler.ok("SET k v");
    server.client().ok("CONFIG SET timeout 1");
    assert!(idler.is_closed());
    assert_eq!(subscriber.run("PING").items()[0], bulk("pong"));
}
