//! The function table.

use crate::Result;
use crate::enums::Groups;
use crate::overlay::Overlay;
use crate::registry::{Command, Declaration, Registry};

pub fn ids(registry: &Registry) -> String {
    let variants: String = registry.commands.keys().map(|name| format!("    {name},\n")).collect();
    format!(
        "/// Names an entry point. The numbers change with the registries, and no trace holds them.\n\
         #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]\n\
         #[repr(u16)]\npub enum Id {{\n{variants}}}\n\n\
         /// The number of entry points.\npub const FUNCTION_COUNT: usize = {};\n",
        registry.commands.len()
    )
}

pub fn table(registry: &Registry, overlay: &Overlay, groups: &Groups) -> Result<String> {
    let mut out = String::from("pub static FUNCTIONS: [Function; FUNCTION_COUNT] = [\n");
    for (name, command) in &registry.commands {
        let canonical = canonical(name, registry, overlay, groups)?;
        let function = Function { names: [name, canonical], command, overlay, groups };
        let params = command.params.iter().map(|param| function.param(param, &param.name));
        out += &format!(
            "f(\"{name}\", I::{name}, I::{canonical}, R::{}, &[{}], {}, {}),\n",
            overlay.find("role", &function.names, "").unwrap_or("Command"),
            params.collect::<Result<Vec<_>>>()?.join(", "),
            function.result()?,
            registry.providers(name).code(),
        );
    }
    Ok(out + "];\n")
}

/// The function that `name` is another name of, or `name`.
fn canonical<'a>(
    name: &'a str,
    registry: &'a Registry,
    overlay: &'a Overlay,
    groups: &Groups,
) -> Result<&'a str> {
    let command = &registry.commands[name];
    let shape = |command: &Command| -> Result<Vec<(usize, usize)>> {
        let width = |ty: String| ["F32", "F64"].iter().position(|float| ty == *float).unwrap_or(2);
        command.params.iter().map(|p| Ok((p.stars, width(scalar(p, groups)?)))).collect()
    };
    let bare = ["ARB", "EXT", "KHR", "OES"].iter().find_map(|suffix| name.strip_suffix(suffix));
    let bare = bare.filter(|_| !name.starts_with("egl"));
    let target = overlay.find("alias", &[name], "").or(command.alias.as_deref()).or(bare);
    match target.and_then(|target| registry.commands.get_key_value(target)) {
        Some((target, other)) if shape(other)? == shape(command)? => {
            canonical(target, registry, overlay, groups)
        }
        _ => Ok(name),
    }
}

/// The `Scalar` of a value, or of the elements behind a pointer.
fn scalar(declaration: &Declaration, groups: &Groups) -> Result<String> {
    let group = groups.code(declaration.group.as_deref());
    let ty = match declaration.base.as_str() {
        "GLchar" | "GLcharARB" | "char" => "Char",
        _ if declaration.stars > 1 => "Handle",
        "GLenum" => return Ok(format!("Enum({group})")),
        "GLint" if declaration.name.eq_ignore_ascii_case("internalformat") => "Enum(G::Any)",
        "GLbitfield" => return Ok(format!("Bits({group})")),
        "EGLenum" => "Enum(G::Egl)",
        "void" => "Byte",
        "GLboolean" => "Bool",
        "GLbyte" => "I8",
        "GLubyte" => "U8",
        "GLshort" => "I16",
        "GLushort" | "GLhalfNV" => "U16",
        "GLint"
        | "GLsizei"
        | "GLfixed"
        | "GLclampx"
        | "int"
        | "int32_t"
        | "Bool"
        | "Status"
        | "EGLint"
        | "EGLit"
        | "EGLNativeFileDescriptorKHR"
        | "VLPath"
        | "VLNode" => "I32",
        "GLuint" | "GLhandleARB" | "unsigned int" | "EGLBoolean" | "GLXVideoDeviceNV" | "GLXNV" => {
            "U32"
        }
        "GLint64" | "GLint64EXT" | "GLintptr" | "GLintptrARB" | "GLsizeiptr" | "GLsizeiptrARB"
        | "GLiptr" | "int64_t" | "EGLAttrib" | "EGLAttribKHR" | "EGLnsecsANDROID" => "I64",
        "GLuint64" | "GLuint64EXT" | "unsigned long" | "EGLTime" | "EGLTimeKHR" | "EGLTimeNV"
        | "EGLuint64KHR" | "EGLuint64NV" => "U64",
        "GLfloat" | "GLclampf" | "float" => "F32",
        "GLdouble" | "GLclampd" => "F64",
        // What is left is a pointer or an X resource in disguise.
        base if base.starts_with(|c: char| c.is_ascii_uppercase() || c == '_') => "Handle",
        base => return Err(format!("unknown C type {base}").into()),
    };
    Ok(ty.to_owned())
}

