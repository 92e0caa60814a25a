use std::collections::BTreeMap;

use proptest::prelude::*;

use super::{Alphabet, config, scan};
use crate::value::Hash;

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_hash_holds_what_a_map_holds(
        alphabet in Alphabet::any(),
        steps in prop::collection::vec((0..12, 0..300usize, 0..300usize, prop::option::of(0..500u64)), 0..600),
    ) {
        let (mut hash, mut model) = (Hash::default(), BTreeMap::<_, (Vec<u8>, Option<u64>)>::new());
        for (action, name, value, deadline) in steps {
            let (name, value) = (alphabet.string(name), alphabet.string(value));
            match action {
                0 | 1 => prop_assert_eq!(hash.remove(&name), model.remove(&name).is_some()),
                2 | 3 => {
                    hash.set_deadline(&name, deadline);
                    model.entry(name.clone()).and_modify(|field| field.1 = deadline);
                }
                4 => {
                    let now_ms = deadline.unwrap_or(0) / 4;
                    let due = model.values().filter(|field| field.1.is_some_and(|at| at < now_ms)).count();
                    let removed = hash.remove_due(now_ms, 3);
                    prop_assert_eq!(removed.len(), due.min(3));
                    for name in removed {
                        prop_assert!(model.remove(&name).unwrap().1.unwrap() < now_ms);
                    }
                }
                _ => {
                    let is_new = hash.insert(&name, &value, deadline);
                    prop_assert_eq!(is_new, model.insert(name.clone(), (value, deadline)).is_none());
                }
            }
            let found = hash.get(&name).map(|field| (field.value.to_vec(), field.deadline));
            prop_assert_eq!(found.as_ref(), model.get(&name));
            prop_assert_eq!(hash.len(), model.len());
            prop_assert_eq!(hash.next_deadline(), model.values().filter_map(|field| field.1).min());
        }
        prop_assert_eq!(hash.random().is_some_and(|field| model.contains_key(&*field.name)), !model.is_empty());
        let scanned = scan(|from, count| {
            let (page, next) = hash.page(from, count);
            (page.map(|field| (field.name.to_vec(), (field.value.to_vec(), field.deadline))), next)
        });
        prop_assert_eq!(scanned, Vec::from_iter(model));
    }
}

#[test]
fn a_small_hash_keeps_the_order_of_arrival() {
    let mut hash = Hash::default();
    for (name, value) in [("z", "1"), ("10", "2"), ("a", "3"), ("z", "longer")] {
        hash.insert(name.as_bytes(), value.as_bytes(), None);
    }
    assert_eq!(hash.iter().map(|field| field.name.to_vec()).collect::<Vec<_>>(), [&b"z"[..], b"10", b"a"]);
}

#[test]
fn a_hash_is_unpacked_by_its_513th_field() {
    let mut hash = Hash::default();
    for count in 1..=513 {
        hash.insert(&Alphabet::Short.string(count), b"value", Some(count as u64));
        assert_eq!(hash.encoding_name(), if count <= 512 { "listpackex" } else { "hashtable" });
    }
    assert_eq!(hash.remove_due(500, usize::MAX).len(), 499);
}
