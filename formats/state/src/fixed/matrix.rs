//! Matrix stacks and user clip planes (sections 12.1.1 and 13.7).

use crate::arguments::{Arguments, scale};
use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::route::{Handler, Route, listed};
use crate::variable::gl_enum;
use crate::{Area, GlEnum, Origin, Set, Slots};
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_event::Call;
use serde::{Deserialize, Serialize};

/// Column by column.
pub type Matrix = [f32; 16];

pub const IDENTITY: Matrix = [1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1.];

gl_enum! {
    MatrixMode {
        Modelview = GL_MODELVIEW, Projection = GL_PROJECTION, Texture = GL_TEXTURE, Color = GL_COLOR,
        Program0 = GL_MATRIX0_ARB, Program1 = GL_MATRIX1_ARB, Program2 = GL_MATRIX2_ARB,
        Program3 = GL_MATRIX3_ARB, Program4 = GL_MATRIX4_ARB, Program5 = GL_MATRIX5_ARB,
        Program6 = GL_MATRIX6_ARB, Program7 = GL_MATRIX7_ARB,
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MatrixStack {
    pub top: Set<Matrix>,
    /// Each with the call that pushed it.
    pub below: Vec<Set<Set<Matrix>>>,
}

impl Default for MatrixStack {
    fn default() -> Self {
        Self { top: Origin::INITIAL.set(IDENTITY), below: Vec::new() }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Matrices {
    pub mode: Set<MatrixMode>,
    pub modelview: MatrixStack,
    pub projection: MatrixStack,
    /// By texture unit.
    pub texture: Slots<MatrixStack>,
    /// The color matrix and those of assembly programs.
    others: Slots<MatrixStack>,
}

impl Default for Matrices {
    fn default() -> Self {
        let (modelview, projection, texture, others) = Default::default();
        Self {
            mode: Origin::INITIAL.set(MatrixMode::Modelview),
            modelview,
            projection,
            texture,
            others,
        }
    }
}

pub(super) fn transform(m: &Matrix, v: [f32; 4]) -> [f32; 4] {
    std::array::from_fn(|row| {
        m[row] * v[0] + m[4 + row] * v[1] + m[8 + row] * v[2] + m[12 + row] * v[3]
    })
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let mut out = *b;
    out.as_chunks_mut().0.iter_mut().for_each(|column| *column = transform(a, *column));
    out
}

pub(crate) fn transposed(m: &Matrix) -> Matrix {
    std::array::from_fn(|at| m[at % 4 * 4 + at / 4])
}

/// A plane times the inverse of a matrix, by Cramer's rule. A singular matrix leaves it as it is.
pub(super) fn plane_in_eye_space(m: &Matrix, plane: [f32; 4]) -> [f32; 4] {
    let determinant = |replaced: usize| {
        let at = |row: usize, column: usize| {
            f64::from(if row == replaced { plane[column] } else { m[column * 4 + row] })
        };
        let minor = |row, a, b| at(row, a) * at(row + 1, b) - at(row, b) * at(row + 1, a);
        let pairs =
            [(0, 1, 2, 3), (0, 2, 3, 1), (0, 3, 1, 2), (1, 2, 0, 3), (1, 3, 2, 0), (2, 3, 0, 1)];
        pairs.into_iter().map(|(a, b, c, d)| minor(0, a, b) * minor(2, c, d)).sum::<f64>()
    };
    let whole = determinant(4);
    if whole == 0.0 { plane } else { std::array::from_fn(|row| (determinant(row) / whole) as f32) }
}

/// Whether the call names its matrix, as those of `EXT_direct_state_access` do; as a position.
fn first(c: &Call<'_>) -> usize {
    c.function.params.first().is_some_and(|param| param.name == "mode").into()
}

/// The stack that a call works on, and the texture unit that it would belong to.
fn which(x: &Exec<'_>, c: &Call<'_>) -> Outcome<(MatrixMode, u32)> {
    let active = x.context.active_texture;
    let (mode, unit) = match first(c) {
        0 => (*x.context.matrices.mode, *active),
        _ if (GL_TEXTURE0..=GL_TEXTURE31).contains(&c.uint(0)) => {
            (MatrixMode::Texture, x.coord_unit(c.uint(0))?)
        }
        _ => (x.parse("mode", c.uint(0))?, *active),
    };
    ensure!(x, mode != MatrixMode::Texture || unit < x.limits().texture_coords.value => Operation PastLimit,
        "the active texture unit is {}; matrices end at {}", unit, x.limits().texture_coords; "selected" => active.by);
    x.gate().map(|()| (mode, unit))
}

impl Matrices {
    fn stack(&mut self, (mode, unit): (MatrixMode, u32)) -> &mut MatrixStack {
        match mode {
            MatrixMode::Modelview => &mut self.modelview,
            MatrixMode::Projection => &mut self.projection,
            MatrixMode::Texture => self.texture.at(unit),
            _ => self.others.at(mode as u32),
        }
    }
}

fn load(x: &mut Exec<'_>, c: &Call<'_>, matrix: Matrix) -> Outcome {
    let which = which(x, c)?;
    x.put(|it| &mut it.matrices.stack(which).top, matrix)
}

fn multiply(x: &mut Exec<'_>, c: &Call<'_>, matrix: Matrix) -> Outcome {
    let which = which(x, c)?;
    let top = &mut x.context.matrices.stack(which).top;
    *top = x.by.set(product(top, &matrix));
    Ok(())
}

fn passed(c: &Call<'_>) -> Matrix {
    let (mut matrix, scale) = (IDENTITY, scale(c, c.last()));
    matrix.iter_mut().zip(c.numbers(c.last())).for_each(|(to, from)| *to = (from * scale) as f32);
    matrix
}

fn rotation([degrees, x, y, z]: [f32; 4]) -> Matrix {
    let length = (x * x + y * y + z * z).sqrt();
    if length == 0.0 {
        return IDENTITY;
    }
    let (s, c) = f64::from(degrees).to_radians().sin_cos();
    let (x, y, z, s, c) = (x / length, y / length, z / length, s as f32, c as f32);
    let t = 1.0 - c;
    let columns = [
        [x * x * t + c, y * x * t + z * s, z * x * t - y * s, 0.0],
        [x * y * t - z * s, y * y * t + c, z * y * t + x * s, 0.0],
        [x * z * t + y * s, y * z * t - x * s, z * z * t + c, 0.0],
        [0.0, 0.0, 0.0, 1.0],
    ];
    std::array::from_fn(|at| columns[at / 4][at % 4])
}

/// Scales, then translates.
fn affine(scale: [f32; 3], offset: [f32; 3]) -> Matrix {
    let mut m = IDENTITY;
    [m[0], m[5], m[10]] = scale;
    [m[12], m[13], m[14]] = offset;
    m
}

fn project(x: &mut Exec<'_>, c: &Call<'_>, perspective: bool) -> Outcome {
    let bounds: [f64; 6] = std::array::from_fn(|n| c.number(first(c) + n) * scale(c, first(c) + n));
    let [left, right, bottom, top, near, far] = bounds;
    ensure!(x, left != right && bottom != top && near != far => Value InvalidValue, "the view volume {} is flat", bounds);
    ensure!(x, !perspective || !(near <= 0.0 || far <= 0.0) => Value NegativeValue,
        "near is {} and far is {}; both must be positive", near, far);
    let [left, right, bottom, top, near, far] = bounds.map(|it| it as f32);
    let (width, height, depth) = (right - left, top - bottom, far - near);
    let middle = [(right + left) / width, (top + bottom) / height, (far + near) / depth];
    let mut m = affine([2.0 / width, 2.0 / height, -2.0 / depth], middle.map(|it| -it));
    if perspective {
        m = affine(
            [2.0 * near / width, 2.0 * near / height, -middle[2]],
            [0.0, 0.0, -2.0 * far * near / depth],
        );
        [m[8], m[9], m[11], m[15]] = [middle[0], middle[1], -1.0, 0.0];
    }
    multiply(x, c, m)
}

fn push(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let which = which(x, c)?;
    let limit = match which.0 {
        MatrixMode::Modelview => x.limits().modelview_depth,
        MatrixMode::Projection => x.limits().projection_depth,
        _ => x.limits().texture_depth,
    };
    let stack = x.context.matrices.stack(which);
    let (depth, last) =
        (stack.below.len() + 1, stack.below.last().map(|it| it.by).unwrap_or_default());
    ensure!(x, depth < limit.value as usize => Overflow StackOverflow,
        "the {} stack is at {}", which.0, limit; "last pushed" => last);
    x.gate()?;
    let stack = x.context.matrices.stack(which);
    stack.below.push(x.by.set(stack.top));
    Ok(())
}

fn pop(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let which = which(x, c)?;
    let stack = x.context.matrices.stack(which);
    let popped = stack.below.pop().map(|below| stack.top = *below);
    ensure!(x, popped.is_some() => Underflow StackUnderflow, "nothing was pushed on the {} stack", which.0;
        "selected" => x.context.matrices.mode.by);
    Ok(())
}

fn clip_plane(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let index = c.uint(0).wrapping_sub(GL_CLIP_PLANE0);
    if index >= x.limits().clip_planes.value {
        return Err(x.bad_enum("plane", c.uint(0)));
    }
    let plane = plane_in_eye_space(&x.context.matrices.modelview.top, c.parameter().reals());
    x.put(|it| it.clip_planes.at(index), plane)
}

pub(super) fn route(id: Id) -> Option<Route> {
    use Id::*;
    let run: Handler = match id {
        glClipPlane | glClipPlanef | glClipPlanex => {
            return Some(listed(Area::FixedFunction, clip_plane));
        }
        glMatrixMode => |x, c| {
            let mode: MatrixMode = x.parse("mode", c.uint(0))?;
            if mode == MatrixMode::Color && !x.caps().has(gltape_api::Extension::ARB_imaging) {
                return Err(x.missing_enum("mode", mode.gl()));
            }
            x.put(|it| &mut it.matrices.mode, mode)
        },
        glLoadIdentity | glMatrixLoadIdentityEXT => |x, c| load(x, c, IDENTITY),
        glLoadMatrixf | glLoadMatrixd | glLoadMatrixx | glMatrixLoadfEXT | glMatrixLoaddEXT => {
            |x, c| load(x, c, passed(c))
        }
        glLoadTransposeMatrixf
        | glLoadTransposeMatrixd
        | glMatrixLoadTransposefEXT
        | glMatrixLoadTransposedEXT => |x, c| load(x, c, transposed(&passed(c))),
        glMultMatrixf | glMultMatrixd | glMultMatrixx | glMatrixMultfEXT | glMatrixMultdEXT => {
            |x, c| multiply(x, c, passed(c))
        }
        glMultTransposeMatrixf
        | glMultTransposeMatrixd
        | glMatrixMultTransposefEXT
        | glMatrixMultTransposedEXT => |x, c| multiply(x, c, transposed(&passed(c))),
        glRotatef | glRotated | glRotatex | glMatrixRotatefEXT | glMatrixRotatedEXT => {
            |x, c| multiply(x, c, rotation(c.reals(first(c))))
        }
        glTranslatef
        | glTranslated
        | glTranslatex
        | glMatrixTranslatefEXT
        | glMatrixTranslatedEXT => |x, c| multiply(x, c, affine([1.0; 3], c.reals(first(c)))),
        glScalef | glScaled | glScalex | glMatrixScalefEXT | glMatrixScaledEXT => {
            |x, c| multiply(x, c, affine(c.reals(first(c)), [0.0; 3]))
        }
        glOrtho | glOrthof | glOrthox | glMatrixOrthoEXT => |x, c| project(x, c, false),
        glFrustum | glFrustumf | glFrustumx | glMatrixFrustumEXT => |x, c| project(x, c, true),
        glPushMatrix | glMatrixPushEXT => push,
        glPopMatrix | glMatrixPopEXT => pop,
        _ => return None,
    };
    Some(listed(Area::Matrices, run))
}

#[test]
fn a_plane_keeps_its_distance_from_a_transformed_point() {
    let m = product(&affine([2.0, 3.0, 4.0], [5.0, -6.0, 7.0]), &rotation([40.0, 1.0, 2.0, 3.0]));
    let (plane, point) = ([1.0, -2.0, 0.5, 3.0], [0.3, 0.7, -1.1, 1.0]);
    let dot = |a: [f32; 4], b: [f32; 4]| (0..4).map(|n| a[n] * b[n]).sum::<f32>();
    assert!(
        (dot(plane_in_eye_space(&m, plane), transform(&m, point)) - dot(plane, point)).abs() < 1e-4
    );
}
