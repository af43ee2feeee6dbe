//! The preprocessor (GLSL 4.50, section 3.3).

mod condition;
pub(crate) mod lexer;
mod macros;

use crate::error::{Result, invalid, unsupported};
use crate::language::Language;
use condition::Evaluator;
use lexer::{Kind, Token};
use macros::Macros;

/// An `#if` that has not ended.
struct Conditional {
    active: bool,
    /// Whether it is too late for another branch to be taken.
    decided: bool,
    seen_else: bool,
}

struct Preprocessor<'a> {
    language: Language,
    macros: Macros<'a>,
    conditionals: Vec<Conditional>,
    /// Text that has not been expanded yet: a macro's arguments can span conditionals.
    text: Vec<Token<'a>>,
    output: Vec<Token<'a>>,
    /// What `#line` adds to a physical line's number.
    line_shift: u32,
}

/// `source` has had its lines joined. The tokens end with one of [`Kind::End`].
pub(crate) fn preprocess(
    source: &str,
    es: bool,
    lenient: bool,
) -> Result<(Language, Vec<Token<'_>>)> {
    let tokens = lexer::tokenize(source.trim_start_matches('\u{feff}'))?;
    let mut lines: Vec<&[Token]> = tokens.chunk_by(|_, next| !next.starts_line).collect();
    let is_version =
        |line: &&[Token]| matches!(line, [a, b, ..] if a.text == "#" && b.text == "version");
    let version = lines.iter().position(is_version).filter(|&at| at == 0 || lenient);
    let language = language(version.map(|at| lines.remove(at)), es, lenient)?;
    let mut preprocessor = Preprocessor {
        macros: predefined(&language),
        language,
        conditionals: Vec::new(),
        text: Vec::new(),
        output: Vec::new(),
        line_shift: 0,
    };
    for line in lines {
        preprocessor.line(line)?;
    }
    let last = tokens.last().map_or(1, |token| token.line).wrapping_add(preprocessor.line_shift);
    if !preprocessor.conditionals.is_empty() {
        invalid!(last, "#if without #endif");
    }
    preprocessor.flush()?;
    preprocessor.output.push(Token::new(Kind::End, "the end", last));
    Ok((preprocessor.language, preprocessor.output))
}

fn language(directive: Option<&[Token]>, es_context: bool, lenient: bool) -> Result<Language> {
    let words: Vec<&str> =
        directive.iter().flat_map(|line| &line[2..]).map(|it| &*it.text).collect();
    let line = directive.map_or(0, |line| line[0].line);
    let (number, profile) = match words[..] {
        [] if directive.is_none() => (if es_context { "100" } else { "110" }, ""),
        [number] => (number, ""),
        [number, profile] => (number, profile),
        _ => invalid!(line, "bad #version"),
    };
    let version = number.parse().unwrap_or(0);
    let es = match (version, profile) {
        (100, "") | (300 | 310 | 320, "es") => true,
        (110 | 120 | 130 | 140, "") => false,
        (150 | 330 | 400 | 410 | 420 | 430 | 440 | 450 | 460, "" | "core" | "compatibility") => {
            false
        }
        _ => invalid!(line, "there is no GLSL version `{}`", words.join(" ")),
    };
    let compatibility = !es && (version < 150 || profile == "compatibility");
    Ok(Language { version, es, compatibility, lenient, extensions: Vec::new() })
}

fn predefined<'a>(language: &Language) -> Macros<'a> {
    let mut macros = Macros::default();
    macros.extensions = language.implemented().collect();
    macros.predefine("__VERSION__", language.version);
    let flags = [
        ("GL_ES", language.es),
        ("GL_FRAGMENT_PRECISION_HIGH", language.es || language.version >= 130),
        ("GL_core_profile", !language.es && language.version >= 150 && !language.compatibility),
        ("GL_compatibility_profile", language.version >= 150 && language.compatibility),
    ];
    flags.iter().filter(|flag| flag.1).for_each(|flag| macros.predefine(flag.0, 1));
    macros
}

impl<'a> Preprocessor<'a> {
    fn active(&self) -> bool {
        self.conditionals.last().is_none_or(|conditional| conditional.active)
    }

    fn flush(&mut self) -> Result<()> {
        let mut expanded = self.macros.expand(std::mem::take(&mut self.text), 0)?;
        self.output.append(&mut expanded);
        Ok(())
    }

