//! The layout of uniform and storage blocks (OpenGL 4.6, section 7.6.2.2).

use crate::BlockMember;
use crate::error::{Result, invalid};
use crate::tree::{LayoutList, Variable};
use crate::types::{Shape, Struct, Type};
use std::rc::Rc;

const MAX_BLOCK_BYTES: u32 = 1 << 29;
/// Bounds the members of a program's blocks, counted as GL lists them.
const MAX_MEMBERS: u32 = 1 << 17;
/// Bounds the total length of the names of the uniforms, and that of the blocks' members.
pub(super) const MAX_NAME_BYTES: usize = 1 << 24;

/// Where the parts of a type are, in bytes.
#[derive(Debug, PartialEq)]
pub(crate) enum Laid {
    Numeric { column_stride: u32, row_stride: u32 },
    Array { stride: u32, element: Rc<Laid> },
    Struct(Vec<(u32, Rc<Laid>)>),
}

impl Laid {
    pub fn scalar_offsets(&self, ty: &Type) -> Vec<u32> {
        let mut offsets = Vec::new();
        self.push_offsets(ty, 0, &mut offsets);
        offsets
    }

    fn push_offsets(&self, ty: &Type, at: u32, offsets: &mut Vec<u32>) {
        match (self, ty) {
            (Laid::Numeric { column_stride, row_stride }, Type::Numeric(shape)) => {
                for column in 0..u32::from(shape.columns) {
                    offsets.extend(
                        (0..u32::from(shape.rows))
                            .map(|row| at + column * column_stride + row * row_stride),
                    );
                }
            }
            (Laid::Array { stride, element }, Type::Array(ty, length)) => {
                (0..(*length).max(1))
                    .for_each(|index| element.push_offsets(ty, at + index * stride, offsets));
            }
            (Laid::Struct(fields), Type::Struct(members)) => {
                for ((offset, laid), field) in fields.iter().zip(&members.fields) {
                    laid.push_offsets(&field.ty, at + offset, offsets);
                }
            }
            _ => {}
        }
    }

    /// The end of the last scalar, saturated.
    fn extent(&self, ty: &Type) -> u32 {
        match (self, ty) {
            (Laid::Array { stride, element }, Type::Array(ty, length)) => {
                stride.saturating_mul(length.saturating_sub(1)).saturating_add(element.extent(ty))
            }
            (Laid::Struct(fields), Type::Struct(members)) => {
                let ends = fields
                    .iter()
                    .zip(&members.fields)
                    .map(|(it, field)| it.0.saturating_add(it.1.extent(&field.ty)));
                ends.max().unwrap_or(0)
            }
            _ => self.scalar_offsets(ty).last().map_or(0, |last| last + 4),
        }
    }
}

struct Sized {
    laid: Rc<Laid>,
    size: u32,
    alignment: u32,
}

/// Lays out the blocks of one program.
#[derive(Default)]
pub(super) struct Packer {
    members: u32,
    name_bytes: usize,
    /// What arrays and structures are aligned to at the least: 16 for std140, 4 for std430.
    least_alignment: u32,
}

fn is_row_major(layout: &LayoutList, inherited: bool) -> bool {
    layout.choice(&["row_major", "column_major"]).map_or(inherited, |name| name == "row_major")
}

/// A driver's variable, and the part of its name that is still to be matched.
type Recorded<'a> = (&'a str, u32, &'a gltape_event::Variable);

impl Packer {
    fn count(&mut self) -> Result<()> {
        self.members += 1;
        if self.members > MAX_MEMBERS || self.name_bytes > MAX_NAME_BYTES {
            invalid!(0, "the blocks have too many members");
        }
        Ok(())
    }

