//! The ordinary index, which keeps entities in the order of some fields. It has a row for each indexed value of each entity.
//!
//! A row's key is the value's ordered form and then the entity's key. Its value is the length of
//! the first part, as a `u16`.

mod audit;
mod rebuild;
mod write;

use serde_json::{Value, json};
use smallvec::SmallVec;

use self::audit::EntryAudit;
use self::rebuild::EntryRebuild;
use super::{Audit, Batches, CatalogIndex, History, Index, IndexedEntity, Owner, Rebuild};
use crate::schema::{Bytes, Node, Row, Schema, invalid};
use crate::storage::{Edit, TreeId, View};
use crate::text::{self, Collation};
use crate::wire::Input;
use crate::{Error, Result};

pub struct OrderedIndex {
    pub entry: CatalogIndex,
    pub tree: TreeId,
    /// The position and the type of each field. For `each`, the type of the list's elements.
    pub parts: Vec<(usize, usize)>,
    /// For `each` over an array, its length, which the bytes do not give.
    array_length: Option<u64>,
}

/// The ordered form of one indexed value.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct IndexEntry {
    pub value: Bytes,
    pub has_null: bool,
}

impl IndexEntry {
    pub fn row_key(&self, key: &[u8]) -> Bytes {
        let mut row = Bytes::from_slice(&self.value);
        row.extend_from_slice(key);
        row
    }

    pub fn row_value(&self) -> [u8; 2] {
        (self.value.len() as u16).to_le_bytes()
    }
}

impl Index for OrderedIndex {
    /// It is the kind of every index that no other kind claims.
    fn claims(_: &CatalogIndex) -> bool {
        true
    }

    fn open(entry: &CatalogIndex, schema: &Schema, tree: TreeId) -> Result<Self> {
        let unfit = || invalid(format!("The fields {:?} cannot be indexed", entry.fields));
        let mut parts: Vec<_> = entry.fields.iter().map(|name| schema.field(name)).collect::<Result<_>>()?;
        let mut array_length = None;
        if entry.each {
            let [(_, node)] = &mut parts[..] else { return Err(unfit()) };
            (*node, array_length) = match schema.node(*node) {
                Node::Vec(item) | Node::Set(item) => (*item, None),
                Node::Array(item, length) => (*item, Some(*length)),
                _ => return Err(unfit()),
            };
        }
        if parts.is_empty() || !parts.iter().all(|part| schema.is_ordered(part.1, 0)) {
            return Err(unfit());
        }
        Ok(Self { entry: entry.clone(), tree, parts, array_length })
    }

    /// The collations of its strings, then " by ", then the version of the collator.
    fn rules(entry: &CatalogIndex, shape: &[Node], collations: &[(usize, Collation)]) -> Result<Option<String>> {
        if collations.is_empty() || entry.name.is_none() {
            return Ok(None);
        }
        let (schema, mut strings) = (Schema::new(shape)?.collated(collations)?, Vec::new());
        for field in &entry.fields {
            strings.extend(schema.collations_in(schema.field(field)?.1, 0));
        }
        let rules = || format!("{} by {}", json!(strings), text::collator_version());
        Ok(strings.iter().any(Option::is_some).then(rules))
    }

    fn entry(&self) -> &CatalogIndex {
        &self.entry
    }

    fn tree(&self) -> TreeId {
        self.tree
    }

    fn write(
        &self,
        edit: &mut Edit,
        _: &mut Batches,
        entity: IndexedEntity,
        old: Option<&[u8]>,
        new: &[u8],
    ) -> Result<()> {
        self.replace(edit, entity, old, Some(new))
    }

    fn remove(&self, edit: &mut Edit, _: &mut Batches, entity: IndexedEntity, old: &[u8]) -> Result<()> {
        self.replace(edit, entity, Some(old), None)
    }

    fn rebuild<'i>(&'i self, history: History<'i>) -> Box<dyn Rebuild + 'i> {
        Box::new(EntryRebuild::new(self, history))
    }

    fn verify<'i>(&'i self, view: View<'i>) -> Box<dyn Audit + 'i> {
        Box::new(EntryAudit::new(self, view))
    }
}

impl OrderedIndex {
    /// The entries for an entity's value, in order and without repeats.
    pub fn entries(&self, schema: &Schema, value: &[u8]) -> Result<SmallVec<[IndexEntry; 1]>> {
        self.entries_of(schema, Row::Whole(value))
    }

    #[inline]
    pub fn entries_of(&self, schema: &Schema, row: Row) -> Result<SmallVec<[IndexEntry; 1]>> {
        let mut entries = SmallVec::new();
        if self.entry.each {
            let (position, item) = self.parts[0];
            let mut list = row.field(schema, position)?;
            for _ in 0..self.array_length.map_or_else(|| list.u64(), Ok)? {
                let mut value = Bytes::new();
                let has_null = schema.push_ordered(item, &mut list, &mut value)?;
                entries.push(IndexEntry { value, has_null });
            }
            entries.sort_unstable();
            entries.dedup();
        } else {
            let mut entry = IndexEntry { value: Bytes::new(), has_null: false };
            // The index behind a reference holds keys, which have no collation.
            let push = if self.entry.name.is_some() { Schema::push_ordered } else { Schema::push_uncollated };
            for &(position, node) in &self.parts {
                entry.has_null |= push(schema, node, &mut row.field(schema, position)?, &mut entry.value)?;
            }
            entries.push(entry);
        }
        Ok(entries)
    }

    /// The field values (or the list element) behind `entry`, for an error to report: their bincode,
    /// and their types as positions in `shape`. JavaScript decodes them, as it does a key.
    fn describe_entry(&self, Owner { schema, shape, .. }: Owner, value: &[u8], entry: &IndexEntry) -> Result<Value> {
        let mut bytes = Vec::new();
        for &(position, node) in &self.parts {
            let field = schema.field_bytes(value, position)?;
            bytes.extend_from_slice(if self.entry.each { self.element(schema, node, field, entry)? } else { field });
        }
        let parts: Vec<_> = self.parts.iter().map(|part| part.1).collect();
        Ok(json!({ "valueHex": hex::encode(bytes), "shape": shape, "parts": parts }))
    }

    fn element<'a>(&self, schema: &Schema, item: usize, list: &'a [u8], entry: &IndexEntry) -> Result<&'a [u8]> {
        let mut list = Input(list);
        for _ in 0..self.array_length.map_or_else(|| list.u64(), Ok)? {
            let (rest, mut ordered) = (list.0, Bytes::new());
            schema.push_ordered(item, &mut list, &mut ordered)?;
            if ordered == entry.value {
                return Ok(&rest[..rest.len() - list.0.len()]);
            }
        }
        Err(Error::corrupt("an index has an entry that its entity lacks"))
    }

    /// The ordered form of a query's bound: the bincode of one or more leading fields.
    pub fn bound(&self, schema: &Schema, fields: &[u8]) -> Result<Bytes> {
        let (mut input, mut bound) = (Input(fields), Bytes::new());
        for &(_, node) in &self.parts {
            if !input.is_empty() {
                schema.push_ordered(node, &mut input, &mut bound)?;
            }
        }
        Ok(bound)
    }

    /// Splits a row into the indexed value and the entity's key.
    #[inline]
    pub fn split<'a>(key: &'a [u8], value: &[u8]) -> Result<(&'a [u8], &'a [u8])> {
        let length = u16::from_le_bytes(Input(value).array()?);
        key.split_at_checked(length.into()).ok_or_else(|| Error::corrupt("an index has a malformed row"))
    }
}
