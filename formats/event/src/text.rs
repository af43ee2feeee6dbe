//! Calls as text, the way they would be written in C.
//!
//! Text from a trace is escaped here, so that no control character reaches a terminal.

use crate::{Call, Pointer};
use gltape_api::constants::*;
use gltape_api::{Group, Param, Scalar, Size, bit_names, enum_name};
use std::fmt::{self, Write};

/// Longer arrays are shown by their size.
const MAX_ELEMENTS: usize = 64;
/// How much of a text a [`Call`]'s `Display` shows.
const BRIEF_TEXT: usize = 60;

/// Text from a trace, with control characters, quotes and invalid UTF-8 escaped.
pub struct Escaped<'a>(pub &'a [u8]);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.0.utf8_chunks() {
            for c in chunk.valid().chars() {
                if c == '\'' { f.write_char(c)? } else { write!(f, "{}", c.escape_debug())? }
            }
            chunk.invalid().iter().try_for_each(|byte| write!(f, "\\x{byte:02x}"))?;
        }
        Ok(())
    }
}

/// Whether a parameter such as `GL_TEXTURE_MIN_FILTER` takes an enum, though C passes it as a number.
pub fn takes_enum(pname: u32) -> bool {
    matches!(
        pname,
        GL_TEXTURE_MAG_FILTER..=GL_TEXTURE_WRAP_T
            | GL_TEXTURE_WRAP_R
            | GL_TEXTURE_COMPARE_MODE
            | GL_TEXTURE_COMPARE_FUNC
            | GL_TEXTURE_SWIZZLE_R..=GL_TEXTURE_SWIZZLE_RGBA
            | GL_TEXTURE_SRGB_DECODE_EXT
            | GL_DEPTH_TEXTURE_MODE
            | GL_DEPTH_STENCIL_TEXTURE_MODE
            | GL_TEXTURE_ENV_MODE
            | GL_TEXTURE_GEN_MODE
            | GL_COMBINE_RGB
            | GL_COMBINE_ALPHA
            | GL_SRC0_RGB..=GL_OPERAND2_ALPHA
            | GL_FOG_MODE
            | GL_FOG_COORD_SRC
            | GL_LIGHT_MODEL_COLOR_CONTROL
            | GL_POINT_SPRITE_COORD_ORIGIN
    )
}

/// The type to show the parameter at `at` as; past the parameters, the result.
pub fn shown_as(call: &Call, at: usize, param: &Param) -> Scalar {
    let after_pname = at > 0
        && at < call.function.params.len()
        && call.function.params[at - 1].name == "pname"
        && takes_enum(call.uint(at - 1));
    if after_pname && param.ty == Scalar::I32 { Scalar::Enum(Group::Any) } else { param.ty }
}

/// Appends a word as its type is written.
pub fn write_word(out: &mut String, ty: Scalar, word: u64) {
    // Writing to a string cannot fail.
    let _ = match ty {
        Scalar::Enum(group) => match enum_name(group, word as u32) {
            Some(name) => out.write_str(name),
            None => write!(out, "{:#06x}", word as u32),
        },
        Scalar::Bits(group) => {
            let (names, rest) = bit_names(group, word as u32);
            out.push_str(&names.join(" | "));
            match (names.is_empty(), rest) {
                (true, 0) => out.write_char('0'),
                (true, _) => write!(out, "{rest:#x}"),
                (false, 0) => Ok(()),
                (false, _) => write!(out, " | {rest:#x}"),
            }
        }
        Scalar::Bool if word < 2 => out.write_str(["GL_FALSE", "GL_TRUE"][word as usize]),
        Scalar::Handle if word == 0 => out.write_str("NULL"),
        Scalar::Handle => write!(out, "{word:#x}"),
        Scalar::F32 => write!(out, "{:?}", f32::from_bits(word as u32)),
        Scalar::F64 => write!(out, "{:?}", f64::from_bits(word)),
        _ if ty.is_signed() => out.write_str(itoa::Buffer::new().format(word as i64)),
        _ => out.write_str(itoa::Buffer::new().format(word)),
    };
}

