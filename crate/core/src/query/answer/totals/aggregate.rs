//! One count, sum, mean, least or greatest value. Rows can be added to it, and taken out again.

use super::GROUP_OVERHEAD;
use super::float_sum::FloatSum;
use super::spelling::{Spelling, Step};
use crate::query::values::{Type, past_128_bits};
use crate::scanner::Held;
use crate::schema::{Bytes, Node, Row, Schema, invalid};
use crate::tags::aggregate;
use crate::wire::{Input, push_frame};
use crate::{Code, Error, Result};

/// JavaScript's `Number.MAX_SAFE_INTEGER`.
const MOST_EXACT: u128 = (1 << 53) - 1;

pub struct Aggregate<'a> {
    kind: Kind,
    /// The position and the type of its field. `None` counts rows.
    pub field: Option<(usize, usize)>,
    /// The type of that field, without its option.
    of: Option<Type<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Written as a float.
    Count,
    /// A float, or for integers a signed number of 256 bits.
    Sum,
    /// The next three are a flag that there was a value, and then a float or that value.
    Average,
    Least,
    Greatest,
}

/// One aggregate of one group, so far.
pub struct Total {
    /// Of the values that are not null.
    count: i64,
    state: State,
}

enum State {
    Count,
    Integers(IntegerSum),
    Floats(FloatSum),
    Extreme(Option<Box<Extreme>>),
}

/// `high` times 2 to the 128th, plus `low`.
#[derive(Default)]
struct IntegerSum {
    low: u128,
    high: i64,
}

/// The least or the greatest value. Once its last row has left, it only says that no value lies beyond it.
struct Extreme {
    form: Bytes,
    spelling: Spelling,
}

fn without_option(schema: &Schema, node: usize) -> usize {
    if let Node::Option(item) = schema.node(node) { *item } else { node }
}

impl<'a> Aggregate<'a> {
    pub fn new(tag: u8, field: Option<(usize, usize)>, of: Option<Type<'a>>) -> Result<Self> {
        let kind = match tag {
            aggregate::COUNT => Kind::Count,
            aggregate::SUM => Kind::Sum,
            aggregate::AVG => Kind::Average,
            aggregate::MIN => Kind::Least,
            aggregate::MAX => Kind::Greatest,
            _ => return Err(invalid("A query has an unknown aggregate")),
        };
        Ok(Self { kind, field, of })
    }

    /// The type of its result, as a value or in the condition on a group.
    pub fn type_of_value(&self) -> Result<Type<'a>> {
        match (self.kind, self.of) {
            (Kind::Least | Kind::Greatest, Some(of)) => Ok(of),
            (kind, of) => Type::number(kind == Kind::Sum && of.is_some_and(Type::is_bigint)),
        }
    }

    /// Takes what `write` has written, and appends it as an option of `type_of_value`.
    pub fn push_as_value(&self, written: &mut Input, out: &mut Bytes) -> Result<()> {
        let is_present = matches!(self.kind, Kind::Count | Kind::Sum) || written.flag()?;
        out.push(is_present.into());
        match self.of {
            _ if !is_present => {}
            Some(of) if self.kind == Kind::Sum && of.node().integer().is_some() => {
                let (sum, high) = (i128::from_le_bytes(written.array()?), i128::from_le_bytes(written.array()?));
                if high != sum >> 127 {
                    return Err(past_128_bits());
                } else if of.is_bigint() {
                    out.extend_from_slice(&sum.to_le_bytes());
                } else if sum.unsigned_abs() <= MOST_EXACT {
                    out.extend_from_slice(&(sum as f64).to_le_bytes());
                } else {
                    let message =
                        format!("A sum is {sum}, which a number cannot hold exactly. Sum up a bigint instead");
                    return Err(Error::new(Code::LimitExceeded, message).with("limit", MOST_EXACT as u64));
                }
            }
            _ => {
                let Type { schema, node } = self.type_of_value()?;
                out.extend_from_slice(schema.take(node, written)?);
            }
        }
        Ok(())
    }

    pub fn is_count(&self) -> bool {
        self.kind == Kind::Count
    }

    pub fn adds_up(&self) -> bool {
        matches!(self.kind, Kind::Sum | Kind::Average)
    }

    /// Its field, if the answer is one of that field's values.
    pub fn shown_field(&self) -> Option<&(usize, usize)> {
        self.field.as_ref().filter(|_| matches!(self.kind, Kind::Least | Kind::Greatest))
    }

    /// The total of no rows.
    pub fn begin(&self, schema: &Schema) -> Total {
        let is_integer =
            self.field.is_some_and(|field| schema.node(without_option(schema, field.1)).integer().is_some());
        let state = match self.kind {
            Kind::Count => State::Count,
            Kind::Sum | Kind::Average if is_integer => State::Integers(IntegerSum::default()),
            Kind::Sum | Kind::Average => State::Floats(FloatSum::default()),
            Kind::Least | Kind::Greatest => State::Extreme(None),
        };
        Total { count: 0, state }
    }

    #[inline]
    pub fn add(
        &self,
        schema: &Schema,
        row: &[u8],
        step: Step,
        rows: i64,
        total: &mut Total,
        held: &Held,
    ) -> Result<()> {
        if let Some((position, outer)) = self.field {
            let (mut value, node) = (Row::Whole(row).field(schema, position)?, without_option(schema, outer));
            if node != outer && !value.flag()? {
                return Ok(());
            }
            match &mut total.state {
                State::Count => {}
                State::Integers(sum) => sum.add(schema.node(node), value, step)?,
                State::Floats(sum) => sum.add(read_float(schema.node(node), value)?, step.sign(), held)?,
                State::Extreme(best) if total.count + step.sign() == 0 => *best = None,
                State::Extreme(best) => self.compare(schema, node, value, step, best, held)?,
            }
        }
        total.count += step.sign() * rows;
        Ok(())
    }

    #[inline]
    fn compare(
        &self,
        schema: &Schema,
        node: usize,
        mut value: Input,
        step: Step,
        best: &mut Option<Box<Extreme>>,
        held: &Held,
    ) -> Result<()> {
        let (mut form, mut rest) = (Bytes::new(), value);
        schema.push_ordered(node, &mut rest, &mut form)?;
        let beats = |best: &Extreme| if self.kind == Kind::Least { form < best.form } else { form > best.form };
        let old_size = best.as_deref().map_or(0, Extreme::size);
        let best = match best {
            Some(best) if form == best.form && best.spelling.heeds(step) => best,
            Some(best) if !beats(best) => return Ok(()),
            _ => best.insert(Extreme { form, spelling: Spelling::default() }.into()),
        };
        best.spelling.add(schema.take(node, &mut value)?, step);
        held.exchange(old_size, best.size())
    }

    pub fn write(&self, total: &Total, out: &mut Vec<u8>) {
        let mean = |sum: f64| [1].into_iter().chain((sum / total.count as f64).to_le_bytes());
        match (&total.state, self.kind) {
            (State::Count, _) => out.extend_from_slice(&(total.count as f64).to_le_bytes()),
            (State::Integers(sum), Kind::Sum) => {
                out.extend([sum.low.to_le_bytes(), i128::from(sum.high).to_le_bytes()].as_flattened())
            }
            (State::Floats(sum), Kind::Sum) => out.extend_from_slice(&sum.rounded().to_le_bytes()),
            _ if total.count == 0 => out.push(0),
            (State::Integers(sum), _) => out.extend(mean(sum.as_float())),
            (State::Floats(sum), _) => out.extend(mean(sum.rounded())),
            (State::Extreme(best), _) => {
                out.extend([1].iter().chain(best.iter().flat_map(|best| &best.spelling.bytes)))
            }
        }
    }
}

