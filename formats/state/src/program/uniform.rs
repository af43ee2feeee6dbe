//! The values of the default uniform block (section 7.6.1).

use super::executable::{Executable, SamplerUniform};
use crate::exec::Exec;
use crate::fault::{Outcome, Rejected, ensure, fault};
use crate::fixed::Shape;
use crate::route::{Route, listed};
use crate::*;
use gltape_api::sizes::Component;
use gltape_api::{Id, Scalar};
use gltape_event::Call;
use serde::{Deserialize, Serialize};

/// The values of a program's uniforms.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Uniforms {
    words: Vec<u32>,
    origins: Slots<Origin>,
    /// The value of [`Objects::clock`] at the last change. A sampler's or an image's also changes the
    /// program's own revision.
    pub revision: u64,
    /// Two samplers of different types that share a unit: their uniform indices, and the unit.
    pub(crate) clash: Option<(usize, usize, u32)>,
}

impl Uniforms {
    pub(super) fn initial(executable: &Executable, revision: u64) -> Self {
        let mut uniforms = Self { revision, ..Self::default() };
        for (storage, uniform) in executable.storage.iter().zip(&executable.reflection.uniforms) {
            let initial =
                uniform.initial.as_chunks().0.iter().map(|bytes| u32::from_le_bytes(*bytes));
            uniforms.words.extend(
                initial
                    .chain(std::iter::repeat(0))
                    .take(storage.elements * storage.shape.bytes() / 4),
            );
        }
        uniforms.find_clash(executable);
        uniforms
    }

    /// The elements of the uniform with an index in the reflection, column by column with no padding.
    /// A boolean is 0 or 1, and a sampler is its unit. A block member has none.
    #[inline]
    pub fn words(&self, executable: &Executable, uniform: usize) -> &[u32] {
        let storage = executable.storage.get(uniform);
        storage
            .and_then(|it| self.words.get(it.offset..)?.get(..it.elements * it.shape.bytes() / 4))
            .unwrap_or_default()
    }

    /// The call that last set any element of a uniform.
    pub fn origin(&self, uniform: usize) -> Origin {
        *self.origins.get(uniform as u32)
    }

    /// Each sampler, or element of an array of them, with its unit.
    pub fn units<'s>(
        &'s self,
        executable: &'s Executable,
    ) -> impl Iterator<Item = (&'s SamplerUniform, u32)> + Clone {
        executable
            .samplers
            .iter()
            .flat_map(|it| self.words(executable, it.uniform).iter().map(move |&unit| (it, unit)))
    }

    fn find_clash(&mut self, executable: &Executable) {
        let mut units: Vec<_> =
            self.units(executable).map(|(it, unit)| (unit, it.target as u8, it.uniform)).collect();
        units.sort_unstable();
        let clash = units.windows(2).find(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1);
        self.clash = clash.map(|pair| (pair[0].2, pair[1].2, pair[0].0));
    }

    /// The values of a uniform, one for each element.
    pub fn values(&self, executable: &Executable, uniform: usize) -> Vec<Value> {
        let Some(shape) = executable.storage.get(uniform).map(|storage| storage.shape) else {
            return Vec::new();
        };
        let width = shape.bytes() / 4 / usize::from(shape.rows * shape.columns);
        let component = |words: &[u32]| {
            let wide = words.iter().rev().fold(0, |all, &word| all << 32 | u64::from(word));
            match shape.component {
                Component::Float => Value::Float(f32::from_bits(words[0])),
                Component::Double => Value::Double(f64::from_bits(wide)),
                Component::Bool => Value::Bool(wide != 0),
                Component::Int | Component::Opaque => Value::Int((words[0] as i32).into()),
                _ => Value::Int(wide as i64),
            }
        };
        let element = |words: &[u32]| match words.len() == width {
            true => component(words),
            false => Value::List(words.chunks(width).map(component).collect()),
        };
        self.words(executable, uniform).chunks(shape.bytes() / 4).map(element).collect()
    }
}

fn takes(component: Component, given: Scalar) -> bool {
    match component {
        Component::Float => given == Scalar::F32,
        Component::Double => given == Scalar::F64,
        Component::Int | Component::Opaque => given == Scalar::I32,
        Component::Uint => given == Scalar::U32,
        Component::Int64 => given == Scalar::I64,
        Component::Uint64 => given == Scalar::U64,
        Component::Bool => given.bytes() == 4,
    }
}

/// Copies a call's values over `words`.
fn store(words: &mut [u32], c: &Call<'_>, shape: Shape, boolean: bool, transposed: bool) {
    let (first, ty) = (usize::from(shape.first), c.function.params[shape.first as usize].ty);
    let width = ty.bytes() / 4;
    match c.function.params[first].pointee.map(|_| c.bytes(first).unwrap_or_default().as_chunks().0)
    {
        None => {
            let halves = c.words[first..]
                .iter()
                .flat_map(|&word| [word as u32, (word >> 32) as u32].into_iter().take(width));
            words.iter_mut().zip(halves).for_each(|(to, from)| *to = from);
        }
        Some(given) if transposed => {
            let (rows, columns) = (usize::from(shape.rows), usize::from(shape.columns));
            for (at, to) in words.iter_mut().enumerate() {
                let (matrix, n) = (at / width / (rows * columns), at / width % (rows * columns));
                let from =
                    (matrix * rows * columns + n % rows * columns + n / rows) * width + at % width;
                *to = given.get(from).map_or(0, |bytes| u32::from_le_bytes(*bytes));
            }
        }
        Some(given) => {
            words.iter_mut().zip(given).for_each(|(to, from)| *to = u32::from_le_bytes(*from))
        }
    }
    if boolean {
        words.iter_mut().for_each(|word| *word = u32::from(ty.number((*word).into()) != 0.0));
    }
}

