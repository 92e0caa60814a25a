//! Going on without a full sync.

use standfast_test_harness::{Proxy, bulk};

use super::*;

#[test]
fn a_broken_link_resumes_in_the_selected_database() {
    let primary = primary("");
    let link = Proxy::to(primary.port());
    let replica = replica_of(link.port(), "");
    let mut writer = primary.client();
    writer.ok("SELECT 3");
    writer.ok("SET before 1");
    wait_until_level(&primary, &replica);
    writer.ok("SET during 2");
    wait_until_level(&primary, &replica);
    link.cut();
    wait_for_info(&replica, "master_link_status", "down");
    writer.ok("SET after 3");
    link.mend();
    wait_until_level(&primary, &replica);

    let mut reader = replica.client();
    reader.ok("SELECT 3");
    assert_eq!(reader.run("MGET before during after"), Frame::Array(["1", "2", "3"].map(bulk).into()));
    assert_eq!(syncs(&primary), (1, 1));
    assert!(primary.output().contains("Partial resync") && replica.output().contains("Partial resync"));
}

#[test]
fn a_promotion_keeps_the_star_and_the_chain_below_it() {
    let old = primary("");
    let (new, sibling) = (replica_of(old.port(), ""), replica_of(old.port(), ""));
    let grandchild = replica_of(new.port(), "");
    wait_until_level(&old, &grandchild);
    fill(&mut old.client(), 0..100, 'a');
    [&new, &sibling, &grandchild].into_iter().for_each(|replica| wait_until_level(&old, replica));
    let old_id = old.client().info("master_replid");

    new.client().ok("REPLICAOF NO ONE");
    fill(&mut new.client(), 50..150, 'b');
    follow(&old, new.port());
    for replica in [&old, &sibling, &grandchild] {
        assert_converges(&new, replica);
    }
    assert_eq!(new.client().info("master_replid2"), old_id);
    assert_eq!((syncs(&new).0, syncs(&old).0), (1, 2));
}

#[test]
fn a_former_primary_with_writes_of_its_own_gets_a_full_sync() {
    let old = primary("");
    let new = replica_of(old.port(), "");
    wait_until_level(&old, &new);
    new.client().ok("REPLICAOF NO ONE");
    old.client().ok("SET only-old 1");
    new.client().ok("SET only-new 1");
    follow(&old, new.port());
    assert_converges(&new, &old);
    assert_eq!((syncs(&new), new.client().info_number("sync_partial_err")), ((1, 0), 1));
}

#[test]
fn a_replica_that_joins_a_chain_learns_the_selected_database() {
    let top = primary("");
    let middle = replica_of(top.port(), "");
    wait_until_level(&top, &middle);
    let mut writer = top.client();
    writer.ok("SELECT 5");
    writer.ok("SET first 1");
    wait_until_level(&top, &middle);
    let bottom = replica_of(middle.port(), "");
    wait_until_level(&top, &bottom);
    writer.ok("SET second 2");
    wait_until_level(&top, &bottom);
    assert!(bottom.client().info("db5").starts_with("keys=2,"));
}

#[test]
fn n2_many_pipelining_writers_over_a_slow_link_need_one_full_sync() {
    let primary = primary("--io-threads 2");
    let link = Proxy::with_delay(primary.port(), std::time::Duration::from_millis(25));
    let replica = replica_of(link.port(), "");
    wait_until_level(&primary, &replica);
    std::thread::scope(|scope| {
        for writer in 0..200 {
            let mut client = primary.client();
            scope.spawn(move || {
                for round in 0..5 {
                    let append = |step| {
                        [
                            "APPEND".into(),
                            format!("key:{}", (writer + step) % 300),
                            format!("{writer}.{round} "),
                        ]
                    };
                    client.pipeline((0..50).map(append));
                }
            });
        }
    });
    assert_converges(&primary, &replica);
    assert_eq!(syncs(&primary), (1, 0));
}

#[test]
fn n9_an_idle_pair_swaps_roles_without_a_full_sync() {
    let old = primary("--repl-ping-replica-period 1");
    let link = Proxy::to(old.port());
    let new = replica_of(link.port(), "--repl-ping-replica-period 1");
    wait_until_level(&old, &new);
    old.client().ok("SET key 1");
    wait_until_level(&old, &new);

    link.stall_after(0);
    let offset = |server: &Server| server.client().info_number("master_repl_offset");
    new.client().ok("CLIENT PAUSE 60000 WRITE");
    eventually("a ping is lost", || offset(&old) > offset(&new));
    new.client().ok("REPLICAOF NO ONE");
    follow(&old, new.port());
    assert_converges(&new, &old);
    assert_eq!(syncs(&new), (0, 1));
}

#[test]
fn n10_an_idle_chain_whose_first_link_keeps_dropping_ends_level() {
    let top = primary("--repl-ping-replica-period 1");
    let middle = replica_of(top.port(), "--repl-ping-replica-period 1");
    let bottom = replica_of(middle.port(), "");
    wait_until_level(&top, &bottom);
    for drops in 1..=4 {
        let (mut client, before) = (top.client(), top.client().info("master_repl_offset"));
        eventually("a ping has gone out", || client.info("master_repl_offset") != before);
        assert_eq!(client.run("CLIENT KILL TYPE replica").integer(), 1);
        eventually("the link is back", || syncs(&top).1 == drops);
    }
    wait_until_level(&top, &middle);
    wait_until_level(&top, &bottom);
    assert_eq!((syncs(&top).0, syncs(&middle)), (1, (1, 0)));
}
