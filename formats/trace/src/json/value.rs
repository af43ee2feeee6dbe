//! JSON values as the arguments of calls. An error says what is wrong with the value.

use super::{holds_text, holds_texts};
use base64::prelude::{BASE64_STANDARD, Engine};
use gltape_api::{Param, Scalar, enum_value};
use gltape_event::Arg;
use serde_json::Value;

/// The start of a value, for a message.
pub fn excerpt(value: &Value) -> String {
    let text = value.to_string();
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}

fn integer(text: &str) -> Option<i128> {
    match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(i128::from),
        None => text.parse().ok(),
    }
}

/// Numbers and constants, joined by `|`.
fn named(text: &str) -> Result<i128, String> {
    text.split('|').map(str::trim).try_fold(0, |all, part| {
        let value = integer(part).or_else(|| enum_value(part).map(i128::from));
        let unknown = || format!("{} is no number and no GL constant", excerpt(&part.into()));
        value.map(|value| all | value).ok_or_else(unknown)
    })
}

fn float(ty: Scalar, value: &Value) -> Result<u64, String> {
    let number = match value {
        Value::String(text) => {
            let bits = text.strip_prefix("NaN(").and_then(|rest| integer(rest.strip_suffix(')')?));
            if let Some(bits) = bits {
                return Ok(ty.word(bits as u64));
            }
            text.parse().or_else(|_| named(text).map(|number| number as f64))?
        }
        _ => value.as_f64().ok_or_else(|| format!("{} is not a number", excerpt(value)))?,
    };
    match ty {
        Scalar::F64 => Ok(number.to_bits()),
        _ if number.is_finite() && (number as f32).is_infinite() => {
            Err(format!("{value} is too large for a float"))
        }
        _ => Ok((number as f32).to_bits().into()),
    }
}

pub fn word(ty: Scalar, value: &Value) -> Result<u64, String> {
    if ty.is_float() {
        return float(ty, value);
    }
    let whole = |number: &f64| number.fract() == 0.0;
    let number = match value {
        Value::Null if ty == Scalar::Handle => Some(0),
        Value::Bool(flag) => Some(i128::from(*flag)),
        Value::String(text) => Some(named(text)?),
        Value::Number(number) => {
            number.as_i128().or_else(|| number.as_f64().filter(whole).map(|it| it as i128))
        }
        _ => None,
    };
    let number = number.ok_or_else(|| format!("{} is not an integer", excerpt(value)))?;
    // As in C, -1 does for an unsigned parameter, and 0xffffffff for a signed one.
    let bits = 8 * ty.bytes();
    if !(-(1 << (bits - 1))..1 << bits).contains(&number) {
        return Err(format!("{} does not fit {bits} bits", excerpt(value)));
    }
    Ok(ty.word(number as u64))
}

pub fn bytes(value: &Value) -> Result<Vec<u8>, String> {
    let text = value["base64"].as_str().ok_or(r#"expected {"base64": "..."}"#)?;
    BASE64_STANDARD.decode(text).map_err(|error| format!("its base64 is damaged: {error}"))
}

fn elements(param: &Param, items: &[Value]) -> Result<Vec<u8>, String> {
    let mut data = Vec::new();
    for (n, item) in items.iter().enumerate() {
        if holds_texts(param) {
            let text = item.as_str().ok_or_else(|| format!("element {n} is not a string"))?;
            data.extend((text.len() as u32).to_le_bytes());
            data.extend(text.as_bytes());
        } else {
            let word = word(param.ty, item).map_err(|cause| format!("element {n}: {cause}"))?;
            data.extend(&word.to_le_bytes()[..param.ty.bytes()]);
        }
    }
    Ok(data)
}

pub fn argument(param: &Param, value: &Value) -> Result<Arg, String> {
    let has = |key: &str| value.get(key).is_some();
    Ok(match value {
        _ if param.pointee.is_none() => Arg::Word(word(param.ty, value)?),
        Value::Null | Value::Number(_) => Arg::Word(word(Scalar::Handle, value)?),
        Value::String(text) if holds_text(param) => text.as_str().into(),
        Value::Array(items) => Arg::Data(elements(param, items)?, None),
        _ if has("base64") => Arg::Data(bytes(value)?, None),
        _ if has("address") => Arg::Word(word(Scalar::Handle, &value["address"])?),
        _ if has("omitted") => Arg::Omitted,
        _ if has("missing") => Arg::Missing,
        _ if has("bytes") => {
            return Err("it has only the size of its data, as `gltape dump --json` gives it: \
                        `gltape convert` writes lines that can be read back"
                .to_owned());
        }
        _ => return Err(format!("{} is neither data nor an offset", excerpt(value))),
    })
}
