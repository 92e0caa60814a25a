//! Nodes under an operator's orders.

mod messages;
mod storage;

use standfast_test_harness::{FrameExt, bulk, eventually, ok};
use standfast_wire::control::*;

use crate::member::{Member, terms};

/// A primary of epoch 1, and its one voter.
fn pair(commit: Commit, flags: &str) -> (Member, Member) {
    let (primary, replica) = (Member::start(flags), Member::start(flags));
    primary.lead(1, terms(commit, &[&replica]));
    replica.follow(1, &primary);
    (primary, replica)
}

fn is_leased(report: &Report) -> bool {
    matches!(report.standing.role, Role::Primary(Leadership { leased: true, .. }))
}

#[test]
fn a_node_boots_without_authority_and_no_client_can_give_it_any() {
    let node = Member::start("");
    assert!(node.server.client().run("SET key 1").error().starts_with("READONLY"));
    let mut client = node.server.client();
    assert!(client.run("GET key").error().starts_with("MASTERDOWN"));
    for command in ["REPLICAOF NO ONE", "FAILOVER", "PSYNC ? -1 FAILOVER", "CONFIG SET replica-read-only no"]
    {
        assert!(client.run(command).error().contains("operator"), "{command}");
    }
    assert!(node.primary_client().is_closed() && !node.is_ready());
}

#[test]
fn a_replica_keeps_its_readers_and_hangs_up_on_a_writer() {
    let (_primary, replica) = pair(Commit::Sync, "");
    eventually("it is ready", || replica.is_ready());
    let mut reader = replica.server.client();
    for (opening, write) in [("MULTI", "INCR n"), ("SELECT 0", "EVAL \"return redis.call('INCR', 'n')\" 0")] {
        let mut writer = replica.server.client();
        writer.ok(opening);
        assert!(writer.run(write).error().starts_with("READONLY"));
        assert!(writer.is_closed());
    }
    assert_eq!(reader.run("EXISTS n").integer(), 0);
}

#[test]
fn a_caller_needs_the_stores_uid_and_token_on_both_ports() {
    let node = Member::start("--requirepass secret");
    let wrong_token = Hello { token: "guess".into(), ..Member::hello() };
    let other_store = Hello { store: StoreId("other".into()), ..Member::hello() };
    for (hello, refusal) in [(wrong_token, Refusal::WrongToken), (other_store, Refusal::OtherStore)] {
        let mut client = node.server.client();
        let answer = client.call(&["standfast.peer", &serde_json::to_string(&hello).unwrap()]);
        assert_eq!(answer.error(), format!("ERR {refusal}"));
        assert!(client.run("SYNC").error().starts_with("NOAUTH"));
        assert_eq!(node.call(&hello, None).collect::<Vec<_>>(), [Notice::Refused(refusal)]);
    }
}

#[test]
fn replicas_need_no_password_and_no_user() {
    let (primary, replica) = pair(Commit::Sync, "--user default off");
    eventually("both are ready", || primary.is_ready() && replica.is_ready());
}

#[test]
fn only_a_primary_is_restored_and_only_with_the_token() {
    let node = Member::start("");
    let mut client = node.server.client();
    assert!(client.run("standfast.restore").error().starts_with("NOPERM"));
    client.call(&["standfast.peer", &serde_json::to_string(&Member::hello()).unwrap()]).text();
    assert!(client.run("standfast.restore").error().contains("only a primary"));
}

#[test]
fn settings_outlive_a_restart_without_the_operator() {
    let mut node = Member::start("");
    let config = [("maxmemory".into(), "5000000".into())].into();
    node.configure(Settings { config, users: "user shop on >cart +config".into(), ..Settings::default() });
    eventually("they are stored", || node.server.dir().join("settings.json").exists());
    node.restart();
    let mut client = node.server.client();
    client.ok("AUTH shop cart");
    assert_eq!(client.run("CONFIG GET maxmemory").items()[1], bulk("5000000"));
    assert!(client.run("CONFIG SET maxmemory 1").error().contains("the operator sets it"));
}

#[test]
fn the_epoch_outlives_a_crash() {
    let mut node = Member::start("");
    let data = node.seal(5).standing.data;
    node.restart();
    assert_eq!(node.try_tell(4, Instruction::Seal, |_| true), Err(Refusal::OtherEpoch(Epoch(5))));
    assert_eq!(node.report().standing.data, data);
}

#[test]
fn no_kind_of_write_is_answered_before_a_voter_holds_it() {
    for threads in ["--io-threads 1", "--io-threads 2"] {
        let (primary, replica) = pair(Commit::Sync, threads);
        let mut clients = [(); 6].map(|()| primary.primary_client());
        let [popper, pusher, setter, reader, script, transaction] = &mut clients;
        popper.send("BLPOP list 0");
        transaction.ok("MULTI");
        transaction.run("SET queued 1");
        let mut admin = primary.server.client();
        eventually("the pop waits", || admin.info("blocked_clients") == "1");

        replica.server.freeze();
        pusher.send("RPUSH list item");
        script.send("EVAL \"return redis.call('SET', 'scripted', 1)\" 0");
        transaction.send("EXEC");
        setter.send("SET key 1");
        eventually("all have run", || {
            admin.info("db0").starts_with("keys=3") && admin.info("blocked_clients") == "0"
        });
        reader.send("GET key");
        primary.seal(2);
        assert!(clients.iter_mut().all(|client| client.is_closed()));
    }
}

