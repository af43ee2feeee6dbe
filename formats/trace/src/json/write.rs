//! Events as lines of JSON.

use super::{holds_text, holds_texts};
use crate::{FORMAT_VERSION, Metadata};
use base64::prelude::{BASE64_STANDARD, Engine};
use gltape_api::{Param, Scalar, Size};
use gltape_event::text::{shown_as, write_word};
use gltape_event::{Audit, Call, Event, Note, Pointer, StackFrame, Stamp};
use std::fmt::Write;

/// Nobody edits a longer array by hand, and base64 is smaller and quicker.
const MOST_ELEMENTS: usize = 4096;
/// Tools such as jq hold numbers as doubles, which are exact up to here.
const MOST_EXACT: f64 = (1u64 << 53) as f64;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Detail {
    /// Untyped data is given by its size, and text that is not UTF-8 is mended.
    Brief,
    /// Every bit can be read back.
    Whole,
}

/// Every control character is escaped, as the line may go to a terminal.
fn write_char(out: &mut String, c: char) {
    if c.is_control() { out.push_str(&format!("\\u{:04x}", c as u32)) } else { out.push(c) }
}

fn write_text(out: &mut String, text: &[u8]) {
    out.push('"');
    for c in String::from_utf8_lossy(text).chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            _ => write_char(out, c),
        }
    }
    out.push('"');
}

/// Enums, masks and handles are strings, and so are the numbers that JSON does not keep.
fn write_value(out: &mut String, ty: Scalar, word: u64, detail: Detail) {
    let (number, whole) = (ty.number(word), detail == Detail::Whole);
    match ty {
        Scalar::Bool if word < 2 => out.push_str(if word == 0 { "false" } else { "true" }),
        Scalar::Handle if word == 0 => out.push_str("null"),
        Scalar::Enum(_) | Scalar::Bits(_) | Scalar::Handle => write_quoted(out, ty, word),
        _ if whole && number.is_nan() => out.push_str(&format!("\"NaN({word:#x})\"")),
        _ if !number.is_finite() => write_quoted(out, ty, word),
        Scalar::F32 if whole => {
            let start = out.len();
            write_word(out, ty, word);
            // It is read as a double, and rounding twice can end one step off.
            if out[start..].parse::<f64>().is_ok_and(|read| read as f32 != number as f32) {
                out.truncate(start);
                write_word(out, Scalar::F64, number.to_bits());
            }
        }
        _ if whole && !ty.is_float() && number.abs() >= MOST_EXACT => write_quoted(out, ty, word),
        _ => write_word(out, ty, word),
    }
}

fn write_quoted(out: &mut String, ty: Scalar, word: u64) {
    out.push('"');
    write_word(out, ty, word);
    out.push('"');
}

fn write_array<T>(
    out: &mut String,
    items: impl Iterator<Item = T>,
    mut write: impl FnMut(&mut String, T),
) {
    out.push('[');
    for (n, item) in items.enumerate() {
        out.push_str(if n == 0 { "" } else { "," });
        write(out, item);
    }
    out.push(']');
}

