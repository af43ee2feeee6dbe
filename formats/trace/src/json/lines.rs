//! Cuts text, as editors and tools save it, into JSON objects.

use super::JsonError;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::{self, BufRead, BufReader, Read};

/// UTF-16 without a byte-order mark shows in the zero bytes of its first character.
fn unmarked_encoding(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0, 1..=0x7f, ..] => Some(UTF_16BE),
        [1..=0x7f, 0, ..] => Some(UTF_16LE),
        _ => None,
    }
}

fn decoded<'a>(mut input: impl BufRead + 'a) -> io::Result<impl BufRead + 'a> {
    let encoding = unmarked_encoding(input.fill_buf()?);
    let mut builder = DecodeReaderBytesBuilder::new();
    builder.encoding(encoding).utf8_passthru(true).strip_bom(true);
    Ok(BufReader::with_capacity(1 << 16, builder.build(input)))
}

/// Whether a file that starts with these bytes is text that starts with an object.
pub fn looks_like_json(start: &[u8]) -> bool {
    let mut text = Vec::new();
    let read = decoded(start).and_then(|mut input| input.read_to_end(&mut text));
    read.is_ok() && text.trim_ascii_start().starts_with(b"{")
}

/// A short text file, in any of the encodings that JSON Lines may have.
pub fn read_text(path: &std::path::Path) -> io::Result<String> {
    const MOST_BYTES: u64 = 64 << 20;
    let mut text = Vec::new();
    decoded(BufReader::new(std::fs::File::open(path)?))?
        .take(MOST_BYTES + 1)
        .read_to_end(&mut text)?;
    match text.len() as u64 {
        ..=MOST_BYTES => Ok(String::from_utf8_lossy(&text).into_owned()),
        _ => Err(io::Error::other(format!("it is longer than {MOST_BYTES} bytes"))),
    }
}

/// One object's text.
pub struct Record<'a> {
    /// Where it starts, counted from 1.
    pub line: u64,
    pub text: &'a [u8],
}

/// Objects may span lines, as they do when jq is not given `-c`.
pub struct Records<'a> {
    input: Box<dyn BufRead + 'a>,
    text: Vec<u8>,
    line: u64,
    previous: u8,
}

impl<'a> Records<'a> {
    pub fn new(input: impl BufRead + 'a) -> io::Result<Self> {
        Ok(Self { input: Box::new(decoded(input)?), text: Vec::new(), line: 1, previous: b'\n' })
    }

    pub fn next(&mut self) -> Result<Option<Record<'_>>, JsonError> {
        self.text.clear();
        let (mut line, mut depth, mut quoted, mut escaped) = (self.line, 0_u64, false, false);
        let mut ended = false;
        while !ended {
            let bytes = self.input.fill_buf()?;
            ended = bytes.is_empty();
            if self.text.try_reserve(bytes.len()).is_err() {
                return Err(JsonError::at(line, "it is too long for the memory"));
            }
            let mut used = 0;
            while let Some(&byte) = bytes.get(used).filter(|_| !ended) {
                let starts_line = matches!(self.previous, b'\n' | b'\r');
                // An object that lacks its end must not swallow the ones after it.
                if byte == b'{' && starts_line && !self.text.is_empty() {
                    ended = true;
                    break;
                }
                let is_break = byte == b'\r' || (byte == b'\n' && self.previous != b'\r');
                (used, self.previous) = (used + 1, byte);
                self.line += u64::from(is_break);
                if self.text.is_empty() {
                    if byte.is_ascii_whitespace() {
                        continue;
                    }
                    line = self.line;
                }
                // serde_json counts lines by line feeds alone.
                self.text.push(if is_break {
                    b'\n'
                } else if byte == b'\n' {
                    b' '
                } else {
                    byte
                });
                match byte {
                    _ if is_break => ended = quoted || depth == 0,
                    _ if escaped => escaped = false,
                    b'\\' => escaped = quoted,
                    b'"' => quoted = !quoted,
                    b'{' if !quoted => depth += 1,
                    b'}' if !quoted => (ended, depth) = (depth <= 1, depth.saturating_sub(1)),
                    _ => {}
                }
            }
            self.input.consume(used);
        }
        Ok((!self.text.is_empty()).then(|| Record { line, text: self.text.trim_ascii_end() }))
    }
}
