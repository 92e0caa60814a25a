use standfast_wire::control::{Commit, Quorum, Revision, Terms};

use super::*;

const START: Duration = Duration::ZERO;
const LATER: Duration = Duration::from_secs(10);

fn data(name: &str) -> DataId {
    DataId(name.into())
}

fn node() -> Authority {
    let stored = Stored { store: StoreId("store".into()), data: data("a"), epoch: Epoch(0), following: None };
    restarted(stored)
}

fn restarted(stored: Stored) -> Authority {
    let mut node = Authority::boot(stored, RunId("run".into()), START);
    node.handle_loaded(START);
    node
}

fn tell(node: &mut Authority, epoch: u64, instruction: Instruction) -> Result<(), Refusal> {
    let order = Order { store: StoreId("store".into()), epoch: Epoch(epoch), instruction };
    node.handle_order(&order, Offset(100), LATER)
}

fn follow() -> Instruction {
    let primary = Address { host: "b".into(), ip: None, port: 1, control_port: 2 };
    Instruction::Follow { primary, via: None, down_after_ms: 2000 }
}

fn lead(revision: u64, commit: Commit, acks: usize) -> Instruction {
    let quorum = Quorum { voters: [data("b"), data("c")].into(), acks };
    let terms = Terms { revision: Revision(revision), commit, quorum, down_after_ms: 2000, source: None };
    Instruction::Lead { run: RunId("run".into()), terms }
}

fn primary(commit: Commit, acks: usize) -> Authority {
    let mut node = node();
    tell(&mut node, 1, Instruction::Seal).unwrap();
    tell(&mut node, 1, lead(0, commit, acks)).unwrap();
    node
}

#[test]
fn late_orders_never_move_a_node_back() {
    let mut node = primary(Commit::Sync, 1);
    assert_eq!(tell(&mut node, 1, Instruction::Seal), Ok(()));
    assert_eq!(tell(&mut node, 1, follow()), Err(Refusal::IsPrimary));
    assert_eq!(node.duty(), Duty::Lead);
    tell(&mut node, 2, Instruction::Seal).unwrap();
    assert_eq!(tell(&mut node, 1, lead(0, Commit::Sync, 1)), Err(Refusal::OtherEpoch(Epoch(2))));
    assert_eq!(node.duty(), Duty::Idle);
}

#[test]
fn a_restarted_primary_does_not_lead_again() {
    let mut node = restarted(primary(Commit::Sync, 1).stored());
    assert_eq!(tell(&mut node, 1, lead(0, Commit::Sync, 1)), Err(Refusal::NotThePick));
    assert_eq!(node.standing(LATER).role, Role::Unassigned);
}

#[test]
fn a_restarted_replica_follows_on_but_is_no_witness_until_it_has_caught_up() {
    let mut before = node();
    tell(&mut before, 1, follow()).unwrap();
    before.handle_caught_up(Epoch(1));
    let mut after = restarted(before.stored());
    assert_eq!(after.duty(), before.duty());
    assert!(!after.standing(START).intact && after.standing(START).lease_outstanding);
    after.handle_caught_up(Epoch(1));
    assert!(after.standing(START).intact);
}

#[test]
fn a_sealed_node_confirms_nothing_and_tells_of_its_last_promise() {
    let mut node = node();
    tell(&mut node, 1, follow()).unwrap();
    assert!(node.handle_lease_request(Epoch(1), LATER));
    tell(&mut node, 2, Instruction::Seal).unwrap();
    assert!(!node.handle_lease_request(Epoch(1), LATER + LEASE));
    assert!(node.standing(LATER + LEASE).lease_outstanding);
    assert!(!node.standing(LATER + PROMISE).lease_outstanding);
}

#[test]
fn the_commit_and_the_lease_are_what_enough_voters_reach() {
    let mut node = primary(Commit::Sync, 2);
    let leading = node.leading_in(Epoch(1)).unwrap();
    for (link, (voter, offset)) in [("b", 300), ("b", 300), ("stranger", 900)].into_iter().enumerate() {
        leading.handle_ack(link as u64, &data(voter), Offset(offset));
        leading.handle_confirmation(&data(voter), LATER * 2);
    }
    assert_eq!(leading.confirmation(), Confirmation { lease_until: Duration::ZERO, committed: None });
    leading.handle_ack(9, &data("c"), Offset(200));
    leading.handle_confirmation(&data("c"), LATER);
    assert_eq!(
        leading.confirmation(),
        Confirmation { lease_until: LATER + LEASE, committed: Some(Offset(200)) }
    );
}

#[test]
fn stronger_terms_settle_only_once_they_are_true() {
    let mut node = primary(Commit::Async, 1);
    node.leading_in(Epoch(1)).unwrap().handle_ack(0, &data("b"), Offset(100));
    assert!(node.leading().unwrap().leadership(LATER).settled);
    tell(&mut node, 1, lead(1, Commit::Async, 2)).unwrap();
    assert!(!node.leading().unwrap().leadership(LATER).settled);
}

#[test]
fn voters_that_take_no_data_are_no_quorum_in_sync_mode() {
    for (commit, turns_clients_away) in [(Commit::Sync, true), (Commit::Async, false)] {
        let mut node = primary(commit, 1);
        let leading = node.leading_in(Epoch(1)).unwrap();
        leading.handle_confirmation(&data("b"), LATER * 2);
        assert_eq!(leading.handle_tick(LATER * 2), turns_clients_away);
    }
}
