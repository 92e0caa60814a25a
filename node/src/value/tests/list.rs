use proptest::prelude::*;

use super::{Alphabet, config};
use crate::value::{End, List};

fn remove_equal(model: &mut Vec<Vec<u8>>, element: &[u8], from: End, limit: usize) -> usize {
    let find = |model: &[Vec<u8>]| match from {
        End::Left => model.iter().position(|found| found == element),
        End::Right => model.iter().rposition(|found| found == element),
    };
    (0..limit).map_while(|_| find(model).map(|index| model.remove(index))).count()
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_list_holds_what_a_vector_holds(
        steps in prop::collection::vec((0..24, 0..90usize, any::<u16>(), any::<bool>()), 0..600),
    ) {
        let (mut list, mut model) = (List::default(), Vec::new());
        for (action, seed, position, is_left) in steps {
            // Some elements fill a good part of a chunk, and some exceed one.
            let element = if seed < 12 { vec![b'a'; seed * 900] } else { Alphabet::Any.string(seed) };
            let end = if is_left { End::Left } else { End::Right };
            let index = usize::from(position) % (model.len() + 1);
            let span = index..(index + seed / 4).min(model.len());
            match action {
                0 => {
                    list.remove_range(span.clone());
                    model.drain(span);
                }
                1 | 2 => {
                    let limit = index % 4;
                    let expected = remove_equal(&mut model, &element, end, limit);
                    prop_assert_eq!(list.remove_equal(&element, end, limit), expected);
                }
                3 | 4 => {
                    model.drain(list.at_end(end, 1));
                    list.remove_range(list.at_end(end, 1));
                }
                5 | 6 if index < model.len() => {
                    list.set(index, &element);
                    model[index] = element;
                }
                7 => {
                    prop_assert!(list.range(span.clone()).map(|found| found.to_vec()).eq(model[span].to_vec()));
                    prop_assert_eq!(list.get(index).map(|found| found.to_vec()), model.get(index).cloned());
                }
                8..16 => {
                    list.insert(index, &element);
                    model.insert(index, element);
                }
                _ => {
                    list.push(end, &element);
                    model.insert(if is_left { 0 } else { model.len() }, element);
                }
            }
            prop_assert_eq!(list.len(), model.len());
        }
        prop_assert!(list.iter().map(|found| found.to_vec()).eq(model.iter().cloned()));
        prop_assert!(list.iter().rev().map(|found| found.to_vec()).eq(model.into_iter().rev()));
    }
}

#[test]
fn a_list_gives_memory_back_as_it_is_thinned_out() {
    let mut list = List::default();
    for index in 0..50_000 {
        list.push_back(if index % 100 == 0 { b"kept" } else { b"gone" });
    }
    assert_eq!(list.remove_equal(b"gone", End::Left, usize::MAX), 49_500);
    assert!(list.allocated_bytes() < 500 * 8, "{}", list.allocated_bytes());
}
