//! Random drafts, savepoints, scans, jobs, reopens and crashes, against plain sorted maps.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;

use crate::storage::background::applier::Checkpoint;
use crate::storage::folder::files;
use crate::storage::{Draft, Key, KeyRange, Layout, Savepoint, Secret, Storage, Tally, TreeId, View};
use crate::{Conversion, Options};

const TREES: [&str; 3] = ["a", "__pulka/index/1", crate::storage::DEFAULT_TREE];

type Trees = [BTreeMap<Vec<u8>, Vec<u8>>; 3];

#[derive(Clone, Debug)]
enum Step {
    /// A run of keys that start alike, with values of one size, or their removal.
    Write {
        tree: usize,
        stem: Vec<u8>,
        keys: u8,
        size: Option<usize>,
    },
    Clear(usize),
    Drop(usize),
    Read {
        tree: usize,
        start: Vec<u8>,
        end: Option<Vec<u8>>,
        reverse: bool,
        most: usize,
    },
    Savepoint,
    RollBack,
    Commit,
    Apply {
        checkpoint: bool,
    },
    Compact,
    /// A compaction to one of the three `form`s.
    Convert(u8),
    Slide,
    Repack,
    Reopen,
    Crash,
}

/// Runs of `0xff` are the hard case of a reverse scan.
fn key() -> impl Strategy<Value = Vec<u8>> {
    let part = prop_oneof![Just(vec![0]), Just(vec![0xff; 4]), Just(vec![0xff]), (0..40u8).prop_map(|byte| vec![byte])];
    vec(part, 0..4).prop_map(|parts| parts.concat())
}

fn step() -> impl Strategy<Value = Step> {
    let (tree, size) = (0..TREES.len(), prop_oneof![30 => 0..300usize, 1 => 5000..20_000usize]);
    prop_oneof![
        80 => (tree.clone(), key(), 0..40u8, proptest::option::weighted(0.7, size))
            .prop_map(|(tree, stem, keys, size)| Step::Write { tree, stem, keys, size }),
        80 => (tree.clone(), key(), proptest::option::of(key()), any::<bool>(), 1..200usize)
            .prop_map(|(tree, start, end, reverse, most)| Step::Read { tree, start, end, reverse, most }),
        2 => tree.clone().prop_map(Step::Clear),
        2 => tree.prop_map(Step::Drop),
        12 => Just(Step::Savepoint),
        12 => Just(Step::RollBack),
        40 => Just(Step::Commit),
        16 => any::<bool>().prop_map(|checkpoint| Step::Apply { checkpoint }),
        1 => Just(Step::Compact),
        2 => (0..3u8).prop_map(Step::Convert),
        2 => Just(Step::Slide),
        2 => Just(Step::Repack),
        2 => Just(Step::Reopen),
        2 => Just(Step::Crash),
    ]
}

/// Plain, packed or encrypted.
fn form(number: u8, key: u8) -> (Option<Layout>, Option<Secret>) {
    (Some(if number == 0 { Layout::Plain } else { Layout::Packed }), (number == 2).then_some(Secret::Key([key; 32])))
}

struct Subject {
    path: PathBuf,
    options: Options,
    storage: Arc<Storage>,
    draft: Draft,
    savepoints: Vec<(Savepoint, Trees)>,
    drafted: Trees,
    committed: Trees,
}

impl Subject {
    fn open(path: &Path, options: Options, committed: Trees) -> Self {
        files::create_folder(path).unwrap();
        let (storage, drafted) = (Storage::open(path, &options).unwrap(), committed.clone());
        Self {
            path: path.into(),
            options,
            storage,
            draft: Draft::default(),
            savepoints: Vec::new(),
            drafted,
            committed,
        }
    }

