//! Converting rows between a store's stored shape and an earlier one, which lacks some fields or has another order.
//!
//! A *whole* value is of the stored shape, and a *part* is of the earlier one. Fields are matched by name, at any depth.

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::walk::{sized, unfit};
use super::{MAX_DEPTH, Node, Schema, invalid};
use crate::wire::{self, Input};
use crate::{Error, Result};

/// The names that lead to a field, and the bytes that it gets where nothing is stored yet. A tuple's part is named by
/// its position. An option, a list and a map add no name.
pub type FieldDefault = (Vec<String>, Vec<u8>);

/// Of the number that a list or a map starts with.
const LENGTH_BYTES: usize = 8;
const MOST_FLAT_RUNS: usize = 15;
const BLOCK_BYTES: usize = 32;

pub struct Projection {
    whole: Schema,
    part: Schema,
    entity: Fields,
    /// Whether the entity has few runs, and differs in no nested type.
    is_flat: bool,
    /// For each field of the part, its position in the whole.
    positions: Vec<usize>,
}

/// How the two shapes of one type differ.
enum Difference {
    Fields(Fields),
    Option(Box<Inner>),
    /// The bytes before the items of a list, and its items. They may only have another order of fields, since nothing
    /// says which stored item a written one replaces.
    Items(usize, Box<Inner>),
    /// The type of a map's keys, and its values.
    Values(usize, Box<Inner>),
    Variants(Vec<Inner>),
}

/// A type in both shapes.
struct Inner {
    whole: usize,
    part: usize,
    difference: Option<Difference>,
}

/// A struct or a tuple, cut into runs of neighbouring fields that are copied or left out together.
struct Fields {
    /// In the order of the whole.
    runs: Vec<Run>,
    /// The positions in `runs` of those that the part has, in its order.
    order: Vec<usize>,
}

enum Run {
    Shared(Vec<Stride>),
    /// With its default.
    Hidden(Vec<Stride>, Vec<u8>),
    /// One field.
    Different(Inner),
}

/// How to step over a field. A scan does that for each row, so the usual types need no look at the schema.
enum Stride {
    /// The bytes of one or more fields.
    Fixed(usize),
    /// A string, or bytes.
    Sized,
    OptionOfFixed(usize),
    OptionOfSized,
    /// A type of the whole.
    Other(usize),
}

type Entry<'v> = (&'v [u8], &'v [u8]);
type Pieces<'v> = SmallVec<[&'v [u8]; 12]>;

impl Projection {
    pub fn new(whole: &[Node], part: &[Node], defaults: &[FieldDefault]) -> Result<Self> {
        let (whole, part) = (Schema::new(whole)?, Schema::new(part)?);
        let (path, alike) = Default::default();
        let entity = Comparison { whole: &whole, part: &part, defaults, path, alike, depth: 0 }
            .fields(&whole.fields, &part.fields)?;
        let is_flat = (1..=MOST_FLAT_RUNS).contains(&entity.runs.len())
            && !entity.runs.iter().any(|run| matches!(run, Run::Different(_)));
        let positions = part.fields.iter().map(|(name, _)| Ok(whole.field(name)?.0)).collect::<Result<_>>()?;
        Ok(Self { whole, part, entity, is_flat, positions })
    }

    /// If so, each field of the part has the same bytes in the whole.
    #[inline]
    pub fn is_flat(&self) -> bool {
        self.is_flat
    }

