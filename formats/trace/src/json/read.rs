//! Lines of JSON as events.

use super::lines::Records;
use super::value::{argument, bytes, excerpt, word};
use crate::{FORMAT_VERSION, Metadata};
use gltape_api::{Function, Scalar, Size};
use gltape_event::{Arg, Audit, ContextId, Event, Note, OwnedCall, Pointer, StackFrame};
use serde::Deserialize;
use serde_json::{Map, Value};
use std::io::{self, BufRead};

/// Why JSON Lines cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum JsonError {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("line {line}: {cause}")]
    Mistake { line: u64, cause: String },
}

impl JsonError {
    pub(super) fn at(line: u64, cause: impl Into<String>) -> Self {
        Self::Mistake { line, cause: cause.into() }
    }
}

/// An event that owns its data.
enum Owned {
    Call(OwnedCall),
    Note(Note),
    ClientMemory(u64, Vec<u8>),
    MapWrite(u32, u64, Vec<u8>),
    Backtrace(Vec<u8>),
    Error(u32),
    Probe(OwnedCall),
    Mapped(Vec<u8>),
    Picture(u32, u32, Vec<u8>),
}

type Object = Map<String, Value>;

fn number(object: &Value, key: &str, ty: Scalar) -> Result<u64, String> {
    let value = object.get(key).ok_or_else(|| format!("\"{key}\" is missing"))?;
    word(ty, value).map_err(|cause| format!("{key}: {cause}"))
}

/// Whoever edits a shader's source would otherwise have to count its bytes.
fn mend_lengths(function: &Function, given: &Value, args: &mut [Arg]) {
    for param in function.params {
        if let Some(Size::TextsOf(_, lengths)) = param.pointee.map(|it| it.size)
            && let Some(texts) = given[param.name].as_array()
            && let Arg::Data(lengths, _) = &mut args[usize::from(lengths)]
        {
            for (length, text) in lengths.as_chunks_mut().0.iter_mut().zip(texts) {
                if i32::from_le_bytes(*length) >= 0 {
                    *length = (text.as_str().map_or(0, str::len) as i32).to_le_bytes();
                }
            }
        }
    }
}

fn call(line: &Value) -> Result<OwnedCall, String> {
    let function = line["function"].as_str().and_then(Function::by_name);
    let function =
        function.ok_or_else(|| format!("there is no function {}", excerpt(&line["function"])))?;
    let (name, given) = (function.name, &line["args"]);
    let names = || function.params.iter().map(|it| it.name).collect::<Vec<_>>().join(", ");
    let mut keys = given.as_object().into_iter().flat_map(Object::keys);
    if let Some(key) = keys.find(|key| function.position(key).is_none()) {
        let key = excerpt(&key.as_str().into());
        return Err(format!("{name} has no parameter {key}; it has ({})", names()));
    }
    let mut args = Vec::with_capacity(function.params.len() + 1);
    for param in function.params {
        let value = given.get(param.name);
        let value = value.ok_or_else(|| format!("{name} lacks its argument \"{}\"", param.name))?;
        let arg = argument(param, value);
        args.push(arg.map_err(|cause| format!("{name}, {}: {cause}", param.name))?);
    }
    if let Some(result) = function.result {
        let result = number(line, "result", result.ty);
        args.push(Arg::Word(result.map_err(|cause| format!("{name}, {cause}"))?));
    }
    mend_lengths(function, given, &mut args);
    let call = OwnedCall::new(function.id, args);
    let too_long = |pointer: &Pointer| matches!(pointer, Pointer::Data(it) if it.bytes.len() as u64 > crate::MAX_BLOB);
    if call.as_call().pointers.iter().any(too_long) {
        return Err(format!("{name} has more than {} bytes of data", crate::MAX_BLOB));
    }
    Ok(call)
}

fn event(key: &str, value: &Value) -> Result<Owned, String> {
    let small = |key: &str| number(value, key, Scalar::U32).map(|it| it as u32);
    let data = || bytes(&value["data"]).map_err(|cause| format!("data: {cause}"));
    let encoded = value.get("base64").is_some();
    let said = |error: &dyn std::error::Error| error.to_string();
    Ok(match key {
        "note" => {
            let mut note = match encoded {
                true => postcard::from_bytes(&bytes(value)?).map_err(|e| said(&e))?,
                false => Note::deserialize(value).map_err(|e| said(&e))?,
            };
            // Limits are found by binary search, and whoever adds one puts it anywhere.
            if let Note::ContextDescribed(info) = &mut note {
                info.limits.sort_by_key(|limit| limit.pname);
            }
            Owned::Note(note)
        }
        "client_memory" => Owned::ClientMemory(number(value, "address", Scalar::U64)?, data()?),
        "map_write" => {
            Owned::MapWrite(small("buffer")?, number(value, "offset", Scalar::U64)?, data()?)
        }
        "backtrace" if encoded => Owned::Backtrace(bytes(value)?),
        "backtrace" => {
            let frames = Vec::<StackFrame>::deserialize(value).map_err(|e| said(&e))?;
            Owned::Backtrace(postcard::to_stdvec(&frames).map_err(|e| said(&e))?)
        }
        "audit_error" => Owned::Error(word(Scalar::U32, value)? as u32),
        "audit_probe" => Owned::Probe(call(value)?),
        "audit_mapped" => Owned::Mapped(data()?),
        "audit_picture" => {
            let (width, height, rgb) = (small("width")?, small("height")?, data()?);
            if rgb.len() as u128 != u128::from(width) * u128::from(height) * 3 {
                return Err(format!("{} bytes are not {width} by {height} pixels", rgb.len()));
            }
            Owned::Picture(width, height, rgb)
        }
        _ => return Err("this is no key of a gltape trace".to_owned()),
    })
}

