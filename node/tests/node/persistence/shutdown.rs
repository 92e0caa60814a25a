//! SHUTDOWN and signals.

use std::fs;

use standfast_test_harness::{Client, FrameExt, Server, bulk, eventually, node};

use super::{make_pipe, wait_for};

fn shut_down(server: &mut Server, command: &str) {
    let mut client = server.client();
    client.send(command);
    assert!(client.is_closed());
    assert!(server.wait_for_exit().success());
}

#[test]
fn shutdown_saves_as_its_options_and_the_save_points_say() {
    for (flags, command, keys) in [
        ("--save 3600 1", "SHUTDOWN", 1),
        ("--save 3600 1", "SHUTDOWN NOSAVE NOW", 0),
        ("", "SHUTDOWN", 0),
        ("", "SHUTDOWN SAVE", 1),
        ("--appendonly yes --appendfsync no", "SHUTDOWN NOSAVE", 1),
    ] {
        let mut server = node!().start(flags);
        server.client().ok("SET key value");
        shut_down(&mut server, command);
        server.start(flags);
        assert_eq!(server.client().run("DBSIZE").integer(), keys, "{command} with {flags}");
    }
}

#[test]
fn sigterm_keeps_every_write_that_was_answered() {
    for flags in ["--save 3600 1", "--appendonly yes"] {
        let mut server = node!().start(flags);
        let mut client = server.client();
        let mut answered = client.run("INCR count").integer();
        server.ask_to_stop();
        eventually("the connection closes", || {
            (0..1000).any(|_| client.try_run("INCR count").map(|count| answered = count.integer()).is_err())
        });
        assert!(server.wait_for_exit().success());
        server.start(flags);
        assert!(server.client().run("INCRBY count 0").integer() >= answered, "{flags}");
    }
}

#[test]
fn a_node_that_cannot_save_goes_on_unless_it_is_forced() {
    let mut server = node!().start("--save 3600 1 --stop-writes-on-bgsave-error no");
    fs::create_dir(server.dir().join("dump.rdb")).unwrap();
    let mut client = server.client();
    assert_eq!(client.run("SHUTDOWN").error(), "ERR Errors trying to SHUTDOWN. Check logs.");
    client.ok("SET key value");
    shut_down(&mut server, "SHUTDOWN FORCE");
}

#[test]
fn an_aborted_shutdown_lets_the_held_writes_through() {
    let mut server = node!().start("--appendonly yes --appendfsync always");
    make_pipe(&server.dir().join("dump.rdb.tmp"));
    let [mut stopper, mut writer, mut admin] = [(); 3].map(|()| server.client());
    assert_eq!(admin.run("SHUTDOWN ABORT").error(), "ERR No shutdown in progress.");
    stopper.send("SHUTDOWN SAVE");
    wait_for(&mut admin, "rdb_bgsave_in_progress", "1");
    writer.send("SET key value");
    assert_eq!(admin.run("EXISTS key").integer(), 0);

    admin.ok("SHUTDOWN ABORT");
    assert!(stopper.read().error().contains("SHUTDOWN"));
    assert_eq!(writer.read().text(), "OK");
    assert_eq!(admin.run("GET key"), bulk("value"));
    shut_down(&mut server, "SHUTDOWN NOSAVE");
}

#[test]
fn a_node_that_is_still_loading_stops_without_saving() {
    let mut server = node!().prepare();
    let dump = server.dir().join("dump.rdb");
    make_pipe(&dump);
    server.spawn("--save 3600 1");
    eventually("the port opens", || Client::connect(server.port()).is_ok());
    shut_down(&mut server, "SHUTDOWN SAVE");
    assert!(!dump.is_file());
}

#[test]
fn options_that_contradict_each_other_are_refused() {
    let server = node!().start("");
    for command in ["SHUTDOWN SAVE NOSAVE", "SHUTDOWN ABORT NOW", "SHUTDOWN SOON"] {
        assert_eq!(server.client().run(command).error(), "ERR syntax error");
    }
}
