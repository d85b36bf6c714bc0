//! Arithmetic as JavaScript has it, on numbers and on bigints.

use crate::schema::{Node, invalid};
use crate::tags::value as tag;
use crate::wire::Input;
use crate::{Code, Error, Result};

/// From here on, every float is a whole number.
const LEAST_WITHOUT_FRACTION: f64 = (1u64 << 52) as f64;

#[derive(Clone, Copy)]
pub enum Binary {
    Plus,
    Minus,
    Times,
    DividedBy,
}

#[derive(Clone, Copy)]
pub enum Unary {
    Abs,
    /// The digits, and ten to the power of their magnitude.
    Round(i8, f64),
}

/// Any integer that a field can hold, so both an `i128` and a `u128`.
#[derive(Clone, Copy)]
pub struct Integer {
    is_negative: bool,
    size: u128,
}

#[cold]
pub fn past_128_bits() -> Error {
    Error::new(Code::LimitExceeded, "A bigint that a query computes must fit a t.i128").with("limit", 128)
}

fn no_number() -> Error {
    invalid("Only numbers can be calculated with")
}

#[inline]
pub fn read_float(node: &Node, mut value: Input) -> Result<f64> {
    Ok(match node {
        Node::F64 => f64::from_le_bytes(value.array()?),
        Node::F32 => f32::from_le_bytes(value.array()?).into(),
        Node::U8 => value.u8()?.into(),
        Node::U16 => u16::from_le_bytes(value.array()?).into(),
        Node::U32 => value.u32()?.into(),
        Node::I32 => i32::from_le_bytes(value.array()?).into(),
        Node::Int | Node::I64 => i64::from_le_bytes(value.array()?) as f64,
        _ => {
            let Integer { is_negative, size } = Integer::read(node, value)?;
            if is_negative { -(size as f64) } else { size as f64 }
        }
    })
}

impl Integer {
    /// A float is taken too, since a count is one.
    pub fn read(node: &Node, mut value: Input) -> Result<Self> {
        if let Node::F64 = node {
            return Ok((f64::from_le_bytes(value.array()?) as i128).into());
        }
        let (width, is_signed) = node.integer().ok_or_else(no_number)?;
        let bytes = value.take(width)?;
        let is_negative = is_signed && bytes[width - 1] >= 0x80;
        let mut wide = [if is_negative { 0xff } else { 0 }; 16];
        wide[..width].copy_from_slice(bytes);
        let bits = u128::from_le_bytes(wide);
        Ok(Self { is_negative, size: if is_negative { bits.wrapping_neg() } else { bits } })
    }

    pub fn to_i128(self) -> Result<i128> {
        let signed = if self.is_negative { 0i128.checked_sub_unsigned(self.size) } else { self.size.try_into().ok() };
        signed.ok_or_else(past_128_bits)
    }

    fn plus(self, other: Self) -> Option<Self> {
        if self.is_negative == other.is_negative {
            return Some(Self { size: self.size.checked_add(other.size)?, ..self });
        }
        let larger = if self.size >= other.size { self } else { other };
        Some(Self { size: self.size.abs_diff(other.size), ..larger })
    }
}

impl From<i128> for Integer {
    fn from(number: i128) -> Self {
        Self { is_negative: number < 0, size: number.unsigned_abs() }
    }
}

impl Binary {
    pub fn of_tag(tag: u8) -> Option<Self> {
        match tag {
            tag::PLUS => Some(Self::Plus),
            tag::MINUS => Some(Self::Minus),
            tag::TIMES => Some(Self::Times),
            tag::DIVIDED_BY => Some(Self::DividedBy),
            _ => None,
        }
    }

    #[inline]
    pub fn of_floats(self, left: f64, right: f64) -> Option<f64> {
        match self {
            Self::Plus => Some(left + right),
            Self::Minus => Some(left - right),
            Self::Times => Some(left * right),
            Self::DividedBy => (right != 0.0).then(|| left / right),
        }
    }

    pub fn of_integers(self, left: Integer, right: Integer) -> Result<i128> {
        let result = match self {
            Self::Plus => left.plus(right),
            Self::Minus => left.plus(Integer { is_negative: !right.is_negative, ..right }),
            Self::Times => {
                let is_negative = left.is_negative != right.is_negative;
                left.size.checked_mul(right.size).map(|size| Integer { is_negative, size })
            }
            Self::DividedBy => return Err(invalid("A division gives no bigint")),
        };
        result.ok_or_else(past_128_bits)?.to_i128()
    }
}

impl Unary {
    pub fn round(digits: i8) -> Self {
        // Parsing gives the nearest float, which `powi` does not promise.
        Self::Round(digits, format!("1e{}", digits.unsigned_abs()).parse().unwrap_or(1.0))
    }

    #[inline]
    pub fn of_float(self, number: f64) -> f64 {
        let Self::Round(digits, power) = self else { return number.abs() };
        let scaled = if digits < 0 { number / power } else { number * power };
        if scaled.abs() >= LEAST_WITHOUT_FRACTION {
            number
        } else if digits < 0 {
            scaled.round() * power
        } else {
            scaled.round() / power
        }
    }

    pub fn of_integer(self, number: Integer) -> Result<i128> {
        match self {
            Self::Abs => Integer { is_negative: false, ..number }.to_i128(),
            Self::Round(0.., _) => number.to_i128(),
            Self::Round(digits, _) => {
                let Some(unit) = 10u128.checked_pow(digits.unsigned_abs().into()) else { return Ok(0) };
                let units = number.size / unit + u128::from(number.size % unit >= unit / 2);
                Integer { size: units.checked_mul(unit).ok_or_else(past_128_bits)?, ..number }.to_i128()
            }
        }
    }
}
