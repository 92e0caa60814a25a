use proptest::prelude::*;

use super::*;

#[derive(Clone, Debug)]
enum Change {
    Deadline(Option<u64>),
    Append(Vec<u8>),
    Overwrite(u8),
    Notes(bool, Needs),
}

fn bytes(max: usize) -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(any::<u8>(), 0..max)
}

/// Of lengths on both sides of the longest that the header holds.
fn key() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![bytes(40), prop::collection::vec(any::<u8>(), 253..258)]
}

fn change() -> impl Strategy<Value = Change> {
    let needs = prop::sample::select(&[Needs::Plain, Needs::Redis7, Needs::FieldDeadlines][..]);
    prop_oneof![
        any::<Option<u64>>().prop_map(Change::Deadline),
        bytes(300).prop_map(Change::Append),
        any::<u8>().prop_map(Change::Overwrite),
        (any::<bool>(), needs).prop_map(|(mark, needs)| Change::Notes(mark, needs)),
    ]
}

/// Adds a member to a collection of any type, and returns how many it has.
fn grow(value: ValueMut<'_>, number: u64) -> usize {
    let member = format!("member {number}").into_bytes();
    match value {
        ValueMut::String(_) => unreachable!(),
        ValueMut::List(list) => (list.push_back(&member), list.len()).1,
        ValueMut::Hash(hash) => (hash.insert(&member, &member, None), hash.len()).1,
        ValueMut::Set(set) => (set.insert(&member), set.len()).1,
        ValueMut::SortedSet(set) => (set.insert(&member, 1.0), set.len()).1,
        ValueMut::Stream(stream) => {
            let id = crate::value::stream::StreamId { ms: number, seq: 1 };
            stream.entries.append(id, [&member[..]; 2].into_iter());
            stream.len()
        }
    }
}

proptest! {
    #[test]
    fn a_string_keeps_its_parts_through_any_changes(
        key in key(),
        mut string in bytes(1200),
        mut deadline: Option<u64>,
        changes in prop::collection::vec(change(), 0..12),
    ) {
        let (mut entry, mut notes) = (Entry::string(&key, &string, deadline), (false, Needs::Plain));
        *entry.usage_mut() = Usage::first(7000);
        for change in changes {
            match change {
                Change::Deadline(new) => {
                    entry.set_deadline(new);
                    deadline = new;
                }
                Change::Append(tail) => {
                    let ValueMut::String(held) = entry.value_mut() else { unreachable!() };
                    held.extend(&tail);
                    string.extend(&tail);
                }
                Change::Overwrite(byte) if entry.overwrite(&vec![byte; string.len()]) => string.fill(byte),
                Change::Overwrite(_) => {}
                Change::Notes(mark, needs) => {
                    entry.set_mark(mark);
                    entry.set_needs(needs);
                    notes = (mark, needs);
                }
            }
            prop_assert_eq!((entry.key(), entry.deadline()), (&key[..], deadline));
            prop_assert_eq!((entry.usage(), (entry.mark(), entry.needs())), (Usage::first(7000), notes));
            prop_assert!(matches!(entry.value(), ValueRef::String(held) if held == string));
        }
        prop_assert!(matches!(entry.into_value(), Value::String(held) if held == string));
    }

    #[test]
    fn a_collection_keeps_its_type_and_members(key in key(), kind in 0..5usize, deadlines: [Option<u64>; 6]) {
        let value = [
            Value::List(List::default()),
            Value::Hash(Hash::default()),
            Value::Set(Set::default()),
            Value::SortedSet(SortedSet::default()),
            Value::Stream(Box::default()),
        ][kind].clone();
        let type_name = value.view().type_name();
        let mut entry = Entry::new(&key, value, None);
        for (count, deadline) in (1..).zip(deadlines) {
            entry.set_deadline(deadline);
            prop_assert!(!entry.overwrite(b""));
            prop_assert_eq!(grow(entry.value_mut(), count), count as usize);
            prop_assert_eq!((entry.key(), entry.deadline(), entry.value().type_name()), (&key[..], deadline, type_name));
        }
        prop_assert_eq!(entry.into_value().view().type_name(), type_name);
    }
}
