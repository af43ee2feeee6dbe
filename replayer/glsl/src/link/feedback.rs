//! What transform feedback captures (OpenGL 4.6, section 11.1.2.1).

use super::{LinkOptions, Unit, varyings};
use crate::error::{Result, invalid};
use crate::tree::{LayoutList, Storage, Variable};
use crate::types::Type;
use crate::{Captured, Feedback, Port, Program};
use gltape_api::constants::{GL_NONE, GL_SEPARATE_ATTRIBS};

const MAX_BUFFERS: usize = 4;
const MAX_WORDS: usize = 4096;

/// A part of an output.
struct Part<'a> {
    variable: &'a Variable,
    /// Its first scalar in the variable.
    start: u32,
    ty: Type,
    stream: u32,
}

impl<'a> Part<'a> {
    fn whole(variable: &'a Variable) -> Part<'a> {
        let stream = variable.qualifiers.layout.get("stream").unwrap_or(0);
        Part { variable, start: 0, ty: variable.ty.clone(), stream }
    }

    fn member(&self, at: usize) -> Option<Part<'a>> {
        let Type::Struct(members) = &self.ty else { return None };
        let field = &members.fields[at];
        let stream = field.qualifiers.layout.get("stream").unwrap_or(self.stream);
        Some(Part { start: self.start + members.start(at), ty: field.ty.clone(), stream, ..*self })
    }

    fn element(&self, index: u32) -> Option<Part<'a>> {
        let Type::Array(element, length) = &self.ty else { return None };
        (index < *length).then(|| Part {
            start: self.start + index * element.words(),
            ty: (**element).clone(),
            ..*self
        })
    }

    /// Follows a path such as `.a[2].b`.
    fn follow(mut self, mut path: &str) -> Option<Part<'a>> {
        while !path.is_empty() {
            let (step, rest) =
                path.split_at(path.get(1..)?.find(['.', '[']).map_or(path.len(), |at| at + 1));
            self = match (step.strip_prefix('.'), &self.ty) {
                (Some(name), Type::Struct(members)) => self.member(members.find(name)?)?,
                _ => self.element(step.strip_prefix('[')?.strip_suffix(']')?.parse().ok()?)?,
            };
            path = rest;
        }
        Some(self)
    }

    fn ports(&self) -> impl Iterator<Item = Option<Port>> {
        let all = varyings(self.variable, &self.variable.ty).into_iter();
        all.skip(self.start as usize)
            .take(self.ty.words() as usize)
            .map(|varying| Some(varying.port))
    }

    fn captured(&self, name: &str) -> Captured {
        Captured { name: name.to_owned(), ty: self.ty.gl_enum(), length: self.ty.elements() }
    }
}

fn find<'a>(unit: &'a Unit, name: &str) -> Option<Part<'a>> {
    unit.with_storage(Storage::Out).find_map(|variable| match variable.block {
        Some(false) => Part::whole(variable).follow(&format!(".{name}")),
        _ => Part::whole(variable).follow(name.strip_prefix(&variable.name)?),
    })
}

/// Writes a part at `word` of a buffer, or at its end.
fn put(program: &mut Program, buffer: usize, word: Option<usize>, part: &Part) -> Result<()> {
    let feedback = buffer_of(program, buffer)?;
    let start = word.unwrap_or(feedback.words.len());
    let end = start + part.ty.words() as usize;
    if end > MAX_WORDS || part.stream > 3 {
        invalid!(0, "transform feedback captures too much of `{}`", part.variable.name);
    }
    feedback.stream = part.stream as u8;
    feedback.words.resize(end.max(feedback.words.len()), None);
    feedback.words.splice(start..end, part.ports());
    Ok(())
}

fn buffer_of(program: &mut Program, buffer: usize) -> Result<&mut Feedback> {
    if buffer >= MAX_BUFFERS {
        invalid!(0, "transform feedback has only {MAX_BUFFERS} buffers");
    }
    program.feedback.resize(program.feedback.len().max(buffer + 1), Feedback::default());
    Ok(&mut program.feedback[buffer])
}

/// `unit` is the last stage before rasterization.
pub(super) fn capture(
    unit: Option<&Unit>,
    options: &LinkOptions,
    program: &mut Program,
) -> Result<()> {
    if let Some(unit) = unit {
        capture_by_qualifiers(unit, program)?;
    }
    if !program.feedback.is_empty() {
        return Ok(());
    }
    let mut names: Vec<&str> = options.feedback_varyings.iter().map(String::as_str).collect();
    program.separate_feedback = options.separate_feedback;
    if let Some(recorded) = options.recorded.filter(|_| names.is_empty()) {
        names = recorded.feedback_varyings.iter().map(|varying| &*varying.name).collect();
        program.separate_feedback = recorded.feedback_mode == GL_SEPARATE_ATTRIBS;
    }
    let mut buffer = 0;
    for name in names {
        let marker = |length| Captured { name: name.to_owned(), ty: GL_NONE, length };
        let skipped = name.strip_prefix("gl_SkipComponents").and_then(|count| count.parse().ok());
        let captured = if name == "gl_NextBuffer" {
            buffer += 1;
            marker(0)
        } else if let Some(count @ 1..=4) = skipped {
            buffer_of(program, buffer)?.words.extend((0..count).map(|_| None));
            marker(count)
        } else {
            let Some(part) = unit.and_then(|unit| find(unit, name)) else {
                invalid!(0, "`{name}` is to be captured, but is not an output")
            };
            put(program, buffer, None, &part)?;
            buffer += usize::from(program.separate_feedback);
            part.captured(name)
        };
        program.captured.push(captured);
    }
    Ok(())
}

/// GLSL 4.50, section 4.4.2.1.
fn capture_by_qualifiers(unit: &Unit, program: &mut Program) -> Result<()> {
    let word = |layout: &LayoutList| layout.get("xfb_offset").map(|offset| offset as usize / 4);
    let mut strides: Vec<(u32, u32)> =
        unit.shaders.iter().flat_map(|it| it.feedback_strides.clone()).collect();
    for variable in unit.with_storage(Storage::Out) {
        let (whole, layout) = (Part::whole(variable), &variable.qualifiers.layout);
        let buffer = layout.get("xfb_buffer").unwrap_or(0);
        let (Type::Struct(block), Some(named)) = (variable.ty.innermost(), variable.block) else {
            if word(layout).is_some() {
                put(program, buffer as usize, word(layout), &whole)?;
                program.captured.push(whole.captured(&variable.name));
            }
            continue;
        };
        // Each element of an array of blocks has the next buffer.
        for element in 0..variable.ty.elements() {
            let ty = variable.ty.innermost().clone();
            let (one, mut next) = (Part { start: element * ty.words(), ty, ..whole }, word(layout));
            for (at, field) in block.fields.iter().enumerate() {
                strides.extend(
                    field.qualifiers.layout.get("xfb_stride").map(|stride| (buffer, stride)),
                );
                let Some((start, part)) =
                    word(&field.qualifiers.layout).or(next).zip(one.member(at))
                else {
                    continue;
                };
                put(program, (buffer + element) as usize, Some(start), &part)?;
                let name = if named {
                    format!("{}.{}", variable.name, field.name)
                } else {
                    field.name.clone()
                };
                program.captured.push(part.captured(&name));
                next = next.map(|_| start + part.ty.words() as usize);
            }
        }
    }
    for (buffer, stride) in strides {
        if let Some(Feedback { words, .. }) = program.feedback.get_mut(buffer as usize) {
            words.resize((stride as usize / 4).clamp(words.len(), MAX_WORDS), None);
        }
    }
    Ok(())
}
