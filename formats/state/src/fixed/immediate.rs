//! Current vertex attributes, `glBegin` and `glEnd`, and the raster position (sections 10.2, 10.7 and 14.7).

use crate::arguments::{Arguments, scale};
use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::route::{Route, listed};
use crate::*;
use gltape_api::constants::*;
use gltape_api::{Function, Id, Scalar};
use gltape_event::Call;
use serde::{Deserialize, Serialize};

/// The value that an attribute has where no array gives one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum CurrentValue {
    Float([f32; 4]),
    Int([i32; 4]),
    Uint([u32; 4]),
    Double([f64; 4]),
}

impl Default for CurrentValue {
    fn default() -> Self {
        Self::Float([0.0, 0.0, 0.0, 1.0])
    }
}

impl CurrentValue {
    #[inline]
    pub fn floats(&self) -> [f32; 4] {
        match *self {
            Self::Float(values) => values,
            Self::Int(values) => values.map(|it| it as f32),
            Self::Uint(values) => values.map(|it| it as f32),
            Self::Double(values) => values.map(|it| it as f32),
        }
    }
}

impl ToValue for CurrentValue {
    fn to_value(&self) -> Value {
        match self {
            Self::Float(values) => values.to_value(),
            Self::Int(values) => values.to_value(),
            Self::Uint(values) => values.to_value(),
            Self::Double(values) => values.to_value(),
        }
    }
}

/// The current value of each attribute. That of the position is the last vertex.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CurrentValues(Slots<Set<CurrentValue>>);

impl Default for CurrentValues {
    fn default() -> Self {
        let mut values = Slots::<Set<CurrentValue>>::default();
        let one = [1.0, 0.0, 0.0, 1.0];
        for (attribute, value) in [
            (Attribute::NORMAL, [0.0, 0.0, 1.0, 1.0]),
            (Attribute::COLOR, [1.0; 4]),
            (Attribute::COLOR_INDEX, one),
            (Attribute::EDGE_FLAG, one),
        ] {
            values.at(attribute.slot()).value = CurrentValue::Float(value);
        }
        Self(values)
    }
}

impl CurrentValues {
    #[inline]
    pub fn get(&self, attribute: Attribute) -> &Set<CurrentValue> {
        self.0.get(attribute.slot())
    }
}

/// What the name and signature of a `glColor3ubv` or a `glUniform2fv` say, worked out once.
#[derive(Clone, Copy, Default)]
// Every call copies one, and a whole word is copied without stalls.
#[repr(align(8))]
pub(crate) struct Shape {
    /// The position of the first value, or of the pointer to all.
    pub first: u8,
    /// The number of components, or of a matrix's rows.
    pub rows: u8,
    pub columns: u8,
    pub kind: AttributeKind,
    /// `None` where the first parameter gives it.
    pub attribute: Option<Attribute>,
}

/// The families of attribute calls: the start of the name, and the attribute.
const FAMILIES: [(&str, Option<Attribute>); 13] = [
    ("glVertexAttrib", None),
    ("glMultiTexCoord", None),
    ("glVertex", Some(Attribute::POSITION)),
    ("glRasterPos", Some(Attribute::POSITION)),
    ("glWindowPos", Some(Attribute::POSITION)),
    ("glNormal", Some(Attribute::NORMAL)),
    ("glColor", Some(Attribute::COLOR)),
    ("glSecondaryColor", Some(Attribute::SECONDARY_COLOR)),
    ("glTexCoord", Some(Attribute::tex_coord(0))),
    ("glFogCoord", Some(Attribute::FOG_COORD)),
    ("glIndex", Some(Attribute::COLOR_INDEX)),
    ("glEdgeFlag", Some(Attribute::EDGE_FLAG)),
    ("glEvalCoord", Some(Attribute::POSITION)),
];