fn set(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (shape, params) = (x.shape, c.function.params);
    let at = usize::from(params[0].name == "program");
    let (location, given) = (c.int(at), &params[usize::from(shape.first)]);
    let count =
        if given.pointee.is_some() { x.non_negative("count", c.int(at + 1)) as usize } else { 1 };
    let transposed = shape.columns > 1 && c.uint(at + 2) != 0;
    ensure!(x, !transposed || !x.caps().is_es_before(30) => Value InvalidValue, "ES 2 cannot transpose a matrix");
    let key = match at {
        0 => x.context.uniform_program(x.objects).ok_or_else(|| {
            fault!(x => Operation NoProgram, "no program is in use"; "unbound" => x.context.program.by)
        })?,
        _ => x.program(c.uint(0))?,
    };
    let executable = x.linked(key)?;
    let chosen = if at == 0 { x.context.program.by } else { Origin::INITIAL };
    let Some((index, element)) = executable.locate(location).filter(|_| location != -1) else {
        // The location of a uniform that was given one and then optimized away is ignored, like -1.
        let explicit =
            || location >= 0 && executable.inputs.shaders.iter().any(|it| places_uniforms(&it.1));
        ensure!(x, location == -1 || !executable.is_reflected() || explicit() => Operation NoSuchResource,
            "{} has no uniform at location {}", x.named(key), location; "put in use" => chosen);
        return Ok(());
    };
    let (storage, uniform) = (executable.storage[index], &executable.reflection.uniforms[index]);
    let fits = takes(storage.shape.component, given.ty)
        && (storage.shape.rows, storage.shape.columns) == (shape.rows, shape.columns);
    ensure!(x, fits => Operation UniformType, "\"{}\" of {} is a {}", Value::text(&uniform.name), x.named(key), Constant(uniform.ty);
        "put in use" => chosen);
    ensure!(x, count <= 1 || storage.is_array => Operation UniformType,
        "count is {}, and \"{}\" of {} is no array", count, Value::text(&uniform.name), x.named(key); "put in use" => chosen);
    let (count, opaque) =
        (count.min(storage.elements - element), storage.shape.component == Component::Opaque);
    if opaque && fits {
        ensure!(x, storage.is_sampler || !x.caps().is_es() => Operation UniformType, "ES cannot set an image uniform");
        let limit =
            if storage.is_sampler { x.limits().texture_units } else { x.limits().image_units };
        let scalar = given.pointee.is_none().then(|| c.words[usize::from(shape.first)]);
        for unit in c.elements(shape.first.into()).take(count).chain(scalar) {
            x.below("the unit", unit as u32, limit);
        }
    }
    x.gate()?;
    let (by, clock, size) = (x.by, x.objects.clock, storage.shape.bytes() / 4);
    let program: &mut Program =
        if opaque { x.objects.change(key) } else { x.objects.get_mut(key) }.ok_or(Rejected)?;
    let (uniforms, start) = (&mut program.uniforms, storage.offset + element * size);
    let words = uniforms.words.get_mut(start..start + count * size).ok_or(Rejected)?;
    store(words, c, shape, storage.shape.component == Component::Bool, transposed);
    (*uniforms.origins.at(index as u32), uniforms.revision) = (by, clock);
    if let Some(executable) =
        program.executable.as_ref().filter(|it| opaque && it.samplers.len() > 1)
    {
        uniforms.find_clash(executable);
    }
    Ok(())
}

/// Whether a shader may give a uniform a location of its own.
fn places_uniforms(source: &str) -> bool {
    source
        .split(';')
        .any(|statement| statement.contains("location") && statement.contains("uniform"))
}

pub(super) fn route(id: Id) -> Option<Route> {
    let function = id.function();
    let rest = function
        .name
        .strip_prefix("glUniform")
        .or(function.name.strip_prefix("glProgramUniform"))?;
    let digit = |digit: u8| digit - b'0';
    let (columns, rows) = match *rest.trim_start_matches("Matrix").as_bytes() {
        [columns @ b'2'..=b'4', b'x', rows, ..] => (digit(columns), digit(rows)),
        [side @ b'2'..=b'4', ..] if rest.starts_with("Matrix") => (digit(side), digit(side)),
        [rows @ b'1'..=b'4', ..] => (1, digit(rows)),
        _ => return None,
    };
    let values = if function.params.last()?.pointee.is_some() { 1 } else { rows };
    let shape =
        Shape { first: function.params.len() as u8 - values, rows, columns, ..Shape::default() };
    Some(listed(Area::None, set).shaped(shape))
}
