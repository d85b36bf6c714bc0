//! Watchers. A commit puts its changes in each one's bounded queue, and never waits for a reader.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};

use super::logical::{LogicalChange, Step, steps};
use crate::schema::Projection;
use crate::storage::{Committed, Draft, Key, TreeId, TreeKind, Write};
use crate::wire::push_frame;
use crate::{Code, Error, Result};

const QUEUE_BYTES: usize = 64 << 20;
const PAGE_BYTES: usize = 48 << 10;
const REPLACED: &str = "all that it watched was replaced at once";

/// Tells a watcher's thread that there is something to read. It must not block.
pub type Wake = Arc<dyn Fn() + Send + Sync>;

/// Each change to the keys that start with `prefix`, up to `capacity` unread ones.
pub struct Wanted {
    pub prefix: Vec<u8>,
    pub capacity: usize,
    /// Whether an event has the value before.
    pub previous: bool,
}

/// A change that waits to be read.
#[derive(Default)]
struct Event {
    key: Key,
    after: Write,
    /// Also `None` if it is not wanted.
    before: Write,
}

pub(crate) enum Interest {
    Rows(TreeId, Wanted),
    /// Only the fact that one of these trees changed, as an event with an empty key.
    AnyChange(Vec<TreeId>),
}

struct Watcher {
    interest: Interest,
    wake: Wake,
    queue: Mutex<Queue>,
}

#[derive(Default)]
struct Queue {
    events: VecDeque<Event>,
    bytes: usize,
    /// For a user's tree, its epoch when the watch began. It reveals a drop even if the same commit
    /// creates the tree again.
    epoch: Option<u32>,
    /// The error that ended the watcher. It is delivered after the remaining events.
    end: Option<Error>,
    /// For staged events, the count and the bytes of those that wait in the watcher's own queue.
    ahead: (usize, usize),
}

/// The events of a large commit, which are collected with no lock held and then moved to the watchers' queues.
#[derive(Default)]
pub(crate) struct StagedEvents {
    staged: Vec<(Arc<Watcher>, Queue)>,
    waiting: Vec<Arc<Watcher>>,
}

impl StagedEvents {
    /// Adds the watchers of the commit's rows that it lacks, and returns whether there were any.
    pub fn add_watchers(&mut self, watchers: &Watchers, commit: &Draft) -> bool {
        let known: foldhash::HashSet<_> = self.staged.iter().map(|(watcher, _)| Arc::as_ptr(watcher)).collect();
        let is_new = |watcher: &&Arc<Watcher>| {
            matches!(watcher.interest, Interest::Rows(tree, _) if commit.touches(tree))
                && !known.contains(&Arc::as_ptr(watcher))
        };
        self.waiting.extend(watchers.0.lock().iter().filter(is_new).cloned());
        !self.waiting.is_empty()
    }

    /// `committed` does not have the commit yet.
    pub fn stage(&mut self, commit: &Draft, committed: &Committed) {
        self.stage_as(commit, committed, false);
    }

    fn stage_as(&mut self, commit: &Draft, committed: &Committed, is_late: bool) {
        for watcher in self.waiting.drain(..) {
            let own = watcher.queue.lock();
            let (ahead, end) = ((own.events.len(), own.bytes), own.end.clone());
            let mut queue = Queue { epoch: own.epoch, end, ahead, ..Queue::default() };
            drop(own);
            queue.record(&watcher.interest, commit, committed, is_late);
            self.staged.push((watcher, queue));
        }
    }

    fn of(&mut self, watcher: &Watcher) -> Option<&mut Queue> {
        self.staged.iter_mut().find(|(own, _)| std::ptr::eq(&**own, watcher)).map(|(_, queue)| queue)
    }
}

#[derive(Default)]
pub(crate) struct Watchers(Mutex<Vec<Arc<Watcher>>>);

/// While it is held, no event is taken.
type Told<'w> = MutexGuard<'w, Vec<Arc<Watcher>>>;

/// The reading end. Dropping it stops the watcher.
pub struct Watch {
    watcher: Arc<Watcher>,
    all: Arc<Watchers>,
    /// For a store that is watched in an earlier shape.
    pub(crate) projection: Option<Arc<Projection>>,
}

impl Watchers {
    pub fn add(self: &Arc<Self>, interest: Interest, wake: Wake) -> Watch {
        self.add_in_epoch(interest, None, wake)
    }

    pub fn add_in_epoch(self: &Arc<Self>, interest: Interest, epoch: Option<u32>, wake: Wake) -> Watch {
        let watcher = Arc::new(Watcher { interest, wake, queue: Mutex::new(Queue { epoch, ..Queue::default() }) });
        self.0.lock().push(watcher.clone());
        Watch { watcher, all: self.clone(), projection: None }
    }

    pub fn want_rows_of(&self, wanted: TreeId) -> bool {
        self.0.lock().iter().any(|watcher| matches!(watcher.interest, Interest::Rows(tree, _) if tree == wanted))
    }

