//! What pulka takes sled's files and sled's behaviour to be, against sled itself.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use parking_lot::Mutex;
use proptest::prelude::*;
use sled::Serialize;

use super::file_format::page_table::{Fragment, PageTable};
use super::file_format::sled_files::{self, DEFAULT_SEGMENT};
use super::file_format::sled_log::{self, Effect};
use super::file_format::snapshot;
use super::running::keeper::Visit;
use super::{Ledger, Mark, Site, SledStore, Survey};
use crate::storage::overlay::layer::Table;
use crate::storage::{Key, Tally, TreeKind};
use crate::wire::Input;
use crate::{Code, Error, Result};

type Rows = BTreeMap<Vec<u8>, Vec<u8>>;

/// Overwrites and removals of all sizes, so that pages split and merge, and segments and blobs are freed.
fn writes(count: u32) -> impl Iterator<Item = (Vec<u8>, Option<Vec<u8>>)> {
    (0..count).map(|step| {
        let mixed = step.wrapping_mul(2_654_435_761) >> 8;
        let size = if mixed % 401 == 0 { 200_000 } else { mixed as usize % 1500 };
        ((mixed % 700).to_be_bytes().to_vec(), (mixed % 7 > 1).then(|| vec![step as u8; size]))
    })
}

fn rows_after(count: u32) -> Rows {
    let last: BTreeMap<_, _> = writes(count).collect();
    last.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
}

fn rows_of(store: &SledStore) -> Rows {
    let mut rows = Rows::new();
    store
        .tree(b"tree")
        .for_each(|key, value| {
            rows.insert(key.into(), value.into());
            Ok(())
        })
        .unwrap();
    rows
}

/// Runs `work` on a plain sled, and waits until that has let go of the folder.
fn with_plain_sled<T>(folder: &Path, work: impl FnOnce(&sled::Tree) -> T) -> T {
    let _visit = Visit::begin();
    let outcome =
        work(&sled::Config::new().path(folder).flush_every_ms(None).open().unwrap().open_tree("tree").unwrap());
    while super::is_locked(folder).unwrap() {
        std::thread::sleep(Duration::from_millis(1));
    }
    outcome
}

#[derive(Default)]
struct Notebook {
    mark: Mutex<Mark>,
    is_failing: Mutex<bool>,
}

impl Ledger for Notebook {
    fn mark(&self) -> Mark {
        *self.mark.lock()
    }

    fn record(&self, mark: Mark) -> Result<()> {
        if *self.is_failing.lock() {
            return Err(Error::new(Code::Io, "no ink"));
        }
        *self.mark.lock() = mark;
        Ok(())
    }
}

fn filled(folder: &Path, count: u32) -> (Arc<SledStore>, Arc<Notebook>) {
    let notebook = Arc::new(Notebook::default());
    let empty = Survey::empty(folder, DEFAULT_SEGMENT, 0);
    let store = SledStore::open(empty, 1 << 20, &Arc::default(), Some(notebook.clone())).unwrap();
    let writer = store.writer().unwrap();
    writer.create(b"tree").unwrap();
    for (key, value) in writes(count) {
        writer.write(b"tree", &key, value.as_deref()).unwrap();
    }
    writer.settle().unwrap();
    (store, notebook)
}

proptest! {
    #![proptest_config(crate::testing::seeded(3000))]

    #[test]
    fn numbers_are_written_and_read_as_sled_does(bits: u64, shift in 0..64u32, edge in prop::sample::select(vec![240u64, 2287, 67823])) {
        for number in [bits >> shift, edge, edge + 1] {
            let mut bytes = Vec::new();
            sled_log::write_number(number, &mut bytes);
            prop_assert_eq!(&bytes, &number.serialize());
            prop_assert_eq!(sled_log::read_number(&mut Input(&bytes)).unwrap(), number);
        }
    }
}

#[test]
fn a_survey_finds_the_table_that_sleds_own_recovery_does() {
    let place = tempfile::tempdir().unwrap();
    let folder = place.path();
    with_plain_sled(folder, |tree| {
        for (key, value) in writes(20_000) {
            value.map_or_else(|| tree.remove(&key), |value| tree.insert(&key, value)).unwrap();
        }
    });
    let site = Site::new(folder, DEFAULT_SEGMENT).unwrap();
    let ours = site.between(0, site.natural_end(0).unwrap()).unwrap();
    with_plain_sled(folder, |_| {});
    let snapshot = *sled_files::snapshots(folder).unwrap().last().unwrap();
    let theirs = super::file_format::snapshot::read(folder, snapshot, DEFAULT_SEGMENT).unwrap();
    assert!(theirs.pages().len() > 40 && theirs.blobs().count() > 0);
    assert_eq!((ours.mark.end, ours.table.digest), (snapshot, theirs.digest));
}

