use standfast_test_harness::{Frame, FrameExt, bulk, eventually, node};

use super::{define, eval};

#[test]
fn a_script_is_logged_as_its_effects_in_one_transaction() {
    let mut server = node!().start("--appendonly yes");
    let mut client = server.client();
    let script = "redis.call('set', 'a', redis.call('time')[2]) redis.call('get', 'a') redis.call('select', 1) \
        redis.call('set', 'b', 2) error('late')";
    assert!(eval(&mut client, script).error().contains("late"));
    let value = client.run("GET a").text();
    server.stop();
    let files = std::fs::read_dir(server.dir().join("appendonlydir")).unwrap();
    let bytes: Vec<u8> = files.flat_map(|file| std::fs::read(file.unwrap().path()).unwrap()).collect();
    let text = String::from_utf8_lossy(&bytes);
    let words: Vec<_> = text.lines().filter(|line| !line.starts_with(['*', '$'])).collect();
    assert!(words.join(" ").contains(&format!("MULTI set a {value} SELECT 1 set b 2 EXEC")), "{words:?}");
}

#[test]
fn libraries_survive_a_restart() {
    for flags in ["--appendonly yes", "--save '3600 1'"] {
        let mut server = node!().start(flags);
        let mut client = server.client();
        define(&mut client, "kept", "return 'here'");
        define(&mut client, "dropped", "return 1");
        client.ok("FUNCTION DELETE dropped");
        server.stop();
        server.start(flags);
        assert_eq!(server.client().run("FCALL kept 0"), bulk("here"));
        assert_eq!(server.client().run("FCALL dropped 0").error(), "ERR Function not found");
    }
}

#[test]
fn a_replica_that_logs_in_as_a_user_gets_libraries_and_effects() {
    let users = "--user copier on >secret +psync +replconf +ping --requirepass admin";
    let primary = node!().start(&format!("--repl-diskless-sync-delay 0 {users}"));
    let mut writer = primary.client();
    writer.ok("AUTH admin");
    define(&mut writer, "early", "return redis.call('incr', keys[1])");
    let replica = node!()
        .start(&format!("--replicaof 127.0.0.1 {} --masteruser copier --masterauth secret", primary.port()));
    let mut reader = replica.client();
    eventually("the replica is in sync", || reader.info("master_link_status") == "up");
    define(&mut writer, "late", "return 1");
    writer.run("FCALL early 1 n");
    eventually("the effect arrives", || reader.run("GET n") == bulk("1"));
    assert_eq!(reader.run("FUNCTION DUMP"), writer.run("FUNCTION DUMP"));

    assert_eq!(eval(&mut reader, "return redis.call('get', 'n')"), bulk("1"));
    for refused in ["FCALL early 1 n", "FUNCTION FLUSH", r#"EVAL "redis.call('del', 'n')" 0"#] {
        assert!(
            matches!(reader.run(refused), Frame::Error(text) if text.starts_with("READONLY")),
            "{refused}"
        );
    }
}
