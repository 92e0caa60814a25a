use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;

/// Every four items share a hash, so ranks collide.
fn weak_hash(item: u16) -> u64 {
    hash(&(item / 4).to_le_bytes())
}

fn toggle(table: &mut PartedTable<u16>, item: u16) {
    if table.remove(weak_hash(item), |found| *found == item).is_none() {
        table.insert(weak_hash(item), item);
    }
}

proptest! {
    #[test]
    fn holds_what_a_set_holds_and_so_does_an_earlier_clone(items in prop::collection::vec(0..300u16, 0..1500)) {
        let (mut table, mut set) = (PartedTable::default(), BTreeSet::new());
        let mut clones = Vec::new();
        for (step, item) in items.into_iter().enumerate() {
            toggle(&mut table, item);
            if !set.remove(&item) {
                set.insert(item);
            }
            prop_assert_eq!(table.len(), set.len());
            clones.extend((step % 400 == 99).then(|| (table.clone(), set.clone())));
        }
        for (table, set) in clones.into_iter().chain([(table, set)]) {
            for item in 0..300 {
                prop_assert_eq!(table.find(weak_hash(item), |found| *found == item), set.get(&item));
            }
            prop_assert_eq!(table.iter().count(), set.len());
            prop_assert!(table.random().map_or(set.is_empty(), |item| set.contains(item)));
        }
    }

    #[test]
    fn paging_meets_each_lasting_item_once(churn in prop::collection::vec(100..900u16, 0..600), lasting in 1..100u16) {
        let mut table = PartedTable::default();
        (0..lasting).for_each(|item| toggle(&mut table, item));
        // Each item is toggled twice, so the table grows and then shrinks under the cursor.
        let mut churn = churn.iter().chain(&churn);
        let (mut met, mut cursor) = (Vec::new(), Some(0));
        while let Some(from) = cursor {
            let (page, next) = table.page(from, 5);
            met.extend(page.copied().filter(|item| *item < 100));
            prop_assert_ne!(next, Some(0));
            cursor = next;
            churn.by_ref().take(40).for_each(|item| toggle(&mut table, *item));
        }
        met.sort_unstable();
        prop_assert_eq!(met, (0..lasting).collect::<Vec<_>>());
    }
}