    /// The layout and size of a block. `recorded` are a driver's variables for it.
    pub fn block(
        &mut self,
        variable: &Variable,
        block: &Struct,
        recorded: &[&gltape_event::Variable],
    ) -> Result<(Rc<Laid>, u32)> {
        let layout = &variable.qualifiers.layout;
        let packing = layout.choice(&["shared", "packed", "std140", "std430"]);
        self.least_alignment = if packing == Some("std430") { 4 } else { 16 };
        let Sized { mut laid, size, .. } =
            self.structure(block, is_row_major(layout, false), layout.get("align"))?;
        if matches!(packing, Some("std140" | "std430")) || recorded.is_empty() {
            return Ok((laid, size.next_multiple_of(16)));
        }
        let prefix = if variable.block == Some(true) { &variable.name[..] } else { "" };
        let sane = |it: &&&gltape_event::Variable| {
            [it.offset, it.array_stride, it.matrix_stride].iter().all(|&number| number < 1 << 27)
                && it.offset >= 0
        };
        let names: Vec<String> = recorded
            .iter()
            .filter(sane)
            .map(|it| if prefix.is_empty() { format!(".{}", it.name) } else { it.name.clone() })
            .collect();
        let entries = names.iter().zip(recorded.iter().filter(sane));
        let entries: Vec<Recorded> = entries
            .filter_map(|(name, it)| Some((name.strip_prefix(prefix)?, it.offset as u32, *it)))
            .collect();
        let ty = variable.ty.innermost();
        laid = adopt(&laid, ty, 0, &entries).1;
        match laid.extent(ty) {
            size @ ..=MAX_BLOCK_BYTES => Ok((laid, size.next_multiple_of(16))),
            _ => invalid!(0, "the recorded layout of `{}` is too large", variable.name),
        }
    }

    fn structure(
        &mut self,
        members: &Struct,
        row_major: bool,
        align: Option<u32>,
    ) -> Result<Sized> {
        let (mut fields, mut end, mut alignment) = (Vec::new(), 0u32, self.least_alignment);
        for field in &members.fields {
            let layout = &field.qualifiers.layout;
            let member = self.any(&field.ty, is_row_major(layout, row_major))?;
            let wanted = layout.get("align").or(align).unwrap_or(1).max(member.alignment);
            let offset = layout.get("offset").unwrap_or(end).next_multiple_of(wanted);
            if offset < end || offset + member.size > MAX_BLOCK_BYTES {
                invalid!(
                    0,
                    "`{}` overlaps another member or makes its block too large",
                    field.name
                );
            }
            (end, alignment) = (offset + member.size, alignment.max(member.alignment));
            fields.push((offset, member.laid));
        }
        Ok(Sized {
            laid: Rc::new(Laid::Struct(fields)),
            size: end.next_multiple_of(alignment),
            alignment,
        })
    }

    fn any(&mut self, ty: &Type, row_major: bool) -> Result<Sized> {
        self.count()?;
        let vector_alignment = |length: u8| 4 * u32::from(length).next_power_of_two();
        Ok(match ty {
            Type::Struct(members) => self.structure(members, row_major, None)?,
            Type::Array(element, length) => {
                let element = self.any(element, row_major)?;
                let alignment = element.alignment.max(self.least_alignment);
                let stride = element.size.next_multiple_of(alignment);
                let size = stride.saturating_mul((*length).max(1)).min(2 * MAX_BLOCK_BYTES);
                Sized {
                    laid: Rc::new(Laid::Array { stride, element: element.laid }),
                    size,
                    alignment,
                }
            }
            Type::Numeric(shape) if shape.is_matrix() => {
                let (count, length) = if row_major {
                    (shape.rows, shape.columns)
                } else {
                    (shape.columns, shape.rows)
                };
                let stride = vector_alignment(length).max(self.least_alignment);
                Sized {
                    laid: matrix(stride, row_major),
                    size: stride * u32::from(count),
                    alignment: stride,
                }
            }
            _ => Sized {
                laid: matrix(0, false),
                size: 4 * ty.words(),
                alignment: vector_alignment(ty.words() as u8),
            },
        })
    }

