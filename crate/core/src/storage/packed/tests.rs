//! Packed trees against sorted maps, with every kind of row, and their file against what it must hold.

use std::collections::BTreeMap;
use std::path::Path;

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;

use super::header::{self, FIRST_BLOCK};
use super::node::{self, Decoded};
use super::{Form, Header, Packed, Setting, check_vouched};
use crate::storage::cipher::Secret;
use crate::storage::overlay::layer::Table;
use crate::storage::{Key, Tally, TreeKind};
use crate::{Code, Conversion};

type Model = BTreeMap<Vec<u8>, Vec<u8>>;
type Writes = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

const TREE: &[u8] = b"tree";

fn setting() -> Setting {
    Setting { cache_bytes: 20_000, pulse: Default::default() }
}

fn form(is_encrypted: bool) -> Form {
    let encryption_key = is_encrypted.then_some(Secret::Key([7; 32]));
    Form::default().converted(&Conversion { encryption_key, layout: None, decrypt: false }).unwrap()
}

/// Bytes that do not compress.
fn noise(seed: u64, length: usize) -> Vec<u8> {
    let word = |at: u64| xxhash_rust::xxh3::xxh3_64(&(seed << 20 | at).to_le_bytes()).to_le_bytes();
    (0..).flat_map(word).take(length).collect()
}

fn write(packed: &Packed, model: &mut Model, cleared: bool, writes: Writes) {
    model.retain(|key, _| !cleared && !writes.contains_key(key));
    model.extend(writes.iter().filter_map(|(key, value)| Some((key.clone(), value.clone()?))));
    let rows = writes.into_iter().map(|(key, value)| (Key::new(&key), value.map(Into::into))).collect();
    let tally = Tally { kind: TreeKind::Managed, ..Tally::default() };
    let mut batch = packed.begin().unwrap();
    batch.write_table(&Table { name: TREE.into(), cleared, rows, tally, ..Table::default() }).unwrap();
    batch.finish(0, None).unwrap();
}

fn rows_of(packed: &Packed) -> crate::Result<Vec<(Vec<u8>, Vec<u8>)>> {
    let mut rows = Vec::new();
    let take = |key: &[u8], value: &[u8]| {
        rows.push((key.to_vec(), value.to_vec()));
        Ok(())
    };
    packed.for_each(TREE, take).map(|()| rows)
}

fn reopen(folder: &Path, packed: &Packed, root: &[u8]) -> crate::Result<Packed> {
    let again = Packed::open(folder, packed.id, packed.form.clone(), &setting())?;
    again.load(Some(root)).map(|()| again)
}

fn numbered(numbers: impl Iterator<Item = u32>, size: Option<usize>) -> Writes {
    numbers.map(|number| (number.to_be_bytes().to_vec(), size.map(|size| noise(number.into(), size)))).collect()
}

/// Runs of neighbouring keys. Long keys make a tree high, and large values get leaves of their own.
fn writes() -> impl Strategy<Value = Writes> {
    let size = prop_oneof![12 => 0..120usize, 2 => 1500..4200usize, 1 => 4090..9000usize];
    let run =
        (0..600u32, 1..80u32, prop_oneof![3 => Just(0usize), 1 => Just(1500)], proptest::option::weighted(0.6, size));
    vec(run, 1..5).prop_map(|runs| {
        let rows = runs.into_iter().flat_map(|(first, count, padding, size)| {
            let pad = move |(key, value): (Vec<u8>, _)| ([key, vec![9; padding]].concat(), value);
            numbered(first..first + count, size).into_iter().map(pad)
        });
        rows.collect()
    })
}

