//! The parser and type checker. GLSL declares everything before its use, so one pass does both.

mod blocks;
mod calls;
mod declarations;
mod expressions;
mod functions;
mod operators;
mod precision;
mod qualifiers;
mod specifiers;
mod statements;

use crate::error::{Result, invalid, unsupported};
use crate::ir::Builder;
use crate::language::Language;
use crate::preprocess::lexer::{Kind, Token, join_lines, tokenize};
use crate::preprocess::preprocess;
use crate::tree::{LayoutList, Shader};
use crate::types::Type;
use crate::{Driver, StageKind, builtins};
use rustc_hash::FxHashMap;
use std::mem::replace;

const MAX_NAME: usize = 1024;
const MAX_SOURCE: usize = 4 << 20;
/// How deeply statements, expressions and declarations may nest.
const MAX_NESTING: u32 = 200;
/// Bounds the scalars that declarations and constant folding handle.
const MAX_WORK: usize = 4_000_000;

#[derive(Clone)]
enum Symbol {
    Variable(usize),
    /// A member of a block that has no instance name.
    Member(usize, usize),
    Type(Type),
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    at: usize,
    language: Language,
    shader: Shader,
    scopes: Vec<FxHashMap<String, Symbol>>,
    overloads: FxHashMap<String, Vec<usize>>,
    /// Evaluates constant expressions.
    folder: Builder,
    nesting: u32,
    work: usize,
    /// Whether the tokens are a built-in declaration.
    in_built_in: bool,
    /// Whether the driver has half precision for `mediump` and `lowp`.
    half_precision: bool,
    /// Whether one of those is the default for floats.
    half_by_default: bool,
    /// The type that the current function returns.
    result: Type,
    loops: u32,
    switches: u32,
    /// How long each array without a length must be, by variable and by member if it is a block.
    needed_lengths: FxHashMap<(usize, Option<usize>), u32>,
    uniform_defaults: LayoutList,
    buffer_defaults: LayoutList,
    /// The offset of the next atomic counter at each binding.
    counter_offsets: FxHashMap<u32, u32>,
}

pub(crate) fn parse(
    kind: StageKind,
    source: &str,
    Driver { es, half_precision }: Driver,
    lenient: bool,
) -> Result<Shader> {
    if source.len() > MAX_SOURCE {
        invalid!(0, "the source is longer than {MAX_SOURCE} bytes");
    }
    let source = join_lines(source);
    let (language, tokens) = preprocess(&source, es, lenient)?;
    let shader = Shader {
        kind,
        variables: Vec::new(),
        functions: Vec::new(),
        initializers: Vec::new(),
        input_layout: LayoutList::default(),
        output_layout: LayoutList::default(),
        feedback_strides: Vec::new(),
    };
    let mut parser = Parser {
        tokens,
        at: 0,
        language,
        shader,
        scopes: vec![FxHashMap::default()],
        overloads: FxHashMap::default(),
        folder: Builder::new(),
        nesting: 0,
        work: 0,
        in_built_in: false,
        half_precision,
        half_by_default: false,
        result: Type::Void,
        loops: 0,
        switches: 0,
        needed_lengths: FxHashMap::default(),
        uniform_defaults: LayoutList::default(),
        buffer_defaults: LayoutList::default(),
        counter_offsets: FxHashMap::default(),
    };
    parser.refuse_extensions()?;
    while parser.token().kind != Kind::End {
        if !parser.eat(";") {
            let mut initializers = parser.declaration()?;
            parser.shader.initializers.append(&mut initializers);
        }
    }
    parser.settle_lengths()?;
    Ok(parser.shader)
}