/// The family, the shape, and whether the components are packed into one integer.
fn shape(function: &Function) -> Option<(&'static str, Shape, bool)> {
    const TYPES: [&str; 11] = ["", "b", "s", "i", "f", "d", "ub", "us", "ui", "x", "h"];
    let (family, attribute) =
        *FAMILIES.iter().find(|family| function.name.starts_with(family.0))?;
    let rest = function.name[family.len()..].trim_end_matches(char::is_uppercase);
    let (marks, ty) = rest.split_at(rest.find(char::is_lowercase).unwrap_or(rest.len()));
    let letters = marks.replace(|it: char| it.is_ascii_digit(), "");
    let rows = marks.bytes().find(u8::is_ascii_digit).map(|digit| digit - b'0');
    let single = matches!(
        attribute,
        Some(Attribute::FOG_COORD | Attribute::COLOR_INDEX | Attribute::EDGE_FLAG)
    );
    if !TYPES.contains(&ty.trim_end_matches('v')) || rows.is_none() != single {
        return None;
    }
    let scaled = matches!(
        attribute,
        Some(Attribute::NORMAL | Attribute::COLOR | Attribute::SECONDARY_COLOR)
    );
    let kind = match letters.as_str() {
        "I" => AttributeKind::Integer,
        "L" => AttributeKind::Double,
        "N" => AttributeKind::Normalized,
        "" | "P" if scaled && !ty.starts_with(['x', 'h']) => AttributeKind::Normalized,
        "" | "P" => AttributeKind::Float,
        _ => return None,
    };
    let shape = Shape {
        first: attribute.is_none().into(),
        rows: rows.unwrap_or(1),
        columns: 1,
        kind,
        attribute,
    };
    Some((family, shape, letters == "P"))
}

/// The value of a small unsigned float with five bits of exponent.
fn small_float(bits: u32, mantissa_bits: u32) -> f64 {
    let mantissa = f64::from(bits & ((1 << mantissa_bits) - 1)) / f64::from(1 << mantissa_bits);
    match bits >> mantissa_bits & 31 {
        0 => mantissa / 16384.0,
        31 if mantissa == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + mantissa) * 2f64.powi(exponent as i32 - 15),
    }
}

#[inline]
fn value(c: &Call<'_>, shape: Shape) -> CurrentValue {
    let (first, rows) = (usize::from(shape.first), usize::from(shape.rows));
    let param = &c.function.params[first];
    if param.ty == Scalar::F32 {
        let mut values = [0.0, 0.0, 0.0, 1.0];
        let slots = values.iter_mut().take(rows);
        match c.bytes(first).filter(|_| param.pointee.is_some()) {
            Some(bytes) => slots
                .zip(bytes.as_chunks().0)
                .for_each(|(to, from)| *to = f32::from_le_bytes(*from)),
            None => slots
                .zip(&c.words[first..])
                .for_each(|(to, from)| *to = f32::from_bits(*from as u32)),
        }
        return CurrentValue::Float(values);
    }
    converted(c, shape)
}

fn converted(c: &Call<'_>, shape: Shape) -> CurrentValue {
    let (first, mut values) = (usize::from(shape.first), [0.0, 0.0, 0.0, 1.0]);
    let (ty, given) = (c.function.params[first].ty, &mut values[..shape.rows.into()]);
    match c.function.params[first].pointee {
        Some(_) => given.iter_mut().zip(c.numbers(first)).for_each(|(to, from)| *to = from),
        None => given.iter_mut().zip(first..).for_each(|(to, at)| *to = c.number(at)),
    }
    match shape.kind {
        AttributeKind::Integer if ty.is_signed() => {
            return CurrentValue::Int(values.map(|it| it as i32));
        }
        AttributeKind::Integer => return CurrentValue::Uint(values.map(|it| it as u32)),
        AttributeKind::Double => return CurrentValue::Double(values),
        AttributeKind::Normalized if !ty.is_float() => {
            let most = (u64::MAX >> (64 - 8 * ty.bytes() + usize::from(ty.is_signed()))) as f64;
            given.iter_mut().for_each(|it| *it = (*it / most).max(-1.0));
        }
        _ if ty == Scalar::U16 && c.function.name.ends_with("NV") => {
            given
                .iter_mut()
                .for_each(|it| *it = small_float(*it as u32, 10).copysign(32767.5 - *it));
        }
        _ => given.iter_mut().for_each(|it| *it *= scale(c, first)),
    }
    CurrentValue::Float(values.map(|it| it as f32))
}

#[inline]
fn attribute(x: &Exec<'_>, c: &Call<'_>, shape: Shape) -> Attribute {
    shape.attribute.unwrap_or_else(|| match c.function.params[0].ty {
        // The specification leaves a bad unit undefined here, with no error.
        Scalar::Enum(_) => Attribute::tex_coord(c.uint(0)),
        _ => x.generic_attribute(c.uint(0)),
    })
}

