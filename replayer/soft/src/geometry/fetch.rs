//! Vertex attributes as shader code (OpenGL 4.6, section 10.3).

use crate::image::{Field, Kind};
use crate::shader::{Frame, Slot};
use gltape_glsl::Input;
use gltape_glsl::ir::{Builder, Value, Width};
use gltape_shade::Backend;
use gltape_state::{Attribute, AttributeKind, AttributeType, VertexFormat};

/// The number of parameter words of an attribute: its value, or else its offset, stride and divisor.
pub const ATTRIBUTE_WORDS: usize = 4;

/// What picks an array's element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rate {
    Vertex,
    Instance,
    /// A divisor over 1.
    Instances,
}

/// How an attribute is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fetch {
    Current,
    /// Its relative offset is 0.
    /// The number is that of the blocks that sixteen neighbours lie in, or 0 if they are always gathered.
    Array(VertexFormat, Rate, u8),
}

/// The attribute and the component that an input of a vertex shader reads.
pub fn attribute_of(input: &Input) -> Option<(Attribute, u8)> {
    Some(match *input {
        Input::Attribute { location, component, .. } => {
            (Attribute::generic(location.into()), component)
        }
        Input::Vertex(component) => (Attribute::POSITION, component),
        Input::Normal(component) => (Attribute::NORMAL, component),
        Input::Color(component) => (Attribute::COLOR, component),
        Input::SecondaryColor(component) => (Attribute::SECONDARY_COLOR, component),
        Input::FogCoord => (Attribute::FOG_COORD, 0),
        Input::MultiTexCoord { unit, component } => (Attribute::tex_coord(unit.into()), component),
        _ => return None,
    })
}

/// Builds the four components of array `index`, whose parameters start at word `at`. The base
/// instance is part of its offset.
pub fn build(
    b: &Builder,
    frame: &mut Frame,
    (index, fetch): (usize, Fetch),
    at: usize,
    [vertex, instance]: [Value; 2],
) -> [Value; 4] {
    let words: [Value; 4] = std::array::from_fn(|word| frame.parameter(b, at + word));
    let Fetch::Array(format, rate, blocks) = fetch else { return words };
    let [offset, stride, divisor, _] = words;
    let element = match rate {
        Rate::Vertex => vertex,
        Rate::Instance => instance,
        Rate::Instances => b.udiv(instance, divisor),
    };
    let (region, start) =
        (frame.slot(b, Slot::Array(index)), b.add(b.mul(element, stride), offset));
    let gathered = || {
        components(
            b,
            &|width, offset| b.load(region, width, b.add(start, u32::from(offset))),
            format,
        )
    };
    if blocks == 0 {
        return gathered();
    }
    // A group's vertices are usually neighbours, and picking from registers beats a gather.
    let (first, size) = (b.first(start), 64 * u32::from(blocks));
    let within = b.sub(start, first);
    let word = |_, offset: u8| {
        let index = b.shr(b.add(within, u32::from(offset)), 2);
        let block = |at: u32| b.load_block(region, b.add(first, 64 * at));
        let pair = |at: u32| b.lookup(block(2 * at), block(2 * at + 1), index);
        (1..u32::from(blocks) / 2)
            .fold(pair(0), |lower, at| b.select(b.ule(32 * at, index), pair(at), lower))
    };
    let last = b.add(first, size);
    let cut = b.or(b.ult(b.region_size(region), last), b.ult(last, first));
    let apart = b.or(b.ult(size - format.bytes(), within), cut);
    let words = b.if_any(apart, &components(b, &word, format), || gathered().to_vec());
    std::array::from_fn(|at| words[at])
}

impl Fetch {
    /// `stride` is in bytes.
    pub fn array(format: VertexFormat, stride: u32, divisor: u32) -> Fetch {
        let rate = [Rate::Vertex, Rate::Instance, Rate::Instances][divisor.min(2) as usize];
        let in_words = stride.is_multiple_of(4) && format.bytes().is_multiple_of(4);
        let picks = in_words
            && (format.bytes()..=32).contains(&stride)
            && divisor == 0
            && Backend::fastest() == Backend::Avx512;
        let blocks = if picks { (stride / 4).next_power_of_two().max(2) as u8 } else { 0 };
        Fetch::Array(VertexFormat { relative_offset: 0, ..format }, rate, blocks)
    }
}

