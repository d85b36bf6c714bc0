//! The journal and the state file, read back whole, cut, torn and as noise.

use std::fs;

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::Code;
use crate::storage::cipher::{Cipher, Secret};
use crate::storage::journal::lineage::Lineage;
use crate::storage::journal::record::{self, Encryption};
use crate::storage::journal::state_file::{self, Phase, State, StateFile};
use crate::storage::journal::{self, Journal};
use crate::storage::overlay::layer::{Layer, Table};
use crate::storage::stored::Mark;
use crate::storage::{Key, Tally, TreeId, TreeKind};

fn bytes(most: usize) -> impl Strategy<Value = Vec<u8>> {
    vec(prop_oneof![Just(0), Just(1), any::<u8>()], 0..most)
}

fn commit() -> impl Strategy<Value = Vec<u8>> {
    let rows = btree_map(bytes(12), proptest::option::of(bytes(30)), 0..4);
    btree_map(0..4u8, (any::<(bool, u64, u64, Option<u128>)>(), rows), 1..3).prop_map(|tables| {
        let mut layer = Layer::default();
        for (name, ((cleared, count, digest, highest), rows)) in tables {
            let rows = rows.into_iter().map(|(key, value)| (Key::new(&key), value.map(Into::into))).collect();
            let tally = Tally { kind: TreeKind::User, count, digest, highest, epoch: 0 };
            let table = Table { name: [name].into(), cleared, rows, tally, ..Table::default() };
            layer.tables.insert(TreeId(name.into()), table);
        }
        body_of(&layer)
    })
}

fn record_of(number: u64, layer: &Layer) -> Vec<u8> {
    let mut bytes = Vec::new();
    let length = record::write(&mut bytes, &mut Vec::new(), None, number, layer).unwrap();
    assert_eq!(length, bytes.len() as u64);
    bytes
}

fn body_of(layer: &Layer) -> Vec<u8> {
    let record = record_of(1, layer);
    record::read(&mut &record[..], &mut (record.len() as u64)).unwrap().unwrap().1
}

fn decode(body: &[u8]) -> crate::Result<Layer> {
    record::decode(body, |name| TreeId(name.first().copied().unwrap_or(0).into()))
}

fn read_all(mut bytes: &[u8]) -> Vec<Vec<u8>> {
    let mut remaining = bytes.len() as u64;
    std::iter::from_fn(|| record::read(&mut bytes, &mut remaining).unwrap()).map(|(_, body)| body).collect()
}

