//! A method for each common operation, and numbers as operands.

use super::{Binary, Builder, Unary, Value};

/// A [`Value`], or a number that becomes a constant.
pub trait Word: Copy {
    fn value(self, builder: &Builder) -> Value;
}

/// A [`Value`] or an `f32`.
pub trait Float: Word {}

/// A [`Value`], a `u32` or an `i32`.
pub trait Integer: Word {}

impl Word for Value {
    fn value(self, _: &Builder) -> Value {
        self
    }
}

impl Word for f32 {
    fn value(self, builder: &Builder) -> Value {
        builder.float(self)
    }
}

impl Word for u32 {
    fn value(self, builder: &Builder) -> Value {
        builder.int(self)
    }
}

impl Word for i32 {
    fn value(self, builder: &Builder) -> Value {
        builder.int(self as u32)
    }
}

impl Float for Value {}
impl Float for f32 {}
impl Integer for Value {}
impl Integer for u32 {}
impl Integer for i32 {}

macro_rules! unary {
    ($kind:ident: $($name:ident $op:ident),*) => {$(
        #[doc = concat!("[`Unary::", stringify!($op), "`]")]
        pub fn $name(&self, a: impl $kind) -> Value {
            self.unary(Unary::$op, a.value(self))
        }
    )*};
}

macro_rules! binary {
    ($kind:ident: $($name:ident $op:ident),*) => {$(
        #[doc = concat!("[`Binary::", stringify!($op), "`]")]
        pub fn $name(&self, a: impl $kind, b: impl $kind) -> Value {
            self.binary(Binary::$op, a.value(self), b.value(self))
        }
    )*};
}

impl Builder {
    unary!(Float: sqrt Sqrt, floor Floor, ceil Ceil, trunc Trunc, round Round);
    unary!(Float: float_to_int FloatToInt, round_to_int RoundToInt);
    unary!(Integer: int_to_float IntToFloat, iabs IntAbs);
    binary!(Float: fadd FAdd, fsub FSub, fmul FMul, fdiv FDiv, fmin FMin, fmax FMax);
    binary!(Float: feq FEq, fne FNe, flt FLt, fle FLe);
    binary!(Integer: add Add, sub Sub, mul Mul, idiv IDiv, udiv UDiv, urem URem);
    binary!(Integer: imin IMin, imax IMax, umin UMin, umax UMax);
    binary!(Integer: eq Eq, ne Ne, ilt ILt, ile ILe, ult ULt, ule ULe);
    binary!(Integer: and And, and_not AndNot, or Or, xor Xor, shl Shl, shr Shr, sar Sar);
    binary!(Integer: add16 Add16, sub16 Sub16);

    pub fn not(&self, a: Value) -> Value {
        self.xor(a, u32::MAX)
    }

    pub fn fneg(&self, a: Value) -> Value {
        self.xor(a, 1u32 << 31)
    }

    pub fn fabs(&self, a: Value) -> Value {
        self.and(a, i32::MAX)
    }

    /// NaN gives `low`.
    pub fn fclamp(&self, a: Value, low: impl Float, high: impl Float) -> Value {
        self.fmin(self.fmax(a, low), high)
    }

    pub fn iclamp(&self, a: Value, low: impl Integer, high: impl Integer) -> Value {
        self.imin(self.imax(a, low), high)
    }

    /// [`Unary::Bytes`]
    pub fn bytes(&self, a: Value, order: [u8; 4]) -> Value {
        self.unary(Unary::Bytes(order.map(|from| from.min(4))), a)
    }

    /// The change towards the right in each row of a quad.
    pub fn ddx(&self, a: Value) -> Value {
        self.fsub(self.quad(a, [1, 1, 3, 3]), self.quad(a, [0, 0, 2, 2]))
    }

    /// The change towards greater y in each column of a quad.
    pub fn ddy(&self, a: Value) -> Value {
        self.fsub(self.quad(a, [2, 3, 2, 3]), self.quad(a, [0, 1, 0, 1]))
    }

    /// [`Builder::ddx`] of the quad's first row, in all its lanes.
    pub fn ddx_coarse(&self, a: Value) -> Value {
        self.fsub(self.quad(a, [1; 4]), self.quad(a, [0; 4]))
    }

    /// [`Builder::ddy`] of the quad's first column, in all its lanes.
    pub fn ddy_coarse(&self, a: Value) -> Value {
        self.fsub(self.quad(a, [2; 4]), self.quad(a, [0; 4]))
    }

    /// The sum of the products of `a` and `b`, from the first to the last.
    pub fn dot(&self, a: &[Value], b: &[Value]) -> Value {
        a.iter().zip(b).fold(self.float(0.0), |sum, (&a, &b)| self.fma(a, b, sum))
    }
}