#[test]
fn plain_sled_reads_a_repacked_and_sealed_folder() {
    let (place, scratch) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let (store, _) = filled(place.path(), 20_000);
    let before = store.usage().unwrap();
    store.repack(scratch.path()).unwrap();
    assert!(store.usage().unwrap().log < before.log / 2);
    assert_eq!(rows_of(&store), rows_after(20_000));
    let survey = store.close().unwrap();
    assert_eq!(sled_files::blobs(place.path()).unwrap().len(), survey.blob_sizes.len());
    let found: Rows = with_plain_sled(place.path(), |tree| {
        tree.iter().map(|row| row.map(|(key, value)| (key.to_vec(), value.to_vec())).unwrap()).collect()
    });
    assert_eq!(found, rows_after(20_000));
}

/// If sled freed anything ahead of the mark, the files would no longer hold what the mark names.
#[test]
fn while_the_mark_stands_still_sled_destroys_nothing_that_it_names() {
    let place = tempfile::tempdir().unwrap();
    let (store, notebook) = filled(place.path(), 5000);
    let mut control = store.control.lock();
    let (sled, (done, written)) = (store.sled.read().as_ref().unwrap().db.open_tree("tree").unwrap(), mpsc::channel());
    std::thread::spawn(move || {
        let _visit = Visit::begin();
        for (key, value) in writes(15_000).skip(5000) {
            value.map_or_else(|| sled.remove(&key), |value| sled.insert(&key, value)).unwrap();
        }
        sled.flush().unwrap();
        drop(sled);
        done.send(()).unwrap();
    });
    written.recv().unwrap();
    store.stop(&mut control, Error::closed()).unwrap();
    drop(control);
    assert!(
        Site::new(place.path(), DEFAULT_SEGMENT)
            .unwrap()
            .goes_past(notebook.mark().end.next_multiple_of(DEFAULT_SEGMENT) + (4 << 20))
            .unwrap()
    );
    assert_eq!(rows_of(&store), rows_after(5000));
}

#[test]
fn after_a_failed_settle_the_next_call_starts_sled_again_from_the_mark() {
    let place = tempfile::tempdir().unwrap();
    let (store, notebook) = filled(place.path(), 3000);
    let writer = store.writer().unwrap();
    writer.write(b"tree", b"unsettled", Some(b"row")).unwrap();
    *notebook.is_failing.lock() = true;
    assert_eq!(writer.settle().unwrap_err().code(), Code::Io);
    assert_eq!(store.writer().err().map(|error| error.code()), Some(Code::Io));
    *notebook.is_failing.lock() = false;
    store.writer().unwrap();
    assert_eq!(rows_of(&store), rows_after(3000));
    assert_eq!(writer.write(b"tree", b"late", None).unwrap_err().code(), Code::Io);
}

#[test]
fn a_sled_that_failed_to_write_a_blob_is_replaced() {
    let place = tempfile::tempdir().unwrap();
    let (store, _) = filled(place.path(), 10);
    let (blobs, away) = (place.path().join("blobs"), place.path().join("away"));
    std::fs::rename(&blobs, &away).unwrap();
    assert!(store.writer().unwrap().write(b"tree", b"large", Some(&vec![1; 300_000])).is_err());
    assert_eq!(store.wedges(), 1);
    std::fs::rename(&away, &blobs).unwrap();
    assert_eq!(rows_of(&store), rows_after(10));
    store.close().unwrap();
}

/// To sled, a failure to list the folder looks just like this.
#[test]
fn a_sled_that_overlooks_its_snapshot_gives_up_before_it_writes() {
    let place = tempfile::tempdir().unwrap();
    let (folder, (store, notebook)) = (place.path(), filled(place.path(), 5000));
    let survey = store.close().unwrap();
    let snapshot = folder.join(sled_files::snapshot_name(survey.mark.snapshot));
    std::fs::rename(&snapshot, folder.join("hidden")).unwrap();
    assert_eq!(
        SledStore::open(survey.clone(), 1 << 20, &Arc::default(), None).err().map(|it| it.code()),
        Some(Code::Io)
    );
    std::fs::rename(folder.join("hidden"), &snapshot).unwrap();
    let survey = Site::new(folder, DEFAULT_SEGMENT).unwrap().at(notebook.mark()).unwrap();
    assert_eq!(rows_of(&SledStore::open(survey, 1 << 20, &Arc::default(), None).unwrap()), rows_after(5000));
}

