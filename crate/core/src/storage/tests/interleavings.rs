//! Readers, a writer and the applier on a real folder, in orders that shuttle chooses at each `schedule::point`.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;
use shuttle::rand::{Rng, thread_rng};
use shuttle::scheduler::{PctScheduler, RandomScheduler, Scheduler};
use shuttle::{Config, Runner, thread};

use crate::Options;
use crate::storage::background::applier::Checkpoint;
use crate::storage::{Draft, KeyRange, Layout, Storage, TreeId, schedule};

const KEYS: u16 = 150;

type Rows = BTreeMap<Vec<u8>, Vec<u8>>;
type Act = fn(&World);

struct World {
    storage: Arc<Storage>,
    tree: TreeId,
    /// The rows after each count of commits.
    history: Mutex<Vec<Arc<Rows>>>,
}

fn below(bound: u16) -> u16 {
    thread_rng().gen_range(0..bound)
}

impl World {
    fn commit(&self) {
        let (mut draft, committed) = (Draft::default(), self.storage.pin());
        let mut rows = Rows::clone(&self.history.lock()[committed.commits() as usize]);
        let mut edit = draft.edit(&committed);
        if below(12) == 0 && !rows.is_empty() {
            edit.clear(self.tree);
            rows.clear();
        }
        for at in 0..=[0, 5, 60][usize::from(below(3))] {
            let key = below(KEYS).to_be_bytes().to_vec();
            let value = (at == 0 || below(4) > 0).then(|| committed.commits().to_le_bytes().repeat(40));
            let old = edit.set(self.tree, &key, value.as_deref()).unwrap();
            assert_eq!(old.as_deref(), rows.remove(&key).as_deref());
            rows.extend(value.map(|value| (key, value)));
        }
        drop(committed);
        self.history.lock().push(rows.into());
        self.storage.commit(draft, |_, _| {}).unwrap();
    }

    fn apply(&self) {
        self.storage.apply(&mut self.storage.applier.lock(), Checkpoint::IfDue).unwrap();
    }

    fn read(&self) {
        let committed = self.storage.pin();
        let (view, rows) = (committed.view(), self.history.lock()[committed.commits() as usize].clone());
        assert_eq!(view.count(self.tree), rows.len() as u64);
        for _ in 0..3 {
            schedule::point();
            let key = below(KEYS).to_be_bytes();
            assert_eq!(view.get(self.tree, &key).unwrap().as_deref(), rows.get(&key[..]).map(Vec::as_slice));
        }
        let reverse = below(2) == 0;
        let (mut cursor, mut expected) = (view.cursor(self.tree, KeyRange::default(), reverse), rows.iter());
        for at in 0..=rows.len() {
            let wanted = if reverse { expected.next_back() } else { expected.next() };
            assert_eq!(cursor.next().unwrap(), wanted.map(|(key, value)| (&key[..], &value[..])));
            if at % 32 == 0 {
                schedule::point();
            }
        }
    }
}

fn explore(layout: Layout, cache_bytes: usize, scheduler: impl Scheduler + 'static) {
    let folder = tempfile::tempdir().unwrap();
    let options = Options { layout: Some(layout), cache_bytes: Some(cache_bytes), ..Options::default() };
    let storage = Storage::open_without_threads(folder.path(), &options).unwrap();
    let tree = storage.pin().tree("rows");
    let world = Arc::new(World { storage: storage.clone(), tree, history: vec![Arc::default()].into() });
    let mut config = Config::new();
    config.stack_size = 1 << 20;
    schedule::IS_SIMULATED.set(true);
    Runner::new(scheduler, config).run(move || {
        let work: [(Act, usize); 5] =
            [(World::commit, 12), (World::apply, 2), (World::read, 3), (World::read, 3), (World::read, 1)];
        let threads = work.map(|(act, times)| {
            let world = world.clone();
            thread::spawn(move || {
                for _ in 0..times {
                    (0..below(8)).for_each(|_| thread::yield_now());
                    act(&world);
                }
            })
        });
        threads.into_iter().for_each(|thread| thread.join().unwrap());
    });
    schedule::IS_SIMULATED.set(false);
    storage.close().unwrap();
}

#[test]
fn a_reader_sees_its_own_version_whatever_commits_and_rounds_do_meanwhile() {
    let runs = crate::testing::seeded(30).cases as usize;
    for layout in [Layout::Plain, Layout::Packed] {
        // The smaller cache holds about a third of the rows.
        explore(layout, 30_000, RandomScheduler::new_from_seed(1, runs));
        explore(layout, 1 << 24, PctScheduler::new_from_seed(2, 4, runs));
    }
}
