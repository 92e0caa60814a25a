//! What the directives about the process itself do.

use std::fs;
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, getsid, kill_process};
use standfast_test_harness::{Client, FrameExt, Port, Server, bulk, bulks, eventually, node};

fn read(server: &Server, name: &str) -> String {
    fs::read_to_string(server.dir().join(name)).unwrap_or_default()
}

#[test]
fn the_port_moves_and_open_connections_stay() {
    let (server, new) = (node!().start(""), Port::reserve());
    let mut client = server.client();
    client.ok(&format!("CONFIG SET port {}", new.number));
    assert!(Client::connect(server.port()).is_err());
    Client::connect(new.number).unwrap().ok("SET key value");
    assert_eq!(client.run("GET key"), bulk("value"));
}

#[test]
fn a_port_that_is_taken_changes_nothing() {
    let (server, taken) = (node!().start(""), TcpListener::bind("127.0.0.1:0").unwrap());
    let refusal =
        server.client().run(&format!("CONFIG SET timeout 99 port {}", taken.local_addr().unwrap().port()));
    assert!(refusal.error().contains("argument 'port'"), "{refusal:?}");
    assert_eq!(server.client().run("CONFIG GET timeout"), bulks(["timeout", "0"]));
}

#[test]
fn only_the_bound_addresses_answer() {
    let server = node!().start("--bind 127.0.0.1 127.0.0.2");
    let answers = || ["127.0.0.2", "127.0.0.3"].map(|ip| TcpStream::connect((ip, server.port())).is_ok());
    assert_eq!(answers(), [true, false]);
    server.client().ok("CONFIG SET bind '127.0.0.1 127.0.0.3'");
    assert_eq!(answers(), [false, true]);
}

#[test]
fn a_new_password_binds_new_connections() {
    let server = node!().start("--requirepass old");
    let mut admin = server.client();
    assert!(admin.run("GET key").error().starts_with("NOAUTH"));
    admin.ok("AUTH old");
    admin.ok("CONFIG SET requirepass new");
    assert!(server.client().run("AUTH old").error().starts_with("WRONGPASS"));
    server.client().ok("AUTH new");
    admin.ok("CONFIG SET requirepass ''");
    server.client().ok("SET key value");
}

/// Ends the process of a pid file, which is no child of the test.
struct Daemon<'a>(&'a Path);

impl Daemon<'_> {
    fn pid(&self) -> Option<Pid> {
        Pid::from_raw(fs::read_to_string(self.0).ok()?.strip_suffix('\n')?.parse().ok()?)
    }
}

impl Drop for Daemon<'_> {
    fn drop(&mut self) {
        if let Some(pid) = self.pid() {
            let _ = kill_process(pid, Signal::KILL);
        }
    }
}

#[test]
fn a_daemon_leaves_its_session_and_keeps_a_pid_file_while_it_runs() {
    let mut server = node!().prepare();
    let pidfile = server.dir().join("node.pid");
    let daemon = Daemon(&pidfile);
    server.spawn("--daemonize yes --pidfile node.pid");
    assert!(server.wait_for_exit().success());
    eventually("the daemon writes its id", || daemon.pid().is_some());

    let pid = daemon.pid().unwrap();
    assert_eq!(getsid(Some(pid)), Ok(pid));
    assert_eq!(server.client().info_number("process_id"), pid.as_raw_pid() as u64);
    kill_process(pid, Signal::TERM).unwrap();
    eventually("the pid file goes", || !pidfile.exists());
}

#[test]
fn the_log_follows_its_level_and_its_file() {
    const EVENT: &str = "Rewrote the configuration file";
    let mut server = node!().with_file("redis.conf", "logfile first.log\nenable-protected-configs local");
    server.start("redis.conf");
    let mut client = server.client();
    client.ok("CONFIG REWRITE");
    client.ok("CONFIG SET loglevel warning");
    client.ok("CONFIG REWRITE");
    client.ok("CONFIG SET loglevel notice logfile second.log");
    client.ok("CONFIG REWRITE");
    let logs = [read(&server, "first.log"), read(&server, "second.log"), server.output()];
    assert_eq!(logs.map(|log| log.matches(EVENT).count()), [1, 1, 0]);
    assert!(client.run("CONFIG SET logfile missing/third.log").error().contains("cannot open the log file"));
}

#[test]
fn clients_cannot_choose_where_files_are_written() {
    let server = node!().start("");
    for name in ["dir", "dbfilename", "logfile"] {
        assert!(
            server
                .client()
                .call(&["CONFIG", "SET", name, "x"])
                .error()
                .ends_with("can't set protected config")
        );
    }
}

#[test]
fn the_dump_and_the_append_only_log_follow_dir_dbfilename_and_save() {
    let mut server = node!().start("--enable-protected-configs local --appendonly yes --appendfsync always");
    fs::create_dir(server.dir().join("moved")).unwrap();
    let mut client = server.client();
    client.ok("SET key value");
    assert!(client.run("CONFIG SET dir missing").error().contains("argument 'dir'"));
    client.ok("CONFIG SET dir moved dbfilename other.rdb save '1 1'");
    eventually("the save point is reached", || server.dir().join("moved/other.rdb").exists());
    server.stop();
    for flags in ["--dir moved --appendonly yes", "--dir moved --dbfilename other.rdb"] {
        server.start(flags);
        assert_eq!(server.client().run("GET key"), bulk("value"), "{flags}");
        server.kill();
    }
}

#[test]
fn included_files_and_renamed_commands_take_effect() {
    let mut server = node!().with_file("redis.conf", "include renames.conf");
    fs::write(server.dir().join("renames.conf"), "rename-command GET fetch\nrename-command flushall \"\"")
        .unwrap();
    server.start("redis.conf");
    let mut client = server.client();
    client.ok("SET key value");
    for gone in ["GET key", "FLUSHALL"] {
        assert!(client.run(gone).error().starts_with("ERR unknown command"));
    }
    assert_eq!(client.run("FETCH key"), bulk("value"));
}

#[test]
fn rewritten_settings_survive_a_restart() {
    let mut server = node!().with_file("redis.conf", "# Kept.\nmaxmemory 1gb\n");
    server.start("redis.conf");
    server.client().ok(r#"CONFIG SET maxmemory 2gb masterauth "a\nrequirepass b" slave-priority 7"#);
    server.client().ok("CONFIG REWRITE");
    server.stop();
    assert!(read(&server, "redis.conf").starts_with("# Kept.\nmaxmemory 2147483648\n"));

    server.start("redis.conf");
    assert_eq!(
        server.client().run("CONFIG GET masterauth MAXMEMORY replica-prio*"),
        bulks(["masterauth", "a\nrequirepass b", "MAXMEMORY", "2147483648", "replica-priority", "7"])
    );
}

#[test]
fn resetstat_zeroes_the_counters() {
    let server = node!().start("");
    let mut client = server.client();
    client.run("GET missing");
    assert_eq!(client.info_number("keyspace_misses"), 1);
    client.ok("CONFIG RESETSTAT");
    assert_eq!(client.info_number("keyspace_misses"), 0);
}

#[test]
fn a_misspelt_directive_stops_start_up_even_from_standard_input() {
    let mut command = Command::new(node!().path);
    let mut process =
        command.args(["-", "--port", "0"]).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    process.stdin.take().unwrap().write_all(b"\napendonly yes\n").unwrap();
    let output = process.wait_with_output().unwrap();
    assert!(!output.status.success());
    assert_eq!(
        String::from_utf8_lossy(&output.stderr),
        "standfast-node: standard input, line 2: 'apendonly': unknown directive; the nearest is 'appendonly'\n"
    );
}