#[inline]
fn put(x: &mut Exec<'_>, attribute: Attribute, value: CurrentValue) -> Outcome {
    x.put(|it| it.current.0.at(attribute.slot()), value)?;
    if attribute == Attribute::COLOR {
        x.context.track_color(x.by);
    } else if x.context.begun.is_some() && matches!(attribute.slot(), 0 | 32) {
        // Generic attribute 0 is another name of the position.
        *x.context.current.0.at(Attribute::POSITION.slot()) = x.set(value);
        *x.effect = Effect::Vertex;
    }
    Ok(())
}

fn plain(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    put(x, attribute(x, c, x.shape), value(c, x.shape))
}

fn packed(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (shape, word) = (x.shape, c.parameter().uint());
    let (attribute, ty) = (attribute(x, c, shape), c.uint(shape.first.into()));
    let normalized = if attribute.is_generic() {
        c.uint(2) != 0
    } else {
        shape.kind == AttributeKind::Normalized
    };
    let mut values = [0.0, 0.0, 0.0, 1.0];
    for (n, value) in (0..shape.rows.into()).zip(&mut values) {
        let bits = if n == 3 { 2 } else { 10 };
        let top = word << (32 - 10 * n - bits);
        let (number, most) = match ty {
            GL_INT_2_10_10_10_REV => ((top as i32 >> (32 - bits)) as f32, (1 << (bits - 1)) - 1),
            GL_UNSIGNED_INT_2_10_10_10_REV => ((top >> (32 - bits)) as f32, (1 << bits) - 1),
            GL_UNSIGNED_INT_10F_11F_11F_REV if shape.rows < 4 => {
                (small_float(word >> (11 * n), 6 - n / 2) as f32, 1)
            }
            _ => return Err(x.bad_enum("type", ty)),
        };
        *value = if normalized { (number / most as f32).max(-1.0) } else { number };
    }
    put(x, attribute, CurrentValue::Float(values))
}

fn raster_position(x: &mut Exec<'_>, c: &Call<'_>, in_window: bool) -> Outcome {
    x.finish(Effect::RasterPosition { position: value(c, x.shape).floats(), in_window })
}

fn rectangle(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let mut corners = [0.0; 4];
    match c.last() {
        1 => corners
            .iter_mut()
            .zip(c.numbers(0).take(2).chain(c.numbers(1)))
            .for_each(|(to, from)| *to = from as f32),
        _ => corners = c.reals(0),
    }
    x.can_draw(Primitive::Polygon);
    x.drawn(Effect::Rectangle(corners))
}

fn begin(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let primitive = x.primitive(c.uint(0))?;
    x.can_draw(primitive);
    x.put(|it| &mut it.begun, Some(primitive))?;
    x.drawn(Effect::Begin)
}

fn inside(x: &mut Exec<'_>, effect: Effect) -> Outcome {
    ensure!(x, x.context.begun.is_some() => Operation Unpaired, "there was no glBegin, or it failed");
    x.finish(effect)
}

pub(super) fn route(id: Id) -> Option<Route> {
    use Id::*;
    let anywhere = |run| listed(Area::None, run).with(Route::INSIDE);
    Some(match id {
        glBegin => listed(Area::None, begin),
        glEnd => {
            anywhere(|x, _| inside(x, Effect::End).and_then(|()| x.put(|it| &mut it.begun, None)))
        }
        glPrimitiveRestartNV => anywhere(|x, _| inside(x, Effect::Restart)),
        glArrayElement => anywhere(|x, _| x.finish(Effect::ArrayElement)),
        glRectf | glRectd | glRecti | glRects | glRectfv | glRectdv | glRectiv | glRectsv => {
            listed(Area::None, rectangle)
        }
        _ => {
            let (family, shape, is_packed) = shape(id.function())?;
            let route = match family {
                "glRasterPos" => listed(Area::Current, |x, c| raster_position(x, c, false)),
                "glWindowPos" => listed(Area::Current, |x, c| raster_position(x, c, true)),
                "glEvalCoord" => anywhere(|x, _| x.finish(Effect::Evaluate)),
                _ if is_packed => listed(Area::Current, packed).with(Route::INSIDE),
                _ => listed(Area::Current, plain).with(Route::INSIDE | Route::ATTRIBUTE),
            };
            route.shaped(shape)
        }
    })
}
