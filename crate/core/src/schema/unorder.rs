//! The way back from an ordered form to bincode, so that a query can take a field from an index or a key.

use std::ops::Range;

use super::order::TERMINATOR;
use super::{Bytes, Node, Schema, UUID_BYTES};
use crate::wire::Input;
use crate::{Error, Result};

const SIGN: u64 = 1 << 63;
const MOST_BLANK_BYTES: usize = 512;

impl Schema {
    /// Whether two values of a type are equal only if their bytes are. 0 and -0 are not, nor texts under a collation.
    pub fn has_one_spelling(&self, node: usize) -> bool {
        match &self.nodes[node] {
            Node::Option(item) => self.is_ordered(*item, 0) && self.has_one_spelling(*item),
            Node::Tuple(parts) => self.is_ordered(node, 0) && parts.iter().all(|&part| self.has_one_spelling(part)),
            Node::F32 | Node::F64 => false,
            _ => self.collations[node].is_none() && self.is_ordered(node, 0),
        }
    }

    /// Reads the ordered form of a type that can be indexed, and appends the value's bincode. It returns false, with
    /// a part appended, if the form is that of several spellings.
    #[inline]
    pub fn push_unordered(&self, node: usize, form: &mut Input, out: &mut Bytes) -> Result<bool> {
        match &self.nodes[node] {
            Node::U32 | Node::Enum(_) => out.extend_from_slice(&u32::from_be_bytes(form.array()?).to_le_bytes()),
            Node::Int | Node::I64 | Node::Date => {
                out.extend_from_slice(&(u64::from_be_bytes(form.array()?) ^ SIGN).to_le_bytes())
            }
            _ => return self.push_any_unordered(node, form, out),
        }
        Ok(true)
    }

    fn push_any_unordered(&self, node: usize, form: &mut Input, out: &mut Bytes) -> Result<bool> {
        match &self.nodes[node] {
            Node::Option(item) => {
                let is_some = form.flag()?;
                out.push(is_some.into());
                return Ok(!is_some || self.push_unordered(*item, form, out)?);
            }
            Node::Tuple(parts) => {
                return parts
                    .iter()
                    .try_fold(true, |is_known, &part| Ok(is_known && self.push_unordered(part, form, out)?));
            }
            Node::String | Node::Bytes if self.collations[node].is_none() => push_unescaped(form, out)?,
            Node::Uuid => {
                out.extend_from_slice(&(UUID_BYTES as u64).to_le_bytes());
                out.extend_from_slice(form.take(UUID_BYTES)?);
            }
            Node::Bool => out.push(form.u8()?),
            Node::Char => {
                let letter = char::from_u32(u32::from_be_bytes(form.array()?)).ok_or_else(malformed)?;
                out.extend_from_slice(letter.encode_utf8(&mut [0; 4]).as_bytes());
            }
            kind @ (Node::F32 | Node::F64) => {
                let rank = u64::from_be_bytes(form.array()?);
                let float = f64::from_bits(if rank & SIGN == 0 { !rank } else { rank ^ SIGN });
                match kind {
                    Node::F32 => out.extend_from_slice(&(float as f32).to_le_bytes()),
                    _ => out.extend_from_slice(&float.to_le_bytes()),
                }
                return Ok(float != 0.0 && !float.is_nan());
            }
            other => {
                let Some((width, signed)) = other.integer() else { return Ok(false) };
                out.extend(form.take(width)?.iter().rev().copied());
                let highest = out.len() - 1;
                out[highest] ^= u8::from(signed) << 7;
            }
        }
        Ok(true)
    }

    /// Appends blanks for some of the entity's fields: zeros that can be stepped over as their values can. It returns
    /// false if they would be many, or if zeros are no value of a field's type.
    #[inline]
    pub fn push_blanks(&self, positions: Range<usize>, out: &mut Bytes) -> bool {
        match self.blank_starts[positions.end] - self.blank_starts[positions.start] {
            0 => {}
            size @ ..=64 if out.is_empty() => *out = Bytes::from_buf_and_len([0; 64], size),
            size @ ..=MOST_BLANK_BYTES => out.extend_from_slice(&[0; MOST_BLANK_BYTES][..size]),
            _ => return false,
        }
        true
    }

    pub(super) fn starts_among_blanks(&self) -> Vec<usize> {
        let mut starts = vec![0];
        for (at, &(_, node)) in self.fields.iter().enumerate() {
            let size = self.sizes[node].or_else(|| self.varying_blank_size(node, 0)).unwrap_or(usize::MAX);
            starts.push(starts[at] + size.min(MOST_BLANK_BYTES + 1));
        }
        starts
    }

    fn varying_blank_size(&self, node: usize, depth: usize) -> Option<usize> {
        match &self.nodes[node] {
            Node::Option(_) | Node::Char => Some(1),
            Node::String | Node::Bytes | Node::Json | Node::Vec(_) | Node::Set(_) | Node::Map(..) => Some(8),
            nested @ (Node::Tuple(_) | Node::Struct(_)) if depth < 2 => {
                let size_of = |part: usize| self.sizes[part].or_else(|| self.varying_blank_size(part, depth + 1));
                nested.children().into_iter().try_fold(0usize, |sum, part| sum.checked_add(size_of(part)?))
            }
            _ => None,
        }
    }
}

fn malformed() -> Error {
    Error::corrupt("an index has a malformed row")
}

fn push_unescaped(form: &mut Input, out: &mut Bytes) -> Result<()> {
    let start = out.len() + size_of::<u64>();
    out.resize(start, 0);
    loop {
        let zero = memchr::memchr(0, form.0).ok_or_else(malformed)?;
        out.extend_from_slice(form.take(zero)?);
        if form.array()? == TERMINATOR {
            break;
        }
        out.push(0);
    }
    let length = (out.len() - start) as u64;
    out[start - size_of::<u64>()..start].copy_from_slice(&length.to_le_bytes());
    Ok(())
}