impl<'a> Parser<'a> {
    /// Refuses the extensions whose use would otherwise look like a mistake in the shader.
    fn refuse_extensions(&self) -> Result<()> {
        let (language, stage) = (&self.language, self.shader.kind);
        let changes_the_stage = |name: &&String| match stage {
            StageKind::Geometry => name.ends_with("_geometry_shader4") && language.version < 150,
            StageKind::Fragment => name.contains("_shader_framebuffer_fetch"),
            StageKind::Vertex | StageKind::Compute => false,
        };
        let refused = language.extensions.iter().find(changes_the_stage);
        refused.map_or(Ok(()), |name| unsupported(0, &format!("GL_{name}")))
    }

    fn ahead(&self, by: usize) -> &Token<'a> {
        &self.tokens[(self.at + by).min(self.tokens.len() - 1)]
    }

    fn token(&self) -> &Token<'a> {
        self.ahead(0)
    }

    fn peek(&self) -> &str {
        &self.token().text
    }

    fn line(&self) -> u32 {
        self.token().line
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek() == text;
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if !self.eat(text) {
            invalid!(self.line(), "expected `{text}` but found `{}`", self.peek());
        }
        Ok(())
    }

    /// Takes a name that is being declared.
    fn name(&mut self) -> Result<String> {
        let name = self.peek().to_owned();
        if name.len() > MAX_NAME {
            invalid!(self.line(), "a name is longer than {MAX_NAME} characters");
        }
        if self.token().kind != Kind::Name || self.is_keyword(&name) {
            invalid!(self.line(), "expected a name but found `{name}`");
        }
        self.at += 1;
        Ok(name)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.nesting == MAX_NESTING {
            invalid!(self.line(), "the source is nested more than {MAX_NESTING} deep");
        }
        self.nesting += 1;
        let result = parse(self);
        self.nesting -= 1;
        result
    }

    fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.scopes.push(FxHashMap::default());
        let outer = self.half_by_default;
        let result = parse(self);
        self.half_by_default = outer;
        self.scopes.pop();
        result
    }

    fn spend(&mut self, work: usize) -> Result<()> {
        self.work += work;
        if self.work > MAX_WORK {
            invalid!(self.line(), "the declarations and constant expressions are too large");
        }
        Ok(())
    }

    fn at_top(&self) -> bool {
        self.scopes.len() == 1
    }

    fn define(&mut self, name: &str, symbol: Symbol) -> Result<()> {
        if name.starts_with("gl_") && !self.in_built_in && !self.language.lenient {
            invalid!(self.line(), "`{name}`: names that start with gl_ are reserved");
        }
        let scope = self.scopes.len() - 1;
        if self.scopes[scope].insert(name.to_owned(), symbol).is_some() {
            invalid!(self.line(), "`{name}` is declared twice");
        }
        Ok(())
    }

    fn lookup(&mut self, name: &str) -> Result<Option<Symbol>> {
        if let Some(symbol) = self.scopes.iter().rev().find_map(|scope| scope.get(name)) {
            return Ok(Some(symbol.clone()));
        }
        let declaration = |name| builtins::declaration(name, &self.language, self.shader.kind);
        if let Some(source) = name.strip_prefix("gl_").and_then(declaration) {
            self.declare_built_in(&source)?;
        }
        Ok(self.scopes[0].get(name).cloned())
    }

    fn declare_built_in(&mut self, source: &str) -> Result<()> {
        let line = self.line();
        let owned = |token: Token| Token::new(token.kind, token.text.into_owned(), line);
        let end = Token::new(Kind::End, "", line);
        let tokens = tokenize(source)?.into_iter().map(owned).chain([end]).collect();
        let newest = Language {
            version: 450,
            es: false,
            compatibility: true,
            lenient: true,
            extensions: Vec::new(),
        };
        let inner_scopes = self.scopes.split_off(1);
        let outer = (
            replace(&mut self.tokens, tokens),
            replace(&mut self.at, 0),
            replace(&mut self.language, newest),
            replace(&mut self.in_built_in, true),
        );
        let result = self.declaration();
        (self.tokens, self.at, self.language, self.in_built_in) = outer;
        self.scopes.extend(inner_scopes);
        result.map(drop)
    }
}
