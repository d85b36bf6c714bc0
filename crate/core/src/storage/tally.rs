//! The facts about a tree that every commit keeps current.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::wire::Input;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TreeKind {
    #[default]
    Absent = 0,
    /// A user's tree. Other programs may write it.
    User = 1,
    /// A store or a reserved tree. A change from outside counts as damage.
    Managed = 2,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub kind: TreeKind,
    pub count: u64,
    /// The wrapping sum of the rows' hashes. It shows a loss that gave no error.
    pub digest: u64,
    /// The highest number that a key of the tree ever held.
    pub highest: Option<u128>,
    /// Counts the drops of the tree, so that a handle from before one is refused. Not stored.
    pub epoch: u32,
}

impl Tally {
    pub const ABSENT: Self = Self { kind: TreeKind::Absent, count: 0, digest: 0, highest: None, epoch: 0 };

    pub(super) fn add(&mut self, key: &[u8], value: &[u8]) {
        self.count += 1;
        self.digest = self.digest.wrapping_add(row_hash(key, value));
    }

    pub(super) fn subtract(&mut self, key: &[u8], value: &[u8]) {
        self.count = self.count.saturating_sub(1);
        self.digest = self.digest.wrapping_sub(row_hash(key, value));
    }

    pub fn same_rows(&self, other: &Self) -> bool {
        (self.count, self.digest) == (other.count, other.digest)
    }

    pub(super) fn encoded_len(&self) -> usize {
        18 + self.highest.map_or(0, |_| 16)
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.push(self.kind as u8);
        out.extend_from_slice(&self.count.to_le_bytes());
        out.extend_from_slice(&self.digest.to_le_bytes());
        out.push(self.highest.is_some().into());
        if let Some(highest) = self.highest {
            out.extend_from_slice(&highest.to_le_bytes());
        }
    }

    pub(super) fn decode(input: &mut Input) -> Result<Self> {
        let kind = match input.u8()? {
            0 => TreeKind::Absent,
            1 => TreeKind::User,
            2 => TreeKind::Managed,
            other => return Err(Error::corrupt(format!("a tree has the unknown kind {other}"))),
        };
        let (count, digest) = (input.u64()?, input.u64()?);
        let highest = input.option(|input| input.array().map(u128::from_le_bytes))?;
        Ok(Self { kind, count, digest, highest, epoch: 0 })
    }
}

fn row_hash(key: &[u8], value: &[u8]) -> u64 {
    xxh3_64_with_seed(value, xxh3_64(key))
}