    /// `before` does not have the commit yet. Keep the result until it is visible: no event is taken meanwhile.
    #[inline]
    pub fn announce(&self, staged: &mut StagedEvents, commit: &Draft, before: &Committed) -> impl Sized + use<'_> {
        self.deliver(staged, commit, before, false)
    }

    /// For writes that `committed` has already. A watcher that wants the values before them is ended.
    pub fn announce_late(&self, writes: &Draft, committed: &Committed) {
        let mut staged = StagedEvents::default();
        staged.add_watchers(self, writes);
        staged.stage_as(writes, committed, true);
        drop(self.deliver(&mut staged, writes, committed, true));
    }

    #[inline]
    fn deliver(&self, staged: &mut StagedEvents, commit: &Draft, committed: &Committed, is_late: bool) -> Told<'_> {
        self.tell(|queue, watcher| match staged.of(watcher) {
            Some(events) => queue.append(events),
            None => queue.record(&watcher.interest, commit, committed, is_late),
        })
    }

    /// The whole tree is about to be replaced, and no row events follow.
    pub fn announce_replacement(&self, replaced: TreeId) {
        drop(self.tell(|queue, watcher| match &watcher.interest {
            Interest::Rows(tree, _) if *tree == replaced && queue.end.is_none() => queue.end = Some(overflow(REPLACED)),
            Interest::AnyChange(trees) if trees.contains(&replaced) && queue.is_idle() => queue.push(Event::default()),
            _ => {}
        }));
    }

    #[inline]
    fn tell(&self, mut record: impl FnMut(&mut Queue, &Watcher)) -> Told<'_> {
        let all = self.0.lock();
        for watcher in all.iter() {
            let mut queue = watcher.queue.lock();
            let was_idle = queue.is_idle();
            record(&mut queue, watcher);
            if was_idle && !queue.is_idle() {
                (watcher.wake)();
            }
        }
        all
    }
}

fn overflow(why: &str) -> Error {
    Error::new(Code::WatchOverflow, format!("The watcher has ended: {why}"))
}

impl Event {
    fn size(&self) -> usize {
        self.key.len() + self.after.iter().chain(&self.before).map(|value| value.len()).sum::<usize>()
    }
}

impl Queue {
    fn is_idle(&self) -> bool {
        self.events.is_empty() && self.end.is_none()
    }

    fn push(&mut self, event: Event) {
        self.bytes += event.size();
        self.events.push_back(event);
    }

    fn append(&mut self, staged: &mut Self) {
        if self.end.is_some() {
            return;
        }
        if self.events.is_empty() {
            std::mem::swap(&mut self.events, &mut staged.events);
        }
        self.events.append(&mut staged.events);
        (self.bytes, self.end) = (self.bytes + staged.bytes, staged.end.take());
    }

    fn record(&mut self, interest: &Interest, commit: &Draft, committed: &Committed, is_late: bool) {
        let (watched, wanted) = match interest {
            Interest::Rows(tree, wanted) => (*tree, wanted),
            Interest::AnyChange(trees) => {
                if self.is_idle() && trees.iter().any(|&tree| commit.touches(tree)) {
                    self.push(Event::default());
                }
                return;
            }
        };
        if !commit.touches(watched) {
            return;
        }
        for step in steps(commit, committed) {
            match step {
                _ if self.end.is_some() => return,
                Step::Changed(change) if change.tree == watched && change.key.starts_with(&wanted.prefix) => {
                    self.end = self.push_change(&change, wanted, is_late).err();
                }
                Step::Cleared(tree) if tree == watched => {
                    let tally = commit.view(committed).tally(tree);
                    let is_dropped = tally.kind == TreeKind::Absent || self.epoch.is_some_and(|own| own != tally.epoch);
                    let dropped = || Error::new(Code::Closed, "The watched tree has been dropped");
                    self.end = Some(if is_dropped { dropped() } else { overflow(REPLACED) });
                }
                _ => {}
            }
        }
    }

    /// An error ends the watcher.
    fn push_change(&mut self, change: &LogicalChange, wanted: &Wanted, is_late: bool) -> Result<()> {
        if self.ahead.0 + self.events.len() >= wanted.capacity || self.ahead.1 + self.bytes >= QUEUE_BYTES {
            return Err(overflow("more changes came than its buffer holds. Read sooner, or raise `buffer`"));
        }
        if wanted.previous && is_late {
            return Err(overflow("an import was too large to keep the previous values"));
        }
        let before = if wanted.previous { change.before()? } else { None };
        self.push(Event { key: change.key.clone(), after: change.after.cloned(), before });
        Ok(())
    }
}

impl Watch {
    /// Appends some unread events: a key, and its optional values now and before. Once there are none
    /// left, it gives the error that ended the watcher, if any did.
    pub fn take(&self, out: &mut Vec<u8>) -> Result<()> {
        // Whoever hears of a commit must be able to read it.
        let (_visible, mut queue) = (self.all.0.lock(), self.watcher.queue.lock());
        if queue.events.is_empty() {
            return queue.end.clone().map_or(Ok(()), Err);
        }
        while out.len() < PAGE_BYTES
            && let Some(event) = queue.events.pop_front()
        {
            queue.bytes -= event.size();
            push_frame(out, &event.key);
            for value in [event.after, event.before] {
                Projection::push_optional(self.projection.as_deref(), out, value.as_deref())?;
            }
        }
        Ok(())
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.all.0.lock().retain(|watcher| !Arc::ptr_eq(watcher, &self.watcher));
    }
}
