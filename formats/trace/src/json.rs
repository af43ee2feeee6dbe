//! A call as one line of JSON.

use gltape_api::{Scalar, Size};
use gltape_event::text::{shown_as, write_word};
use gltape_event::{Call, Pointer, Stamp};
use std::fmt::Write;

/// Appends a JSON string. Every control character is escaped, as the line may go to a terminal.
fn write_text(out: &mut String, text: &[u8]) {
    out.push('"');
    for c in String::from_utf8_lossy(text).chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            _ if c.is_control() => drop(write!(out, "\\u{:04x}", c as u32)),
            _ => out.push(c),
        }
    }
    out.push('"');
}

/// Enums, masks and handles are strings, and so are the floats that JSON has no number for.
fn write_value(out: &mut String, ty: Scalar, word: u64) {
    match ty {
        Scalar::Bool if word < 2 => out.push_str(if word == 0 { "false" } else { "true" }),
        Scalar::Handle if word == 0 => out.push_str("null"),
        Scalar::Enum(_) | Scalar::Bits(_) | Scalar::Handle => write_quoted(out, ty, word),
        _ if !ty.number(word).is_finite() => write_quoted(out, ty, word),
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

fn write_pointer(out: &mut String, call: &Call, at: usize, ty: Scalar, size: Size) {
    match call.pointer(at) {
        Pointer::Address(0)
            if !matches!(size, Size::Array | Size::Indices(..) | Size::Indirect) =>
        {
            out.push_str("null")
        }
        Pointer::Address(value) => write_word(out, Scalar::U64, value),
        Pointer::Omitted => out.push_str(r#"{"omitted":true}"#),
        Pointer::Missing => out.push_str(r#"{"missing":true}"#),
        Pointer::Data(_) if matches!(size, Size::Texts(_) | Size::TextsOf(..)) => {
            write_array(out, call.texts(at), write_text)
        }
        Pointer::Data(blob) if ty == Scalar::Char || size == Size::Text => {
            write_text(out, blob.bytes)
        }
        Pointer::Data(blob) if ty == Scalar::Byte => {
            let _ = write!(out, r#"{{"bytes":{}}}"#, blob.bytes.len());
        }
        Pointer::Data(_) => {
            write_array(out, call.elements(at), |out, word| write_value(out, ty, word))
        }
    }
}

/// Appends a call as an object, with its arguments by name. Untyped data is given by its size.
pub fn write_call(out: &mut String, stamp: Stamp, call: &Call) {
    let numbers = [
        (r#"{"call":"#, stamp.call),
        (r#","frame":"#, stamp.frame),
        (r#","thread":"#, stamp.thread.into()),
        (r#","context":"#, stamp.context.into()),
    ];
    for (key, number) in numbers {
        out.push_str(key);
        write_word(out, Scalar::U64, number);
    }
    out.extend([r#","function":""#, call.function.name, r#"","args":{"#]);
    for (at, param) in call.function.params.iter().enumerate() {
        out.extend([if at == 0 { "\"" } else { ",\"" }, param.name, "\":"]);
        let ty = shown_as(call, at, param);
        match param.pointee {
            Some(pointee) => write_pointer(out, call, at, ty, pointee.size),
            None => write_value(out, ty, call.words[at]),
        }
    }
    out.push('}');
    if let Some(result) = call.function.result {
        out.push_str(r#","result":"#);
        write_value(out, result.ty, call.result());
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