/// Each start of sled makes every call wait, and leaves a new snapshot.
#[test]
fn sled_is_started_anew_for_the_large_rows_that_it_holds_and_not_for_those_that_are_cleared() {
    let folder = tempfile::tempdir().unwrap();
    let notebook = Arc::new(Notebook::default());
    let survey = Survey::empty(folder.path(), DEFAULT_SEGMENT, 0);
    let store = SledStore::open(survey, 1 << 20, &Arc::default(), Some(notebook.clone())).unwrap();
    let (writer, first) = (store.writer().unwrap(), notebook.mark().snapshot);
    for tree in [&b"tree"[..], b"kept", super::meta::TREE] {
        writer.create(tree).unwrap();
        for key in (0..30).filter(|_| tree != super::meta::TREE) {
            writer.write(tree, &[key], Some(&[key; 60_000])).unwrap();
            writer.settle().unwrap();
        }
    }
    assert_ne!(notebook.mark().snapshot, first);

    store.refresh(&mut store.control.lock()).unwrap();
    let before = notebook.mark().snapshot;
    let cleared = Table { name: b"tree"[..].into(), cleared: true, ..Table::default() };
    super::apply(writer, &[&cleared], 1, || false).unwrap();
    assert_eq!((rows_of(&store), notebook.mark().snapshot), (Rows::new(), before));
}

/// Removing a large blob takes milliseconds, and every read waits for a refresh.
#[test]
fn a_refresh_leaves_replaced_blobs_to_the_next_settle() {
    let folder = tempfile::tempdir().unwrap();
    let (store, _notebook) = filled(folder.path(), 0);
    let (writer, blobs) = (store.writer().unwrap(), || sled_files::blobs(folder.path()).unwrap());
    writer.write(b"tree", b"large", Some(&[1; 200_000])).unwrap();
    writer.settle().unwrap();
    let first = blobs();
    assert_eq!(first.len(), 1);

    // With this lock the keeper cannot come first.
    let mut control = store.control.lock();
    writer.write(b"tree", b"large", None).unwrap();
    (0..10).for_each(|step| writer.write(b"tree", b"small", Some(&[step])).unwrap());
    store.refresh(&mut control).unwrap();
    assert_eq!(blobs(), first);
    drop(control);
    writer.settle().unwrap();
    assert_eq!(blobs(), Vec::<u64>::new());
}

#[test]
fn a_rewrite_leaves_no_old_rows_in_sleds_pages() {
    let bytes_after = |is_rewrite: bool| {
        let folder = tempfile::tempdir().unwrap();
        let (store, _notebook) = filled(folder.path(), 0);
        let writer = store.writer().unwrap();
        writer.create(super::meta::TREE).unwrap();
        [(1, false), (2, is_rewrite)].map(|(round, is_rewrite)| {
            let rows: Rows = (0..9000u32).map(|key| (key.to_be_bytes().into(), vec![round; 150])).collect();
            let writes = rows.iter().map(|(key, value)| (Key::new(key), Some(value[..].into()))).collect();
            let tally = Tally { kind: TreeKind::Managed, ..Tally::default() };
            let table = Table { name: b"tree"[..].into(), rows: writes, tally, is_rewrite, ..Table::default() };
            super::apply(writer, &[&table], round.into(), || true).and_then(|()| writer.settle()).unwrap();
            assert_eq!(rows_of(&store), rows);
            store.usage().unwrap().pages
        })
    };
    let ([loaded, overwritten], [_, rewritten]) = (bytes_after(false), bytes_after(true));
    assert!(overwritten > loaded / 2 * 3, "sled no longer needs the filler: {loaded}, {overwritten}");
    assert!(rewritten < loaded / 10 * 11, "{loaded}, {rewritten}");
}

#[test]
fn a_long_table_is_read_as_it_was_written() {
    let (folder, mut table) = (tempfile::tempdir().unwrap(), PageTable::default());
    for (step, effect) in (0..40_000).zip([Effect::Replace, Effect::Free, Effect::Replace].into_iter().cycle()) {
        let fragment = Fragment { position: 100 * step, slot: (step / 5000) as u32, size: 50 };
        table.apply(step % 25_000, effect, fragment, None, drop).unwrap();
    }
    snapshot::write(folder.path(), &table, 1 << 30, None, DEFAULT_SEGMENT).unwrap();
    let read = snapshot::read(folder.path(), 1 << 30, DEFAULT_SEGMENT).unwrap();
    let free = table.pages().iter().filter(|page| page.is_free).count();
    assert_eq!((read.digest, read.free_pages, table.free_pages), (table.digest, free, free));
}
