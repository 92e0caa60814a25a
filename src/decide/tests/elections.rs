use super::*;

#[test]
fn the_first_election_waits_for_every_pod() {
    let mut store = Store::new(3);
    store.lose(2);
    assert_eq!(store.run_after(60).waiting, Some(Waiting::Witnesses { missing: ordinals([2]) }));
}

#[test]
fn a_store_at_rest_needs_nothing() {
    for replicas in [1, 2, 3, 5] {
        let mut store = Store::serving(replicas);
        assert_eq!(store.run_after(600), Decision::default());
        assert_eq!(shape(&store.view.record.claim), ((1..replicas).collect(), usize::from(replicas / 2)));
    }
}

#[test]
fn a_blind_operator_moves_nothing() {
    for replicas in [1, 3] {
        let mut store = Store::serving(replicas);
        store.lose(0);
        assert_eq!(store.run_after(600).waiting, Some(Waiting::Agreement { have: 0, need: 1 }));
    }
}

#[test]
fn a_quorum_of_replicas_must_agree() {
    let mut store = Store::serving(3);
    store.view.policy.quorum = 2;
    store.lose(0);
    store.misses_primary(1);
    assert_eq!(store.run().waiting, Some(Waiting::Agreement { have: 1, need: 2 }));
    store.misses_primary(2);
    store.run();
    assert_eq!(store.primary(), Some(1));
}

#[test]
fn the_most_advanced_replica_takes_over() {
    let mut store = Store::serving(3);
    store.set_offset(1, 90);
    store.lose_primary();
    store.run();
    assert_eq!((store.primary(), shape(&store.view.record.claim)), (Some(2), (vec![1], 1)));
}

#[test]
fn a_preferred_replica_is_caught_up_first() {
    let mut store = Store::serving(3);
    store.view.policy.priorities.insert(Ordinal(2), 0);
    store.set_offset(1, 90);
    store.lose_primary();
    store.run();
    assert_eq!((store.primary(), store.node(1).position.offset), (Some(1), Offset(100)));
}

#[test]
fn a_pick_that_cannot_catch_up_gives_way_after_the_timeout() {
    let mut store = Store::serving(3);
    store.view.policy.priorities.insert(Ordinal(1), 1);
    store.set_offset(1, 90);
    store.stalled.insert(1);
    store.lose_primary();
    assert_eq!(store.run_after(29).waiting, Some(Waiting::CatchUp { pick: Ordinal(1), donor: Ordinal(2) }));
    store.run_after(1);
    assert_eq!(store.primary(), Some(2));
}

#[test]
fn restarted_empty_primary_never_wipes_replicas() {
    let mut store = Store::serving(3);
    store.view.policy.priorities.insert(Ordinal(0), 1);
    store.member(0).contact = booted("again", "data0");
    store.run();
    assert_eq!((store.primary(), store.node(0).position.offset), (Some(1), Offset(100)));
}

#[test]
fn a_voter_that_restarted_is_no_witness() {
    let mut store = Store::serving(3);
    store.node(2).standing.intact = false;
    let primary = store.lose_primary();
    assert_eq!(store.run_after(600).waiting, Some(Waiting::Witnesses { missing: ordinals([0]) }));
    store.member(0).contact = primary;
    store.run();
    assert!(store.primary().is_some());
}

#[test]
fn five_pods_survive_the_loss_of_two_but_not_three() {
    for (lost, survives) in [(1, true), (2, false)] {
        let mut store = Store::serving(5);
        (1..=lost).for_each(|n| drop(store.lose(n)));
        store.lose_primary();
        store.run_after(600);
        assert_eq!(store.primary().is_some(), survives);
    }
}

#[test]
fn the_pick_waits_for_the_old_lease() {
    let mut store = Store::serving(3);
    store.node(2).standing.lease_outstanding = true;
    store.lose_primary();
    assert_eq!(store.run_after(600).waiting, Some(Waiting::Lease));
    store.node(2).standing.lease_outstanding = false;
    store.run();
    assert_eq!(store.primary(), Some(1));
}

#[test]
fn the_leader_names_an_heir_only_while_the_lease_alone_is_in_the_way() {
    let mut store = Store::serving(3);
    store.set_offset(2, 110);
    store.node(1).standing.lease_outstanding = true;
    let second = store.lose(2);
    store.lose_primary();
    assert_eq!(store.run().heir, None, "a witness is missing");
    store.member(2).contact = second;
    assert_eq!((store.run().heir, store.primary()), (Some(Ordinal(2)), None));
    store.view.leader = false;
    assert_eq!(store.run().heir, None);
    store.node(1).standing.lease_outstanding = false;
    store.run();
    assert_eq!(store.primary(), Some(2));
}

#[test]
fn a_force_goes_on_without_witnesses_but_only_in_its_epoch() {
    let mut store = Store::serving(3);
    store.lose(1);
    store.lose_primary();
    store.view.force = Some(Request { target: Ordinal(2), epoch: Epoch(0) });
    store.run();
    assert_eq!(store.primary(), None);
    store.view.force = Some(Request { target: Ordinal(2), epoch: Epoch(2) });
    store.run();
    assert_eq!((store.primary(), store.view.record.epoch), (Some(2), Epoch(2)));
}

#[test]
fn a_primary_cut_off_from_its_replicas_is_replaced() {
    let mut store = Store::serving(3);
    store.set_offset(0, 120);
    store.member(0).contact = store.lose_primary();
    if let Role::Primary(leadership) = &mut store.node(0).standing.role {
        leadership.leased = false;
    }
    store.run_after(2);
    assert_eq!((store.primary(), store.node(1).position.offset), (Some(1), Offset(100)));
}

#[test]
fn a_lost_record_is_rebuilt_above_every_epoch_in_use() {
    let mut store = Store::serving(3);
    store.set_offset(2, 110);
    store.view.record = Record::default();
    store.run();
    assert_eq!((store.primary(), store.view.record.epoch), (Some(2), Epoch(2)));
}
