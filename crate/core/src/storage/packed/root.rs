//! The root of a block file, and the list of trees that it points to.

use super::node::{Pointer, push_pointer};
use crate::storage::Tally;
use crate::storage::cipher::Cipher;
use crate::storage::journal::lineage::Lineage;
use crate::wire::Input;
use crate::{Error, Result};

const CONTEXT: &[u8] = b"root";

/// Names one whole state of the packed trees.
#[derive(Clone, Copy, Default)]
pub struct Root {
    /// That of the file.
    pub id: u64,
    /// Rises with each batch.
    pub generation: u64,
    /// The trees hold the commits up to this one.
    pub done: u64,
    /// The bytes of all blocks that it leads to.
    pub live: u64,
    /// A tree with a row for each of the others.
    pub list: Option<Pointer>,
    /// That of the journal which it was written beside. Only with encryption, and not in format 2.
    pub lineage: Option<Lineage>,
}

impl Root {
    pub fn encode(&self, cipher: Option<&Cipher>) -> Result<Vec<u8>> {
        let mut bytes = [self.id, self.generation, self.done, self.live].map(u64::to_le_bytes).concat();
        push_pointer(&mut bytes, self.list);
        bytes.extend(self.lineage.iter().flat_map(|lineage| lineage.0));
        cipher.map_or(Ok(()), |cipher| cipher.encrypt(CONTEXT, &mut bytes, 0))?;
        Ok(bytes)
    }

    pub fn decode(bytes: &[u8], id: u64, cipher: Option<&Cipher>) -> Result<Self> {
        let mut copy = bytes.to_vec();
        let mut input = Input(cipher.map_or(Ok(bytes), |cipher| cipher.decrypt(CONTEXT, &mut copy))?);
        if input.u64()? != id {
            return Err(Error::corrupt("its root belongs to another block file"));
        }
        let (generation, done, live) = (input.u64()?, input.u64()?, input.u64()?);
        let list = input.option(Pointer::decode)?;
        Ok(Self { id, generation, done, live, list, lineage: input.array().ok().map(Lineage) })
    }
}

/// A tree's row in the list.
#[derive(Clone, Copy)]
pub struct Listed {
    /// None if it is empty.
    pub root: Option<Pointer>,
    pub tally: Tally,
}

impl Listed {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.tally.encode(&mut bytes);
        push_pointer(&mut bytes, self.root);
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let mut input = Input(bytes);
        Ok(Self { tally: Tally::decode(&mut input)?, root: input.option(Pointer::decode)? })
    }
}