fn parse(line: &Value) -> Result<Owned, String> {
    let object = line.as_object().ok_or_else(|| format!("{} is not an object", excerpt(line)))?;
    let is_call = object.contains_key("function");
    let mut others = object.iter().filter(|(key, _)| match key.as_str() {
        "call" | "frame" | "thread" | "context" | "comment" => false,
        "function" | "args" | "result" => !is_call,
        _ => true,
    });
    let quoted = |key: &str| excerpt(&key.into());
    match (is_call, others.next(), others.next()) {
        (true, None, _) => call(line).map(Owned::Call),
        (false, None, _) => Err("it has neither a \"function\" nor another event".to_owned()),
        (false, Some((key, value)), None) => {
            event(key, value).map_err(|cause| format!("{}: {cause}", quoted(key)))
        }
        (true, Some((key, _)), _) => Err(format!("a call has no key {}", quoted(key))),
        (false, Some((first, _)), Some((second, _))) => {
            Err(format!("it has both {} and {}", quoted(first), quoted(second)))
        }
    }
}

/// Reads the JSON Lines form.
pub struct JsonReader<'a> {
    records: Records<'a>,
    metadata: Metadata,
    /// The first line, if it was no header.
    waiting: Option<(u64, Value)>,
    origin: (u32, ContextId),
}

impl<'a> JsonReader<'a> {
    pub fn new(input: impl BufRead + 'a) -> Result<Self, JsonError> {
        let records = Records::new(input)?;
        let mut reader =
            Self { records, metadata: Metadata::default(), waiting: None, origin: (0, 0) };
        match reader.line()? {
            Some((line, header)) if header.get("gltape").is_some() => {
                let version = number(&header, "gltape", Scalar::U32);
                let version = version.map_err(|cause| JsonError::at(line, cause))? as u32;
                if version > FORMAT_VERSION {
                    return Err(JsonError::at(
                        line,
                        crate::Error::NewerVersion(version).to_string(),
                    ));
                }
                if let Some(metadata) = header.get("metadata") {
                    reader.metadata = Metadata::deserialize(metadata)
                        .map_err(|error| JsonError::at(line, format!("metadata: {error}")))?;
                }
            }
            other => reader.waiting = other,
        }
        Ok(reader)
    }

    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    fn line(&mut self) -> Result<Option<(u64, Value)>, JsonError> {
        if let Some(waiting) = self.waiting.take() {
            return Ok(Some(waiting));
        }
        let Some(record) = self.records.next()? else { return Ok(None) };
        if let Err(error) = std::str::from_utf8(record.text) {
            let before = &record.text[..error.valid_up_to()];
            let line = record.line + before.iter().filter(|&&byte| byte == b'\n').count() as u64;
            return Err(JsonError::at(line, "it is not UTF-8: save the file as UTF-8 or UTF-16"));
        }
        let value = serde_json::from_slice(record.text).map_err(|error| {
            let text = error.to_string();
            let cause = text.split(" at line ").next().unwrap_or_default();
            let line = record.line + error.line().saturating_sub(1) as u64;
            JsonError::at(line, format!("{cause} (column {})", error.column()))
        })?;
        Ok(Some((record.line, value)))
    }

    /// Shows `then` the next event, with its thread and context. `None` at the end.
    pub fn next<T>(
        &mut self,
        then: impl FnOnce((u32, ContextId), Event) -> T,
    ) -> Result<Option<T>, JsonError> {
        let Some((line, value)) = self.line()? else { return Ok(None) };
        let mistake = |cause: String| JsonError::at(line, cause);
        let owned = parse(&value).map_err(mistake)?;
        for (key, kept) in [("thread", &mut self.origin.0), ("context", &mut self.origin.1)] {
            if value.get(key).is_some() {
                *kept = number(&value, key, Scalar::U32).map_err(mistake)? as u32;
            }
        }
        let then = |event: Event| then(self.origin, event);
        Ok(Some(match &owned {
            Owned::Call(call) => then(Event::Call(&call.as_call())),
            Owned::Note(note) => then(Event::Note(note)),
            Owned::ClientMemory(address, data) => {
                then(Event::ClientMemory { address: *address, data: data[..].into() })
            }
            Owned::MapWrite(buffer, offset, data) => {
                then(Event::MapWrite { buffer: *buffer, offset: *offset, data: data[..].into() })
            }
            Owned::Backtrace(frames) => then(Event::Backtrace(frames[..].into())),
            Owned::Error(error) => then(Event::Audit(Audit::Error(*error))),
            Owned::Probe(call) => then(Event::Audit(Audit::Probe(&call.as_call()))),
            Owned::Mapped(data) => then(Event::Audit(Audit::Mapped(data[..].into()))),
            &Owned::Picture(width, height, ref rgb) => {
                then(Event::Audit(Audit::Picture { width, height, rgb: rgb[..].into() }))
            }
        }))
    }
}
