//! Macro definition and expansion.

use super::lexer::{Kind, Token, first_token};
use crate::error::{Result, invalid};
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;
use std::rc::Rc;

/// Bounds the tokens that expansion handles in one shader, and with them its time and memory.
const MAX_WORK: usize = 2_000_000;
const MAX_ARGUMENT_DEPTH: usize = 64;
const MAX_TOKEN_LENGTH: usize = 1024;
const MAX_PARAMETERS: usize = 256;

struct Macro<'a> {
    parameters: Option<Vec<Cow<'a, str>>>,
    body: Vec<Token<'a>>,
}

/// What is left to scan, last first.
enum Pending<'a> {
    Token(Token<'a>),
    EndOf(Cow<'a, str>),
}

#[derive(Default)]
pub(super) struct Macros<'a> {
    defined: FxHashMap<Cow<'a, str>, Rc<Macro<'a>>>,
    expanding: FxHashSet<Cow<'a, str>>,
    work: usize,
    /// The value of `__FILE__`.
    pub file: i64,
    /// The extensions whose `GL_` macros are defined.
    pub extensions: Vec<&'static str>,
}

/// The work of handling some tokens. Long ones count as several.
fn weight(tokens: &[Token]) -> usize {
    tokens.iter().map(|token| 1 + token.text.len() / 16).sum()
}

impl<'a> Macros<'a> {
    pub fn predefine(&mut self, name: &'static str, value: u16) {
        let body = vec![Token::new(Kind::Number, value.to_string(), 0)];
        self.defined.insert(name.into(), Rc::new(Macro { parameters: None, body }));
    }

    fn built_in(&self, name: &str, line: u32) -> Option<i64> {
        match name {
            "__LINE__" => Some(line.into()),
            "__FILE__" => Some(self.file),
            _ => self.extensions.contains(&name.strip_prefix("GL_")?).then_some(1),
        }
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.defined.contains_key(name) || self.built_in(name, 0).is_some()
    }

    pub fn undefine(&mut self, name: &str) {
        self.defined.remove(name);
    }

