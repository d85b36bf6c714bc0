//! Changing the catalog, in bounded memory, all or nothing.
//!
//! New rows and new indexes go into trees that the catalog does not name, in many small commits.
//! One last commit then saves the catalog that names them. Before it, a failure or a crash leaves
//! only unused trees. After it, `tidy` moves the staged rows to the tree with the store's name.

mod rebuild;

use std::sync::Arc;

use crate::catalog::{Catalog, Model, STAGE_TREES, Store};
use crate::engine::{Holder, WriterLock};
use crate::entity::{Entity, write};
use crate::schema::invalid;
use crate::staging::{Walk, tidy};
use crate::storage::{Key, TreeId, TreeKind};
use crate::wire::{Input, push_frame};
use crate::{Code, Declaration, Engine, Error, Progress, Result, limits};

/// A change of the catalog that is under way. It holds the writer lock. Dropping it leaves the catalog as it was.
pub struct Upgrade {
    engine: Arc<Engine>,
    old: Model,
    new: Model,
    /// The rows still to be rewritten, by the position of their store.
    rewrites: Vec<(usize, Walk)>,
    /// The positions of the stores that the new catalog will lack.
    dropped: Vec<usize>,
    /// The keys of the rows last read.
    keys_read: Vec<Key>,
    /// Maps a store's id and an old key to the new key, where they differ.
    moved_keys: TreeId,
    _writer: WriterLock,
}

fn moved_key_row(store: &Store, key: &[u8]) -> Vec<u8> {
    [&store.entry.id.to_be_bytes(), key].concat()
}

impl Upgrade {
    pub(crate) fn begin(engine: Arc<Engine>) -> Result<Self> {
        let _writer = engine.writer.lock_alone(Holder::Migration(std::thread::current().id()), &Progress::default())?;
        tidy(&engine, &Progress::default())?;
        let committed = engine.storage.pin();
        let (old, new) = (Model::load(&committed)?, Model::load(&committed)?);
        let moved_keys = committed.tree(format!("{STAGE_TREES}keys"));
        drop(committed);
        Ok(Self {
            engine,
            old,
            new,
            rewrites: Vec::new(),
            dropped: Vec::new(),
            keys_read: Vec::new(),
            moved_keys,
            _writer,
        })
    }

    pub fn declare(&mut self, declaration: &Declaration) -> Result<()> {
        let committed = self.engine.storage.pin();
        self.new = Model::new(declaration.merge_into(&self.old.catalog)?, &committed)?;
        for store in &self.new.stores {
            let has_new_name = self.old.stores.get(store.slot).is_none_or(|old| old.name() != store.name());
            let home = committed.tree(store.name());
            if has_new_name && committed.view().tally(home).count > 0 {
                let message = format!(
                    "{:?} is a tree with entries, so it cannot name an entity store. If reindeer or another Rust \
                     program wrote these entities, convert the folder with \
                     `importReindeer(from, to, {{ entities, relations }})`",
                    store.name()
                );
                return Err(invalid(message).with("store", store.name()));
            }
        }
        let rewritten = self.old.stores.iter().filter(|old| self.is_rewritten(old.slot));
        self.rewrites = rewritten.map(|old| (old.slot, Walk::new(old.tree))).collect();
        self.dropped = self.old.stores.iter().filter(|old| declaration.drops(old.name())).map(|old| old.slot).collect();
        Ok(())
    }

    fn is_rewritten(&self, slot: usize) -> bool {
        self.old.stores.get(slot).is_some_and(|old| old.entry.schema_id != self.new.stores[slot].entry.schema_id)
    }

    fn rewrite_of(&self, store: &str) -> Result<usize> {
        let position = self.rewrites.iter().position(|(slot, _)| self.new.stores[*slot].name() == store);
        position.ok_or_else(|| invalid(format!("{store:?} is not being migrated")))
    }

    /// Replies with the next few old values of a store, or with none at its end.
    pub fn read(&mut self, store: &str, reply: &mut Vec<u8>) -> Result<()> {
        let at = self.rewrite_of(store)?;
        let rows = self.rewrites[at].1.next_rows(self.engine.storage.pin().view())?;
        rows.iter().for_each(|(_, value)| push_frame(reply, value));
        self.keys_read = rows.into_iter().map(|(key, _)| key).collect();
        Ok(())
    }

    /// Takes a new value for each old value that the last `read` gave.
    pub fn write(&mut self, store: &str, request: &[u8]) -> Result<()> {
        let store = &self.new.stores[self.rewrites[self.rewrite_of(store)?].0];
        let (mut values, old_keys) = (Input(request), std::mem::take(&mut self.keys_read));
        self.engine.write(|edit| {
            for old_key in old_keys {
                let value = values.frame()?;
                let entity = Entity { store, key: store.key_of(value)? };
                limits::KEY.check(entity.key.len())?;
                if edit.set(store.tree, &entity.key, Some(value))?.is_some() {
                    return Err(entity.error(Code::DuplicateKey, format!("The migration gives {entity} twice")));
                }
                write::raise_counter(edit, &entity);
                if entity.key != old_key {
                    edit.set(self.moved_keys, &moved_key_row(store, &old_key), Some(&entity.key))?;
                }
            }
            Ok(())
        })
    }

    /// Builds and checks what the new catalog needs, and makes it the stored one.
    pub fn finish(mut self, progress: &Progress) -> Result<()> {
        let outcome = self.rebuild(progress).and_then(|()| progress.check()).and_then(|()| self.switch());
        progress.see_through();
        // A failure here loses nothing, and the next open tries again.
        let _ = tidy(&self.engine, progress);
        outcome
    }

    /// Removes what has been staged.
    pub fn abort(self) -> Result<()> {
        tidy(&self.engine, &Progress::default())
    }

    fn use_catalog(&mut self, catalog: Catalog) -> Result<()> {
        self.new = Model::new(catalog, &self.engine.storage.pin())?;
        Ok(())
    }

    fn switch(&mut self) -> Result<()> {
        let mut catalog = self.new.catalog.clone();
        catalog.stores.retain(|store| !self.dropped.iter().any(|&slot| self.old.stores[slot].entry.id == store.id));
        self.use_catalog(catalog)?;
        self.engine.write(|edit| {
            for store in &self.new.stores {
                let old = self.old.store_with_id(store.entry.id).ok().map(|old| *edit.view().tally(old.tree));
                let tally = edit.tally(store.tree);
                if old.is_some_and(|old| old.count != tally.count) {
                    return Err(Error::new(Code::SchemaMismatch, format!("{:?} is not wholly migrated", store.name())));
                }
                tally.kind = TreeKind::Managed;
                tally.highest = tally.highest.max(old.and_then(|old| old.highest));
            }
            for old in &self.old.stores {
                if self.new.stores.iter().all(|new| new.name() != old.name()) {
                    edit.drop_tree(old.tree);
                }
            }
            self.new.save(edit)
        })
    }
}
