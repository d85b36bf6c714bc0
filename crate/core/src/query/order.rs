//! The order of a result. An entity's *position* is bytes that sort as it does, and end in its key.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::Query;
use super::source::Source;
use super::source::covering::Fields;
use crate::index::{IndexEntry, OrderedIndex};
use crate::schema::{Bytes, Node, Number, Row, Schema, invalid};
use crate::storage::{Key, KeyRange};
use crate::wire::Input;
use crate::{Code, Error, Result};

pub enum Order<'a> {
    Key,
    /// That of an index that the query names, and the range that it asks for there.
    Index(&'a OrderedIndex, KeyRange),
    Fields(Vec<SortField>),
    /// The best match of this search first.
    Score(Rc<Source<'a>>),
}

pub struct SortField {
    /// The position of a field, and for a field of a struct the positions within it.
    pub path: Vec<usize>,
    pub descends: bool,
}

/// Where a page resumes: the result holds only what comes after this.
#[derive(Clone)]
pub struct After {
    pub position: Key,
    pub key: Key,
}

impl SortField {
    pub fn read(input: &mut Input) -> Result<Self> {
        let path = input.list(|input| Ok(input.u32()? as usize))?;
        if path.is_empty() {
            Err(invalid("An order names no field"))
        } else {
            Ok(Self { path, descends: input.flag()? })
        }
    }

    #[inline]
    pub fn push(&self, schema: &Schema, row: Row, out: &mut Bytes) -> Result<()> {
        let (start, mut node) = (out.len(), schema.member(0, self.path[0])?.1);
        let mut value = row.field(schema, self.path[0])?;
        'form: {
            for &position in &self.path[1..] {
                if let Node::Option(item) = schema.node(node) {
                    let is_some = value.flag()?;
                    out.push(is_some.into());
                    if !is_some {
                        break 'form;
                    }
                    node = *item;
                }
                let member = schema.member(node, position)?.1;
                (value, node) = (schema.enter(node, position, value)?, member);
            }
            schema.push_ordered(node, &mut value, out)?;
        }
        if self.descends {
            out[start..].iter_mut().for_each(|byte| *byte = !*byte);
        }
        Ok(())
    }
}

impl Order<'_> {
    /// Whether a position depends on the entity's fields.
    pub fn needs_value(&self) -> bool {
        matches!(self, Self::Index(..) | Self::Fields(_))
    }

    /// Those that a position depends on.
    pub fn fields(&self) -> Fields {
        match self {
            Self::Key | Self::Score(_) => Fields::NONE,
            Self::Index(index, _) => Fields::of_parts(&index.parts),
            Self::Fields(fields) => Fields::of(fields.iter().map(|field| field.path[0])),
        }
    }
}

/// Tells from an order's first field alone, if that is a number, that a row lies past a position.
pub struct Sieve {
    pub field: usize,
    number: Number,
    ranks: RangeInclusive<u64>,
}

impl Sieve {
    /// Takes the bytes from the start of its field on.
    #[inline]
    pub fn stops(&self, field: Input) -> Result<bool> {
        Ok(!self.ranks.contains(&self.number.rank(field)?))
    }
}

/// Scores are positive, so their bits sort as they do.
fn score_form(score: f32) -> [u8; 4] {
    (!score.to_bits()).to_be_bytes()
}

impl After {
    pub fn score(&self) -> Result<f32> {
        Ok(f32::from_bits(!u32::from_be_bytes(Input(&self.position).array()?)))
    }

    pub fn at_score(score: f32, key: &[u8]) -> Key {
        Key::new(&[&score_form(score), key].concat())
    }
}

impl Query<'_> {
    /// Puts an entity's position in `out`. In an `each` index, its smallest matching element gives that.
    #[inline]
    pub(super) fn position(&self, key: &[u8], row: Row, out: &mut Bytes) -> Result<()> {
        let schema = &self.store.schema;
        out.clear();
        match &self.order {
            Order::Key => {}
            Order::Fields(fields) => fields.iter().try_for_each(|field| self.push_form(field, key, row, out))?,
            Order::Index(index, range) => {
                let entries = index.entries_of(schema, row)?;
                let is_matching = |entry: &&IndexEntry| range.contains(&entry.row_key(key));
                let Some(entry) = entries.iter().find(is_matching).or(entries.first()) else { return Ok(()) };
                out.extend_from_slice(&entry.value);
            }
            Order::Score(source) => {
                let Source::Search(matches) = &**source else { return Ok(()) };
                out.extend_from_slice(&score_form(matches.score_of(key)?.ok_or_else(unplaced)?));
            }
        }
        out.extend_from_slice(key);
        Ok(())
    }

    #[inline]
    fn push_form(&self, field: &SortField, key: &[u8], row: Row, out: &mut Bytes) -> Result<()> {
        self.with_field(field.path[0], key, row, |schema, row| field.push(schema, row, out))
    }

    pub(super) fn sieve(&self, last: &[u8]) -> Option<Sieve> {
        let Order::Fields(fields) = &self.order else { return None };
        let (&[field], descends) = (&fields[0].path[..], fields[0].descends) else { return None };
        let number = Number::of(&self.store.schema, self.store.schema.member(0, field).ok()?.1)?;
        let rank = number.rank_of_form(last, if descends { 0xff } else { 0 });
        Some(Sieve { field, number, ranks: if descends == self.reverse { 0..=rank } else { rank..=u64::MAX } })
    }

    /// The place of a row that the caller gave. It need not be stored, or be what is stored.
    pub(super) fn place(&self, key: &[u8], row: Row) -> Result<After> {
        if let Order::Score(source) = &self.order
            && let Source::Search(matches) = &**source
            && let Ok(score) = matches.score_row(&self.store.schema, row)
        {
            return Ok(After { position: After::at_score(score, key), key: Key::new(key) });
        }
        let mut position = Bytes::new();
        self.position(key, row, &mut position)?;
        Ok(After { position: Key::new(&position), key: Key::new(key) })
    }

    /// As `place`, for a row that came with some values. Those count, since its relatives may have changed since.
    pub(super) fn place_with(&self, key: &[u8], row: Row, values: &[(usize, &[u8])]) -> Result<After> {
        let Order::Fields(fields) = &self.order else { return self.place(key, row) };
        let mut position = Bytes::new();
        let row_with = |field: &SortField| {
            if values.iter().any(|value| value.0 == field.path[0]) { Row::Part(values) } else { row }
        };
        fields.iter().try_for_each(|field| self.push_form(field, key, row_with(field), &mut position))?;
        self.resume_at(fields[0].path[0], key, row_with(&fields[0]))?;
        position.extend_from_slice(key);
        Ok(After { position: Key::new(&position), key: Key::new(key) })
    }
}

fn unplaced() -> Error {
    let message = "The row given to after does not match the search, and lacks the searched fields that would place it";
    Error::new(Code::NotFound, message)
}