    /// `tokens` are those after `#define`.
    pub fn define(&mut self, tokens: &[Token<'a>], line: u32, lenient: bool) -> Result<()> {
        let Some((name, mut body)) = tokens.split_first().filter(|it| it.0.kind == Kind::Name)
        else {
            invalid!(line, "#define needs a name")
        };
        if name.text.starts_with("GL_") && !lenient {
            invalid!(line, "macro names that start with GL_ are reserved");
        }
        let mut parameters = None;
        if body.first().is_some_and(|open| open.text == "(" && !open.after_space) {
            let close = body.iter().position(|token| token.text == ")").unwrap_or(0);
            let list = body.get(1..close).unwrap_or_default();
            let fits = |(at, token): (usize, &Token)| {
                if at % 2 == 0 { token.kind == Kind::Name } else { token.text == "," }
            };
            if close == 0 || list.len() > 2 * MAX_PARAMETERS || !list.iter().enumerate().all(fits) {
                invalid!(line, "bad parameter list for the macro {}", name.text);
            }
            parameters = Some(list.iter().step_by(2).map(|token| token.text.clone()).collect());
            body = &body[close + 1..];
        }
        if let Some(old) = self.defined.get(&name.text).filter(|_| !lenient) {
            let same_body = old.body.iter().map(|it| &it.text).eq(body.iter().map(|it| &it.text));
            if !same_body || old.parameters != parameters {
                invalid!(line, "the macro {} is defined twice, differently", name.text);
            }
        }
        self.defined.insert(name.text.clone(), Rc::new(Macro { parameters, body: body.to_vec() }));
        Ok(())
    }

    fn spend(&mut self, work: usize, line: u32) -> Result<()> {
        self.work += work;
        if self.work > MAX_WORK {
            invalid!(line, "macros expand to more than {MAX_WORK} tokens");
        }
        Ok(())
    }

    fn next(&mut self, pending: &mut Vec<Pending<'a>>) -> Option<Token<'a>> {
        loop {
            match pending.pop()? {
                Pending::Token(token) => return Some(token),
                Pending::EndOf(name) => self.expanding.remove(&name),
            };
        }
    }

    pub fn expand(&mut self, tokens: Vec<Token<'a>>, depth: usize) -> Result<Vec<Token<'a>>> {
        let mut output = Vec::with_capacity(tokens.len());
        let mut pending: Vec<Pending> = tokens.into_iter().rev().map(Pending::Token).collect();
        while let Some(mut token) = self.next(&mut pending) {
            let line = token.line;
            if token.kind != Kind::Name || token.frozen {
                output.push(token);
                continue;
            }
            let Some(found) = self.defined.get(&token.text).cloned() else {
                let number = |value: i64| Token::new(Kind::Number, value.to_string(), line);
                output.push(self.built_in(&token.text, line).map_or(token, number));
                continue;
            };
            token.frozen = self.expanding.contains(&token.text);
            if token.frozen || (found.parameters.is_some() && !self.take_open(&mut pending)) {
                output.push(token);
                continue;
            }
            let arguments = match &found.parameters {
                Some(parameters) => self.arguments(&mut pending, parameters.len(), &token)?,
                None => Vec::new(),
            };
            let replacement = self.substitute(&found, &arguments, line, depth)?;
            self.expanding.insert(token.text.clone());
            pending.push(Pending::EndOf(token.text));
            pending.extend(replacement.into_iter().rev().map(Pending::Token));
        }
        Ok(output)
    }

    fn take_open(&mut self, pending: &mut Vec<Pending<'a>>) -> bool {
        match self.next(pending) {
            Some(token) if token.text == "(" => return true,
            other => pending.extend(other.map(Pending::Token)),
        }
        false
    }

    fn arguments(
        &mut self,
        pending: &mut Vec<Pending<'a>>,
        count: usize,
        name: &Token,
    ) -> Result<Vec<Vec<Token<'a>>>> {
        let (mut arguments, mut argument, mut nesting) = (Vec::new(), Vec::new(), 0);
        loop {
            self.spend(1, name.line)?;
            let Some(token) = self.next(pending) else {
                invalid!(name.line, "the call of the macro {} is not closed", name.text)
            };
            match &*token.text {
                ")" if nesting == 0 => break,
                "," if nesting == 0 => arguments.push(std::mem::take(&mut argument)),
                text => {
                    nesting += i32::from(text == "(") - i32::from(text == ")");
                    argument.push(token);
                }
            }
        }
        if count > 0 || !argument.is_empty() {
            arguments.push(argument);
        }
        if arguments.len() != count {
            invalid!(name.line, "the macro {} takes {count} arguments", name.text);
        }
        Ok(arguments)
    }

    fn substitute(
        &mut self,
        found: &Macro<'a>,
        arguments: &[Vec<Token<'a>>],
        line: u32,
        depth: usize,
    ) -> Result<Vec<Token<'a>>> {
        if depth > MAX_ARGUMENT_DEPTH {
            invalid!(line, "macro calls are nested too deeply");
        }
        self.spend(weight(&found.body), line)?;
        let is_paste = |at: usize| found.body.get(at).is_some_and(|token| token.text == "##");
        let mut output: Vec<Token> = Vec::new();
        // Whether the left side of a `##` would be an empty argument.
        let mut left_is_empty = true;
        for (at, token) in found.body.iter().enumerate().filter(|(at, _)| !is_paste(*at)) {
            let pasted = at > 0 && is_paste(at - 1);
            let parameter = found.parameters.iter().flatten().position(|name| *name == token.text);
            let mut piece = match parameter {
                Some(index) if pasted || is_paste(at + 1) => arguments[index].clone(),
                Some(index) => self.expand(arguments[index].clone(), depth + 1)?,
                None => vec![Token { line, ..token.clone() }],
            };
            self.spend(weight(&piece) + parameter.map_or(0, |at| weight(&arguments[at])), line)?;
            let joins = pasted && !left_is_empty;
            left_is_empty = piece.is_empty() && !joins;
            if let Some(right) = piece.first_mut().filter(|_| joins) {
                let left = output.pop().map(|left| left.text).unwrap_or_default();
                let text = format!("{left}{}", right.text);
                let (kind, length) = first_token(&text);
                if length < text.len() || length > MAX_TOKEN_LENGTH {
                    invalid!(line, "pasting does not give a valid token");
                }
                self.spend(length / 16, line)?;
                *right = Token::new(kind, text, line);
            }
            output.append(&mut piece);
        }
        Ok(output)
    }
}
