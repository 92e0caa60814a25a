//! Each directive of replication does its work, however it is given and spelled.

use standfast_test_harness::{Proxy, bulk};

use super::*;

#[derive(Clone, Copy, Debug)]
enum Source {
    File,
    Flag,
    ConfigSet,
}

#[derive(Clone, Copy, Debug)]
struct Way {
    source: Source,
    says_slave: bool,
}

fn in_every_way(test: impl Fn(Way) + Sync) {
    std::thread::scope(|scope| {
        for source in [Source::File, Source::Flag, Source::ConfigSet] {
            for says_slave in [false, true] {
                let (way, test) = (Way { source, says_slave }, &test);
                let thread = std::thread::Builder::new().name(format!("{way:?}"));
                thread.spawn_scoped(scope, move || test(way)).unwrap();
            }
        }
    });
}

impl Way {
    /// A node with these lines of configuration, which override a delay of 0 for diskless syncs.
    fn start(self, lines: &[&str]) -> Server {
        let spell =
            |line: &&str| if self.says_slave { line.replace("replica", "slave") } else { line.to_string() };
        let lines: Vec<String> = lines.iter().map(spell).collect();
        let mut server = node!().prepare();
        let mut file = "save \"\"\nrepl-diskless-sync-delay 0\nrdbcompression no\n".to_owned();
        let mut flags = "node.conf".to_owned();
        match self.source {
            Source::File => file += &lines.join("\n"),
            Source::Flag => lines.iter().for_each(|line| flags += &format!(" --{line}")),
            Source::ConfigSet => {}
        }
        std::fs::write(server.dir().join("node.conf"), file).unwrap();
        server.start(&flags);
        if let Source::ConfigSet = self.source {
            for (name, value) in lines.iter().map(|line| line.split_once(' ').unwrap()) {
                assert_eq!(server.client().call(&["CONFIG", "SET", name, value]), ok());
            }
        }
        server
    }

    fn replica_of(self, port: u16, lines: &[&str]) -> Server {
        self.start(&[lines, &[&format!("replicaof 127.0.0.1 {port}")]].concat())
    }
}

#[test]
fn replicaof_follows_and_is_rewritten() {
    in_every_way(|way| {
        let primary = primary("");
        primary.client().ok("SET key 1");
        let replica = way.replica_of(primary.port(), &[]);
        assert_converges(&primary, &replica);
        let rewritten = || {
            replica.client().ok("CONFIG REWRITE");
            std::fs::read_to_string(replica.dir().join("node.conf")).unwrap()
        };
        assert!(rewritten().contains(&format!("of 127.0.0.1 {}", primary.port())));
        replica.client().ok("REPLICAOF NO ONE");
        assert!(!rewritten().contains("of 127.0.0.1"));
    });
}

#[test]
fn masterauth_logs_in() {
    let primary = primary("--requirepass secret");
    wait_for_info(&replica_of(primary.port(), ""), "master_link_error", "NOAUTH");
    in_every_way(|way| {
        wait_for_info(
            &way.replica_of(primary.port(), &["masterauth wrong"]),
            "master_link_error",
            "WRONGPASS",
        );
        wait_for_info(&way.replica_of(primary.port(), &["masterauth secret"]), "master_link_status", "up");
    });
}

#[test]
fn masteruser_logs_in_as_that_user() {
    let primary = primary("--requirepass other --user copier on >secret +psync +replconf +ping");
    in_every_way(|way| {
        let replica = way.replica_of(primary.port(), &["masteruser copier", "masterauth secret"]);
        wait_for_info(&replica, "master_link_status", "up");
    });
}

#[test]
fn replica_serve_stale_data_no_refuses_reads_without_a_link() {
    in_every_way(|way| {
        let primary = primary("");
        let link = Proxy::to(primary.port());
        let (strict, lax) =
            (way.replica_of(link.port(), &["replica-serve-stale-data no"]), replica_of(link.port(), ""));
        primary.client().ok("SET key 1");
        assert_converges(&primary, &strict);
        assert_converges(&primary, &lax);
        link.cut();
        [&strict, &lax].into_iter().for_each(|replica| wait_for_info(replica, "master_link_status", "down"));
        assert!(strict.client().run("GET key").error().starts_with("MASTERDOWN"));
        assert_eq!(lax.client().run("GET key"), bulk("1"));
    });
}

