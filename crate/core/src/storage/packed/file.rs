//! Turning nodes into blocks and back: compression, encryption and checksums.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_64;

use super::header;
use super::node::{Decoded, Pointer, malformed};
use crate::error::IoContext;
use crate::storage::cache::block::Block;
use crate::storage::cipher::Cipher;
use crate::storage::folder::files;
use crate::wire::Input;
use crate::{Code, Result, limits};

const CONTEXT: &[u8] = b"block";
const AS_IT_IS: u8 = 0;
const LZ4: u8 = 1;
/// The largest row, with room for its key.
const MOST_NODE_BYTES: usize = limits::VALUE.bytes + (1 << 20);

/// The reading side of a block file.
pub struct BlockFile {
    /// Writes use another handle. On Windows each call moves a handle's cursor, and waits for its syncs.
    pub handle: File,
    pub path: PathBuf,
    pub cipher: Option<Cipher>,
    /// Inner nodes by their checksums, and the bytes that they take.
    inner_nodes: Mutex<(HashMap<u64, Block>, usize)>,
    cache_bytes: usize,
    /// While this is set, a damaged block reads as an empty node.
    pub is_salvaging: AtomicBool,
    pub has_skipped_damage: AtomicBool,
}

impl BlockFile {
    pub fn open(path: &Path, cipher: Option<Cipher>, cache_bytes: usize) -> Result<Self> {
        let (inner_nodes, is_salvaging, has_skipped_damage) = Default::default();
        let handle = header::open(path)?;
        Ok(Self { handle, path: path.into(), cipher, inner_nodes, cache_bytes, is_salvaging, has_skipped_damage })
    }

    pub fn length(&self) -> Result<u64> {
        self.handle.metadata().map(|facts| facts.len()).doing("look at it", &self.path)
    }

    /// Makes `block` the stored form of `node`.
    pub fn pack(&self, node: &[u8], block: &mut Vec<u8>) -> Result<()> {
        block.clear();
        block.push(LZ4);
        block.extend_from_slice(&(node.len() as u32).to_le_bytes());
        block.resize(5 + lz4_flex::block::get_maximum_output_size(node.len()), 0);
        match lz4_flex::block::compress_into(node, &mut block[5..]) {
            Ok(length) if length + 4 < node.len() - node.len() / 16 => block.truncate(5 + length),
            _ => {
                block.clear();
                block.push(AS_IT_IS);
                block.extend_from_slice(node);
            }
        }
        self.cipher.as_ref().map_or(Ok(()), |cipher| cipher.encrypt(CONTEXT, block, 0))
    }

    /// A block as it is in the file.
    pub fn read_block(&self, pointer: Pointer) -> Result<Vec<u8>> {
        let mut block = vec![0; (pointer.length as usize).min(MOST_NODE_BYTES)];
        let length = files::read_at(&self.handle, pointer.offset, &mut block).doing("read the file", &self.path)?;
        if length < block.len() || xxh3_64(&block) != pointer.checksum {
            return Err(header::damaged(&self.path, &format!("has a changed block at byte {}", pointer.offset)));
        }
        Ok(block)
    }

    fn unpack(&self, pointer: Pointer) -> Result<Vec<u8>> {
        let mut block = self.read_block(pointer)?;
        let length = match &self.cipher {
            Some(cipher) => cipher.decrypt(CONTEXT, &mut block)?.len(),
            None => block.len(),
        };
        let mut input = Input(&block[..length]);
        match input.u8()? {
            AS_IT_IS => Ok(input.0.to_vec()),
            LZ4 => {
                let length = (input.u32()? as usize).min(MOST_NODE_BYTES);
                lz4_flex::block::decompress(input.0, length).map_err(|_| malformed())
            }
            _ => Err(malformed()),
        }
    }

    pub fn read_node(&self, pointer: Pointer) -> Result<Vec<u8>> {
        match self.unpack(pointer) {
            Err(error) if error.code() == Code::Corrupt && self.is_salvaging.load(SeqCst) => {
                self.has_skipped_damage.store(true, SeqCst);
                Ok(Vec::new())
            }
            other => other,
        }
    }

    /// An inner node, ready to be searched.
    pub fn inner_node(&self, pointer: Pointer) -> Result<Block> {
        if let Some(node) = self.inner_nodes.lock().0.get(&pointer.checksum) {
            return Ok(node.clone());
        }
        let node = Block::new(&Decoded::new(self.read_node(pointer)?)?.iter().collect::<Vec<_>>());
        let mut cache = self.inner_nodes.lock();
        // Reading them again costs little: there is one for every hundred leaves.
        if cache.1 > self.cache_bytes {
            *cache = Default::default();
        }
        cache.1 += node.bytes();
        cache.0.insert(pointer.checksum, node.clone());
        Ok(node)
    }

    pub fn forget(&self, pointer: Pointer) {
        let mut cache = self.inner_nodes.lock();
        cache.1 -= cache.0.remove(&pointer.checksum).map_or(0, |node| node.bytes());
    }

    pub fn forget_all(&self) {
        *self.inner_nodes.lock() = Default::default();
    }

    /// Visits the pointer of every node of a tree. It reads only the inner ones.
    pub fn walk(&self, pointer: Pointer, visit: &mut impl FnMut(Pointer)) -> Result<()> {
        if pointer.height > 0 {
            self.inner_node(pointer)?.rows().try_for_each(|(_, value)| self.walk(pointer.child(value)?, visit))?;
        }
        visit(pointer);
        Ok(())
    }
}
