//! Packed trees: B-trees whose nodes are compressed blocks in one file.
//!
//! A node is never changed. A [`Batch`] writes new ones to free space, and ends with a new *root*,
//! which the caller stores. The space of the nodes that it replaced is used again only once the
//! caller says that this root is durable. So whichever root a crash leaves, all of its blocks are there.

mod batch;
mod builder;
mod file;
pub mod header;
mod node;
mod read;
mod root;
mod space;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use parking_lot::{Mutex, RwLock};
use xxhash_rust::xxh3::Xxh3;

use self::batch::Batch;
pub use self::builder::is_large;
use self::file::BlockFile;
use self::header::{FIRST_BLOCK, HEADER_PAGES, SPARE_PAGE};
pub use self::header::{Form, Header, Layout};
pub use self::read::Leaf;
use self::root::{Listed, Root};
use self::space::Space;
use crate::error::IoContext;
use crate::storage::background::watchdog::Pulse;
use crate::storage::folder::files;
use crate::storage::folder::held_file::HeldFile;
use crate::storage::journal::lineage::Lineage;
use crate::storage::overlay::layer::TreeName;
use crate::storage::{Key, Tally};
use crate::wire::{Input, push_frame};
use crate::{Error, Result};

/// An open block file. Any thread may read it, and one at a time may write.
pub struct Packed {
    pub id: u64,
    pub form: Form,
    file: BlockFile,
    writer: HeldFile,
    pulse: Arc<Pulse>,
    /// A read holds this, so that the blocks which it is on its way to are not used again.
    version: RwLock<Version>,
    /// The first batch works it out.
    space: Mutex<Option<Space>>,
}

#[derive(Default)]
struct Version {
    root: Root,
    trees: HashMap<TreeName, Listed>,
}

/// What it takes to use a block file, apart from its id and form.
#[derive(Clone)]
pub struct Setting {
    /// For inner nodes.
    pub cache_bytes: usize,
    pub pulse: Arc<Pulse>,
}

impl Packed {
    /// Opens the file with no trees. `load` then reads them.
    pub fn open(folder: &Path, id: u64, form: Form, setting: &Setting) -> Result<Self> {
        let path = header::path_of(folder, id);
        let file = BlockFile::open(&path, form.cipher.clone(), setting.cache_bytes)?;
        let version = RwLock::new(Version { root: Root { id, ..Root::default() }, ..Version::default() });
        let (writer, pulse) = (HeldFile::open(&path)?, setting.pulse.clone());
        Ok(Self { id, form, file, writer, pulse, version, space: Mutex::new(None) })
    }

    /// Makes a new file. Its first batch makes it durable.
    pub fn create(folder: &Path, form: Form, setting: &Setting) -> Result<Self> {
        let (id, mut pages) = (files::random(), vec![0; FIRST_BLOCK as usize]);
        let header = Header::of(id, &form).encode();
        HEADER_PAGES.iter().for_each(|&at| pages[at as usize..][..header.len()].copy_from_slice(&header));
        HeldFile::open(&header::path_of(folder, id))?.write_at(0, &pages)?;
        Self::open(folder, id, form, setting)
    }

    /// Goes to the state that `root` names.
    pub fn load(&self, root: Option<&[u8]>) -> Result<()> {
        let root = self.decode_root(root.ok_or_else(|| Error::corrupt("the root of its block file is missing"))?)?;
        if self.file.length()? < FIRST_BLOCK.saturating_add(root.live) {
            return Err(header::damaged(&self.file.path, "is cut short"));
        }
        self.load_list(root)
    }

    /// As `load`, but it takes the file's own copy of the root if that is newer, and from now on
    /// damaged blocks read as empty.
    pub fn load_for_salvage(&self, root: Option<&[u8]>) -> Result<()> {
        self.file.is_salvaging.store(true, SeqCst);
        let spare = header::read_page(&self.file.handle, &self.file.path, SPARE_PAGE)?.unwrap_or_default();
        let roots = [Input(&spare).frame().ok(), root].into_iter().flatten();
        let newest = roots.filter_map(|root| self.decode_root(root).ok()).max_by_key(|root| root.generation);
        *self.space.lock() = Some(Space::after(self.file.length()?));
        self.load_list(newest.ok_or_else(|| header::damaged(&self.file.path, "has lost its root"))?)
    }

    /// Whether a salvage has passed over damage. If so, the rows must be copied to a new file.
    pub fn has_skipped_damage(&self) -> bool {
        self.file.has_skipped_damage.load(SeqCst)
    }

    /// The latest root must be durable.
    pub fn end_salvage(&self) {
        if self.file.is_salvaging.swap(false, SeqCst) {
            *self.space.lock() = None;
        }
    }

    fn decode_root(&self, bytes: &[u8]) -> Result<Root> {
        Root::decode(bytes, self.id, self.form.cipher.as_ref())
    }

    fn load_list(&self, root: Root) -> Result<()> {
        let mut trees = HashMap::new();
        let add = |name: &[u8], listed: &[u8]| Listed::decode(listed).map(|it| trees.extend([(name.into(), it)]));
        read::for_each(|key| read::leaf(&self.file, root.list, key), add)?;
        *self.version.write() = Version { root, trees };
        Ok(())
    }