proptest! {
    #![proptest_config(crate::testing::seeded(8))]

    #[test]
    fn each_root_gives_its_own_rows_until_a_later_one_is_durable(
        steps in vec((writes(), 0..30u8), 10..30), is_encrypted: bool,
    ) {
        let folder = tempfile::tempdir().unwrap();
        let (mut packed, mut model) = (Packed::create(folder.path(), form(is_encrypted), &setting()).unwrap(), Model::new());
        let mut durable = (packed.root().unwrap(), model.clone());
        for (writes, chance) in steps {
            let probes: Vec<_> = writes.keys().step_by(9).cloned().collect();
            write(&packed, &mut model, chance == 0, writes);
            if chance % 5 == 1 {
                let mut batch = packed.begin().unwrap();
                batch.slide().unwrap();
                batch.finish(0, None).unwrap();
            }
            prop_assert!(rows_of(&packed).unwrap().into_iter().eq(model.clone()));
            for key in probes {
                let leaf = packed.leaf(TREE, &key).unwrap();
                let expected = model.iter().filter(|row| leaf.range.contains(row.0)).map(|row| (&row.0[..], &row.1[..]));
                prop_assert!(leaf.range.contains(&key) && leaf.rows.iter().eq(expected));
                let (start, last) = (packed.last_start(TREE, Some(&key)).unwrap(), model.range(..key).next_back());
                prop_assert!(last.is_none_or(|last| packed.leaf(TREE, &start).unwrap().rows.iter().any(|row| row.0 == last.0)));
            }
            let after_a_crash = reopen(folder.path(), &packed, &durable.0).unwrap();
            prop_assert!(rows_of(&after_a_crash).unwrap().into_iter().eq(durable.1.clone()));
            match chance % 4 {
                0 => {}
                1 if chance > 20 => (packed, model) = (after_a_crash, durable.1.clone()),
                _ => {
                    packed.settled();
                    durable = (packed.root().unwrap(), model.clone());
                    let (length, live) = packed.usage().unwrap();
                    let (tracked, surveyed) = (packed.space.lock().clone().unwrap(), packed.survey_space().unwrap());
                    prop_assert_eq!((tracked.end, tracked.free_bytes()), (surveyed.end, surveyed.free_bytes()));
                    prop_assert_eq!(length, live + surveyed.free_bytes());
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(300))]

    #[test]
    fn a_node_reads_back_as_it_was_written(rows in btree_map(vec(0..3u8, 0..200), vec(0..2u8, 0..3), 0..30)) {
        let (mut bytes, rows) = (Vec::new(), || rows.iter().map(|(key, value)| (&key[..], &value[..])));
        node::encode(rows(), &mut bytes);
        prop_assert!(Decoded::new(bytes).unwrap().iter().eq(rows()));
    }

    #[test]
    fn noise_is_a_node_or_corrupt(bytes in vec(prop_oneof![0..4u8, any::<u8>()], 0..60)) {
        prop_assert!(Decoded::new(bytes).err().is_none_or(|error| error.code() == Code::Corrupt));
    }
}

#[test]
fn thinned_leaves_are_joined_and_the_file_slides_together() {
    let folder = tempfile::tempdir().unwrap();
    let (packed, mut model) = (Packed::create(folder.path(), form(false), &setting()).unwrap(), Model::new());
    write(&packed, &mut model, false, numbered(0..20_000, Some(100)));
    write(&packed, &mut model, false, numbered((0..20_000).filter(|number| number % 50 != 0), None));
    packed.settled();
    let mut leaves = 0;
    packed
        .file
        .walk(packed.listed(TREE).unwrap().root.unwrap(), &mut |node| leaves += usize::from(node.height == 0))
        .unwrap();
    assert!(leaves <= 12, "{leaves} leaves hold 400 rows");
    let mut batch = packed.begin().unwrap();
    batch.slide().unwrap();
    batch.finish(0, None).unwrap();
    packed.settled();
    assert!(packed.usage().unwrap().0 < FIRST_BLOCK + 400 * 110);
    assert!(rows_of(&packed).unwrap().into_iter().eq(model));
}

#[test]
fn a_change_to_any_block_is_corrupt_and_so_is_a_swap() {
    for is_encrypted in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        let packed = Packed::create(folder.path(), form(is_encrypted), &setting()).unwrap();
        write(&packed, &mut Model::new(), false, numbered(1..6, Some(5000)));
        packed.vouch().unwrap();
        let (root, whole) = (packed.root().unwrap(), std::fs::read(packed.path()).unwrap());
        let fails = |bytes: &[u8]| {
            packed.writer.write_at(0, bytes).unwrap();
            let read = reopen(folder.path(), &packed, &root).and_then(|packed| rows_of(&packed));
            [read.map(drop), check_vouched(folder.path(), packed.id)].map(|it| it.err().map(|error| error.code()))
        };
        assert_eq!(fails(&whole), [None; 2]);
        for at in (FIRST_BLOCK as usize..whole.len()).rev().step_by(37) {
            let mut changed = whole.clone();
            changed[at] ^= 1;
            assert_eq!(fails(&changed), [Some(Code::Corrupt); 2], "byte {at}");
        }
        let (mut swapped, mut leaves) = (whole.clone(), Vec::new());
        packed.writer.write_at(0, &whole).unwrap();
        packed.file.walk(packed.listed(TREE).unwrap().root.unwrap(), &mut |node| leaves.push(node)).unwrap();
        assert_eq!(leaves[0].length, leaves[1].length);
        swapped[leaves[0].offset as usize..leaves[1].end() as usize].rotate_left(leaves[0].length as usize);
        assert_eq!(fails(&swapped), [Some(Code::Corrupt); 2]);
    }
}

#[test]
fn one_whole_header_is_enough_to_unlock() {
    let folder = tempfile::tempdir().unwrap();
    let packed = Packed::create(folder.path(), form(true), &setting()).unwrap();
    let unlock = |key| Header::read(folder.path(), packed.id)?.unlock(Some(&Secret::Key([key; 32]))).map(drop);
    packed.writer.write_at(header::HEADER_PAGES[0] + 60, b"damage").unwrap();
    assert!(unlock(7).is_ok());
    assert_eq!(unlock(8).unwrap_err().code(), Code::WrongKey);
    packed.writer.write_at(header::HEADER_PAGES[1] + 60, b"damage").unwrap();
    assert_eq!(unlock(7).unwrap_err().code(), Code::Corrupt);
}