fn write_list<T>(
    out: &mut String,
    items: impl Iterator<Item = T>,
    mut write: impl FnMut(&mut String, T),
) {
    out.push('{');
    for (n, item) in items.enumerate() {
        out.push_str(if n == 0 { "" } else { ", " });
        write(out, item);
    }
    out.push('}');
}

fn write_pointer(out: &mut String, call: &Call, at: usize, size: Size, max_text: usize) {
    let ty = shown_as(call, at, &call.function.params[at]);
    let write_text = |out: &mut String, text: &[u8]| {
        let shown = &text[..text.len().min(max_text)];
        let _ = write!(out, "\"{}\"{}", Escaped(shown), if shown == text { "" } else { "..." });
    };
    match call.pointer(at) {
        // Past 4 GiB it is an address, not an offset.
        Pointer::Address(value) if value >> 32 != 0 => write_word(out, Scalar::Handle, value),
        Pointer::Address(0)
            if !matches!(size, Size::Array | Size::Indices(..) | Size::Indirect) =>
        {
            out.push_str("NULL");
        }
        Pointer::Address(value) => write_word(out, Scalar::U64, value),
        Pointer::Omitted => out.push_str("<output>"),
        Pointer::Missing => out.push_str("<not captured>"),
        Pointer::Data(_) if matches!(size, Size::Texts(_) | Size::TextsOf(..)) => {
            write_list(out, call.texts(at), write_text);
        }
        Pointer::Data(blob) if ty == Scalar::Char || size == Size::Text => {
            write_text(out, blob.bytes)
        }
        Pointer::Data(blob)
            if ty == Scalar::Byte || blob.bytes.len() > MAX_ELEMENTS * ty.bytes() =>
        {
            let _ = write!(out, "<{} bytes>", blob.bytes.len());
        }
        Pointer::Data(_) => {
            write_list(out, call.elements(at), |out, word| write_word(out, ty, word))
        }
    }
}

/// Appends `function(arguments) = result`, with at most `max_text` bytes of each text.
pub fn write_call(out: &mut String, call: &Call, max_text: usize) {
    out.push_str(call.function.name);
    out.push('(');
    for (at, param) in call.function.params.iter().enumerate() {
        if at > 0 {
            out.push_str(", ");
        }
        match param.pointee {
            Some(pointee) => write_pointer(out, call, at, pointee.size, max_text),
            None => write_word(out, shown_as(call, at, param), call.words[at]),
        }
    }
    out.push(')');
    if let Some(result) = call.function.result {
        out.push_str(" = ");
        write_word(out, result.ty, call.result());
    }
}

/// As [`write_call`], with long texts cut.
impl fmt::Display for Call<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        write_call(&mut text, self, BRIEF_TEXT);
        f.write_str(&text)
    }
}

#[cfg(test)]
mod tests {
    use crate::call;
    use gltape_api::constants::*;

    #[test]
    fn calls_read_as_c() {
        let cases = [
            (
                call!(glDrawElements(GL_TRIANGLES, 36, GL_UNSIGNED_SHORT, 0)),
                "glDrawElements(GL_TRIANGLES, 36, GL_UNSIGNED_SHORT, 0)",
            ),
            (call!(glClear(0x4100)), "glClear(GL_DEPTH_BUFFER_BIT | GL_COLOR_BUFFER_BIT)"),
            (
                call!(glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR)),
                "glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR)",
            ),
            (call!(glUniform2fv(-1, 1, [0.1f32, 2.0])), "glUniform2fv(-1, 1, {0.1, 2.0})"),
            (
                call!(glBufferData(0x8892, 2, [1u8, 2], 7)),
                "glBufferData(GL_ARRAY_BUFFER, 2, <2 bytes>, 0x0007)",
            ),
            (call!(glGetError() = 0), "glGetError() = GL_NO_ERROR"),
        ];
        for (call, text) in cases {
            assert_eq!(call.as_call().to_string(), text);
        }
    }

    #[test]
    fn control_characters_are_escaped() {
        let call = call!(glGetUniformLocation(3, &b"a\x1b[2J\n\xff\xc2\x9b"[..]) = -1);
        let text = r#"glGetUniformLocation(3, "a\u{1b}[2J\n\xff\u{9b}") = -1"#;
        assert_eq!(call.as_call().to_string(), text);
    }
}