    /// The bytes of a whole value from the start of the part's field at `position` on.
    #[inline]
    pub fn field_in<'v>(&self, whole: &'v [u8], position: usize) -> Result<Input<'v>> {
        self.whole.enter(0, self.positions[position], Input(whole))
    }

    /// The part of a row. It is built in `room`, unless the row has it in one piece.
    #[inline]
    pub fn narrow<'v>(&self, whole: &'v [u8], room: &'v mut Vec<u8>) -> Result<&'v [u8]> {
        if let [0] = self.entity.order[..]
            && let Run::Shared(strides) = &self.entity.runs[0]
        {
            return self.take(strides, &mut Input(whole));
        }
        if self.is_flat {
            return self.narrow_flat(whole, room);
        }
        room.clear();
        room.reserve(whole.len());
        self.narrow_fields(&self.entity, whole, room)?;
        Ok(room)
    }

    /// What a scan does for each row. Most runs are short, and copying a block of a fixed size takes no call.
    #[inline]
    fn narrow_flat<'v>(&self, whole: &[u8], room: &'v mut Vec<u8>) -> Result<&'v [u8]> {
        let (Fields { runs, order }, mut input) = (&self.entity, Input(whole));
        let mut starts = [0; MOST_FLAT_RUNS + 1];
        for (run, next_start) in runs.iter().zip(&mut starts[1..runs.len()]) {
            if let Run::Shared(strides) | Run::Hidden(strides, _) = run {
                self.take(strides, &mut input)?;
            }
            *next_start = whole.len() - input.0.len();
        }
        starts[runs.len()] = whole.len();
        if room.len() < whole.len() + BLOCK_BYTES {
            room.resize(whole.len() + BLOCK_BYTES, 0);
        }
        let mut filled = 0;
        for &run in order {
            let (from, length) = (&whole[starts[run]..], starts[run + 1] - starts[run]);
            match from.first_chunk::<BLOCK_BYTES>() {
                // The next run overwrites what is copied past the end of this one.
                Some(block) if length <= BLOCK_BYTES => room[filled..filled + BLOCK_BYTES].copy_from_slice(block),
                _ => room[filled..filled + length].copy_from_slice(&from[..length]),
            }
            filled += length;
        }
        Ok(&room[..filled])
    }

    /// Appends the part of a row.
    pub fn push_part(&self, out: &mut Vec<u8>, whole: &[u8]) -> Result<()> {
        self.narrow_fields(&self.entity, whole, out)
    }

    /// As `wire::push_optional`, with the part of the row if there is a projection.
    #[inline]
    pub fn push_optional(this: Option<&Self>, out: &mut Vec<u8>, whole: Option<&[u8]>) -> Result<()> {
        match this.zip(whole) {
            Some((this, whole)) => wire::push_optional(out, Some(this.narrow(whole, &mut Vec::new())?)),
            None => wire::push_optional(out, whole),
        }
        Ok(())
    }

    /// The row that has the fields of `part`. Its other fields are those of `stored`, or else their defaults.
    pub fn widen(&self, part: &[u8], stored: Option<&[u8]>) -> Result<Vec<u8>> {
        let mut whole = Vec::with_capacity(part.len() + 64);
        self.widen_fields(&self.entity, part, stored, &mut whole)?;
        Ok(whole)
    }

    #[inline(always)]
    fn take<'v>(&self, strides: &[Stride], input: &mut Input<'v>) -> Result<&'v [u8]> {
        let start = input.0;
        for stride in strides {
            match *stride {
                Stride::Fixed(bytes) => input.take(bytes).map(drop)?,
                Stride::Sized => sized(input).map(drop)?,
                Stride::OptionOfFixed(bytes) => input.option(|input| input.take(bytes)).map(drop)?,
                Stride::OptionOfSized => input.option(sized).map(drop)?,
                Stride::Other(node) => self.whole.take(node, input).map(drop)?,
            }
        }
        Ok(&start[..start.len() - input.0.len()])
    }

    /// The bytes of each run of a whole value.
    #[inline]
    fn cut<'v>(&self, fields: &Fields, whole: &'v [u8], pieces: &mut Pieces<'v>) -> Result<()> {
        let mut input = Input(whole);
        for run in &fields.runs[..fields.runs.len().saturating_sub(1)] {
            pieces.push(match run {
                Run::Shared(strides) | Run::Hidden(strides, _) => self.take(strides, &mut input)?,
                Run::Different(inner) => self.whole.take(inner.whole, &mut input)?,
            });
        }
        pieces.push(input.0);
        Ok(())
    }

    #[inline]
    fn narrow_fields(&self, fields: &Fields, whole: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let mut pieces = Pieces::new();
        self.cut(fields, whole, &mut pieces)?;
        for &at in &fields.order {
            match &fields.runs[at] {
                Run::Different(inner) => self.narrow_inner(inner, pieces[at], out)?,
                _ => out.extend_from_slice(pieces[at]),
            }
        }
        Ok(())
    }

    fn narrow_inner(&self, inner: &Inner, whole: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let mut input = Input(whole);
        match &inner.difference {
            None => out.extend_from_slice(whole),
            Some(Difference::Fields(fields)) => self.narrow_fields(fields, whole, out)?,
            Some(Difference::Option(item)) => {
                if copy(1, &mut input, out)? == [1] {
                    self.narrow_inner(item, input.0, out)?;
                }
            }
            Some(Difference::Variants(variants)) => {
                let variant = variant_of(variants, copy(4, &mut input, out)?)?;
                self.narrow_inner(variant, input.0, out)?;
            }
            Some(Difference::Items(length_bytes, item)) => {
                copy(*length_bytes, &mut input, out)?;
                while !input.is_empty() {
                    self.narrow_inner(item, take_some(&self.whole, item.whole, &mut input)?, out)?;
                }
            }
            Some(Difference::Values(key, value)) => {
                copy(LENGTH_BYTES, &mut input, out)?;
                for (key, whole) in self.entries(*key, &self.whole, value.whole, whole)? {
                    out.extend_from_slice(key);
                    self.narrow_inner(value, whole, out)?;
                }
            }
        }
        Ok(())
    }

    fn widen_fields(&self, fields: &Fields, part: &[u8], stored: Option<&[u8]>, out: &mut Vec<u8>) -> Result<()> {
        let (mut input, mut given, mut kept) = (Input(part), Pieces::from_elem(&[], fields.runs.len()), Pieces::new());
        for &at in &fields.order {
            given[at] = match &fields.runs[at] {
                Run::Shared(strides) | Run::Hidden(strides, _) => self.take(strides, &mut input)?,
                Run::Different(inner) => self.part.take(inner.part, &mut input)?,
            };
        }
        if let Some(stored) = stored {
            self.cut(fields, stored, &mut kept)?;
        }
        for (at, run) in fields.runs.iter().enumerate() {
            let kept = kept.get(at).copied();
            match run {
                Run::Shared(_) => out.extend_from_slice(given[at]),
                Run::Hidden(_, default) => out.extend_from_slice(kept.unwrap_or(default)),
                Run::Different(inner) => self.widen_inner(inner, given[at], kept, out)?,
            }
        }
        Ok(())
    }

    /// What is hidden inside an option, a variant or an entry of a map is kept for as long as that stays.
    fn widen_inner(&self, inner: &Inner, part: &[u8], stored: Option<&[u8]>, out: &mut Vec<u8>) -> Result<()> {
        let mut input = Input(part);
        match &inner.difference {
            None => out.extend_from_slice(part),
            Some(Difference::Fields(fields)) => self.widen_fields(fields, part, stored, out)?,
            Some(Difference::Option(item)) => {
                if copy(1, &mut input, out)? == [1] {
                    self.widen_inner(item, input.0, stored.and_then(|stored| stored.strip_prefix(&[1])), out)?;
                }
            }
            Some(Difference::Variants(variants)) => {
                let tag = copy(4, &mut input, out)?;
                let stored = stored.and_then(|stored| stored.strip_prefix(tag));
                self.widen_inner(variant_of(variants, tag)?, input.0, stored, out)?;
            }
            Some(Difference::Items(length_bytes, item)) => {
                copy(*length_bytes, &mut input, out)?;
                while !input.is_empty() {
                    self.widen_inner(item, take_some(&self.part, item.part, &mut input)?, None, out)?;
                }
            }
            Some(Difference::Values(key, value)) => {
                let kept = stored.map(|stored| self.entries(*key, &self.whole, value.whole, stored)).transpose()?;
                let kept: HashMap<_, _> = kept.into_iter().flatten().collect();
                copy(LENGTH_BYTES, &mut input, out)?;
                for (key, part) in self.entries(*key, &self.part, value.part, part)? {
                    out.extend_from_slice(key);
                    self.widen_inner(value, part, kept.get(key).copied(), out)?;
                }
            }
        }
        Ok(())
    }

    /// The keys and the values of a map. `key` is a type of the whole, and `value` one of `schema`.
    fn entries<'v>(&self, key: usize, schema: &Schema, value: usize, map: &'v [u8]) -> Result<Vec<Entry<'v>>> {
        let mut input = Input(map);
        // Keys of no size are all equal, so a map has at most one more entry than bytes.
        let count = input.u64()?.min(map.len() as u64);
        (0..count).map(|_| Ok((self.whole.take(key, &mut input)?, schema.take(value, &mut input)?))).collect()
    }
}