impl Total {
    /// False if rows have left that only a new run can find the successors of.
    pub fn is_known(&self) -> bool {
        match &self.state {
            State::Extreme(Some(best)) => best.spelling.is_known(),
            _ => self.count >= 0,
        }
    }

    pub fn save(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.count.to_le_bytes());
        match &self.state {
            State::Count => {}
            State::Integers(sum) => out.extend(sum.low.to_le_bytes().into_iter().chain(sum.high.to_le_bytes())),
            State::Floats(sum) => sum.save(out),
            State::Extreme(None) => out.push(0),
            State::Extreme(Some(best)) => {
                out.push(1);
                push_frame(out, &best.form);
                best.spelling.save(out);
            }
        }
    }

    /// Takes the state that a total of the same aggregate has saved.
    pub fn load(&mut self, input: &mut Input, held: &Held) -> Result<()> {
        self.count = input.u64()? as i64;
        match &mut self.state {
            State::Count => {}
            State::Integers(sum) => (sum.low, sum.high) = (u128::from_le_bytes(input.array()?), input.u64()? as i64),
            State::Floats(sum) => *sum = FloatSum::load(input)?,
            State::Extreme(best) => {
                *best = input.option(|input| {
                    let best = Extreme { form: Bytes::from_slice(input.frame()?), spelling: Spelling::load(input)? };
                    held.add(best.size()).map(|()| best.into())
                })?
            }
        }
        Ok(())
    }
}

impl Extreme {
    fn size(&self) -> usize {
        self.form.len() + self.spelling.bytes.len() + GROUP_OVERHEAD
    }
}

fn no_number() -> crate::Error {
    invalid("Only numbers have a sum")
}

#[inline]
fn read_float(node: &Node, mut value: Input) -> Result<f64> {
    match node {
        Node::F32 => Ok(f32::from_le_bytes(value.array()?).into()),
        Node::F64 => value.array().map(f64::from_le_bytes),
        _ => Err(no_number()),
    }
}

impl IntegerSum {
    #[inline]
    fn add(&mut self, node: &Node, mut value: Input, step: Step) -> Result<()> {
        let signed = match node {
            Node::U8 => value.u8()?.into(),
            Node::U16 => u16::from_le_bytes(value.array()?).into(),
            Node::U32 => value.u32()?.into(),
            Node::U64 => value.u64()?.into(),
            Node::I8 => i8::from_le_bytes(value.array()?).into(),
            Node::I16 => i16::from_le_bytes(value.array()?).into(),
            Node::I32 => i32::from_le_bytes(value.array()?).into(),
            Node::I64 | Node::Int => i64::from_le_bytes(value.array()?).into(),
            Node::I128 | Node::U128 => i128::from_le_bytes(value.array()?),
            _ => return Err(no_number()),
        };
        let (low, carries) = match step {
            Step::Leave(_) => self.low.overflowing_sub(signed as u128),
            _ => self.low.overflowing_add(signed as u128),
        };
        let is_negative = signed < 0 && !matches!(node, Node::U128);
        (self.low, self.high) = (low, self.high + step.sign() * (i64::from(carries) - i64::from(is_negative)));
        Ok(())
    }

    fn as_float(&self) -> f64 {
        match self.high {
            -1 if (self.low as i128) < 0 => self.low as i128 as f64,
            high => high as f64 * 2f64.powi(128) + self.low as f64,
        }
    }
}
