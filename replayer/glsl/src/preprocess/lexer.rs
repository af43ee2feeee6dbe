//! Splits source text into preprocessing tokens.

use crate::error::{Result, invalid};
use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Name,
    Number,
    Symbol,
    End,
}

#[derive(Clone, Debug)]
pub(crate) struct Token<'a> {
    pub kind: Kind,
    pub text: Cow<'a, str>,
    pub line: u32,
    pub starts_line: bool,
    pub after_space: bool,
    /// It named a macro inside that macro's own expansion, so it is never expanded.
    pub frozen: bool,
}

impl<'a> Token<'a> {
    pub fn new(kind: Kind, text: impl Into<Cow<'a, str>>, line: u32) -> Token<'a> {
        Token {
            kind,
            text: text.into(),
            line,
            starts_line: false,
            after_space: true,
            frozen: false,
        }
    }
}

/// Joins lines that end with a backslash. The newlines move to the end of the joined line, so that
/// later lines keep their numbers. A lone carriage return becomes a newline.
pub(crate) fn join_lines(source: &str) -> Cow<'_, str> {
    if !source.contains(['\\', '\r']) {
        return source.into();
    }
    let source = source.replace("\r\n", "\n").replace('\r', "\n");
    let (mut joined, mut owed) = (String::with_capacity(source.len()), 0);
    for line in source.split('\n') {
        owed += 1;
        match line.strip_suffix('\\') {
            Some(start) => joined.push_str(start),
            None => {
                joined.push_str(line);
                joined.extend(std::iter::repeat_n('\n', std::mem::take(&mut owed)));
            }
        }
    }
    joined.into()
}

fn number_length(bytes: &[u8]) -> usize {
    let hexadecimal = matches!(bytes, [b'0', b'x' | b'X', ..]);
    let continues = |at: usize| match bytes[at] {
        b'+' | b'-' => !hexadecimal && matches!(bytes[at - 1], b'e' | b'E'),
        b'.' => !bytes[..at].iter().rev().any(|&byte| byte == b'.'),
        byte => byte.is_ascii_alphanumeric(),
    };
    (1..bytes.len()).find(|&at| !continues(at)).unwrap_or(bytes.len())
}

/// The kind and length of the token that `text` starts with.
pub(super) fn first_token(text: &str) -> (Kind, usize) {
    let bytes = text.as_bytes();
    match bytes {
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
            let in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
            (Kind::Name, bytes.iter().take_while(in_name).count())
        }
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number_length(bytes)),
        [b'<', b'<', b'=', ..] | [b'>', b'>', b'=', ..] => (Kind::Symbol, 3),
        [first, b'=', ..] if b"+-*/%<>=!&|^".contains(first) => (Kind::Symbol, 2),
        [first, second, ..] if first == second && b"+-<>&|^#".contains(first) => (Kind::Symbol, 2),
        _ => (Kind::Symbol, text.chars().next().map_or(0, char::len_utf8)),
    }
}

pub(crate) fn tokenize(source: &str) -> Result<Vec<Token<'_>>> {
    let mut tokens = Vec::with_capacity(source.len() / 4);
    let (mut rest, mut line, mut starts_line, mut after_space) = (source, 1, true, false);
    loop {
        let skipped = match rest.as_bytes() {
            [] => return Ok(tokens),
            [b'\n', ..] => {
                (line, starts_line) = (line + 1, true);
                1
            }
            [b' ' | b'\t' | 0x0b | 0x0c | 0, ..] => 1,
            [b'/', b'/', ..] => rest.find('\n').unwrap_or(rest.len()),
            [b'/', b'*', ..] => {
                let Some(length) = rest[2..].find("*/") else { invalid!(line, "unclosed comment") };
                line += rest[..length + 2].matches('\n').count() as u32;
                length + 4
            }
            _ => {
                let (kind, length) = first_token(rest);
                let token = Token::new(kind, &rest[..length], line);
                tokens.push(Token { starts_line, after_space, ..token });
                (rest, starts_line, after_space) = (&rest[length..], false, false);
                continue;
            }
        };
        (rest, after_space) = (&rest[skipped..], true);
    }
}

/// The value of an integer literal, and whether it has the suffix `u`.
pub(crate) fn integer(text: &str) -> Option<(u64, bool)> {
    let digits = text.strip_suffix(['u', 'U']).unwrap_or(text);
    let value = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => u64::from_str_radix(&digits[2..], 16),
        [b'0', ..] => u64::from_str_radix(digits, 8),
        _ => digits.parse(),
    };
    Some((value.ok()?, digits.len() < text.len()))
}
