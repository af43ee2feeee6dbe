//! The bytes of buffers, and the values that they stand for.

use gltape_api::sizes::{Component, ShaderType};
use gltape_event::{Blobs, Place, Variable};
use gltape_state::{AttributeKind, Buffer, Source, VertexFormat};
use std::ops::Range;

/// A part of a buffer.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Page {
    /// Of the whole buffer.
    pub size: u64,
    pub offset: u64,
    /// `None` for a byte that is undefined, or that the trace does not hold.
    pub bytes: Vec<Option<u8>>,
    /// Some were written by the GPU, so only a replay can tell them.
    pub needs_replay: bool,
}

impl Page {
    pub const BYTES: u64 = 16 << 10;

    pub(super) fn read(buffer: &Buffer, offset: u64, blobs: &dyn Blobs) -> Self {
        Self::of(buffer, offset..offset.saturating_add(Self::BYTES), blobs)
    }

    /// `range` must be short. The page ends where the buffer does.
    pub(super) fn of(buffer: &Buffer, range: Range<u64>, blobs: &dyn Blobs) -> Self {
        let mut page = Self { size: buffer.size(), offset: range.start, ..Self::default() };
        for extent in buffer.contents.extents(range) {
            let (len, skip) = (extent.range.end - extent.range.start, extent.skip);
            let known = match extent.source {
                Source::Stored(place) => {
                    let len = len.min(place.len.saturating_sub(skip));
                    blobs
                        .read(Place { offset: place.offset.saturating_add(skip), len })
                        .unwrap_or_default()
                }
                Source::Bytes(bytes) => bytes.get(skip as usize..).unwrap_or_default().to_vec(),
                Source::Zeros => vec![0; len as usize],
                _ => Vec::new(),
            };
            page.needs_replay |= matches!(extent.source, Source::Gpu | Source::Unknown);
            page.bytes.extend(
                known.into_iter().map(Some).chain(std::iter::repeat(None)).take(len as usize),
            );
        }
        page
    }

    /// The bytes at an offset in the buffer, if the page has them all.
    pub fn get(&self, offset: u64, len: usize) -> Option<Vec<u8>> {
        self.bytes
            .get(offset.checked_sub(self.offset)? as usize..)?
            .get(..len)?
            .iter()
            .copied()
            .collect()
    }
}

/// What a buffer's bytes are read as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Element {
    #[default]
    Hex,
    F32,
    U32,
    I32,
    U16,
    I16,
    F16,
    U8,
}

impl Element {
    pub const ALL: [Self; 8] =
        [Self::Hex, Self::F32, Self::U32, Self::I32, Self::U16, Self::I16, Self::F16, Self::U8];

    pub fn bytes(self) -> usize {
        match self {
            Self::Hex | Self::U8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::F32 | Self::U32 | Self::I32 => 4,
        }
    }

    /// The most characters that [`Self::text`] gives.
    pub fn width(self) -> usize {
        match self {
            Self::Hex => 2,
            Self::U8 => 3,
            Self::U16 | Self::I16 => 6,
            _ => 11,
        }
    }

    pub fn text(self, bytes: &[u8]) -> String {
        let word = word(bytes) as u32;
        match self {
            Self::Hex => format!("{word:02x}"),
            Self::U8 | Self::U16 | Self::U32 => word.to_string(),
            Self::I16 => (word as i16).to_string(),
            Self::I32 => (word as i32).to_string(),
            Self::F16 => float(half::f16::from_bits(word as u16).into()),
            Self::F32 => float(f32::from_bits(word).into()),
        }
    }
}

pub(super) fn word(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// A float in few characters.
pub(super) fn float(value: f64) -> String {
    let decimals = match value.abs() {
        0.0 | 0.001..100.0 => 5,
        100.0..1e6 => 2,
        _ => return format!("{value:.3e}"),
    };
    format!("{value:.decimals$}").trim_end_matches('0').trim_end_matches('.').to_owned()
}

pub(super) fn tuple(parts: impl IntoIterator<Item = String>) -> String {
    match &parts.into_iter().collect::<Vec<_>>()[..] {
        [only] => only.clone(),
        parts => format!("({})", parts.join(", ")),
    }
}

/// An element of a vertex array, as the shader gets it.
pub(super) fn vertex(format: VertexFormat, bytes: &[u8]) -> String {
    if format.kind == AttributeKind::Double {
        return tuple(bytes.chunks(8).map(|it| float(f64::from_bits(word(it)))));
    }
    let words = gltape_soft::decode_element(format, bytes).into_iter().take(format.size.into());
    tuple(words.map(|word| match format.kind {
        AttributeKind::Integer if format.ty.is_signed() => (word as i32).to_string(),
        AttributeKind::Integer => word.to_string(),
        _ => float(f32::from_bits(word).into()),
    }))
}

/// An element of a block's member, and the offset of its end. `read` is given offsets in the block.
pub(super) fn member(
    it: &Variable,
    element: u64,
    read: &dyn Fn(u64, usize) -> Option<Vec<u8>>,
) -> (Option<String>, u64) {
    let shape = ShaderType::of(it.ty);
    let width = shape.bytes() / usize::from(shape.rows * shape.columns);
    let [offset, array_stride, matrix_stride] =
        [it.offset, it.array_stride, it.matrix_stride].map(|it| it.max(0) as u64);
    let at = |column: u8, row: u8| {
        let (outer, inner) =
            if it.row_major && shape.columns > 1 { (row, column) } else { (column, row) };
        offset
            + element * array_stride
            + u64::from(outer) * matrix_stride
            + u64::from(inner) * width as u64
    };
    let component = |column: u8, row: u8| {
        let word = word(&read(at(column, row), width)?);
        Some(match shape.component {
            Component::Float => float(f32::from_bits(word as u32).into()),
            Component::Double => float(f64::from_bits(word)),
            Component::Int => (word as i32).to_string(),
            Component::Int64 => (word as i64).to_string(),
            Component::Bool => (word != 0).to_string(),
            _ => word.to_string(),
        })
    };
    let column = |column: u8| {
        (0..shape.rows).map(|row| component(column, row)).collect::<Option<Vec<_>>>().map(tuple)
    };
    let text = (0..shape.columns).map(column).collect::<Option<Vec<_>>>().map(tuple);
    (text, at(shape.columns - 1, shape.rows - 1) + width as u64)
}

#[test]
fn a_matrix_member_is_read_by_its_strides() {
    let floats: Vec<u8> = (0..16).flat_map(|n| (n as f32).to_le_bytes()).collect();
    let read = |at: u64, len: usize| floats.get(at as usize..at as usize + len).map(<[u8]>::to_vec);
    let ty = gltape_api::constants::GL_FLOAT_MAT2;
    let by_columns =
        Variable { ty, offset: 16, array_stride: 32, matrix_stride: 16, ..Variable::default() };
    assert_eq!(member(&by_columns, 0, &read), (Some("((4, 5), (8, 9))".to_owned()), 40));
    assert_eq!(member(&by_columns, 1, &read), (None, 72));
    let by_rows = Variable { row_major: true, ..by_columns };
    assert_eq!(member(&by_rows, 0, &read).0.unwrap(), "((4, 8), (5, 9))");
}
