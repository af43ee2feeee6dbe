//! Reading arguments across the many forms of one command.

use gltape_api::Scalar;
use gltape_event::{Call, Pointer};

pub(crate) trait Arguments {
    fn last(&self) -> usize;
    /// The position of a parameter, whatever its case. For calls that are not made at a high rate.
    fn find(&self, name: &str) -> Option<usize>;
    fn int_or(&self, name: &str, absent: i32) -> i32;
    /// A number, which in the `x` forms of ES 1 is fixed-point.
    fn real(&self, at: usize) -> f32;
    fn reals<const N: usize>(&self, first: usize) -> [f32; N];
    /// The value or values that follow a `pname`.
    fn parameter(&self) -> Parameter;
    /// A pointer's value, or 0 if the trace holds its data instead.
    fn address(&self, at: usize) -> u64;
}

fn is_fixed_point(call: &Call<'_>) -> bool {
    let name = call.function.name.trim_end_matches("OES");
    name.ends_with('x') || name.ends_with("xv")
}

/// What a number of this parameter is multiplied by.
pub(crate) fn scale(call: &Call<'_>, at: usize) -> f64 {
    let fixed = call.function.params[at].ty == Scalar::I32 && is_fixed_point(call);
    if fixed { 1.0 / 65536.0 } else { 1.0 }
}

impl Arguments for Call<'_> {
    #[inline]
    fn last(&self) -> usize {
        self.function.params.len() - 1
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.function.params.iter().position(|param| param.name.eq_ignore_ascii_case(name))
    }

    fn int_or(&self, name: &str, absent: i32) -> i32 {
        self.find(name).map_or(absent, |at| self.int(at))
    }

    #[inline]
    fn real(&self, at: usize) -> f32 {
        (self.number(at) * scale(self, at)) as f32
    }

    fn reals<const N: usize>(&self, first: usize) -> [f32; N] {
        std::array::from_fn(|n| self.real(first + n))
    }

    fn parameter(&self) -> Parameter {
        let at = self.last();
        let param = &self.function.params[at];
        let mut values = [0.0; 4];
        match param.pointee {
            Some(_) => values.iter_mut().zip(self.numbers(at)).for_each(|(to, from)| *to = from),
            None => values[0] = self.number(at),
        }
        let (ty, is_vector) = (param.ty, param.pointee.is_some());
        Parameter { pname: self.uint(at - 1), values, scale: scale(self, at), ty, is_vector }
    }

    #[inline]
    fn address(&self, at: usize) -> u64 {
        if let Pointer::Address(address) = self.pointer(at) { address } else { 0 }
    }
}

/// The last two arguments of `glTexParameter`, `glLight` and their like.
#[derive(Clone, Copy)]
pub(crate) struct Parameter {
    pub pname: u32,
    pub values: [f64; 4],
    pub ty: Scalar,
    /// It came through a pointer. Only then may `pname` have several values.
    pub is_vector: bool,
    scale: f64,
}

impl Parameter {
    pub fn int(&self) -> i32 {
        self.values[0].round() as i32
    }

    pub fn uint(&self) -> u32 {
        self.values[0] as i64 as u32
    }

    pub fn flag(&self) -> bool {
        self.values[0] != 0.0
    }

    pub fn real(&self) -> f32 {
        (self.values[0] * self.scale) as f32
    }

    pub fn reals<const N: usize>(&self) -> [f32; N] {
        std::array::from_fn(|n| (self.values[n] * self.scale) as f32)
    }

    /// Integers span -1 to 1.
    pub fn color(&self) -> [f32; 4] {
        if self.ty.is_float() || self.scale != 1.0 {
            return self.reals();
        }
        self.values.map(|value| (value / f64::from(i32::MAX)).max(-1.0) as f32)
    }

    /// Whether a vector `pname` was passed to a scalar form.
    pub fn is_short(&self) -> bool {
        !self.is_vector && gltape_api::sizes::values_of(self.pname) > 1
    }
}
