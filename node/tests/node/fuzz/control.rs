//! What the operator sends.

use std::collections::BTreeMap;

use standfast_node::config::Config;
use standfast_wire::control::*;

use super::{Mutator, mutators};
use crate::member::{Member, terms};

/// Where a changed message might have pointed the node, it is pointed at the node itself.
fn keep_at_home(request: &mut Request, node: &Member) {
    let Request::Order(order) = request else { return };
    match &mut order.instruction {
        Instruction::CatchUp { donor } => *donor = node.address(),
        Instruction::Follow { primary, via, .. } => {
            (*primary, *via) = (node.address(), via.take().map(|_| node.address()))
        }
        Instruction::Lead { terms, .. } => terms.source = None,
        Instruction::Seal | Instruction::HoldWrites { .. } => {}
    }
}

fn mutated(mutator: &mut Mutator, request: &Request, node: &Member) -> Vec<u8> {
    let mut json = serde_json::json!(request);
    (0..mutator.0.u8(..3)).for_each(|_| mutator.json(&mut json));
    let mut line = json.to_string().into_bytes();
    if mutator.one_in(8) {
        mutator.bytes(&mut line);
        line.retain(|byte| *byte != b'\n');
    }
    let Ok(mut request) = serde_json::from_slice(&line) else { return line };
    keep_at_home(&mut request, node);
    serde_json::to_vec(&request).unwrap()
}

fn settings(config: BTreeMap<String, String>) -> Settings {
    let listing = Listing { announced: Endpoint { host: "a".into(), port: 1 }, priority: 1, in_sync: true };
    Settings {
        config,
        password_hashes: Vec::new(),
        users: "user app on >secret ~* (+get &a)".into(),
        host: "own".into(),
        members: [("own".into(), listing)].into(),
        ..Settings::default()
    }
}

#[test]
fn a_node_reports_on_after_any_order() {
    for mut mutator in mutators(4) {
        let node = Member::start("");
        node.lead(1, terms(Commit::Sync, &[&node]));
        for _ in 0..25 {
            let (Standing { epoch, run, .. }, address) = (node.report().standing, node.address());
            let lead = Instruction::Lead {
                run,
                terms: Terms { revision: Revision(1), ..terms(Commit::Sync, &[&node]) },
            };
            let follow = Instruction::Follow {
                primary: address.clone(),
                via: Some(address.clone()),
                down_after_ms: 9,
            };
            let steps = [
                (0, lead.clone()),
                (0, lead),
                (0, Instruction::HoldWrites { limit_ms: 9 }),
                (1, Instruction::Seal),
                (0, Instruction::CatchUp { donor: address }),
                (1, follow),
            ];
            let (step, instruction) = mutator.pick(&steps).clone();
            let order = Order {
                store: Member::hello().store,
                epoch: Epoch(epoch.0.saturating_add(step)),
                instruction,
            };
            let request = if mutator.one_in(5) {
                Request::Settings(settings([].into()))
            } else {
                Request::Order(order)
            };
            // The refusal of the second line shows that the first was dealt with.
            let lines = [mutated(&mut mutator, &request, &node), b"\"last\"".into()].join(&b'\n');
            let is_last =
                |notice| matches!(notice, Notice::Refused(Refusal::Malformed(why)) if why.contains("last"));
            assert!(node.say(&Member::hello(), &lines).take(400).any(is_last), "{}", lines.escape_ascii());
        }
        assert!(node.answers("/metrics"));
    }
}

#[test]
fn a_node_serves_on_with_any_value_that_it_takes_for_a_directive() {
    let node = Member::start("--appendonly yes");
    node.lead(1, Terms { quorum: Quorum::default(), ..terms(Commit::Async, &[]) });
    let is_numeric = |(_, value): &(_, String)| value.parse::<i64>().is_ok();
    let directives: Vec<_> = Config::default().get("*").into_iter().filter(is_numeric).collect();
    for mut mutator in mutators(8) {
        let change = |(name, value): &(&str, String)| {
            (name.to_string(), mutator.number(value.parse().unwrap_or(0)).to_string())
        };
        node.configure(settings(directives.iter().map(change).collect()));
        // It may have been told to turn clients or writes away, but not to die of them.
        let mut client = node.server.client();
        for line in ["SET a 1", "GET a", "PFADD h a", "EVAL 'return 1' 0", "INFO everything", "SLOWLOG GET"] {
            let _ = client.try_run(line);
        }
        assert!(node.answers("/livez"));
    }
}
