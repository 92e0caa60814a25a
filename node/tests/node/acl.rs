//! Users: where they come from, what becomes of their connections, and the log of refusals.

use std::fs;

use standfast_test_harness::{Client, Frame, FrameExt, Server, bulk, bulks, eventually, node};

fn logged_in(server: &Server, user: &str, password: &str) -> Client {
    let mut client = server.client();
    client.ok(&format!("AUTH {user} {password}"));
    client
}

#[test]
fn users_come_from_directives_and_survive_a_rewrite() {
    let mut server = node!()
        .with_file("redis.conf", "requirepass admin\nuser app on >one +get ~a* (+set ~b*)\nuser old on\n");
    server.start("redis.conf");
    let mut app = logged_in(&server, "app", "one");
    app.ok("SET b 1");
    assert!(app.run("SET a 1").error().starts_with("NOPERM"));

    let mut admin = logged_in(&server, "default", "admin");
    admin.ok("ACL SETUSER new on >two +ping &news");
    admin.run("ACL DELUSER old");
    admin.ok("CONFIG REWRITE");
    let before = admin.run("ACL LIST");
    server.stop();
    server.start("redis.conf");
    assert_eq!(logged_in(&server, "default", "admin").run("ACL LIST"), before);

    server.stop();
    server.start("redis.conf --requirepass rotated");
    logged_in(&server, "default", "rotated");
}

#[test]
fn the_acl_file_is_saved_and_loaded_whole_or_not_at_all() {
    let mut server =
        node!().with_file("users.acl", "\u{feff}# Who may come in\r\nuser app on >one +@all ~*\r\n\r\n");
    server.start("--aclfile users.acl --requirepass admin");
    assert!(server.client().run("GET k").error().starts_with("NOAUTH"));
    let (mut admin, mut app) = (logged_in(&server, "default", "admin"), logged_in(&server, "app", "one"));
    admin.ok("ACL SETUSER saved on >two (+get %R~a)");
    admin.ok("ACL SAVE");
    let saved = admin.run("ACL LIST");
    admin.ok("ACL SETUSER unsaved on nopass");
    let mut unsaved = logged_in(&server, "unsaved", "any");
    admin.ok("ACL LOAD");
    assert_eq!(admin.run("ACL LIST"), saved);
    assert!(unsaved.is_closed());
    app.ok("SET k v");

    fs::write(server.dir().join("users.acl"), "user other on\nuser app +nosuch\n").unwrap();
    assert!(admin.run("ACL LOAD").error().contains("users.acl:2: Error in applying operation '+nosuch'"));
    assert_eq!(admin.run("ACL LIST"), saved);
}

#[test]
fn bad_users_stop_the_start_without_showing_a_password() {
    for (flags, complaint) in [
        ("--user app on hunter2", "user app: Syntax error (rule 2)"),
        ("--aclfile missing.acl", "missing.acl"),
        ("--aclfile users.acl", "users.acl:2: Duplicate user 'a' found"),
        ("--aclfile users.acl --user b on", "not from both"),
    ] {
        let mut server = node!().with_file("users.acl", "user a\nuser a\n");
        server.spawn(flags);
        assert!(!server.wait_for_exit().success());
        assert!(server.output().contains(complaint) && !server.output().contains("hunter2"), "{flags}");
    }
}

#[test]
fn nobody_is_let_in_unnamed_once_the_default_user_is_off() {
    let server = node!().start("--user default off --user app on >one +@all");
    let mut client = server.client();
    assert!(client.run("PING").error().starts_with("NOAUTH"));
    assert!(matches!(client.run("HELLO 3 AUTH app one"), Frame::Map(_)));
    assert!(client.run("CLIENT INFO").text().contains(" user=app "));
    client.run("RESET");
    assert!(client.run("PING").error().starts_with("NOAUTH"));
}

