use proptest::prelude::*;

use super::{Alphabet, config, scan};
use crate::value::{Scored, SortedSet};

fn owned((member, score): Scored) -> (f64, Vec<u8>) {
    (score, member.to_vec())
}

fn any_score() -> impl Strategy<Value = f64> {
    let edges = [f64::INFINITY, f64::NEG_INFINITY, -0.0, i64::MAX as f64, i64::MIN as f64, 1e300];
    prop_oneof![(-40..40).prop_map(|halves| f64::from(halves) / 2.0), prop::sample::select(edges.to_vec())]
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_sorted_set_holds_what_a_sorted_vector_holds(
        alphabet in Alphabet::any(),
        steps in prop::collection::vec((0..30, 0..500usize, any_score()), 0..900),
    ) {
        let (mut set, mut model) = (SortedSet::default(), Vec::<(f64, Vec<u8>)>::new());
        for (action, seed, score) in steps {
            let member = alphabet.string(seed);
            let rank = model.iter().position(|(_, found)| *found == member);
            prop_assert_eq!(set.rank(&member), rank.map(|rank| (rank, model[rank].0)));
            let start = seed % (model.len() + 1);
            let ranks = start..(start + seed % 13).min(model.len());
            match action {
                0 => {
                    set.remove_range(ranks.clone());
                    model.drain(ranks);
                }
                1 | 2 => {
                    let expected = model[ranks.clone()].iter().cloned();
                    prop_assert!(set.range(ranks.clone()).map(owned).eq(expected.clone()));
                    prop_assert!(set.range(ranks).rev().map(owned).eq(expected.rev()));
                    let below = model.partition_point(|(found, _)| *found < score);
                    prop_assert_eq!(set.partition_point(|_, found| found < score), below);
                }
                3..8 => prop_assert_eq!(set.remove(&member), rank.map(|rank| model.remove(rank)).is_some()),
                _ => {
                    prop_assert_eq!(set.insert(&member, score), rank.map(|rank| model.remove(rank).0));
                    let item = (score, member);
                    model.insert(model.partition_point(|found| *found < item), item);
                }
            }
            prop_assert_eq!(set.len(), model.len());
        }
        prop_assert_eq!(set.random().is_some_and(|found| model.contains(&owned(found))), !model.is_empty());
        let scanned = scan(|from, count| {
            let (page, next) = set.page(from, count);
            (page.map(|(member, _)| set.rank(&member).unwrap().0), next)
        });
        prop_assert!(scanned.into_iter().eq(0..model.len()));
        // Emptying it from the front joins nodes at every depth.
        for expected in model {
            prop_assert_eq!(set.iter().next().map(owned), Some(expected));
            set.remove_range(0..1);
        }
        prop_assert!(set.is_empty());
    }
}