struct Function<'a> {
    /// Its own name and its canonical one.
    names: [&'a str; 2],
    command: &'a Command,
    overlay: &'a Overlay,
    groups: &'a Groups,
}

impl Function<'_> {
    fn result(&self) -> Result<String> {
        let result = &self.command.result;
        Ok(match (result.base.as_str(), result.stars) {
            ("void", 0) => "None".to_owned(),
            (_, 0) => format!("Some({})", self.param(result, "return")?),
            _ => "Some(v(\"return\", Handle))".to_owned(),
        })
    }

    fn param(&self, param: &Declaration, name: &str) -> Result<String> {
        let ty = scalar(param, self.groups)?;
        let size = if param.stars > 0 { self.size(param, &ty)? } else { String::new() };
        let mut code = match size.as_str() {
            "" => format!("v(\"{name}\", {ty})"),
            "Opaque" => format!("v(\"{name}\", Handle)"),
            // Some old window-system lists lack their `const`.
            _ if param.constant || size == "Attributes" => format!("i(\"{name}\", {ty}, {size})"),
            _ => format!("o(\"{name}\", {ty}, {size})"),
        };
        let class = self.overlay.find("class", &self.names, name).map(str::to_owned);
        let class = class.or_else(|| param.class.as_deref().map(camel_case));
        if let Some(class) = class.filter(|class| class != "-") {
            code += &format!(".of(C::{})", self.with_positions(&class)?);
        }
        Ok(code)
    }

    fn size(&self, param: &Declaration, ty: &str) -> Result<String> {
        if let Some(rule) = self.overlay.find("size", &self.names, &param.name) {
            return self.with_positions(rule);
        }
        let len = param.len.as_deref().unwrap_or_default().replace(' ', "");
        let (count, times) = len.split_once('*').unwrap_or((&len, "1"));
        let is_text = ty == "Char" && param.stars == 1;
        Ok(match (self.position(count), self.position("pname")) {
            (Some(count), _) if is_text && !param.constant => format!("TextInto({count})"),
            (Some(count), _) => format!("Count({count}, {times})"),
            _ if is_text && param.constant => "Text".to_owned(),
            // The registry gives some of these the length of their longest or shortest answer.
            (_, Some(pname)) if ty != "Byte" && param.name != "length" && self.is_last(param) => {
                format!("ByName({pname})")
            }
            _ if len.parse::<u16>().is_ok() => format!("Fixed({len})"),
            _ if !param.constant && self.names[0].starts_with("glGet") => "Answer".to_owned(),
            _ => "Unknown".to_owned(),
        })
    }

    fn is_last(&self, param: &Declaration) -> bool {
        self.command.params.last().is_some_and(|last| last.name == param.name)
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.command.params.iter().position(|param| param.name == name)
    }

    /// Turns `Rule(name,#2,4,-)` into `Rule(position of name, 2, 4, ABSENT)`.
    fn with_positions(&self, rule: &str) -> Result<String> {
        let Some((head, args)) = rule.trim_end_matches(')').split_once('(') else {
            return Ok(rule.to_owned());
        };
        let resolve = |arg: &str| match self.position(arg) {
            Some(position) => Ok(position.to_string()),
            None if arg == "-" => Ok("ABSENT".to_owned()),
            None => match arg.trim_start_matches('#').parse::<u8>() {
                Ok(number) => Ok(number.to_string()),
                Err(_) => Err(format!("{} has no parameter {arg}", self.names[0]).into()),
            },
        };
        let args = args.split(',').map(resolve).collect::<Result<Vec<_>>>()?;
        Ok(format!("{head}({})", args.join(", ")))
    }
}

fn camel_case(words: &str) -> String {
    words.split(' ').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}
