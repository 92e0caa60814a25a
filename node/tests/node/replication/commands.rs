//! ROLE, WAIT, FAILOVER, and what a change of role does to clients.

use standfast_test_harness::{Proxy, bulk, bulks};

use super::*;

fn pair() -> (Server, Server) {
    let primary = primary("--repl-ping-replica-period 3600");
    let replica = replica_of(primary.port(), "");
    wait_until_level(&primary, &replica);
    (primary, replica)
}

#[test]
fn role_shows_both_ends() {
    let (primary, replica) = pair();
    let mut client = primary.client();
    client.ok("SET key 1");
    let offset = client.info_number("master_repl_offset") as i64;
    let listed = bulks(["127.0.0.1".into(), replica.port().to_string(), offset.to_string()]);
    let role = Frame::Array(vec![bulk("master"), Frame::Integer(offset), Frame::Array(vec![listed])]);
    eventually("the replica has acknowledged", || client.run("ROLE") == role);
    let port = Frame::Integer(primary.port().into());
    let role = [bulk("slave"), bulk("127.0.0.1"), port, bulk("connected"), Frame::Integer(offset)];
    assert_eq!(replica.client().run("ROLE").items(), role);
    let again = replica.client().run(&format!("SLAVEOF 127.0.0.1 {}", primary.port()));
    assert_eq!(again.text(), "OK Already connected to specified master");
}

#[test]
fn wait_counts_the_replicas_that_hold_the_clients_writes() {
    let (primary, replica) = pair();
    let mut client = primary.client();
    replica.freeze();
    client.ok("SET key 1");
    assert_eq!(client.run("WAIT 1 50").integer(), 0);
    client.send("WAIT 1 0");
    replica.thaw();
    assert_eq!(client.read().integer(), 1);
    assert_eq!(replica.client().run("GET key"), bulk("1"));
    assert!(replica.client().run("WAIT 1 0").error().contains("cannot be used with replica"));
}

#[test]
fn a_demotion_releases_those_who_wait() {
    let (old, new) = (primary(""), primary(""));
    let (mut popper, mut waiter) = (old.client(), old.client());
    popper.send("BLPOP list 0");
    waiter.send("WAIT 1 0");
    eventually("both wait", || {
        let clients = old.client().run("CLIENT LIST").text();
        clients.contains("cmd=blpop") && clients.contains("cmd=wait")
    });
    follow(&old, new.port());
    assert!(popper.read().error().starts_with("UNBLOCKED") && waiter.read().error().starts_with("UNBLOCKED"));
}

#[test]
fn failover_holds_writes_until_the_roles_are_swapped() {
    let (old, new) = pair();
    let (mut admin, mut writer) = (old.client(), old.client());
    new.freeze();
    admin.ok("SET key 1");
    admin.ok(&format!("FAILOVER TO 127.0.0.1 {}", new.port()));
    assert_eq!(admin.info("master_failover_state"), "waiting-for-sync");
    writer.send("SET key 2");
    new.thaw();
    assert!(writer.read().error().starts_with("READONLY"));
    assert_eq!((new.client().info("role"), new.client().run("GET key")), ("master".into(), bulk("1")));
    assert_converges(&new, &old);
    assert_eq!((admin.info("master_failover_state"), syncs(&new)), ("no-failover".into(), (0, 1)));
}

#[test]
fn a_failover_that_cannot_finish_lets_writes_go_on() {
    let (old, new) = pair();
    let mut client = old.client();
    new.freeze();
    client.ok("SET key 1");
    client.ok("FAILOVER TIMEOUT 50");
    client.ok("SET key 2");

    client.ok(&format!("FAILOVER TO 127.0.0.1 {} TIMEOUT 50 FORCE", new.port()));
    wait_for_info(&old, "master_failover_state", "failover-in-progress");
    client.ok("FAILOVER ABORT");
    client.ok("SET key 3");
    assert!(client.run("FAILOVER ABORT").error().contains("No failover in progress"));
    new.thaw();
    assert_converges(&old, &new);
}

#[test]
fn failover_refuses_what_cannot_work() {
    let (primary, replica) = pair();
    for (server, command, cause) in [
        (&replica, "FAILOVER", "when server is a replica"),
        (&primary, "FAILOVER TO 127.0.0.1 1", "is not a replica"),
        (&primary, "FAILOVER FORCE", "requires both"),
        (&primary, "FAILOVER TIMEOUT 0", "greater than 0"),
        (&super::primary(""), "FAILOVER", "requires connected replicas"),
    ] {
        assert!(server.client().run(command).error().contains(cause), "{command}");
    }
}

#[test]
fn a_replica_without_its_upstream_feeds_nobody() {
    let top = primary("");
    let link = Proxy::to(top.port());
    link.cut();
    let middle = replica_of(link.port(), "");
    let bottom = replica_of(middle.port(), "");
    wait_for_info(&bottom, "master_link_error", "NOMASTERLINK");
    link.mend();
    wait_until_level(&top, &bottom);
}

#[test]
fn killing_the_link_at_either_end_costs_a_partial_resync() {
    let (primary, replica) = pair();
    assert_eq!(replica.client().run("CLIENT KILL TYPE master").integer(), 1);
    eventually("the link is back", || syncs(&primary) == (1, 1));
    assert!(primary.client().run("CLIENT KILL TYPE slave").integer() >= 1);
    eventually("the link is back", || syncs(&primary) == (1, 2));
}

#[test]
fn a_client_that_turns_into_a_replica_is_sent_no_more_messages() {
    let server = primary("");
    let (mut client, mut publisher) = (server.client(), server.client());
    client.run("HELLO 3");
    client.run("SUBSCRIBE news");
    assert_eq!(publisher.run("PUBLISH news early").integer(), 1);
    client.send("SYNC");
    wait_for_info(&server, "slave0", "online");
    assert_eq!(publisher.run("PUBLISH news late").integer(), 0);
}
