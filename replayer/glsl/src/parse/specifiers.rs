//! Type names, structures and array dimensions.

use super::{Parser, Symbol};
use crate::error::{Result, invalid, unsupported};
use crate::language::{NEVER, Since};
use crate::preprocess::lexer::Kind;
use crate::tree::Storage;
use crate::types::{Field, SAMPLERS, Struct, Type};
use crate::{Dimension, SamplerType, Scalar};

/// In scalars. Only a member of a buffer can be this large.
const MAX_TYPE_WORDS: u32 = 1 << 26;
const MAX_TYPE_DEPTH: u32 = 32;
const MAX_FIELDS: usize = 4096;

const CONTROL: [&str; 14] = [
    "break", "continue", "do", "for", "while", "if", "else", "discard", "return", "struct", "true",
    "false", "switch", "default",
];

const RESERVED: [&str; 24] = [
    "asm",
    "class",
    "union",
    "enum",
    "typedef",
    "template",
    "this",
    "goto",
    "inline",
    "noinline",
    "public",
    "static",
    "extern",
    "external",
    "interface",
    "long",
    "short",
    "half",
    "fixed",
    "input",
    "output",
    "sizeof",
    "namespace",
    "using",
];

fn size(digit: u8) -> Option<u8> {
    (b'2'..=b'4').contains(&digit).then(|| digit - b'0')
}

fn prefixed<'n>(name: &'n str, stem: &str) -> Option<(Scalar, &'n str)> {
    let scalar = match name.as_bytes().first()? {
        b'i' => Scalar::Int,
        b'u' => Scalar::Uint,
        b'b' => Scalar::Bool,
        _ => Scalar::Float,
    };
    Some((scalar, name.get(usize::from(scalar != Scalar::Float)..)?.strip_prefix(stem)?))
}

/// A built-in type by name, and when that name became a keyword.
fn built_in_type(name: &str) -> Option<(Type, Since)> {
    let since = |scalar| if scalar == Scalar::Uint { Since::INTEGERS } else { Since::ALWAYS };
    Some(match name.as_bytes() {
        b"void" => (Type::Void, Since::ALWAYS),
        b"float" => (Type::FLOAT, Since::ALWAYS),
        b"int" => (Type::INT, Since::ALWAYS),
        b"bool" => (Type::BOOL, Since::ALWAYS),
        b"uint" => (Type::UINT, Since::INTEGERS),
        b"atomic_uint" => (Type::Counter, Since::COUNTERS),
        [b'm', b'a', b't', n] => (Type::matrix(size(*n)?, size(*n)?), Since::ALWAYS),
        [b'm', b'a', b't', c, b'x', r] => (Type::matrix(size(*c)?, size(*r)?), Since::V120),
        [.., b'v', b'e', b'c', n] => {
            let (scalar, _) = prefixed(name, "vec").filter(|found| found.1.len() == 1)?;
            (Type::vector(scalar, size(*n)?.into()), since(scalar))
        }
        _ => return sampler_type(name),
    })
}

fn sampler_type(name: &str) -> Option<(Type, Since)> {
    let (scalar, rest) = prefixed(name, "sampler")?;
    let target = rest.strip_suffix("Shadow").unwrap_or(rest);
    let shadow = target.len() < rest.len();
    let &(_, dimension, arrayed, enums) = SAMPLERS.iter().find(|row| row.0 == target)?;
    if scalar == Scalar::Bool || (shadow && (scalar != Scalar::Float || enums[3] == 0)) {
        return None;
    }
    let since = match (dimension, arrayed) {
        (Dimension::Multisample, _) => Since(150, 310, "ARB_texture_multisample"),
        (Dimension::Cube, true) => {
            Since(400, 310, "ARB_texture_cube_map_array EXT_texture_cube_map_array")
        }
        (Dimension::Buffer, _) => Since(140, 310, "EXT_gpu_shader4"),
        (_, true) => Since(130, 300, "EXT_texture_array EXT_gpu_shader4"),
        _ if scalar != Scalar::Float => Since::INTEGERS,
        (Dimension::Cube, _) if shadow => Since::INTEGERS,
        _ => Since::ALWAYS,
    };
    Some((Type::Sampler(SamplerType { dimension, arrayed, shadow, scalar }), since))
}

/// The feature that a type belongs to, if it is one that is not implemented.
fn missing_feature(name: &str) -> Option<(&'static str, Since)> {
    let sized = |stem: &str| {
        name.strip_prefix(stem)
            .is_some_and(|rest| size(rest.bytes().next().unwrap_or(0)).is_some() && rest.len() <= 3)
    };
    if name == "double" || sized("dvec") || sized("dmat") {
        Some(("double precision", Since(400, NEVER, "ARB_gpu_shader_fp64 ARB_vertex_attrib_64bit")))
    } else if matches!(name, "int64_t" | "uint64_t") || sized("i64vec") || sized("u64vec") {
        Some(("64-bit integers", Since(NEVER, NEVER, "ARB_gpu_shader_int64 AMD_gpu_shader_int64")))
    } else if name.split_once("image").is_some_and(|(kind, rest)| {
        matches!(kind, "" | "i" | "u") && SAMPLERS.iter().any(|row| row.0 == rest)
    }) {
        let extensions = "ARB_shader_image_load_store EXT_shader_image_load_store";
        Some(("image load and store", Since(420, 310, extensions)))
    } else if name == "samplerExternalOES" {
        Some(("external images", Since::ALWAYS))
    } else {
        None
    }
}