fn write_bytes(out: &mut String, bytes: &[u8]) {
    out.push_str(r#"{"base64":""#);
    BASE64_STANDARD.encode_string(bytes, out);
    out.push_str("\"}");
}

/// Whether the readable form of a pointer's data keeps all of it.
fn is_readable(call: &Call, at: usize, param: &Param, bytes: &[u8]) -> bool {
    let is_utf8 = |text: &[u8]| std::str::from_utf8(text).is_ok();
    let each = param.ty.bytes();
    if holds_texts(param) {
        let stored: usize = call.texts(at).map(|text| 4 + text.len()).sum();
        stored == bytes.len() && call.texts(at).all(is_utf8)
    } else if holds_text(param) {
        is_utf8(bytes)
    } else {
        param.ty != Scalar::Byte
            && bytes.len().is_multiple_of(each)
            && bytes.len() <= MOST_ELEMENTS * each
    }
}

fn write_pointer(out: &mut String, call: &Call, at: usize, size: Size, detail: Detail) {
    let param = &call.function.params[at];
    let ty = shown_as(call, at, param);
    match call.pointer(at) {
        Pointer::Address(0)
            if !matches!(size, Size::Array | Size::Indices(..) | Size::Indirect) =>
        {
            out.push_str("null")
        }
        Pointer::Address(value) if detail == Detail::Whole && value as f64 >= MOST_EXACT => {
            let _ = write!(out, r#"{{"address":"{value:#x}"}}"#);
        }
        Pointer::Address(value) => write_word(out, Scalar::U64, value),
        Pointer::Omitted => out.push_str(r#"{"omitted":true}"#),
        Pointer::Missing => out.push_str(r#"{"missing":true}"#),
        Pointer::Data(blob)
            if detail == Detail::Whole && !is_readable(call, at, param, blob.bytes) =>
        {
            write_bytes(out, blob.bytes)
        }
        Pointer::Data(_) if holds_texts(param) => write_array(out, call.texts(at), write_text),
        Pointer::Data(blob) if holds_text(param) => write_text(out, blob.bytes),
        Pointer::Data(blob) if ty == Scalar::Byte => {
            let _ = write!(out, r#"{{"bytes":{}}}"#, blob.bytes.len());
        }
        Pointer::Data(_) => {
            write_array(out, call.elements(at), |out, word| write_value(out, ty, word, detail))
        }
    }
}

fn write_numbers(out: &mut String, numbers: &[(&str, u64)]) {
    for &(key, number) in numbers {
        out.extend(["\"", key, "\":"]);
        write_value(out, Scalar::U64, number, Detail::Whole);
        out.push(',');
    }
}

fn write_function(out: &mut String, call: &Call, detail: Detail) {
    out.extend([r#""function":""#, call.function.name, r#"","args":{"#]);
    for (at, param) in call.function.params.iter().enumerate() {
        out.extend([if at == 0 { "\"" } else { ",\"" }, param.name, "\":"]);
        match param.pointee {
            Some(pointee) => write_pointer(out, call, at, pointee.size, detail),
            None => write_value(out, shown_as(call, at, param), call.words[at], detail),
        }
    }
    out.push('}');
    if let Some(result) = call.function.result {
        out.push_str(r#","result":"#);
        write_value(out, result.ty, call.result(), detail);
    }
}

fn write_stamp(out: &mut String, stamp: Stamp, numbered: bool) {
    let numbers = [
        ("call", stamp.call),
        ("frame", stamp.frame),
        ("thread", stamp.thread.into()),
        ("context", stamp.context.into()),
    ];
    out.push('{');
    write_numbers(out, &numbers[usize::from(!numbered)..]);
}

/// Appends a call as an object, with its arguments by name. Untyped data is given by its size.
pub fn write_call(out: &mut String, stamp: Stamp, call: &Call) {
    write_stamp(out, stamp, true);
    write_function(out, call, Detail::Brief);
    out.push('}');
}

/// serde_json leaves the control characters above ASCII as they are.
fn write_json(out: &mut String, json: &str) {
    json.chars().for_each(|c| write_char(out, c));
}

/// Appends the first line of a file, without its line end.
pub fn write_header(out: &mut String, metadata: &Metadata) {
    let header = serde_json::json!({ "gltape": FORMAT_VERSION, "metadata": metadata });
    write_json(out, &header.to_string());
}

fn write_note(out: &mut String, note: &Note) {
    let json = serde_json::to_string(note).unwrap_or_default();
    // A limit may be a number that JSON does not have.
    match serde_json::from_str::<Note>(&json) {
        Ok(_) => write_json(out, &json),
        Err(_) => write_bytes(out, &postcard::to_stdvec(note).unwrap_or_default()),
    }
}

fn write_block(out: &mut String, key: &str, numbers: &[(&str, u64)], bytes: &[u8]) {
    out.extend(["\"", key, "\":{"]);
    write_numbers(out, numbers);
    out.push_str("\"data\":");
    write_bytes(out, bytes);
    out.push('}');
}

/// Appends any event with all of its data, without a line end.
pub fn write_event(out: &mut String, stamp: Stamp, event: Event) {
    write_stamp(out, stamp, matches!(event, Event::Call(_)));
    match event {
        Event::Call(call) => write_function(out, call, Detail::Whole),
        Event::Note(note) => {
            out.push_str("\"note\":");
            write_note(out, note);
        }
        Event::ClientMemory { address, data } => {
            write_block(out, "client_memory", &[("address", address)], data.bytes)
        }
        Event::MapWrite { buffer, offset, data } => {
            let numbers = [("buffer", buffer.into()), ("offset", offset)];
            write_block(out, "map_write", &numbers, data.bytes)
        }
        Event::Backtrace(frames) => {
            out.push_str("\"backtrace\":");
            match postcard::from_bytes::<Vec<StackFrame>>(frames.bytes) {
                Ok(frames) => write_json(out, &serde_json::json!(frames).to_string()),
                Err(_) => write_bytes(out, frames.bytes),
            }
        }
        Event::Audit(Audit::Error(error)) => {
            out.push_str("\"audit_error\":");
            write_quoted(out, Scalar::Enum(gltape_api::Group::ErrorCode), error.into());
        }
        Event::Audit(Audit::Probe(call)) => {
            out.push_str("\"audit_probe\":{");
            write_function(out, call, Detail::Whole);
            out.push('}');
        }
        Event::Audit(Audit::Mapped(data)) => write_block(out, "audit_mapped", &[], data.bytes),
        Event::Audit(Audit::Picture { width, height, rgb }) => {
            let numbers = [("width", width.into()), ("height", height.into())];
            write_block(out, "audit_picture", &numbers, rgb.bytes)
        }
    }
    out.push('}');
}

#[cfg(test)]
mod tests {
    use super::*;
    use gltape_event::call;
    use serde_json::json;

    fn parsed(call: &gltape_event::OwnedCall) -> serde_json::Value {
        let mut line = String::new();
        write_call(&mut line, Stamp::default(), &call.as_call());
        assert!(!line.contains(char::is_control));
        serde_json::from_str(&line).unwrap()
    }

    #[test]
    fn awkward_values_are_still_json() {
        let floats = parsed(&call!(glUniform3fv(-1, 1, [1e30f32, f32::NAN, f32::NEG_INFINITY])));
        assert_eq!(
            floats["args"],
            json!({"location": -1, "count": 1, "value": [1e30, "NaN", "-inf"]})
        );
        let text = parsed(&call!(glGetUniformLocation(3, "\"\\\u{1b}\u{9b}\n") = 2));
        assert_eq!(
            (&text["args"]["name"], &text["result"]),
            (&json!("\"\\\u{1b}\u{9b}\n"), &json!(2))
        );
    }
}