proptest! {
    #![proptest_config(crate::testing::seeded(64))]

    #[test]
    fn a_commit_reads_back_as_it_was_written(body in commit()) {
        prop_assert_eq!(body_of(&decode(&body).unwrap()), body);
    }

    #[test]
    fn a_journal_cut_or_torn_at_any_byte_gives_the_commits_before_it(bodies in vec(commit(), 1..4), flip in 1..=255u8) {
        let records: Vec<_> = (1..).zip(&bodies).map(|(number, body)| record_of(number, &decode(body).unwrap())).collect();
        let journal = records.concat();
        let whole_before = records.iter().enumerate().flat_map(|(whole, record)| vec![whole; record.len()]);
        for (at, whole) in whole_before.enumerate() {
            prop_assert_eq!(read_all(&journal[..at]), &bodies[..whole]);
            let mut torn = journal.clone();
            torn[at] ^= flip;
            prop_assert_eq!(read_all(&torn), &bodies[..whole]);
        }
        prop_assert_eq!(read_all(&journal), bodies);
    }

    #[test]
    fn commits_end_at_the_first_gap_whichever_file_holds_them(
        body in commit(), (older, newer, lost) in (1..5u64, 1..5u64, any::<bool>()), turns in 0..2,
    ) {
        let folder = tempfile::tempdir().unwrap();
        let (mut journal, layer) = (Journal::open(folder.path(), 7, None, 10).unwrap(), decode(&body).unwrap());
        (0..turns).for_each(|_| drop(journal.rotate().unwrap()));
        (0..=older).for_each(|_| journal.append(&layer).unwrap());
        let (length, retired) = (journal.length, journal.rotate().unwrap());
        (0..newer).for_each(|_| journal.append(&layer).unwrap());
        retired.cut(length - u64::from(lost)).unwrap();
        prop_assert!(journal::read(folder.path(), Some(8)).unwrap().is_empty(), "another history's journal was read");
        let commits = journal::read(folder.path(), Some(7)).unwrap();
        let numbers: Vec<_> = journal::after(&commits, 10).iter().map(|commit| commit.number).collect();
        prop_assert_eq!(numbers, (11..=if lost { 10 + older } else { journal.last }).collect::<Vec<_>>());
    }

    #[test]
    fn a_state_file_with_one_torn_slot_gives_the_same_state(numbers: [u64; 7], blocks in 0..2u64, slot in 0..2usize, at in 0..64usize) {
        let folder = tempfile::tempdir().unwrap();
        let [checkpoint, synced, history, log_id, snapshot, end, digest] = numbers;
        let (history, mark) = (Some(history), Mark { log_id, snapshot, end, digest, blocks });
        let state = State { phase: Phase::Closed, checkpoint, synced, generation: 0, history, mark, is_format_2: blocks > 0 && slot > 0 };
        StateFile::open(folder.path(), state, false).unwrap().update(|_| {}).unwrap();
        let path = folder.path().join(state_file::FILE);
        let mut bytes = fs::read(&path).unwrap();
        bytes[slot * 4096 + at] ^= 0x10;
        fs::write(&path, bytes).unwrap();
        let read = State::read(folder.path()).unwrap().unwrap();
        prop_assert_eq!(State { generation: 0, ..read }, state);
    }

    #[test]
    fn noise_is_neither_a_journal_nor_a_state(noise in bytes(5000)) {
        prop_assert!(read_all(&noise).is_empty());
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(state_file::FILE), noise).unwrap();
        prop_assert!(State::read(folder.path()).unwrap().is_none());
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(1000))]

    #[test]
    fn a_damaged_body_decodes_to_no_more_than_it_holds_or_is_corrupt(mut body in commit(), harms in vec(any::<(Index, u8)>(), 1..4)) {
        harms.iter().for_each(|(at, byte)| *at.get_mut(&mut body) = *byte);
        match decode(&body) {
            Ok(layer) => prop_assert!(body_of(&layer).len() <= body.len()),
            Err(error) => prop_assert_eq!(error.code(), Code::Corrupt),
        }
    }
}

#[test]
fn a_newer_format_in_the_state_file_is_unsupported() {
    let folder = tempfile::tempdir().unwrap();
    let mut slot = [&b"pulka\0\r\n"[..], &4u32.to_le_bytes(), &[0; 48]].concat();
    slot.extend(crc32fast::hash(&slot).to_le_bytes());
    fs::write(folder.path().join(state_file::FILE), slot).unwrap();
    assert_eq!(State::read(folder.path()).unwrap_err().code(), Code::UnsupportedFormat);
}

#[test]
fn an_encrypted_commit_of_any_length_reads_back_only_whole_and_in_its_place() {
    const PIECE: usize = 256 << 10;
    let cipher = Cipher::new(&Secret::Key([1; 32])).unwrap();
    let [ours, other, unbound] =
        [Some(Lineage([1; 16])), Some(Lineage([2; 16])), None].map(|lineage| Encryption::of(Some(&cipher), lineage));
    let layer_of = |sizes: [usize; 2]| {
        let rows =
            (0..).zip(sizes).map(|(key, size)| (Key::new(&[key; 9]), Some(vec![key + 1; size].into()))).collect();
        Layer { tables: [(TreeId(0), Table { rows, ..Table::default() })].into(), bytes: 0 }
    };
    // Each field in turn lies across the end of a piece.
    for sizes in (PIECE - 70..PIECE - 40).map(|size| [size, 0]).chain([[0, 0], [5, 2 * PIECE + 100]]) {
        let (layer, mut bytes) = (layer_of(sizes), Vec::new());
        let length = record::write(&mut bytes, &mut Vec::new(), ours, 5, &layer).unwrap();
        assert_eq!(length, bytes.len() as u64);
        let body = read_all(&bytes).remove(0);
        assert!(!body.windows(9).any(|window| window == [1; 9]));
        assert!(record::decrypt(ours, 5, body.clone()).unwrap() == body_of(&layer));
        assert!(record::decrypt(ours, 6, body.clone()).is_err());
        assert!([other, unbound].iter().all(|&foreign| record::decrypt(foreign, 5, body.clone()).is_err()));
        let first_piece = body[..(body.len() - 1).min(PIECE + 40)].to_vec();
        assert!(record::decrypt(ours, 5, first_piece).is_err());
    }
}
