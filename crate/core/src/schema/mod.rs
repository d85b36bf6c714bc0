//! What the core knows of schemas: enough to find fields inside bincode, and to turn them into
//! bytes that sort as their values do.

mod counter;
mod key;
mod number;
mod order;
mod projection;
mod sort_field;
#[cfg(test)]
mod tests;
mod unorder;
mod walk;

use serde::{Deserialize, Serialize};

pub use self::counter::Counter;
pub use self::key::KeyLayout;
pub use self::number::Number;
pub use self::order::{Bytes, push_escaped};
pub use self::projection::{FieldDefault, Projection};
pub use self::sort_field::SortField;
use self::walk::Route;
pub use self::walk::{Row, sized, sized_text};
use crate::text::Collation;
use crate::{Code, Error, Result};

/// One type. A number stands for the node at that position of the same shape.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Node {
    U8,
    U16,
    U32,
    U64,
    U128,
    I8,
    I16,
    I32,
    I64,
    I128,
    /// As `I64`, within the integers that a JavaScript number holds exactly.
    Int,
    F32,
    F64,
    Bool,
    Char,
    String,
    Bytes,
    Date,
    /// As `Bytes`, of a fixed length.
    Uuid,
    Json,
    Unit,
    Option(usize),
    Vec(usize),
    Set(usize),
    Array(usize, u64),
    Tuple(Vec<usize>),
    Map(usize, usize),
    Struct(Vec<(String, usize)>),
    /// An enum without data.
    Enum(Vec<String>),
    /// An enum with data.
    Union(Vec<(String, usize)>),
}

impl Node {
    fn children(&self) -> Vec<usize> {
        match self {
            Self::Option(item) | Self::Vec(item) | Self::Set(item) | Self::Array(item, _) => vec![*item],
            Self::Tuple(parts) => parts.clone(),
            Self::Map(key, value) => vec![*key, *value],
            Self::Struct(parts) | Self::Union(parts) => parts.iter().map(|part| part.1).collect(),
            _ => Vec::new(),
        }
    }

    /// The width in bytes of a type that is stored as an integer, and whether it has a sign.
    pub fn integer(&self) -> Option<(usize, bool)> {
        Some(match self {
            Self::U8 => (1, false),
            Self::U16 => (2, false),
            Self::U32 => (4, false),
            Self::U64 => (8, false),
            Self::U128 => (16, false),
            Self::I8 => (1, true),
            Self::I16 => (2, true),
            Self::I32 => (4, true),
            Self::I64 | Self::Int | Self::Date => (8, true),
            Self::I128 => (16, true),
            _ => return None,
        })
    }
}

const UUID_BYTES: usize = 16;

/// JavaScript's `Number.MAX_SAFE_INTEGER`.
const MAX_INT: u64 = (1 << 53) - 1;

/// Values nest up to 128 levels. Options and variants add levels that this limit has to allow for.
const MAX_DEPTH: usize = 512;

/// A shape whose root, node 0, is a struct, and whose nodes all point at nodes.
pub struct Schema {
    nodes: Vec<Node>,
    /// The size of each node whose values all have one size.
    sizes: Vec<Option<usize>>,
    fields: Vec<(String, usize)>,
    /// For each of the entity's fields, how to get to its start.
    routes: Vec<Route>,
    /// For each of the entity's fields, where it starts if all before it are blank.
    blank_starts: Vec<usize>,
    collations: Vec<Option<Collation>>,
}

pub fn invalid(message: impl Into<String>) -> Error {
    Error::new(Code::InvalidSchema, message)
}

impl Schema {
    pub fn new(nodes: &[Node]) -> Result<Self> {
        let Some(Node::Struct(fields)) = nodes.first() else {
            return Err(invalid("An entity's schema must be a struct"));
        };
        if nodes.iter().flat_map(Node::children).any(|child| child >= nodes.len()) {
            return Err(invalid("A schema points at a type that it does not have"));
        }
        // A node gets its size once all its parts have one. A recursive type never does.
        let mut sizes = vec![None; nodes.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (at, node) in nodes.iter().enumerate().rev() {
                let size = fixed_size(node, &sizes);
                changed |= std::mem::replace(&mut sizes[at], size) != size;
            }
        }
        let routes = Route::to_each(fields.iter().map(|field| sizes[field.1]));
        let (fields, collations) = (fields.clone(), vec![None; nodes.len()]);
        let schema = Self { nodes: nodes.into(), sizes, routes, blank_starts: Vec::new(), fields, collations };
        Ok(Self { blank_starts: schema.starts_among_blanks(), ..schema })
    }

    /// The same schema, in which the strings at these nodes compare by a collation.
    pub fn collated(mut self, collations: &[(usize, Collation)]) -> Result<Self> {
        for &(node, collation) in collations {
            if self.nodes.get(node) != Some(&Node::String) {
                return Err(invalid("Only a string can have a collation"));
            }
            self.collations[node] = Some(collation);
        }
        Ok(self)
    }

    pub fn collation(&self, node: usize) -> Option<Collation> {
        self.collations[node]
    }

    /// The collation, or the lack of one, of each string in a type that can be indexed.
    pub fn collations_in(&self, node: usize, depth: usize) -> Vec<Option<Collation>> {
        match &self.nodes[node] {
            Node::String => vec![self.collations[node]],
            _ if depth > MAX_DEPTH => Vec::new(),
            other => other.children().into_iter().flat_map(|child| self.collations_in(child, depth + 1)).collect(),
        }
    }

    /// The name and the type of a struct's field. Node 0 is the entity.
    pub fn member(&self, node: usize, position: usize) -> Result<(&str, usize)> {
        let member = if let Node::Struct(members) = &self.nodes[node] { members.get(position) } else { None };
        member.map(|(name, node)| (name.as_str(), *node)).ok_or_else(|| invalid("A query names no field"))
    }

    pub fn node(&self, node: usize) -> &Node {
        &self.nodes[node]
    }

    /// A field's position and its node.
    pub fn field(&self, name: &str) -> Result<(usize, usize)> {
        let position = self.fields.iter().position(|field| field.0 == name);
        position.map(|at| (at, self.fields[at].1)).ok_or_else(|| invalid(format!("There is no field {name:?}")))
    }
}

fn fixed_size(node: &Node, sizes: &[Option<usize>]) -> Option<usize> {
    match node {
        Node::Unit | Node::Array(_, 0) => Some(0),
        Node::Bool => Some(1),
        Node::F32 | Node::Enum(_) => Some(4),
        Node::F64 => Some(8),
        Node::Uuid => Some(size_of::<u64>() + UUID_BYTES),
        Node::Array(item, length) => sizes[*item]?.checked_mul(usize::try_from(*length).ok()?),
        Node::Tuple(_) | Node::Struct(_) => {
            node.children().iter().try_fold(0usize, |sum, &child| sum.checked_add(sizes[child]?))
        }
        _ => node.integer().map(|(width, _)| width),
    }
}