    fn take(&mut self, step: Step, stamp: u8) {
        let storage = self.storage.clone();
        let ids = TREES.map(|name| storage.pin().tree(name));
        match step {
            Step::Write { tree, stem, keys, size } => {
                let (committed, value) = (storage.pin(), size.map(|size| vec![stamp; size]));
                for key in (0..keys).map(|last| [&stem[..], &[last]].concat()).chain([stem.clone()]) {
                    let old = self.draft.edit(&committed).set(ids[tree], &key, value.as_deref()).unwrap();
                    let expected = self.drafted[tree].remove(&key);
                    assert_eq!(old.as_deref(), expected.as_deref());
                    self.drafted[tree].extend(value.clone().map(|value| (key, value)));
                }
            }
            // Only a tree that exists is ever cleared.
            Step::Clear(tree) if self.drafted[tree].is_empty() => {}
            Step::Clear(tree) => {
                self.draft.edit(&storage.pin()).clear(ids[tree]);
                self.drafted[tree].clear();
            }
            Step::Drop(tree) => {
                self.draft.edit(&storage.pin()).drop_tree(ids[tree]);
                self.drafted[tree].clear();
            }
            Step::Read { tree, start, end, reverse, most } => {
                let range = KeyRange { start: Key::new(&start), end: end.as_deref().map(Key::new) };
                let committed = storage.pin();
                compare(self.draft.view(&committed), ids[tree], &self.drafted[tree], &range, reverse, most);
                compare(committed.view(), ids[tree], &self.committed[tree], &range, reverse, most);
            }
            Step::Savepoint => self.savepoints.push((self.draft.savepoint(), self.drafted.clone())),
            Step::RollBack => {
                let Some((savepoint, trees)) = self.savepoints.pop() else { return };
                self.draft.roll_back(savepoint);
                self.drafted = trees;
            }
            Step::Commit => {
                storage.commit(std::mem::take(&mut self.draft), |_, _| {}).unwrap();
                self.savepoints.clear();
                self.committed = self.drafted.clone();
            }
            Step::Apply { checkpoint } => {
                let checkpoint = if checkpoint { Checkpoint::Now } else { Checkpoint::IfDue };
                storage.apply(&mut storage.applier.lock(), checkpoint).unwrap();
            }
            Step::Repack => {
                let _still = storage.applier.lock();
                storage.folder.with_scratch(|scratch| storage.stored.repack(scratch)).unwrap();
            }
            Step::Slide => {
                let _still = storage.applier.lock();
                storage.stored.slide().unwrap();
            }
            Step::Compact => storage.compact(Conversion::default(), Arc::default()).unwrap(),
            Step::Convert(number) => {
                let (layout, encryption_key) = form(number, stamp);
                self.options.encryption_key.clone_from(&encryption_key);
                storage.compact(Conversion { layout, encryption_key, decrypt: true }, Arc::default()).unwrap();
            }
            Step::Reopen => self.reopen(&self.path.clone()),
            // Windows does not let the files of an open database be read.
            Step::Crash if cfg!(windows) => {}
            Step::Crash => {
                let (wreck, still) = (self.path.with_file_name(format!("wreck-{stamp}")), storage.applier.lock());
                files::copy(&self.path, &wreck).unwrap();
                drop(still);
                self.reopen(&wreck);
            }
        }
    }

    fn reopen(&mut self, path: &Path) {
        self.storage.close().unwrap();
        *self = Self::open(path, self.options.clone(), self.committed.clone());
        let committed = self.storage.pin();
        for (name, rows) in TREES.iter().zip(&self.committed) {
            let (tree, mut tally) = (committed.tree(name), Tally::default());
            rows.iter().for_each(|(key, value)| tally.add(key, value));
            assert!(committed.view().tally(tree).same_rows(&tally));
            for reverse in [true, false] {
                compare(committed.view(), tree, rows, &KeyRange::default(), reverse, usize::MAX);
            }
        }
    }
}

fn compare(view: View, tree: TreeId, rows: &BTreeMap<Vec<u8>, Vec<u8>>, range: &KeyRange, reverse: bool, most: usize) {
    assert_eq!(view.tally(tree).count, rows.len() as u64);
    assert_eq!(view.get(tree, &range.start).unwrap().as_deref(), rows.get(&range.start[..]).map(Vec::as_slice));
    let mut expected = rows.iter().filter(|(key, _)| range.contains(key)).map(|(key, value)| (&key[..], &value[..]));
    let mut cursor = view.cursor(tree, range.clone(), reverse);
    for _ in 0..most.min(rows.len() + 1) {
        assert_eq!(cursor.next().unwrap(), if reverse { expected.next_back() } else { expected.next() });
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(12))]

    #[test]
    fn storage_behaves_as_sorted_maps_do(steps in vec(step(), 100..250), cache in prop_oneof![Just(0), Just(30_000), Just(1 << 24)], number in 0..3u8) {
        let place = tempfile::tempdir().unwrap();
        let (layout, encryption_key) = form(number, 0);
        let options = Options { cache_bytes: Some(cache), layout, encryption_key, ..Options::default() };
        let mut subject = Subject::open(&place.path().join("first"), options, Trees::default());
        for (stamp, step) in (0..).zip(steps.into_iter().chain([Step::Commit, Step::Reopen])) {
            subject.take(step, stamp);
        }
        subject.storage.close().unwrap();
    }
}
