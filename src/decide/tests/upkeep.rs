use super::*;

#[test]
fn a_weaker_claim_is_recorded_first_and_a_stronger_one_last() {
    let mut store = Store::serving(3);
    store.lose(2);
    store.run_after(1);
    assert_eq!(shape(&store.view.record.terms.quorum), (vec![1, 2], 1));
    store.now += Duration::from_secs(1);
    store.step();
    assert_eq!(shape(&store.view.record.terms.quorum), (vec![1], 1));
    assert_eq!(shape(&store.view.record.claim), (vec![1, 2], 1));
    store.run();
    assert_eq!(shape(&store.view.record.claim), (vec![1], 1));
}

#[test]
fn acks_shrink_to_the_floor_and_grow_back() {
    let mut store = Store::serving(2);
    let replica = store.lose(1);
    store.run_after(2);
    assert_eq!(shape(&store.view.record.claim), (vec![], 0));
    store.member(1).contact = replica;
    store.step();
    assert_eq!(shape(&store.view.record.claim), (vec![1], 0));
    store.run();
    assert_eq!(shape(&store.view.record.claim), (vec![1], 1));
}

#[test]
fn the_last_voters_are_kept() {
    let mut store = Store::serving(3);
    store.lose(1);
    store.lose(2);
    store.run_after(600);
    assert_eq!(shape(&store.view.record.terms.quorum), (vec![1, 2], 1));
}

#[test]
fn empty_replicas_sync_a_few_at_a_time() {
    let mut store = Store::serving(5);
    store.view.policy.parallel_syncs = 2;
    for n in 2..5 {
        store.member(n).contact = booted("again", &format!("new{n}"));
        store.stalled.insert(n);
    }
    store.run();
    assert_eq!([2, 3, 4].map(|n| store.node(n).link), [Link::FullSync, Link::FullSync, Link::None]);
    store.run_after(30);
    assert_eq!(store.node(4).link, Link::FullSync);
}

#[test]
fn a_sync_takes_its_place_before_the_replica_reports_it() {
    let mut store = Store::serving(3);
    store.member(2).contact = booted("again", "new2");
    assert!(store.step().orders.contains_key(&Ordinal(2)));
    store.member(2).contact = booted("again", "new2");
    store.member(1).contact = booted("again", "new1");
    let orders = store.step().orders;
    assert_eq!([1, 2].map(|n| orders.contains_key(&Ordinal(n))), [false, true]);
}

#[test]
fn a_standby_operator_starts_a_sync_only_if_the_leader_does_not() {
    let mut store = Store::serving(3);
    store.view.leader = false;
    store.member(2).contact = booted("again", "new2");
    store.run_after(1);
    assert_eq!(store.node(2).link, Link::None);
    store.run_after(1);
    assert_eq!(store.node(2).link, Link::InSync);
}

#[test]
fn a_switchover_holds_writes_until_its_target_is_level_and_acts_once() {
    let mut store = Store::serving(3);
    store.set_offset(2, 90);
    store.view.switchover = Some(Request { target: Ordinal(2), epoch: Epoch(1) });
    assert!(matches!(store.step().orders[&Ordinal(0)], Instruction::HoldWrites { .. }));
    assert_eq!(store.step().waiting, Some(Waiting::Handover { target: Ordinal(2) }));
    store.run_after(600);
    assert_eq!((store.primary(), store.view.record.epoch), (Some(2), Epoch(2)));
}

#[test]
fn a_switchover_to_a_pod_that_may_not_lead_holds_nothing_up() {
    let mut store = Store::serving(3);
    store.view.policy.priorities.insert(Ordinal(2), 0);
    store.view.switchover = Some(Request { target: Ordinal(2), epoch: Epoch(1) });
    assert_eq!(store.run_after(600), Decision::wait(Waiting::Successor(Cause::Requested)));
    store.pod(1).outdated = true;
    assert_eq!(store.run().replace, Some(Ordinal(1)));
    store.view.policy.priorities.insert(Ordinal(0), 0);
    store.run();
    assert_eq!(store.primary(), Some(1));
}

#[test]
fn a_terminating_primary_hands_over_and_does_not_vote() {
    let mut store = Store::serving(3);
    store.view.leader = false;
    store.pod(0).terminating = true;
    store.run();
    assert_eq!((store.primary(), shape(&store.view.record.claim)), (Some(1), (vec![2], 1)));
}

#[test]
fn pods_are_scaled_away_only_once_the_record_is_rid_of_them() {
    let mut store = Store::serving(3);
    store.view.switchover = Some(Request { target: Ordinal(2), epoch: Epoch(1) });
    store.run();
    store.view.policy = Store::new(1).view.policy;
    assert_eq!(store.view.record.pods_needed(1, 3), 3);
    store.run();
    assert_eq!((store.primary(), store.view.record.pods_needed(1, 3)), (Some(0), 1));
}

#[test]
fn an_update_replaces_each_replica_and_then_the_former_primary() {
    let mut store = Store::serving(3);
    (0..3).for_each(|n| store.pod(n).outdated = true);
    for n in [1, 2, 0] {
        assert_eq!(store.run().replace, Some(Ordinal(n)));
        assert_ne!(store.primary(), Some(n));
        store.pod(n).outdated = false;
        store.lose(n);
        assert_eq!(store.run_after(600).replace, None);
        store.member(n).contact = booted("again", &format!("new{n}"));
    }
    assert_eq!(store.run(), Decision::default());
}

#[test]
fn an_update_repairs_a_pod_that_never_started() {
    let mut store = Store::new(3);
    store.lose(1);
    *store.pod(1) = Pod { outdated: true, ..Pod::default() };
    assert_eq!(store.run().replace, Some(Ordinal(1)));
}

#[test]
fn an_update_never_deletes_the_only_copy() {
    let mut store = Store::serving(1);
    store.pod(0).outdated = true;
    assert_eq!(store.run(), Decision::wait(Waiting::ManualRestart));
    store.view.policy.persistent = true;
    assert_eq!(store.run().replace, Some(Ordinal(0)));
}

#[test]
fn an_update_keeps_a_primary_that_has_neither_storage_nor_a_successor() {
    let mut store = Store::serving(2);
    store.view.policy.priorities.insert(Ordinal(1), 0);
    (0..2).for_each(|n| store.pod(n).outdated = true);
    assert_eq!(store.run().replace, Some(Ordinal(1)));
    store.pod(1).outdated = false;
    assert_eq!(store.run(), Decision::wait(Waiting::ManualRestart));
}

#[test]
fn a_lost_replica_leaves_the_read_service_unless_the_operator_is_blind() {
    let mut store = Store::serving(3);
    store.lose(2);
    assert!(duties(&store.view).into_values().eq([Duty::Primary, Duty::Replica, Duty::Neither]));
    store.lose(0);
    assert_eq!(duties(&store.view)[&Ordinal(2)], Duty::Unseen);
}