/// Passes some bytes on as they are, and returns them.
fn copy<'v>(length: usize, input: &mut Input<'v>, out: &mut Vec<u8>) -> Result<&'v [u8]> {
    input.take(length).inspect(|bytes| out.extend_from_slice(bytes))
}

fn variant_of<'p>(variants: &'p [Inner], tag: &[u8]) -> Result<&'p Inner> {
    variants.get(Input(tag).u32()? as usize).ok_or_else(|| unfit("an unknown variant"))
}

/// For a loop that runs until the input is empty. An item of no size would never get there.
fn take_some<'v>(schema: &Schema, node: usize, input: &mut Input<'v>) -> Result<&'v [u8]> {
    Some(schema.take(node, input)?).filter(|item| !item.is_empty()).ok_or_else(|| unfit("bytes are left over"))
}

struct Comparison<'s> {
    whole: &'s Schema,
    part: &'s Schema,
    defaults: &'s [FieldDefault],
    path: Vec<String>,
    /// The pairs of types that do not differ. It also has those that are being compared, which ends a recursive type:
    /// the catalog has no earlier shape that differs inside one.
    alike: HashSet<(usize, usize)>,
    depth: usize,
}

fn unrelated() -> Error {
    invalid("An earlier shape does not lead to the stored one")
}