    fn line(&mut self, tokens: &[Token<'a>]) -> Result<()> {
        let shift = self.line_shift;
        let shifted =
            |token: &Token<'a>| Token { line: token.line.wrapping_add(shift), ..token.clone() };
        match tokens {
            [hash] if hash.text == "#" => {}
            [hash, name, rest @ ..] if hash.text == "#" => {
                let rest: Vec<Token> = rest.iter().map(shifted).collect();
                let line = hash.line.wrapping_add(shift);
                if !self.conditional(&name.text, &rest, line)? && self.active() {
                    self.directive(&name.text, rest, line)?;
                }
            }
            _ if self.active() => self.text.extend(tokens.iter().map(shifted)),
            _ => {}
        }
        Ok(())
    }

    /// Handles the directive if it is a conditional one.
    fn conditional(&mut self, name: &str, rest: &[Token<'a>], line: u32) -> Result<bool> {
        match name {
            "if" | "ifdef" | "ifndef" => {
                let outer = self.active();
                let active = outer && self.test(name, rest, line)?;
                let decided = active || !outer;
                self.conditionals.push(Conditional { active, decided, seen_else: false });
            }
            "elif" | "else" => {
                let Some(open) = self.conditionals.pop().filter(|open| !open.seen_else) else {
                    invalid!(line, "#{name} without #if")
                };
                let seen_else = name == "else";
                let active = !open.decided && (seen_else || self.test("if", rest, line)?);
                let decided = open.decided || active;
                self.conditionals.push(Conditional { active, decided, seen_else });
            }
            "endif" if self.conditionals.pop().is_none() => invalid!(line, "#endif without #if"),
            _ => return Ok(name == "endif"),
        }
        Ok(true)
    }

    fn test(&mut self, directive: &str, rest: &[Token<'a>], line: u32) -> Result<bool> {
        if directive != "if" {
            let Some(name) = rest.first() else { invalid!(line, "#{directive} needs a name") };
            return Ok(self.macros.is_defined(&name.text) == (directive == "ifdef"));
        }
        let expanded = self.macros.expand(self.resolve_defined(rest, line)?, 0)?;
        // Drivers also honour a `defined` that comes out of a macro.
        let tokens = self.resolve_defined(&expanded, line)?;
        let mut evaluator = Evaluator { tokens: &tokens, line };
        let value = evaluator.expression()?;
        if let Some(extra) = evaluator.tokens.first() {
            invalid!(line, "unexpected `{}` in #if", extra.text);
        }
        Ok(value != 0)
    }

    fn resolve_defined(&self, mut tokens: &[Token<'a>], line: u32) -> Result<Vec<Token<'a>>> {
        let mut output = Vec::new();
        while let Some(token) = tokens.split_off_first() {
            if token.text != "defined" {
                output.push(token.clone());
                continue;
            }
            let (name, rest) = match tokens {
                [open, name, close, rest @ ..] if open.text == "(" && close.text == ")" => {
                    (name, rest)
                }
                [name, rest @ ..] if name.kind == Kind::Name => (name, rest),
                _ => invalid!(line, "`defined` needs a name"),
            };
            let truth = if self.macros.is_defined(&name.text) { "1" } else { "0" };
            output.push(Token::new(Kind::Number, truth, line));
            tokens = rest;
        }
        Ok(output)
    }

    fn directive(&mut self, name: &str, rest: Vec<Token<'a>>, line: u32) -> Result<()> {
        self.flush()?;
        let words: Vec<&str> = rest.iter().map(|token| &*token.text).collect();
        match (name, &words[..]) {
            ("define", _) => self.macros.define(&rest, line, self.language.lenient)?,
            ("undef", [name, ..]) => self.macros.undefine(name),
            ("pragma", _) => {}
            ("error", _) => invalid!(line, "#error {}", words.join(" ")),
            ("extension", [name, ":", behaviour]) => self.extension(name, behaviour, line)?,
            ("line", _) => {
                let tokens = self.macros.expand(rest, 0)?;
                let mut evaluator = Evaluator { tokens: &tokens, line };
                // Before 3.30, the number is that of the directive's own line.
                let is_next = self.language.es || self.language.version >= 330;
                let own = (evaluator.expression()? as u32).wrapping_sub(is_next.into());
                self.line_shift = self.line_shift.wrapping_add(own.wrapping_sub(line));
                if !evaluator.tokens.is_empty() {
                    self.macros.file = evaluator.expression()?;
                }
            }
            ("include", _) => return unsupported(line, "#include"),
            ("version", _) => invalid!(line, "#version must come first"),
            _ => invalid!(line, "bad directive #{name}"),
        }
        Ok(())
    }

    fn extension(&mut self, full_name: &str, behaviour: &str, line: u32) -> Result<()> {
        let name = full_name.strip_prefix("GL_").unwrap_or(full_name);
        let language = &mut self.language;
        match behaviour {
            "warn" if name == "all" => {
                language.extensions = language.implemented().map(str::to_owned).collect();
            }
            "disable" => {}
            "require" | "enable" if name == "all" => invalid!(line, "cannot {behaviour} `all`"),
            "require" if !language.implemented().any(|known| known == name) => {
                return unsupported(line, full_name);
            }
            "require" | "enable" | "warn" => {
                // Names that are not implemented matter only for the few that reserve keywords.
                if !language.extensions.iter().any(|it| it == name)
                    && language.extensions.len() < 256
                {
                    language.extensions.push(name.to_owned());
                }
                language.compatibility |= name == "ARB_compatibility";
            }
            _ => invalid!(line, "bad behaviour `{behaviour}` in #extension"),
        }
        Ok(())
    }
}