    /// Lists the members under `member`, which so far describes `ty` as a whole.
    pub fn list(
        &mut self,
        laid: &Laid,
        ty: &Type,
        member: BlockMember,
        into: &mut Vec<BlockMember>,
    ) -> Result<()> {
        self.name_bytes += member.name.len();
        self.count()?;
        match (laid, ty) {
            (Laid::Struct(fields), Type::Struct(members)) => {
                for ((offset, laid), field) in fields.iter().zip(&members.fields) {
                    let name = format!("{}.{}", member.name, field.name);
                    self.list(
                        laid,
                        &field.ty,
                        BlockMember { name, offset: member.offset + offset, ..member.clone() },
                        into,
                    )?;
                }
            }
            (Laid::Array { stride, element }, Type::Array(ty, length)) if ty.shape().is_some() => {
                let name = format!("{}[0]", member.name);
                self.list(
                    element,
                    ty,
                    BlockMember { name, length: *length, array_stride: *stride, ..member },
                    into,
                )?;
            }
            (Laid::Array { stride, element }, Type::Array(ty, length)) => {
                for index in 0..(*length).max(1) {
                    let name = format!("{}[{index}]", member.name);
                    self.list(
                        element,
                        ty,
                        BlockMember {
                            name,
                            offset: member.offset + index * stride,
                            ..member.clone()
                        },
                        into,
                    )?;
                }
            }
            (&Laid::Numeric { column_stride, row_stride }, _) => {
                let is_matrix = ty.shape().is_some_and(Shape::is_matrix);
                let matrix_stride = if is_matrix { column_stride.max(row_stride) } else { 0 };
                let row_major = is_matrix && column_stride < row_stride;
                into.push(BlockMember { ty: ty.gl_enum(), matrix_stride, row_major, ..member });
            }
            _ => {}
        }
        Ok(())
    }
}

fn matrix(stride: u32, row_major: bool) -> Rc<Laid> {
    let (column_stride, row_stride) = if row_major { (4, stride) } else { (stride, 4) };
    Rc::new(Laid::Numeric { column_stride, row_stride })
}

/// Moves the parts of `ty`, which starts at `at`, to where a driver put them. In the result, each
/// innermost member has its whole offset in the block, and what encloses it has none.
fn adopt(laid: &Rc<Laid>, ty: &Type, at: u32, entries: &[Recorded]) -> (u32, Rc<Laid>) {
    match (&**laid, ty) {
        (Laid::Struct(fields), Type::Struct(members)) => {
            let field = |((offset, laid), field): (&(u32, Rc<Laid>), &crate::types::Field)| {
                let own = entries.iter().filter_map(|&(name, offset, variable)| {
                    let rest = name.strip_prefix('.')?.strip_prefix(&field.name)?;
                    (rest.is_empty() || rest.starts_with(['.', '[']))
                        .then_some((rest, offset, variable))
                });
                adopt(laid, &field.ty, at + offset, &own.collect::<Vec<_>>())
            };
            (0, Rc::new(Laid::Struct(fields.iter().zip(&members.fields).map(field).collect())))
        }
        (Laid::Array { stride, element }, Type::Array(inner, _)) => {
            let indexed: Vec<(u32, Recorded)> = entries.iter().map(split_index).collect();
            let from_pair = indexed.first().and_then(|&(index, first)| {
                let &(other, second) =
                    indexed.iter().find(|it| it.0 > index && it.1.0 == first.0)?;
                Some(second.1.checked_sub(first.1)? / (other - index))
            });
            let stated = entries.first().map(|it| {
                if inner.shape().is_some() {
                    it.2.array_stride
                } else {
                    it.2.top_level_array_stride
                }
            });
            let stride = from_pair
                .or(stated.filter(|&stride| stride > 0).map(|it| it as u32))
                .unwrap_or(*stride);
            let moved = indexed.iter().filter_map(|&(index, (name, offset, variable))| {
                Some((name, offset.checked_sub(index.checked_mul(stride)?)?, variable))
            });
            let moved: Vec<Recorded> = moved.collect();
            let (offset, element) = adopt(element, inner, at, &moved);
            (offset, Rc::new(Laid::Array { stride, element }))
        }
        _ => match entries.first() {
            Some(&(_, offset, variable))
                if variable.matrix_stride > 0 && ty.shape().is_some_and(Shape::is_matrix) =>
            {
                (offset, matrix(variable.matrix_stride as u32, variable.row_major))
            }
            entry => (entry.map_or(at, |entry| entry.1), laid.clone()),
        },
    }
}

/// Takes `[n]` off the front of a name. Drivers may leave out a final `[0]`.
fn split_index<'a>(&(name, offset, variable): &Recorded<'a>) -> (u32, Recorded<'a>) {
    let (index, rest) =
        name.strip_prefix('[').and_then(|rest| rest.split_once(']')).unwrap_or(("0", name));
    (index.parse().unwrap_or(0), (rest, offset, variable))
}