    /// The latest root, for the caller to store.
    pub fn root(&self) -> Result<Vec<u8>> {
        self.version.read().root.encode(self.form.cipher.as_ref())
    }

    /// The last commit that the trees hold.
    pub fn done(&self) -> u64 {
        self.version.read().root.done
    }

    pub fn lineage(&self) -> Option<Lineage> {
        self.version.read().root.lineage
    }

    /// Fails if the file has been removed or replaced.
    pub fn check(&self) -> Result<()> {
        self.writer.check()
    }

    pub fn path(&self) -> &Path {
        &self.file.path
    }

    fn folder(&self) -> &Path {
        self.path().parent().unwrap_or(self.path())
    }

    fn listed(&self, name: &[u8]) -> Option<Listed> {
        self.version.read().trees.get(name).copied()
    }

    pub fn has_tree(&self, name: &[u8]) -> bool {
        self.listed(name).is_some()
    }

    pub fn tallies(&self) -> Vec<(TreeName, Tally)> {
        self.version.read().trees.iter().map(|(name, listed)| (name.clone(), listed.tally)).collect()
    }

    /// The rows around `key`. A tree that the file does not have reads as empty.
    pub fn leaf(&self, name: &[u8], key: &[u8]) -> Result<Leaf> {
        self.pulse.beat();
        let version = self.version.read();
        read::leaf(&self.file, version.trees.get(name).and_then(|listed| listed.root), key)
    }

    /// Where the last leaf that has a row below `end` begins.
    pub fn last_start(&self, name: &[u8], end: Option<&[u8]>) -> Result<Key> {
        let version = self.version.read();
        Ok(read::locate(&self.file, version.trees.get(name).and_then(|listed| listed.root), end, true)?.0.start)
    }

    pub fn for_each(&self, name: &[u8], visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
        read::for_each(|key| self.leaf(name, key), visit)
    }

    /// The bytes of a tree's blocks.
    pub fn bytes_of(&self, name: &[u8]) -> Result<u64> {
        let (version, mut bytes) = (self.version.read(), 0);
        let root = version.trees.get(name).and_then(|listed| listed.root);
        root.iter().try_for_each(|&root| self.file.walk(root, &mut |node| bytes += u64::from(node.length)))?;
        Ok(bytes)
    }

    /// Has the next reads go to the disk for every node.
    pub fn forget_nodes(&self) {
        self.file.forget_all();
    }

    fn survey_space(&self) -> Result<Space> {
        let (version, mut blocks) = (self.version.read(), Vec::new());
        for root in version.trees.values().filter_map(|listed| listed.root).chain(version.root.list) {
            self.pulse.long_step(|| self.file.walk(root, &mut |node| blocks.push(node.offset..node.end())))?;
        }
        Space::around(blocks)
    }

    pub fn begin(&self) -> Result<Batch<'_>> {
        let known = self.space.lock().clone();
        let (space, root) = (known.map_or_else(|| self.survey_space(), Ok)?, self.version.read().root);
        Ok(Batch::new(self, space, root))
    }

    /// Takes note that the latest root is durable.
    pub fn settled(&self) {
        let mut space = self.space.lock();
        let Some(space) = space.as_mut() else { return };
        space.free_retired();
        // What is past the end only takes space.
        if self.file.length().is_ok_and(|length| length > space.end) {
            let _ = self.writer.file().set_len(space.end);
        }
    }

    /// The bytes of the file, and those of the blocks in use.
    pub fn usage(&self) -> Result<(u64, u64)> {
        Ok((self.file.length()?, FIRST_BLOCK + self.version.read().root.live))
    }

    fn write_spare(&self, checksum: Option<u64>) -> Result<()> {
        let mut content = Vec::new();
        push_frame(&mut content, &self.root()?);
        content.extend(checksum.iter().flat_map(|checksum| checksum.to_le_bytes()));
        self.writer.write_at(SPARE_PAGE, &header::page(&content))
    }

    /// Stores a checksum of the whole file, which holds until the next batch and takes no key to check.
    pub fn vouch(&self) -> Result<()> {
        self.pulse.long_step(|| {
            self.write_spare(Some(checksum_of_blocks(&self.file)?))?;
            self.writer.sync()
        })
    }
}

fn checksum_of_blocks(file: &BlockFile) -> Result<u64> {
    let (mut hasher, mut bytes) = (Xxh3::new(), vec![0; 256 << 10]);
    for offset in (FIRST_BLOCK..file.length()?).step_by(bytes.len()) {
        let length = files::read_at(&file.handle, offset, &mut bytes).doing("read the file", &file.path)?;
        hasher.update(&bytes[..length]);
    }
    Ok(hasher.digest())
}

/// Checks what can be checked of a block file without its key.
pub fn check_vouched(folder: &Path, id: u64) -> Result<()> {
    let file = BlockFile::open(&header::path_of(folder, id), None, 0)?;
    let spare = header::read_page(&file.handle, &file.path, SPARE_PAGE)?;
    let spare = spare.ok_or_else(|| header::damaged(&file.path, "has lost its root"))?;
    let mut input = Input(&spare);
    match input.frame().and_then(|_| input.u64()) {
        Ok(checksum) if checksum != checksum_of_blocks(&file)? => Err(header::damaged(&file.path, "has changed")),
        _ => Ok(()),
    }
}