#[test]
fn replica_read_only_no_takes_writes_and_keeps_them_to_itself() {
    in_every_way(|way| {
        let primary = primary("");
        let writable = way.replica_of(primary.port(), &["replica-read-only no"]);
        let below = replica_of(writable.port(), "");
        wait_until_level(&primary, &below);
        writable.client().ok("SET local 1");
        assert!(below.client().run("SET local 1").error().starts_with("READONLY"));
        primary.client().ok("SET key 1");
        assert_converges(&primary, &below);
    });
}

#[test]
fn a_writable_replica_frees_its_own_expired_keys_and_not_the_primarys() {
    let primary = primary("--enable-debug-command yes");
    let replica = replica_of(primary.port(), "--replica-read-only no");
    let (mut above, mut client) = (primary.client(), replica.client());
    above.ok("DEBUG SET-ACTIVE-EXPIRE 0");
    wait_until_level(&primary, &replica);
    client.ok("SELECT 3");
    above.ok("SELECT 3");
    above.ok("SET inherited 1 PXAT 1");
    wait_until_level(&primary, &replica);
    let lines =
        "MULTI;SET kept 1 PX 1;PERSIST kept;SET past 1;EXPIRE past -1;SET old 1 PX 2;RENAME old new;EXEC";
    lines.split(';').for_each(|line| drop(client.run(line)));
    eventually("two keys have expired", || client.info_number("expired_keys") == 2);
    assert_eq!(client.run("DBSIZE").integer(), 2);
    assert_eq!(client.run("GET kept"), bulk("1"));
}

#[test]
fn repl_diskless_sync_no_goes_through_a_file() {
    in_every_way(|way| {
        let primary = way.start(&["repl-diskless-sync no", "repl-diskless-sync-delay 3600"]);
        primary.client().ok("SET key 1");
        assert_converges(&primary, &replica_of(primary.port(), ""));
        assert!(primary.output().contains("goes to disk first"));
    });
}

#[test]
fn repl_diskless_sync_delay_gathers_replicas_into_one_pass() {
    in_every_way(|way| {
        let primary = way.start(&["repl-diskless-sync-delay 3600"]);
        let replicas = [replica_of(primary.port(), ""), replica_of(primary.port(), "")];
        wait_for_info(&primary, "slave1", "wait_bgsave");
        primary.client().ok("CONFIG SET repl-diskless-sync-max-replicas 2");
        replicas.iter().for_each(|replica| wait_until_level(&primary, replica));
        assert!(primary.output().contains("goes straight to 2 replicas"));
    });
}

#[test]
fn repl_diskless_load_decides_whether_the_snapshot_is_kept() {
    let (primary, other) = (primary(""), primary(""));
    [&primary, &other].into_iter().for_each(|server| server.client().ok("SET key 1"));
    in_every_way(|way| {
        for (value, kept) in
            [("disabled", [true, true]), ("on-empty-db", [false, true]), ("swapdb", [false, false])]
        {
            let replica = way.start(&[&format!("repl-diskless-load {value}")]);
            let keeps_a_file_from = |upstream: &Server| {
                follow(&replica, upstream.port());
                wait_until_level(upstream, &replica);
                std::fs::remove_file(replica.dir().join("dump.rdb")).is_ok()
            };
            assert_eq!([&primary, &other].map(keeps_a_file_from), kept, "{value}");
        }
    });
}

#[test]
fn repl_ping_replica_period_moves_an_idle_offset() {
    let quiet = primary("--repl-ping-replica-period 3600");
    let quiet_replica = replica_of(quiet.port(), "");
    wait_until_level(&quiet, &quiet_replica);
    in_every_way(|way| {
        let primary = way.start(&["repl-ping-replica-period 1"]);
        let replica = replica_of(primary.port(), "");
        // Seven pings of 14 bytes: at the default period they would outlast the test's patience.
        eventually("pings arrive", || replica.client().info_number("master_repl_offset") >= 7 * 14);
    });
    assert_eq!(quiet.client().info_number("master_repl_offset"), 0);
}

#[test]
fn repl_timeout_drops_a_silent_link_at_either_end() {
    in_every_way(|way| {
        let (primary, replica) = (way.start(&["repl-timeout 2"]), primary(""));
        follow(&replica, primary.port());
        wait_until_level(&primary, &replica);
        replica.freeze();
        wait_for_output(&primary, "no progress within repl-timeout");

        let primary = super::primary("--repl-ping-replica-period 1");
        let replica = way.replica_of(primary.port(), &["repl-timeout 2"]);
        wait_until_level(&primary, &replica);
        primary.freeze();
        wait_for_info(&replica, "master_link_error", "repl-timeout");
    });
}

