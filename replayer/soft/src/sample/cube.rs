//! Cube maps (OpenGL 4.6, section 8.13).

use gltape_glsl::ir::{Builder, Value};

const SIGN: u32 = 1 << 31;

/// The face that a direction points to.
#[derive(Clone, Copy)]
pub(super) struct Face {
    direction: [Value; 3],
    /// Where x or z is the major axis. z wins a tie, and then y.
    is_x: Value,
    is_z: Value,
}

impl Face {
    pub fn of(b: &Builder, direction: [Value; 3]) -> Face {
        let [x, y, z] = direction.map(|component| b.fabs(component));
        let is_z = b.fle(b.fmax(x, y), z);
        Face { direction, is_x: b.and_not(b.flt(y, x), is_z), is_z }
    }

    fn choose(&self, b: &Builder, [x, y, z]: [Value; 3]) -> Value {
        b.select(self.is_z, z, b.select(self.is_x, x, y))
    }

    fn sign(&self, b: &Builder) -> Value {
        b.and(self.choose(b, self.direction), SIGN)
    }

    /// From 0 for +x to 5 for -z.
    pub fn index(&self, b: &Builder) -> Value {
        b.or(self.choose(b, [0, 2, 4].map(|index| b.int(index))), b.shr(self.sign(b), 31))
    }

    /// A vector's components along s, along t and out of the face (table 8.19).
    fn turn(&self, b: &Builder, [x, y, z]: [Value; 3]) -> [Value; 3] {
        let signed = |component| b.xor(component, self.sign(b));
        let s = self.choose(b, [b.fneg(signed(z)), x, signed(x)]);
        let t = self.choose(b, [b.fneg(y), signed(z), b.fneg(y)]);
        [s, t, signed(self.choose(b, [x, y, z]))]
    }

    /// From 0 to 1.
    pub fn coordinates(&self, b: &Builder) -> [Value; 2] {
        let [s, t, major] = self.turn(b, self.direction);
        [s, t].map(|component| b.fma(component, b.fdiv(0.5, major), 0.5))
    }

    /// How the coordinates change when the direction does.
    pub fn derivative(&self, b: &Builder, change: [Value; 3]) -> [Value; 3] {
        let (at, change) = (self.turn(b, self.direction), self.turn(b, change));
        let scale = b.fdiv(0.5, at[2]);
        let outward = b.fmul(change[2], b.fmul(scale, -2.0));
        let along = |axis: usize| b.fmul(b.fma(at[axis], outward, change[axis]), scale);
        [along(0), along(1), b.float(0.0)]
    }
}

/// The texel and face that stand for one which may be just beyond the edge of `face`.
pub(super) fn across_edges(b: &Builder, face: Value, texel: [Value; 2], size: Value) -> [Value; 3] {
    let extent = b.int_to_float(size);
    let [s, t] = texel.map(|at| b.fsub(b.int_to_float(b.add(b.add(at, at), 1)), extent));
    let signed = |component| b.xor(component, b.shl(face, 31));
    let by_face =
        |[x, y, z]: [Value; 3]| b.select(b.ult(face, 2), x, b.select(b.ult(face, 4), y, z));
    let (out, down) = (signed(extent), b.fneg(t));
    let direction = [[out, s, signed(s)], [down, out, down], [b.fneg(signed(s)), signed(t), out]];
    let other = Face::of(b, direction.map(by_face));
    let [x, y] =
        other.coordinates(b).map(|at| b.umin(b.float_to_int(b.fmul(at, extent)), b.sub(size, 1)));
    [x, y, other.index(b)]
}
