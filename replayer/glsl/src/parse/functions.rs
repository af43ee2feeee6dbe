//! Function prototypes and definitions.

use super::{Parser, Symbol};
use crate::error::{Result, invalid};
use crate::tree::{Direction, Function, Qualifiers, Signature, Storage, Variable};
use crate::types::Type;

const MAX_OVERLOADS: usize = 256;
const MAX_PARAMETERS: usize = 256;

struct Parameter {
    name: Option<String>,
    ty: Type,
    direction: Direction,
    read_only: bool,
    half: bool,
}

impl Parser<'_> {
    /// What follows the type that a function returns.
    pub(super) fn function(&mut self, result: Type) -> Result<()> {
        let (line, name) = (self.line(), self.name()?);
        let parameters = self.parameters()?;
        if result.is_unsized() || result.has_opaque() {
            invalid!(line, "`{name}` cannot return {result}");
        }
        if name == "main" && (result != Type::Void || !parameters.is_empty()) {
            invalid!(line, "`main` must take and return nothing");
        }
        let types = parameters.iter().map(|it| (it.ty.clone(), it.direction)).collect();
        let index =
            self.prototype(&name, Signature { result: result.clone(), parameters: types })?;
        if self.eat(";") {
            return Ok(());
        }
        if !self.at_top() || self.shader.functions[index].body.is_some() {
            invalid!(line, "`{name}` is defined twice, or inside another function");
        }
        self.result = result;
        let body = self.scoped(|parser| {
            let mut variables = Vec::new();
            for Parameter { name, ty, read_only, half, .. } in parameters {
                let qualifiers = Qualifiers { read_only, half, ..Qualifiers::default() };
                let variable = Variable::new(name.as_deref().unwrap_or(""), ty, qualifiers);
                let index = parser.add_variable(variable);
                variables.push(index);
                if let Some(name) = name {
                    parser.define(&name, Symbol::Variable(index))?;
                }
            }
            // At first, a function's body was a scope inside that of its parameters.
            let own_scope = parser.language.version <= 110 || parser.language.lenient;
            Ok((
                variables,
                if own_scope { parser.scoped(Self::compound)? } else { parser.compound()? },
            ))
        })?;
        self.shader.functions[index].body = Some(body);
        Ok(())
    }

    fn prototype(&mut self, name: &str, signature: Signature) -> Result<usize> {
        let line = self.line();
        let functions = &mut self.shader.functions;
        let overloads = self.overloads.entry(name.to_owned()).or_default();
        match overloads.iter().find(|&&it| functions[it].signature.takes_the_same(&signature)) {
            Some(&known) if functions[known].signature == signature => return Ok(known),
            Some(_) => invalid!(line, "`{name}` was declared with another result or qualifiers"),
            None if overloads.len() == MAX_OVERLOADS => {
                invalid!(line, "`{name}` has too many overloads")
            }
            None => {}
        }
        overloads.push(functions.len());
        functions.push(Function { name: name.to_owned(), signature, body: None });
        Ok(functions.len() - 1)
    }

    fn parameters(&mut self) -> Result<Vec<Parameter>> {
        self.expect("(")?;
        if self.peek() == "void" && self.ahead(1).text == ")" {
            self.at += 1;
        }
        let mut parameters = Vec::new();
        while !self.eat(")") {
            if !parameters.is_empty() {
                self.expect(",")?;
            }
            let qualifiers = self.qualifiers()?;
            let both = self.eat("inout") || (qualifiers.storage == Storage::In && self.eat("out"));
            let (start, later) = (self.at, self.qualifiers()?);
            let read_only = later.read_only || qualifiers.read_only;
            let half = if self.at > start { later.half } else { qualifiers.half };
            let direction = match qualifiers.storage {
                _ if both => Direction::InOut,
                Storage::Local | Storage::In => Direction::In,
                Storage::Out => Direction::Out,
                _ => invalid!(self.line(), "a parameter cannot have this storage qualifier"),
            };
            let base = self.type_specifier()?;
            let name = if matches!(self.peek(), "," | ")") { None } else { Some(self.name()?) };
            let ty = self.dimensions(base)?;
            let unwritable = direction != Direction::In && (read_only || ty.has_opaque());
            if ty == Type::Void
                || ty.is_unsized()
                || unwritable
                || parameters.len() == MAX_PARAMETERS
            {
                invalid!(self.line(), "this parameter cannot be of type {ty}");
            }
            parameters.push(Parameter { name, ty, direction, read_only, half });
        }
        Ok(parameters)
    }
}