#[test]
fn repl_backlog_size_decides_how_far_a_replica_may_fall_behind() {
    in_every_way(|way| {
        for (size, expected) in [("16kb", (2, 0)), ("8mb", (1, 1))] {
            let primary = way.start(&[&format!("repl-backlog-size {size}")]);
            let link = Proxy::to(primary.port());
            let replica = replica_of(link.port(), "");
            wait_for_output(&primary, "has caught up");
            link.cut();
            wait_for_info(&primary, "connected_slaves", "0");
            fill(&mut primary.client(), 0..if size == "16kb" { 200 } else { 2000 }, 'a');
            link.mend();
            assert_converges(&primary, &replica);
            assert_eq!(syncs(&primary), expected);
        }
    });
}

#[test]
fn repl_backlog_ttl_frees_the_backlog_of_a_lone_primary() {
    in_every_way(|way| {
        let primary = way.start(&["repl-backlog-ttl 1"]);
        let link = Proxy::to(primary.port());
        let replica = replica_of(link.port(), "");
        wait_until_level(&primary, &replica);
        link.cut();
        wait_for_info(&primary, "repl_backlog_active", "0");
        primary.client().ok("SET unlogged 1");
        link.mend();
        assert_converges(&primary, &replica);
        assert_eq!(syncs(&primary), (2, 0));
    });
}

#[test]
fn a_replica_announces_its_address_and_priority() {
    in_every_way(|way| {
        let primary = primary("");
        let lines =
            ["replica-announce-ip outside.example", "replica-announce-port 7000", "replica-priority 7"];
        let replica = way.replica_of(primary.port(), &lines);
        wait_for_info(&primary, "slave0", "ip=outside.example,port=7000,state=online");
        let role = primary.client().run("ROLE");
        assert_eq!(role.items()[2].items()[0].items()[..2], [bulk("outside.example"), bulk("7000")]);
        assert_eq!(replica.client().info("slave_priority"), "7");
    });
}

#[test]
fn min_replicas_refuses_writes_without_enough_fresh_replicas() {
    in_every_way(|way| {
        let primary = way.start(&["min-replicas-to-write 1", "min-replicas-max-lag 1"]);
        let mut client = primary.client();
        assert!(client.run("SET key 1").error().starts_with("NOREPLICAS"));
        let replica = replica_of(primary.port(), "");
        eventually("writes are taken", || client.run("SET key 1") == ok());
        replica.freeze();
        eventually("writes are refused", || client.run("SET key 1") != ok());
        assert_eq!((client.run("GET key"), client.info("connected_slaves")), (bulk("1"), "1".into()));
        client.ok("CONFIG SET min-replicas-max-lag 3600");
        client.ok("SET key 2");
    });
}

#[test]
fn client_output_buffer_limit_drops_a_replica_that_falls_behind() {
    in_every_way(|way| {
        let primary = way.start(&["client-output-buffer-limit replica 2mb 0 0"]);
        let replica = replica_of(primary.port(), "");
        wait_until_level(&primary, &replica);
        replica.freeze();
        let mut client = primary.client();
        eventually("the replica is dropped", || {
            fill(&mut client, 0..1000, 'a');
            client.info_number("client_output_buffer_limit_disconnections") == 1
        });
        replica.thaw();
        assert_converges(&primary, &replica);
    });
}

/// The option shows only on the node's own socket, so the node runs inside the test.
#[tokio::test]
async fn repl_disable_tcp_nodelay_sets_the_replicas_socket() {
    use standfast_node::engine::{Executor, Interruption, Request};
    for (value, nodelay) in [("yes", false), ("no", true)] {
        let config =
            standfast_node::config::Config::default().with([("repl-disable-tcp-nodelay", value)]).unwrap();
        let node = standfast_node::assembly::assemble(config).unwrap();
        let mut executor = Executor::internal(&node);
        executor.run(&node, &[Request { args: &[b"SYNC"], bytes: &[] }]);
        let Some(Interruption::TakeOver(serve)) = executor.session.interruption.take() else {
            panic!("no sync")
        };

        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let socket = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        socket.set_nonblocking(true).and(socket.set_nodelay(!nodelay)).unwrap();
        drop(listener.accept());
        serve(Box::new(tokio::net::TcpStream::from_std(socket.try_clone().unwrap()).unwrap())).await;
        assert_eq!(socket.nodelay().unwrap(), nodelay);
    }
}