/// `load` reads from an offset in the element.
fn components(b: &Builder, load: &dyn Fn(Width, u8) -> Value, format: VertexFormat) -> [Value; 4] {
    let one = if format.kind == AttributeKind::Integer { b.int(1) } else { b.float(1.0) };
    let mut components = [b.int(0), b.int(0), b.int(0), one];
    for at in 0..format.size.min(4) {
        components[usize::from(at)] = component(b, load, format, at);
    }
    if format.bgra {
        components.swap(0, 2);
    }
    components
}

fn component(
    b: &Builder,
    load: &dyn Fn(Width, u8) -> Value,
    format: VertexFormat,
    at: u8,
) -> Value {
    use AttributeType::*;
    // Narrow components share a load wherever a whole word lies within the element.
    let narrow = |width: Width| {
        let (offset, bits) = (at * width as u8, 8 * width as u8);
        match u32::from(offset / 4 * 4 + 4) <= format.bytes() {
            true => (load(Width::Word, offset / 4 * 4), offset % 4 * 8, bits),
            false => (load(width, offset), 0, bits),
        }
    };
    let (word, shift, bits) = match format.ty {
        Float => return load(Width::Word, 4 * at),
        Fixed => return b.fmul(b.int_to_float(load(Width::Word, 4 * at)), 1.0 / 65536.0),
        Double => return narrowed(b, load(Width::Word, 8 * at), load(Width::Word, 8 * at + 4)),
        Byte | UnsignedByte => narrow(Width::Byte),
        Short | UnsignedShort | Half | HalfOes => narrow(Width::Half),
        Int | UnsignedInt => (load(Width::Word, 4 * at), 0, 32),
        Int2101010 | UnsignedInt2101010 => {
            (load(Width::Word, 0), 10 * at, if at < 3 { 10 } else { 2 })
        }
        Float111110 => (load(Width::Word, 0), 11 * at.min(2), if at < 2 { 11 } else { 10 }),
    };
    let decode = |kind| Field { kind, word: 0, shift, bits }.build_decode(b, word);
    let signed = format.ty.is_signed();
    match format.kind {
        _ if matches!(format.ty, Half | HalfOes | Float111110) => decode(Kind::Float),
        AttributeKind::Integer => decode(if signed { Kind::Sint } else { Kind::Uint }),
        AttributeKind::Normalized if format.ty == UnsignedInt => {
            b.fmul(b.uint_to_float(word), (u32::MAX as f32).recip())
        }
        AttributeKind::Normalized => decode(if signed { Kind::Snorm } else { Kind::Unorm }),
        _ if format.ty == UnsignedInt => b.uint_to_float(word),
        _ => b.int_to_float(decode(if signed { Kind::Sint } else { Kind::Uint })),
    }
}

/// The float nearest to a double. What would be subnormal is zero.
fn narrowed(b: &Builder, low: Value, high: Value) -> Value {
    const BIAS: i32 = (1023 - 127) << 20;
    let magnitude = b.sub(b.and(high, i32::MAX), BIAS);
    let rounded = b.add(b.or(b.shl(magnitude, 3), b.shr(low, 29)), b.and(b.shr(low, 28), 1));
    let finite = b.select(b.ilt(magnitude, 1 << 20), 0, rounded);
    b.or(b.select(b.ilt(magnitude, 255 << 20), finite, f32::INFINITY), b.and(high, i32::MIN))
}

/// The four components of the element at the start of `bytes`, outside any kernel.
pub fn decode_element(format: VertexFormat, bytes: &[u8]) -> [u32; 4] {
    let b = Builder::new();
    let words = bytes[..bytes.len().min(32)]
        .chunks(4)
        .map(|word| word.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte)));
    let words: Vec<u32> = words.collect();
    // With constants for its loads, the code of a kernel folds to constants.
    let load = |width: Width, offset: u8| {
        let word = words.get(usize::from(offset / 4)).unwrap_or(&0) >> (offset % 4 * 8);
        b.int(word & u32::MAX >> (32 - 8 * width as u32))
    };
    components(&b, &load, format).map(|value| b.known(value).unwrap_or(0))
}