#[test]
fn connections_end_with_their_user_or_their_right_to_a_channel() {
    let server = node!().start("--user app on nopass +@all &a &b");
    let [mut on_a, mut on_b, mut idle] = [(); 3].map(|()| logged_in(&server, "app", "any"));
    on_a.run("SUBSCRIBE a");
    on_b.run("SUBSCRIBE b");
    server.client().ok("ACL SETUSER app resetchannels &a");
    assert!(on_b.is_closed());
    assert_eq!(on_a.run("PING"), bulks(["pong", ""]));
    assert_eq!(idle.run("ACL DELUSER app").integer(), 1);
    assert!(idle.is_closed() && on_a.is_closed());
}

#[test]
fn a_blocked_client_gets_nothing_that_it_may_no_longer_read() {
    let server = node!().start("--user app on nopass +@all ~s");
    let (mut admin, mut app) = (server.client(), logged_in(&server, "app", "any"));
    app.send("XREAD BLOCK 0 STREAMS s $");
    eventually("the client waits", || admin.info_number("blocked_clients") == 1);
    admin.ok("ACL SETUSER app resetkeys");
    admin.run("XADD s * a b");
    assert_eq!(app.read().error(), "NOPERM No permissions to access a key");
}

#[test]
fn the_log_groups_refusals_and_keeps_the_latest() {
    let server = node!().start("--user app on >one +get +multi +discard --acllog-max-len 3");
    let (mut admin, mut app) = (server.client(), logged_in(&server, "app", "one"));
    for line in ["PING", "GET k", "AUTH app wrong", "GET k", "MULTI", "SET k v", "DISCARD"] {
        app.run(line);
    }
    let log = admin.run("ACL LOG");
    let summary = |entry: &Frame| format!("{:?}", [1, 3, 5, 7, 9, 15].map(|at| &entry.items()[at]));
    assert_eq!(
        log.items().iter().map(summary).collect::<Vec<_>>(),
        [
            r#"[:1, "command", "multi", "set", "app", :3]"#,
            r#"[:2, "key", "toplevel", "k", "app", :1]"#,
            r#"[:1, "auth", "toplevel", "AUTH", "app", :2]"#,
        ]
    );
    assert!(log.items()[0].items()[13].text().contains(" user=app "));
    assert_eq!(admin.run("ACL LOG 1").items()[0].items()[7], bulk("set"));
    assert_eq!(admin.info_number("acl_access_denied_key"), 2);
    admin.ok("ACL LOG RESET");
    assert_eq!(admin.run("ACL LOG").items(), []);
}

#[test]
fn generated_passwords_have_the_length_that_is_asked_for() {
    let server = node!().start("");
    let mut client = server.client();
    let [first, second, short] = ["", "", "5"].map(|bits| client.run(&format!("ACL GENPASS {bits}")).text());
    assert_eq!((first.len(), short.len()), (64, 2));
    assert_ne!(first, second);
}

#[test]
fn the_acl_file_loads_however_it_was_saved() {
    let text = "# Who may come in\nuser app on >né +ping\n";
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let mut server = node!().with_file("users.acl", "");
    server.start("--aclfile users.acl");
    let mut admin = server.client();
    for saved in [
        utf16,
        text.replace('\n', "\r").into_bytes(),
        text.replace("user app on ", "  USER\tapp\tON\t").into_bytes(),
        [b"# caf\xe9\n\xef\xbb\xbf", text.as_bytes()].concat(),
    ] {
        admin.run("ACL DELUSER app");
        fs::write(server.dir().join("users.acl"), saved).unwrap();
        admin.ok("ACL LOAD");
        logged_in(&server, "app", "né");
    }
    for (line, cause) in
        [(&b"\nuser app >n\xe9"[..], "not UTF-8"), (b"\nuser app on # why", "a line of its own")]
    {
        fs::write(server.dir().join("users.acl"), line).unwrap();
        let refusal = admin.run("ACL LOAD");
        assert!(refusal.error().contains("users.acl:2: ") && refusal.error().contains(cause), "{refusal:?}");
    }
}

#[test]
fn a_bad_rule_in_the_configuration_file_is_named_with_its_line() {
    let mut server = node!().with_file("redis.conf", "user a on\n\nuser b +nosuch\n");
    server
        .refuses_to_start("redis.conf", "redis.conf, line 3: user b: Error in applying operation '+nosuch'");
}
