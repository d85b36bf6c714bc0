//! The schema walker and the key layout, on values that real bincode wrote and on noise.

use std::collections::BTreeMap;

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::Index;
use serde::{Deserialize, Serialize};

use super::{Bytes, KeyLayout, Node, Schema};
use crate::Code;
use crate::wire::Input;

type Id = (String, i16, (Vec<u8>, u64), String);

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Chain {
    End,
    Link(Box<(char, Chain)>),
}

type Row = (Option<String>, Chain, BTreeMap<u8, [bool; 2]>, Id, f64);

const ID: usize = 3;

fn named(nodes: &[usize]) -> Vec<(String, usize)> {
    nodes.iter().enumerate().map(|(at, node)| (at.to_string(), *node)).collect()
}

fn row_schema() -> (Schema, KeyLayout) {
    use Node::{Array, Bool, Char, F64, I16, Map, Struct, Tuple, U8, U64, Union, Unit};
    let first = [Struct(named(&[1, 3, 7, 11, 16])), Node::Option(2), Node::String, Union(named(&[4, 5])), Unit];
    let middle = [Tuple(vec![6, 3]), Char, Map(8, 9), U8, Array(10, 2), Bool];
    let last = [Tuple(vec![2, 12, 13, 2]), I16, Tuple(vec![14, 15]), Node::Bytes, U64, F64];
    let schema = Schema::new(&[&first[..], &middle, &last].concat()).unwrap();
    let layout = KeyLayout::new(&schema, &[11]).unwrap();
    (schema, layout)
}

/// Mostly the bytes that lengths, flags and escapes are made of.
fn noise(most: usize) -> impl Strategy<Value = Vec<u8>> {
    vec(prop_oneof![4 => Just(0), 2 => Just(1), 1 => Just(0xff), 1 => any::<u8>()], 0..most)
}

fn text() -> impl Strategy<Value = String> {
    vec(proptest::sample::select(&['\0', '\u{1}', 'a', '雪'][..]), 0..3).prop_map(String::from_iter)
}

fn id() -> impl Strategy<Value = Id> {
    (text(), prop_oneof![-1..1i16, any::<i16>()], (noise(3), prop_oneof![Just(0), any::<u64>()]), text())
}

fn row() -> impl Strategy<Value = Row> {
    let link = |rest, head| Chain::Link(Box::new((head, rest)));
    let chain = vec(any::<char>(), 0..4).prop_map(move |heads| heads.into_iter().fold(Chain::End, link));
    (proptest::option::of(text()), chain, btree_map(any::<u8>(), any::<[bool; 2]>(), 0..3), id(), any::<f64>())
}

/// Any graph of `size` nodes, with cycles, empty types and absurd lengths.
fn shape(size: usize) -> impl Strategy<Value = Vec<Node>> {
    let leaves =
        [Node::U8, Node::I64, Node::F32, Node::Bool, Node::Char, Node::String, Node::Json, Node::Date, Node::Unit];
    let parts = || vec(0..size, 0..3);
    let node = prop_oneof![
        4 => proptest::sample::select(leaves.to_vec()),
        1 => (0..size).prop_map(Node::Option),
        1 => (0..size).prop_map(Node::Vec),
        1 => (0..size, prop_oneof![0..3u64, Just(u64::MAX)]).prop_map(|(item, length)| Node::Array(item, length)),
        1 => (0..size, 0..size).prop_map(|(key, value)| Node::Map(key, value)),
        1 => parts().prop_map(Node::Tuple),
        1 => parts().prop_map(|parts| Node::Union(named(&parts))),
    ];
    (vec(1..size, 2), vec(node, size - 1))
        .prop_map(|(fields, rest)| [vec![Node::Struct(named(&fields))], rest].concat())
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serialize(value).unwrap()
}

proptest! {
    #![proptest_config(crate::testing::seeded(1000))]

    #[test]
    fn each_field_is_found_where_bincode_put_it(row in row()) {
        let ((schema, _), value) = (row_schema(), encode(&row));
        schema.validate(&value).unwrap();
        for (position, field) in [encode(&row.0), encode(&row.1), encode(&row.2), encode(&row.3), encode(&row.4)].iter().enumerate() {
            prop_assert_eq!(schema.field_bytes(&value, position).unwrap(), field);
        }
    }

    #[test]
    fn a_damaged_value_is_valid_exactly_when_bincode_reads_it(row in row(), at: Index, byte: u8, is_cut: bool) {
        use bincode::Options;
        let ((schema, layout), mut value) = (row_schema(), encode(&row));
        let at = at.index(value.len());
        if is_cut { value.truncate(at) } else { value[at] = byte }
        let strict = bincode::options().with_fixint_encoding().reject_trailing_bytes();
        let verdict = schema.validate(&value);
        prop_assert_eq!(verdict.is_ok(), strict.deserialize::<Row>(&value).is_ok());
        let key = schema.field_bytes(&value, ID).and_then(|field| layout.key_of_field(field));
        prop_assert!(key.is_ok() || verdict.is_err_and(|error| error.code() == Code::Corrupt));
    }

    #[test]
    fn any_shape_walks_noise_to_an_end(nodes in shape(7), value in noise(40)) {
        let schema = Schema::new(&nodes).unwrap();
        let (verdict, last) = (schema.validate(&value), schema.locate(&value, 1));
        match verdict {
            Ok(()) => prop_assert_eq!(last.unwrap().end, value.len()),
            Err(error) => prop_assert_eq!(error.code(), Code::Corrupt),
        }
    }

    #[test]
    fn keys_and_closed_forms_sort_as_their_values_and_read_back(a in id(), b in id(), tail in noise(4)) {
        let (schema, layout) = row_schema();
        let [key, other] = [&a, &b].map(|id| layout.key_of_field(&encode(id)).unwrap());
        prop_assert_eq!(key.cmp(&other), a.cmp(&b));
        prop_assert_eq!(layout.closed(&key).cmp(&layout.closed(&other)), a.cmp(&b));
        prop_assert_eq!(layout.field_of_key(&key).unwrap(), encode(&a));
        let mut ordered = Bytes::new();
        schema.push_ordered(11, &mut Input(&encode(&a)), &mut ordered).unwrap();
        prop_assert_eq!(&ordered, &layout.closed(&key));
        ordered.extend_from_slice(&tail);
        let mut input = Input(&ordered);
        prop_assert_eq!(layout.read_closed(&mut input).unwrap(), key);
        prop_assert_eq!(input.0, tail);
    }

    #[test]
    fn noise_is_a_key_or_corrupt_and_can_always_be_shown(bytes in noise(30)) {
        let (_, layout) = row_schema();
        let errors = [layout.field_of_key(&bytes).err(), layout.read_closed(&mut Input(&bytes)).err(), layout.key_of_field(&bytes).err()];
        prop_assert_eq!(layout.display(&bytes).starts_with("0x"), errors[0].is_some());
        prop_assert!(errors.into_iter().flatten().all(|error| error.code() == Code::Corrupt));
    }
}
