//! Watchers. A commit puts its changes in each one's bounded queue, and never waits for a reader.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::storage::{Change, Committed, Draft, Key, TreeId, TreeKind, Write};
use crate::wire::{push_frame, push_optional};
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

/// A key, its new value, and its value before if that is wanted.
type Event = (Key, Write, Write);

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
}

#[derive(Default)]
pub(crate) struct Watchers(Mutex<Vec<Arc<Watcher>>>);

/// The reading end. Dropping it stops the watcher.
pub struct Watch {
    watcher: Arc<Watcher>,
    all: Arc<Watchers>,
}

impl Watchers {
    pub fn add(self: &Arc<Self>, interest: Interest, wake: Wake) -> Watch {
        self.add_in_epoch(interest, None, wake)
    }

    pub fn add_in_epoch(self: &Arc<Self>, interest: Interest, epoch: Option<u32>, wake: Wake) -> Watch {
        let watcher = Arc::new(Watcher { interest, wake, queue: Mutex::new(Queue { epoch, ..Queue::default() }) });
        self.0.lock().push(watcher.clone());
        Watch { watcher, all: self.clone() }
    }

    pub fn want_rows_of(&self, wanted: TreeId) -> bool {
        self.0.lock().iter().any(|watcher| matches!(watcher.interest, Interest::Rows(tree, _) if tree == wanted))
    }

    /// `committed` does not have the commit yet.
    pub fn announce(&self, commit: &Draft, committed: &Committed) {
        self.tell(|queue, interest| queue.record(interest, commit, committed, false));
    }

    /// For writes that `committed` has already, so that the values before them are gone.
    pub fn announce_late(&self, writes: &Draft, committed: &Committed) {
        self.tell(|queue, interest| queue.record(interest, writes, committed, true));
    }

    /// For a tree that is to get other rows, with no word of each.
    pub fn announce_replacement(&self, replaced: TreeId) {
        self.tell(|queue, interest| match interest {
            Interest::Rows(tree, _) if *tree == replaced && queue.end.is_none() => queue.end = overflow(REPLACED),
            Interest::AnyChange(trees) if trees.contains(&replaced) && queue.is_idle() => queue.push(Event::default()),
            _ => {}
        });
    }

    #[inline]
    fn tell(&self, record: impl Fn(&mut Queue, &Interest)) {
        for watcher in self.0.lock().iter() {
            let mut queue = watcher.queue.lock();
            let was_idle = queue.is_idle();
            record(&mut queue, &watcher.interest);
            if was_idle && !queue.is_idle() {
                (watcher.wake)();
            }
        }
    }
}

fn overflow(why: &str) -> Option<Error> {
    Some(Error::new(Code::WatchOverflow, format!("The watcher has ended: {why}")))
}

fn size((key, write, previous): &Event) -> usize {
    key.len() + write.iter().chain(previous).map(|value| value.len()).sum::<usize>()
}

impl Queue {
    fn is_idle(&self) -> bool {
        self.events.is_empty() && self.end.is_none()
    }

    fn push(&mut self, event: Event) {
        self.bytes += size(&event);
        self.events.push_back(event);
    }

    fn record(&mut self, interest: &Interest, commit: &Draft, committed: &Committed, is_late: bool) {
        let (watched, Wanted { prefix, capacity, previous }) = match interest {
            Interest::Rows(tree, wanted) => (*tree, wanted),
            Interest::AnyChange(trees) => {
                let touches = |(Change::Row(tree, ..) | Change::Clear(tree))| trees.contains(&tree);
                if self.is_idle() && commit.changes().any(touches) {
                    self.push(Event::default());
                }
                return;
            }
        };
        for change in commit.changes() {
            match change {
                _ if self.end.is_some() => return,
                Change::Row(tree, key, write, replaced) if tree == watched && key.starts_with(prefix) => {
                    if self.events.len() >= *capacity || self.bytes >= QUEUE_BYTES {
                        self.end = overflow("more changes came than its buffer holds. Read sooner, or raise `buffer`");
                    } else if *previous && is_late {
                        self.end = overflow("an import was too large to keep the previous values");
                    } else {
                        let before = || replaced.map_or_else(|| committed.view().copy(tree, key), |it| Ok(it.clone()));
                        match if *previous { before() } else { Ok(None) } {
                            Ok(before) => self.push((key.clone(), write.clone(), before)),
                            Err(error) => self.end = Some(error),
                        }
                    }
                }
                Change::Clear(tree) if tree == watched => {
                    let tally = commit.view(committed).tally(tree);
                    self.end = if tally.kind == TreeKind::Absent || self.epoch.is_some_and(|own| own != tally.epoch) {
                        Some(Error::new(Code::Closed, "The watched tree has been dropped"))
                    } else {
                        overflow(REPLACED)
                    };
                }
                _ => {}
            }
        }
    }
}

impl Watch {
    /// Appends some unread events: a key, and its optional values now and before. Once there are none
    /// left, it gives the error that ended the watcher, if any did.
    pub fn take(&self, out: &mut Vec<u8>) -> Result<()> {
        let mut queue = self.watcher.queue.lock();
        if queue.events.is_empty() {
            return queue.end.clone().map_or(Ok(()), Err);
        }
        while out.len() < PAGE_BYTES
            && let Some(event) = queue.events.pop_front()
        {
            queue.bytes -= size(&event);
            push_frame(out, &event.0);
            for value in [event.1, event.2] {
                push_optional(out, value.as_deref());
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
