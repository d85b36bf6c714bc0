//! The exact sum of floats. It is rounded once, at the end, so their order does not count and any can be taken out again.
//!
//! Every finite float is a whole multiple of 2 to the -1074th. The sum is that multiple, in digits of 32 bits. A digit
//! is an `i128`, which has room for 2 to the 42nd floats, so nothing is carried until the sum is rounded.

use smallvec::SmallVec;

use crate::Result;
use crate::scanner::Held;
use crate::wire::Input;

const DIGIT_BITS: u32 = 32;
const FRACTION_BITS: u32 = 52;
const LEAST_EXPONENT: i32 = -1074;

#[derive(Default)]
pub struct FloatSum {
    /// Only the digits that have been used, the lowest first. Two hold the amounts of most data.
    digits: SmallVec<[i128; 2]>,
    /// The place of the first digit.
    lowest: u32,
    /// How many of the floats are NaN, infinity and minus infinity.
    not_finite: Option<Box<[i64; 3]>>,
}

impl FloatSum {
    /// `sign` is 1 to add the float, and -1 to take it out.
    #[inline]
    pub fn add(&mut self, float: f64, sign: i64, held: &Held) -> Result<()> {
        if !float.is_finite() {
            let kind = if float.is_nan() { 0 } else { 1 + usize::from(float < 0.0) };
            self.not_finite.get_or_insert_default()[kind] += sign;
        } else if float != 0.0 {
            let bits = float.abs().to_bits();
            let shift = ((bits >> FRACTION_BITS) as u32).max(1) - 1;
            let mantissa = (bits - (u64::from(shift) << FRACTION_BITS)) as i64 * if float < 0.0 { -sign } else { sign };
            let place = shift / DIGIT_BITS;
            if place.wrapping_sub(self.lowest) as usize >= self.digits.len() {
                self.widen_to(place, held)?;
            }
            self.digits[(place - self.lowest) as usize] += i128::from(mantissa) << (shift % DIGIT_BITS);
        }
        Ok(())
    }

    #[cold]
    fn widen_to(&mut self, place: u32, held: &Held) -> Result<()> {
        let room = self.digits.capacity();
        if self.digits.is_empty() {
            self.lowest = place;
        }
        if place < self.lowest {
            self.digits.insert_many(0, (place..self.lowest).map(|_| 0));
            self.lowest = place;
        } else {
            self.digits.resize((place - self.lowest) as usize + 1, 0);
        }
        held.add((self.digits.capacity() - room) * size_of::<i128>())
    }

    /// The float nearest to the sum, and the even one at a tie. A sum of zero is never -0.
    pub fn rounded(&self) -> f64 {
        match self.not_finite.as_deref().map_or([false; 3], |counts| counts.map(|count| count > 0)) {
            [false, false, false] => self.magnitude(1).or_else(|| self.magnitude(-1).map(|size| -size)).unwrap_or(0.0),
            [false, true, false] => f64::INFINITY,
            [false, false, true] => f64::NEG_INFINITY,
            _ => f64::NAN,
        }
    }

    /// The rounded sum times `sign`, if that is above zero.
    fn magnitude(&self, sign: i128) -> Option<f64> {
        let (mut carried, mut carry) = (SmallVec::<[u32; 8]>::new(), 0);
        for digit in self.digits.iter().chain(&[0; 3]) {
            carry += digit * sign;
            carried.push(carry as u32);
            carry >>= DIGIT_BITS;
        }
        let top = carried.iter().rposition(|&digit| digit != 0).filter(|_| carry == 0)?;
        // Three digits hold more bits than a float does. The lowest bit stands in for all that lies below them.
        let (below, leading) = carried[..=top].split_at(top.saturating_sub(2));
        let leading = leading.iter().rfold(0, |bits, &digit| bits << DIGIT_BITS | u128::from(digit));
        let rounded = (leading | u128::from(below.iter().any(|&digit| digit != 0))) as f64;
        // The power of two may itself be no normal float, but its halves are.
        let exponent = ((self.lowest + below.len() as u32) * DIGIT_BITS) as i32 + LEAST_EXPONENT;
        Some(rounded * power_of_two(exponent / 2) * power_of_two(exponent - exponent / 2))
    }

    pub fn save(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&(self.digits.len() as u32).to_le_bytes());
        self.digits.iter().for_each(|digit| out.extend_from_slice(&digit.to_le_bytes()));
        out.extend_from_slice(&self.lowest.to_le_bytes());
        out.push(self.not_finite.is_some().into());
        out.extend(self.not_finite.iter().flat_map(|counts| counts.map(i64::to_le_bytes)).flatten());
    }

    pub fn load(input: &mut Input) -> Result<Self> {
        let count = |input: &mut Input| input.array().map(i64::from_le_bytes);
        Ok(Self {
            digits: input.list(|input| input.array().map(i128::from_le_bytes))?.into(),
            lowest: input.u32()?,
            not_finite: input.option(|input| Ok(Box::new([count(input)?, count(input)?, count(input)?])))?,
        })
    }
}

fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << FRACTION_BITS)
}