fn by_position(parts: &[usize]) -> Vec<(String, usize)> {
    parts.iter().enumerate().map(|(at, &node)| (at.to_string(), node)).collect()
}

impl Comparison<'_> {
    fn compare(&mut self, whole: usize, part: usize) -> Result<Inner> {
        if !self.alike.insert((whole, part)) {
            return Ok(Inner { whole, part, difference: None });
        }
        self.depth += 1;
        let difference = if self.depth > MAX_DEPTH { Err(unrelated()) } else { self.difference(whole, part) }?;
        self.depth -= 1;
        if difference.is_some() {
            self.alike.remove(&(whole, part));
        }
        Ok(Inner { whole, part, difference })
    }

    fn member(&mut self, name: &str, whole: usize, part: usize) -> Result<Inner> {
        self.path.push(name.into());
        self.compare(whole, part).inspect(|_| drop(self.path.pop()))
    }

    fn if_different(&mut self, whole: usize, part: usize) -> Result<Option<Box<Inner>>> {
        self.compare(whole, part).map(|inner| inner.difference.is_some().then(|| inner.into()))
    }

    fn difference(&mut self, whole: usize, part: usize) -> Result<Option<Difference>> {
        let of_fields = |fields: Fields| match fields.runs[..] {
            [] | [Run::Shared(_)] => None,
            _ => Some(Difference::Fields(fields)),
        };
        Ok(match (self.whole.node(whole), self.part.node(part)) {
            (Node::Struct(whole), Node::Struct(part)) => of_fields(self.fields(whole, part)?),
            (Node::Tuple(whole), Node::Tuple(part)) => of_fields(self.fields(&by_position(whole), &by_position(part))?),
            (Node::Option(whole), Node::Option(part)) => self.if_different(*whole, *part)?.map(Difference::Option),
            (Node::Vec(whole), Node::Vec(part)) | (Node::Set(whole), Node::Set(part)) => {
                self.if_different(*whole, *part)?.map(|item| Difference::Items(LENGTH_BYTES, item))
            }
            (Node::Array(whole, _), Node::Array(part, _)) => {
                self.if_different(*whole, *part)?.map(|item| Difference::Items(0, item))
            }
            (Node::Map(key, whole), Node::Map(_, part)) => {
                self.if_different(*whole, *part)?.map(|value| Difference::Values(*key, value))
            }
            (Node::Union(whole), Node::Union(part)) => {
                let variants = whole.iter().zip(part).map(|((name, whole), part)| self.member(name, *whole, part.1));
                let variants = variants.collect::<Result<Vec<_>>>()?;
                variants.iter().any(|variant| variant.difference.is_some()).then_some(Difference::Variants(variants))
            }
            (whole, part) if whole == part => None,
            _ => return Err(unrelated()),
        })
    }

    fn fields(&mut self, whole: &[(String, usize)], part: &[(String, usize)]) -> Result<Fields> {
        // For each run that the part has, the position there of its first field, and its own position.
        let (mut runs, mut starts, mut last) = (Vec::new(), Vec::new(), None);
        for (name, node) in whole {
            let position = part.iter().position(|member| member.0 == *name);
            let follows_last = std::mem::replace(&mut last, position).map(|last| last + 1) == position;
            let Some(position) = position else {
                if !matches!(runs.last(), Some(Run::Hidden(..))) {
                    runs.push(Run::Hidden(Vec::new(), Vec::new()));
                }
                if let Some(Run::Hidden(strides, default)) = runs.last_mut() {
                    self.push_stride(strides, *node);
                    default.extend_from_slice(self.default_of(name)?);
                }
                continue;
            };
            let inner = self.member(name, *node, part[position].1)?;
            if inner.difference.is_some() {
                starts.push((position, runs.len()));
                runs.push(Run::Different(inner));
                continue;
            }
            if !(follows_last && matches!(runs.last(), Some(Run::Shared(_)))) {
                starts.push((position, runs.len()));
                runs.push(Run::Shared(Vec::new()));
            }
            if let Some(Run::Shared(strides)) = runs.last_mut() {
                self.push_stride(strides, *node);
            }
        }
        starts.sort_unstable();
        Ok(Fields { runs, order: starts.into_iter().map(|(_, run)| run).collect() })
    }

    fn push_stride(&self, strides: &mut Vec<Stride>, node: usize) {
        let Schema { nodes, sizes, .. } = self.whole;
        let is_sized = |node: usize| matches!(nodes[node], Node::String | Node::Bytes | Node::Json);
        match (sizes[node], &nodes[node], strides.last_mut()) {
            (Some(size), _, Some(Stride::Fixed(bytes))) => *bytes = bytes.saturating_add(size),
            (Some(size), ..) => strides.push(Stride::Fixed(size)),
            _ if is_sized(node) => strides.push(Stride::Sized),
            (_, &Node::Option(item), _) if is_sized(item) => strides.push(Stride::OptionOfSized),
            (_, &Node::Option(item), _) => strides.push(sizes[item].map_or(Stride::Other(node), Stride::OptionOfFixed)),
            _ => strides.push(Stride::Other(node)),
        }
    }

    fn default_of(&self, field: &str) -> Result<&[u8]> {
        let is_own = |path: &[String]| path.split_last().is_some_and(|(last, way)| last == field && way == self.path);
        self.defaults.iter().find(|(path, _)| is_own(path)).map(|(_, bytes)| &bytes[..]).ok_or_else(unrelated)
    }
}
