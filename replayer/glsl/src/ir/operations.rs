//! The one definition of each arithmetic operation, used to fold constants and to interpret.
//!
//! Where GLSL leaves a result undefined, it is what x86 vector instructions give. Which NaN an
//! operation returns is the only thing that is not fixed.

use std::array::from_fn;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    /// To the nearest whole number, ties to even.
    Round,
    IntToFloat,
    /// Towards zero. NaN and what does not fit give `i32::MIN`.
    FloatToInt,
    /// To the nearest, ties to even. NaN and what does not fit give `i32::MIN`.
    RoundToInt,
    IntAbs,
    /// Byte `i` of the result is byte `self[i]` of the operand, or zero if that is over 3.
    Bytes([u8; 4]),
    Shl16(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    FAdd,
    FSub,
    FMul,
    FDiv,
    /// Gives the second operand if either is NaN, as does `FMax`.
    FMin,
    FMax,
    FEq,
    FNe,
    FLt,
    FLe,
    Add,
    Sub,
    Mul,
    /// All ones for a divisor of zero, as for the next three.
    IDiv,
    IRem,
    UDiv,
    URem,
    IMin,
    IMax,
    UMin,
    UMax,
    Eq,
    Ne,
    ILt,
    ILe,
    ULt,
    ULe,
    And,
    /// `a & !b`
    AndNot,
    Or,
    Xor,
    /// A count over 31 shifts every bit out, as for the next two.
    Shl,
    Shr,
    Sar,
    Add16,
    Sub16,
    MulHighU16,
    MinU16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atomic {
    Add,
    IMin,
    IMax,
    UMin,
    UMax,
    And,
    Or,
    Xor,
    Exchange,
    CompareExchange,
}

#[inline(always)]
fn mask(condition: bool) -> u32 {
    u32::from(condition).wrapping_neg()
}

#[inline(always)]
fn to_int(whole: f32) -> u32 {
    if whole.abs() < 2_147_483_648.0 { whole as i32 as u32 } else { 0x8000_0000 }
}

#[inline(always)]
fn halves(a: u32, b: u32, f: impl Fn(u16, u16) -> u16) -> u32 {
    u32::from(f(a as u16, b as u16)) | u32::from(f((a >> 16) as u16, (b >> 16) as u16)) << 16
}

impl Unary {
    /// Applies the operation to each of `N` lanes.
    #[inline(always)]
    pub fn apply<const N: usize>(self, a: &[u32; N]) -> [u32; N] {
        macro_rules! each {
            (|$x:ident: f32| $body:expr) => {
                from_fn(|i| {
                    let $x = f32::from_bits(a[i]);
                    $body
                })
            };
            (|$x:ident| $body:expr) => {
                from_fn(|i| {
                    let $x = a[i];
                    $body
                })
            };
        }
        match self {
            Unary::Sqrt => each!(|x: f32| x.sqrt().to_bits()),
            Unary::Floor => each!(|x: f32| x.floor().to_bits()),
            Unary::Ceil => each!(|x: f32| x.ceil().to_bits()),
            Unary::Trunc => each!(|x: f32| x.trunc().to_bits()),
            Unary::Round => each!(|x: f32| x.round_ties_even().to_bits()),
            Unary::IntToFloat => each!(|x| (x as i32 as f32).to_bits()),
            Unary::FloatToInt => each!(|x: f32| to_int(x)),
            Unary::RoundToInt => each!(|x: f32| to_int(x.round_ties_even())),
            Unary::IntAbs => each!(|x| (x as i32).unsigned_abs()),
            Unary::Bytes(order) => each!(|x| u32::from_le_bytes(
                order.map(|from| x.checked_shr(8 * u32::from(from)).unwrap_or(0) as u8)
            )),
            Unary::Shl16(n) => each!(|x| halves(x, 0, |x, _| x.checked_shl(n.into()).unwrap_or(0))),
        }
    }
}

impl Binary {
    /// Applies the operation to each of `N` lanes.
    #[inline(always)]
    pub fn apply<const N: usize>(self, a: &[u32; N], b: &[u32; N]) -> [u32; N] {
        macro_rules! each {
            (|$x:ident, $y:ident: f32| $body:expr) => {
                from_fn(|i| {
                    let ($x, $y) = (f32::from_bits(a[i]), f32::from_bits(b[i]));
                    $body
                })
            };
            (|$x:ident, $y:ident: $ty:ty| $body:expr) => {
                from_fn(|i| {
                    let ($x, $y) = (a[i] as $ty, b[i] as $ty);
                    ($body) as u32
                })
            };
            ($parts:ident, $f:expr) => {
                from_fn(|i| $parts(a[i], b[i], $f))
            };
        }
        use Binary::*;
        match self {
            FAdd => each!(|x, y: f32| (x + y).to_bits()),
            FSub => each!(|x, y: f32| (x - y).to_bits()),
            FMul => each!(|x, y: f32| (x * y).to_bits()),
            FDiv => each!(|x, y: f32| (x / y).to_bits()),
            FMin => each!(|x, y: f32| if x < y { x } else { y }.to_bits()),
            FMax => each!(|x, y: f32| if x > y { x } else { y }.to_bits()),
            FEq => each!(|x, y: f32| mask(x == y)),
            FNe => each!(|x, y: f32| mask(x != y)),
            FLt => each!(|x, y: f32| mask(x < y)),
            FLe => each!(|x, y: f32| mask(x <= y)),
            Add => each!(|x, y: u32| x.wrapping_add(y)),
            Sub => each!(|x, y: u32| x.wrapping_sub(y)),
            Mul => each!(|x, y: u32| x.wrapping_mul(y)),
            IDiv => each!(|x, y: i32| if y == 0 { -1 } else { x.wrapping_div(y) }),
            IRem => each!(|x, y: i32| if y == 0 { -1 } else { x.wrapping_rem(y) }),
            UDiv => each!(|x, y: u32| x.checked_div(y).unwrap_or(!0)),
            URem => each!(|x, y: u32| x.checked_rem(y).unwrap_or(!0)),
            IMin => each!(|x, y: i32| x.min(y)),
            IMax => each!(|x, y: i32| x.max(y)),
            UMin => each!(|x, y: u32| x.min(y)),
            UMax => each!(|x, y: u32| x.max(y)),
            Eq => each!(|x, y: u32| mask(x == y)),
            Ne => each!(|x, y: u32| mask(x != y)),
            ILt => each!(|x, y: i32| mask(x < y)),
            ILe => each!(|x, y: i32| mask(x <= y)),
            ULt => each!(|x, y: u32| mask(x < y)),
            ULe => each!(|x, y: u32| mask(x <= y)),
            And => each!(|x, y: u32| x & y),
            AndNot => each!(|x, y: u32| x & !y),
            Or => each!(|x, y: u32| x | y),
            Xor => each!(|x, y: u32| x ^ y),
            Shl => each!(|x, y: u32| x.checked_shl(y).unwrap_or(0)),
            Shr => each!(|x, y: u32| x.checked_shr(y).unwrap_or(0)),
            Sar => each!(|x, y: u32| x as i32 >> y.min(31)),
            Add16 => each!(halves, u16::wrapping_add),
            Sub16 => each!(halves, u16::wrapping_sub),
            MulHighU16 => each!(halves, |x, y| ((u32::from(x) * u32::from(y)) >> 16) as u16),
            MinU16 => each!(halves, u16::min),
        }
    }

    pub fn is_comparison(self) -> bool {
        use Binary::*;
        matches!(self, FEq | FNe | FLt | FLe | Eq | Ne | ILt | ILe | ULt | ULe)
    }

    pub fn commutes(self) -> bool {
        use Binary::*;
        matches!(self, FAdd | FMul | FEq | FNe | Add | Mul | IMin | IMax | UMin | UMax | Eq | Ne)
            || matches!(self, And | Or | Xor | Add16 | MulHighU16 | MinU16)
    }
}

/// `a * b + c`, rounded once.
#[inline(always)]
pub fn fused_multiply_add<const N: usize>(a: &[u32; N], b: &[u32; N], c: &[u32; N]) -> [u32; N] {
    let float = f32::from_bits;
    from_fn(|i| float(a[i]).mul_add(float(b[i]), float(c[i])).to_bits())
}

#[inline(always)]
pub fn select<const N: usize>(condition: &[u32; N], a: &[u32; N], b: &[u32; N]) -> [u32; N] {
    from_fn(|i| if (condition[i] as i32) < 0 { a[i] } else { b[i] })
}

impl Atomic {
    /// The word that replaces `old`.
    pub fn apply(self, old: u32, value: u32, comparand: u32) -> u32 {
        match self {
            Atomic::Add => old.wrapping_add(value),
            Atomic::IMin => (old as i32).min(value as i32) as u32,
            Atomic::IMax => (old as i32).max(value as i32) as u32,
            Atomic::UMin => old.min(value),
            Atomic::UMax => old.max(value),
            Atomic::And => old & value,
            Atomic::Or => old | value,
            Atomic::Xor => old ^ value,
            Atomic::CompareExchange if old != comparand => old,
            Atomic::Exchange | Atomic::CompareExchange => value,
        }
    }
}
