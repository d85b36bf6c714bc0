//! The type of a value, and schemas whose fields take their types from other schemas.

use std::sync::LazyLock;

use crate::Result;
use crate::schema::{Node, Schema, invalid};
use crate::tags::value_type;
use crate::text::Collation;

/// The types of literals and of results, in the order of `value_type`, after a root with no fields.
static BASIC: LazyLock<Result<Schema>> = LazyLock::new(|| {
    Schema::new(&[Node::Struct(Vec::new()), Node::F64, Node::I128, Node::String, Node::Bool, Node::Date, Node::Bytes])
});

fn basic() -> Result<&'static Schema> {
    BASIC.as_ref().map_err(|_| invalid("The types of values are malformed"))
}

#[derive(Clone, Copy)]
pub struct Type<'a> {
    pub schema: &'a Schema,
    pub node: usize,
}

/// A field whose type is `of`, or an option of that.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub name: &'a str,
    pub of: Type<'a>,
    pub is_optional: bool,
}

impl<'a> Type<'a> {
    /// `None` for the tag `OTHER`.
    pub fn of_tag(tag: u8) -> Result<Option<Self>> {
        match tag {
            value_type::NUMBER | value_type::BIGINT | value_type::STRING => {}
            value_type::BOOL | value_type::DATE | value_type::BYTES => {}
            value_type::OTHER => return Ok(None),
            _ => return Err(invalid("A value has an unknown type")),
        }
        Ok(Some(Self { schema: basic()?, node: usize::from(tag) + 1 }))
    }

    /// That of a JavaScript number, or else of a bigint.
    pub fn number(is_bigint: bool) -> Result<Self> {
        let tag = if is_bigint { value_type::BIGINT } else { value_type::NUMBER };
        Ok(Self { schema: basic()?, node: usize::from(tag) + 1 })
    }

    #[inline]
    pub fn node(self) -> &'a Node {
        self.schema.node(self.node)
    }

    pub fn is_bigint(self) -> bool {
        matches!(self.node(), Node::U64 | Node::U128 | Node::I64 | Node::I128)
    }
}

impl<'a> Field<'a> {
    pub fn stored(schema: &'a Schema, position: usize) -> Result<Self> {
        let (name, outer) = schema.member(0, position)?;
        let node = if let Node::Option(item) = schema.node(outer) { *item } else { outer };
        Ok(Self { name, of: Type { schema, node }, is_optional: node != outer })
    }
}

#[inline]
pub(super) fn fields_of(schema: &Schema) -> &[(String, usize)] {
    if let Node::Struct(fields) = schema.node(0) { fields } else { &[] }
}

/// The schema of rows that have only these fields.
pub fn schema_of<'a>(fields: impl IntoIterator<Item = Field<'a>>) -> Result<Schema> {
    extended(basic()?, 1, fields)
}

/// The first `count` nodes of `base` under their own numbers, with more fields.
pub(super) fn extended<'a>(base: &Schema, count: usize, added: impl IntoIterator<Item = Field<'a>>) -> Result<Schema> {
    let mut nodes: Vec<Node> = (0..count).map(|node| base.node(node).clone()).collect();
    let mut collations: Vec<_> = (0..count).filter_map(|node| Some((node, base.collation(node)?))).collect();
    let mut fields = fields_of(base).to_vec();
    for Field { name, of, is_optional } in added {
        fields.push((name.into(), nodes.len()));
        if is_optional {
            nodes.push(Node::Option(nodes.len() + 1));
        }
        append(of, &mut nodes, &mut collations);
    }
    nodes[0] = Node::Struct(fields);
    Schema::new(&nodes)?.collated(&collations)
}

/// Appends a type's node, and then all that it leads to.
fn append(root: Type, nodes: &mut Vec<Node>, collations: &mut Vec<(usize, Collation)>) {
    let (start, mut originals) = (nodes.len(), vec![root.node]);
    while let Some(&original) = originals.get(nodes.len() - start) {
        let mut node = root.schema.node(original).clone();
        for child in children_of(&mut node) {
            let known = originals.iter().position(|one| one == child);
            let at = known.unwrap_or(originals.len());
            originals.extend(known.is_none().then_some(*child));
            *child = start + at;
        }
        collations.extend(root.schema.collation(original).map(|collation| (nodes.len(), collation)));
        nodes.push(node);
    }
}

fn children_of(node: &mut Node) -> Vec<&mut usize> {
    match node {
        Node::Option(item) | Node::Vec(item) | Node::Set(item) | Node::Array(item, _) => vec![item],
        Node::Tuple(parts) => parts.iter_mut().collect(),
        Node::Map(key, value) => vec![key, value],
        Node::Struct(parts) | Node::Union(parts) => parts.iter_mut().map(|part| &mut part.1).collect(),
        _ => Vec::new(),
    }
}