#[test]
fn held_replies_flow_when_the_voter_is_back() {
    let (primary, replica) = pair(Commit::Sync, "");
    let mut client = primary.primary_client();
    replica.server.freeze();
    (0..3).for_each(|_| client.send("INCR counter"));
    primary.wait_until("the lease has lapsed", |report| !is_leased(report));
    replica.server.thaw();
    assert_eq!([(); 3].map(|()| client.read().integer()), [1, 2, 3]);
    assert_eq!(replica.server.client().run("GET counter"), bulk("3"));
}

#[test]
fn an_async_primary_without_its_lease_answers_nothing_and_then_turns_clients_away() {
    let (primary, replica) = pair(Commit::Async, "");
    let mut client = primary.primary_client();
    client.ok("SET key 1");
    let hasty = Terms { revision: Revision(1), down_after_ms: 1000, ..terms(Commit::Async, &[&replica]) };
    replica.server.freeze();
    primary.wait_until("the lease has lapsed", |report| !is_leased(report));
    client.send("GET key");
    primary
        .try_tell(1, Instruction::Lead { run: primary.report().standing.run, terms: hasty }, |_| true)
        .unwrap();
    assert!(client.is_closed() && primary.primary_client().is_closed());
    eventually("writes are refused", || {
        primary
            .server
            .client()
            .try_run("SET key 2")
            .is_ok_and(|reply| reply.error().starts_with("NOREPLICAS"))
    });
    replica.server.thaw();
    eventually("writes are taken", || {
        primary.primary_client().try_run("SET key 3").is_ok_and(|it| it == ok())
    });
}

#[test]
fn a_pick_catches_up_and_the_others_follow_it_without_a_full_sync() {
    let [old, ahead, pick] = [(); 3].map(|()| Member::start(""));
    old.lead(1, terms(Commit::Sync, &[&ahead, &pick]));
    ahead.follow(1, &old);
    pick.follow(1, &old);
    pick.seal(2);
    old.primary_client().ok("SET key 1");
    old.seal(2);
    let front = ahead.seal(2).position;
    assert!(pick.report().position < front);

    pick.try_tell(2, Instruction::CatchUp { donor: old.address() }, |report| report.position >= front)
        .unwrap();
    pick.wait_until("it is level", |report| report.position == old.report().position);
    pick.lead(2, terms(Commit::Sync, &[&old, &ahead]));
    old.follow(2, &pick);
    ahead.follow(2, &pick);
    let mut client = pick.primary_client();
    assert_eq!((client.run("GET key"), client.info_number("sync_full")), (bulk("1"), 0));
    assert_eq!(old.report().position.epoch, Epoch(2));
}

#[test]
fn a_primary_that_restarts_empty_never_wipes_its_replica() {
    let (mut primary, replica) = pair(Commit::Sync, "");
    primary.primary_client().ok("SET key 1");
    primary.restart();
    let mut client = replica.server.client();
    eventually("the replica is turned down", || client.info("master_link_error").contains("not the primary"));
    assert_eq!(client.run("GET key"), bulk("1"));
    assert!(matches!(replica.report().standing.role, Role::Replica { seen: PrimarySeen::Gone, .. }));
}

#[test]
fn a_restarted_replica_returns_to_its_primary_without_the_operator() {
    let (primary, mut replica) = pair(Commit::Sync, "");
    primary.primary_client().ok("SET before 1");
    replica.restart();
    primary.primary_client().ok("SET after 1");
    assert_eq!(replica.server.client().run("EXISTS before after").integer(), 2);
}

#[test]
fn a_hold_on_writes_ends_by_itself() {
    let (primary, _replica) = pair(Commit::Sync, "");
    let is_holding = |report: &Report| matches!(report.standing.role, Role::Primary(it) if it.holding_writes);
    primary.try_tell(1, Instruction::HoldWrites { limit_ms: 2000 }, is_holding).unwrap();
    primary.primary_client().ok("SET key 1");
    assert!(!is_holding(&primary.report()));
}

#[test]
fn a_primary_that_is_told_to_stop_serves_until_it_is_relieved() {
    let (mut old, new) = pair(Commit::Sync, "");
    old.primary_client().ok("SET key 1");
    old.server.ask_to_stop();
    old.wait_until("it says that it is leaving", |report| report.leaving);
    old.primary_client().ok("SET key 2");
    old.seal(2);
    new.lead(2, Terms { quorum: Quorum::default(), ..terms(Commit::Sync, &[]) });
    let follow = Instruction::Follow { primary: new.address(), via: None, down_after_ms: 1000 };
    let _link = old.call(
        &Member::hello(),
        Some(&Order { store: Member::hello().store, epoch: Epoch(2), instruction: follow }),
    );
    assert!(old.server.wait_for_exit().success());
    assert_eq!(new.primary_client().run("GET key"), bulk("2"));
}
