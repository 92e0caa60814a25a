use std::collections::BTreeSet;

use proptest::prelude::*;

use super::{Alphabet, config, scan};
use crate::value::Set;

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_set_holds_what_a_tree_set_holds(
        alphabet in Alphabet::any(),
        steps in prop::collection::vec((0..4, 0..1200usize), 0..1500),
    ) {
        let (mut set, mut model) = (Set::default(), BTreeSet::new());
        for (action, seed) in steps {
            let member = alphabet.string(seed);
            prop_assert_eq!(set.contains(&member), model.contains(&member));
            match action {
                0 => prop_assert_eq!(set.remove(&member), model.remove(&member)),
                _ => prop_assert_eq!(set.insert(&member), model.insert(member)),
            }
            prop_assert_eq!(set.len(), model.len());
        }
        prop_assert_eq!(set.random().is_some_and(|member| model.contains(&*member)), !model.is_empty());
        let scanned = scan(|from, count| set.page(from, count));
        prop_assert!(scanned.iter().map(|member| member.to_vec()).eq(model));
    }

    #[test]
    fn a_small_set_of_integers_is_sorted(
        numbers in prop::collection::vec((any::<i64>(), 0..64).prop_map(|(number, shift)| number >> shift), 0..60),
    ) {
        let set: Set = numbers.iter().map(i64::to_string).collect();
        let sorted = BTreeSet::from_iter(numbers).into_iter().map(|number| number.to_string().into_bytes());
        prop_assert!(set.iter().map(|member| member.to_vec()).eq(sorted));
    }
}