impl Parser<'_> {
    pub(super) fn is_keyword(&self, name: &str) -> bool {
        CONTROL.contains(&name)
            || (RESERVED.contains(&name) && !self.language.lenient)
            || self.is_qualifier(name)
            || built_in_type(name).is_some_and(|(_, since)| self.language.declares(since))
    }

    /// The type that the next token names, if it names one.
    pub(super) fn named_type(&mut self) -> Result<Option<Type>> {
        if self.token().kind != Kind::Name {
            return Ok(None);
        }
        let name = self.token().text.clone();
        let built_in = built_in_type(&name);
        if let Some((ty, _)) = built_in.as_ref().filter(|found| self.language.declares(found.1)) {
            return Ok(Some(ty.clone()));
        }
        match self.lookup(&name)? {
            Some(Symbol::Type(ty)) => Ok(Some(ty)),
            Some(_) => Ok(None),
            None => match missing_feature(&name).filter(|feature| self.language.has(feature.1)) {
                Some((feature, _)) => unsupported(self.line(), feature),
                None => Ok(built_in.filter(|_| self.language.lenient).map(|found| found.0)),
            },
        }
    }

    pub(super) fn type_specifier(&mut self) -> Result<Type> {
        let ty = if self.eat("struct") {
            self.nested(Self::structure)?
        } else if self.peek() == "unsigned" && self.ahead(1).text == "int" {
            // As EXT_gpu_shader4 spells it.
            self.at += 2;
            Type::UINT
        } else {
            let Some(ty) = self.named_type()? else {
                invalid!(self.line(), "expected a type but found `{}`", self.peek())
            };
            self.at += 1;
            ty
        };
        self.dimensions(ty)
    }

    /// Applies any `[...]` that follow, the first being the outermost.
    pub(super) fn dimensions(&mut self, element: Type) -> Result<Type> {
        let mut lengths = Vec::new();
        while lengths.len() <= MAX_TYPE_DEPTH as usize && self.eat("[") {
            let length = if self.peek() == "]" { None } else { Some(self.constant_integer()?) };
            if length == Some(0) || element == Type::Void {
                invalid!(self.line(), "an array must have elements");
            }
            lengths.push(length.unwrap_or(0));
            self.expect("]")?;
        }
        let ty = lengths.into_iter().rfold(element, Type::array);
        let nested = matches!(&ty, Type::Array(element, _) if element.length().is_some());
        if nested && !self.language.has(Since(430, 310, "ARB_arrays_of_arrays")) {
            invalid!(self.line(), "arrays of arrays need GLSL 4.30 or GLSL ES 3.10");
        }
        self.bounded(ty)
    }

    pub(super) fn bounded(&self, ty: Type) -> Result<Type> {
        if ty.words() > MAX_TYPE_WORDS || ty.depth() > MAX_TYPE_DEPTH {
            invalid!(self.line(), "the type is too large or nested too deeply");
        }
        Ok(ty)
    }

    fn structure(&mut self) -> Result<Type> {
        let name = if self.peek() == "{" { None } else { Some(self.name()?) };
        let fields = self.fields()?;
        let qualified = |field: &Field| {
            field.qualifiers.storage != Storage::Local || field.qualifiers.read_only
        };
        if let Some(field) = fields.iter().find(|field| field.ty.is_unsized() || qualified(field)) {
            invalid!(self.line(), "the member `{}` needs a length and no qualifiers", field.name);
        }
        let label = name.clone().unwrap_or_else(|| "an unnamed structure".to_owned());
        let ty = self.bounded(Type::Struct(Struct::new(label, fields)))?;
        if let Some(name) = name {
            self.define(&name, Symbol::Type(ty.clone()))?;
        }
        Ok(ty)
    }

    /// The members of a structure or block, with their braces.
    pub(super) fn fields(&mut self) -> Result<Vec<Field>> {
        self.expect("{")?;
        let mut fields: Vec<Field> = Vec::new();
        while fields.is_empty() || !self.eat("}") {
            let qualifiers = self.qualifiers()?;
            let base = self.type_specifier()?;
            loop {
                let name = self.name()?;
                self.spend(fields.len() / 16)?;
                if base == Type::Void
                    || fields.len() == MAX_FIELDS
                    || fields.iter().any(|it| it.name == name)
                {
                    invalid!(self.line(), "the member `{name}` is void, repeated or one too many");
                }
                let ty = self.dimensions(base.clone())?;
                fields.push(Field { name, ty, qualifiers: qualifiers.clone() });
                if !self.eat(",") {
                    break;
                }
            }
            self.expect(";")?;
        }
        Ok(fields)
    }
}
