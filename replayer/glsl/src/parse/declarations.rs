//! Declarations of variables, and their initializers.

use super::{Parser, Symbol};
use crate::error::{Result, invalid};
use crate::language::Since;
use crate::tree::{Action, Expression, Node, Qualifiers, Statement, Storage, Variable};
use crate::types::{Field, Struct, Type};
use crate::{Interpolation, Scalar, StageKind};

/// The most scalars in a value, or in a variable that is not in a buffer.
pub(super) const MAX_VALUE_WORDS: u32 = 1 << 17;

/// The length of `gl_TexCoord`, `gl_ClipDistance` and `gl_CullDistance` at their longest.
pub(super) const BUILT_IN_LENGTH: u32 = 8;

impl Parser<'_> {
    /// Any declaration. Gives the statements that it amounts to.
    pub(super) fn declaration(&mut self) -> Result<Vec<Statement>> {
        if self.peek() == "precision" && self.language.has(Since(120, 0, "")) {
            return self.precision().map(|()| Vec::new());
        }
        let start = self.at;
        let qualifiers = self.qualifiers()?;

        if self.at > start && self.declaration_without_type(&qualifiers)? {
            return Ok(Vec::new());
        }
        let base = self.type_specifier()?;
        if self.eat(";") {
            if base == Type::Counter {
                self.place_counter(&mut qualifiers.clone(), 0);
            }
            return Ok(Vec::new());
        }
        if self.ahead(1).text == "(" {
            return self.function(base).map(|()| Vec::new());
        }
        let mut statements = Vec::new();
        loop {
            let name = self.name()?;
            let ty = self.dimensions(base.clone())?;
            let initializer = if self.eat("=") { Some(self.initializer(&ty)?) } else { None };
            let ty = initializer.as_ref().map_or(ty, |value| value.ty.clone());
            statements.extend(self.variable(&name, ty, qualifiers.clone(), initializer)?);
            if !self.eat(",") {
                return self.expect(";").map(|()| statements);
            }
        }
    }

    fn precision(&mut self) -> Result<()> {
        self.at += 1;
        if self.ahead(1).text == "float" {
            self.half_by_default = self.peek() != "highp";
        }
        if !(self.eat("lowp") || self.eat("mediump") || self.eat("highp")) {
            invalid!(self.line(), "expected a precision but found `{}`", self.peek());
        }
        // A default for images alone does not make a shader use them.
        if self.peek().contains("image") {
            self.at += 1;
        } else if !matches!(self.type_specifier()?, ty if ty == Type::FLOAT || ty == Type::INT || ty.has_opaque())
        {
            invalid!(self.line(), "only float, int and opaque types have a default precision");
        }
        self.expect(";")
    }

    /// Handles a block, a default layout, or the like of `invariant gl_Position;`.
    fn declaration_without_type(&mut self, qualifiers: &Qualifiers) -> Result<bool> {
        if self.eat(";") {
            self.default_layout(qualifiers)?;
        } else if self.ahead(1).text == "{" && self.peek() != "struct" {
            self.block(qualifiers.clone())?;
        } else if matches!(&*self.ahead(1).text, ";" | ",") && self.named_type()?.is_none() {
            loop {
                let name = self.name()?;
                if self.lookup(&name)?.is_none() {
                    invalid!(self.line(), "`{name}` is not declared");
                }
                if !self.eat(",") {
                    break self.expect(";")?;
                }
            }
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// An initializer for `ty`, whose missing lengths it supplies.
    pub(super) fn initializer(&mut self, ty: &Type) -> Result<Expression> {
        let line = self.line();
        if !(self.language.has(Since::PACK_420) && self.eat("{")) {
            let value = self.assignment()?;
            return self.coerce(value, ty);
        }
        let mut parts = Vec::new();
        while parts.is_empty() || !self.eat("}") {
            let expected = match ty {
                Type::Struct(members) => members.fields.get(parts.len()).map(|it| it.ty.clone()),
                _ => ty.element().map(|element| element.0),
            };
            let Some(expected) = expected else { invalid!(line, "too many initializers for {ty}") };
            parts.push(self.nested(|parser| parser.initializer(&expected))?);
            if self.peek() != "}" {
                self.expect(",")?;
            }
        }
        if ty.shape().is_some() && ty.element().is_some_and(|it| it.1 as usize != parts.len()) {
            invalid!(line, "the wrong number of initializers for {ty}");
        }
        self.construct(ty.clone(), parts, line)
    }

    pub(super) fn variable(
        &mut self,
        name: &str,
        mut ty: Type,
        mut qualifiers: Qualifiers,
        mut initializer: Option<Expression>,
    ) -> Result<Option<Statement>> {
        let line = self.line();
        if self.at_top() && qualifiers.storage == Storage::Local {
            qualifiers.storage = Storage::Global;
        }
        self.check_variable(name, &ty, &qualifiers)?;
        let is_interface = matches!(qualifiers.storage, Storage::In | Storage::Out);
        self.spend(if is_interface { ty.words() as usize } else { 0 })?;
        ty = self.size_per_vertex(name, ty, qualifiers.storage)?;
        if self.redeclare(name, &ty, &qualifiers)? {
            if initializer.is_none() {
                return Ok(None);
            }
            // Nothing of the earlier variable outlasts the initializer.
            self.scopes.last_mut().and_then(|scope| scope.remove(name));
        }
        // The pipeline goes by these names, and counts on their stages and types.
        let is_fed = is_interface || qualifiers.storage == Storage::Uniform;
        if is_fed && name.starts_with("gl_") && !self.in_built_in {
            invalid!(line, "`{name}` is not a built-in variable of this stage");
        }
        if *ty.innermost() == Type::Counter {
            self.place_counter(&mut qualifiers, ty.words());
        }
        self.inherit_output_layout(&mut qualifiers);
        let (storage, constant) = (qualifiers.storage, qualifiers.read_only);
        let mut variable = Variable::new(name, ty, qualifiers);
        let ordinary = matches!(storage, Storage::Local | Storage::Global);
        match initializer.as_ref().map(|value| &value.node) {
            None if constant && ordinary => invalid!(line, "the constant `{name}` has no value"),
            Some(Node::Constant(words))
                if storage == Storage::Uniform || (constant && ordinary) =>
            {
                variable.value = Some(words.clone());
                initializer = None;
            }
            Some(_) if !ordinary => invalid!(line, "`{name}` cannot have this initializer"),
            Some(_) if constant && !self.language.has(Since::PACK_420) => {
                invalid!(line, "the initializer of `{name}` is not a constant expression")
            }
            _ => {}
        }
        let needs_storage = variable.value.is_none();
        let index = self.add_variable(variable);
        self.define(name, Symbol::Variable(index))?;
        Ok(match initializer {
            _ if storage == Storage::Local => {
                needs_storage.then_some(Statement::Declare(index, initializer))
            }
            Some(value) => Some(Statement::Expression(self.initialize(index, value))),
            None => None,
        })
    }

    pub(super) fn add_variable(&mut self, variable: Variable) -> usize {
        self.shader.variables.push(variable);
        self.shader.variables.len() - 1
    }

    /// An assignment that is exempt from the checks on assignments.
    pub(super) fn initialize(&mut self, variable: usize, value: Expression) -> Expression {
        self.shader.variables[variable].used = true;
        let (ty, line) = (value.ty.clone(), value.line);
        let target = Expression::new(Node::Variable(variable), ty.clone(), line);
        Expression::new(Node::Apply(Action::Assign(None), vec![target, value]), ty, line)
    }

    fn check_variable(&self, name: &str, ty: &Type, qualifiers: &Qualifiers) -> Result<()> {
        let (storage, stage) = (qualifiers.storage, self.shader.kind);
        let interface = matches!(storage, Storage::In | Storage::Out) && !name.starts_with("gl_");
        let holds = |wanted: &[Scalar]| ty.scalars().iter().flatten().any(|it| wanted.contains(it));
        let at_an_end = matches!(
            (stage, storage),
            (StageKind::Vertex, Storage::In) | (StageKind::Fragment, Storage::Out)
        );
        let problem = match ty {
            Type::Void => "cannot be void",
            _ if ty.words() > MAX_VALUE_WORDS || (interface && ty.words() > 4096) => "is too large",
            _ if !self.at_top() && storage != Storage::Local => "must be declared at global scope",
            _ if ty.has_opaque() && storage != Storage::Uniform => "must be a uniform",
            Type::Array(element, _) if element.is_unsized() => "needs its inner lengths",
            _ if storage == Storage::Buffer => "must be in a block",
            _ if storage == Storage::Shared && stage != StageKind::Compute => {
                "cannot be shared here"
            }
            _ if !interface => return Ok(()),
            _ if stage == StageKind::Compute => "cannot be an input or output of a compute shader",
            _ if holds(&[Scalar::Bool]) => "cannot be boolean",
            _ if at_an_end && ty.innermost().shape().is_none() => "cannot be a structure",
            _ if (stage, storage) == (StageKind::Fragment, Storage::In)
                && qualifiers.interpolation != Some(Interpolation::Flat)
                && holds(&[Scalar::Int, Scalar::Uint])
                && !self.language.lenient =>
            {
                "must be flat, as it holds integers"
            }
            _ => return Ok(()),
        };
        invalid!(self.line(), "`{name}` {problem}")
    }

    /// Gives an array its length, or a built-in variable its qualifiers, if that is what a
    /// declaration does.
    pub(super) fn redeclare(&mut self, name: &str, ty: &Type, new: &Qualifiers) -> Result<bool> {
        let built_in = name.starts_with("gl_") && self.at_top() && !self.in_built_in;
        let known = if built_in {
            self.lookup(name)?
        } else {
            self.scopes[self.scopes.len() - 1].get(name).cloned()
        };
        let Some(Symbol::Variable(index)) = known else { return Ok(false) };
        let line = self.line();
        let old = &mut self.shader.variables[index];
        let lengthens = match (&old.ty, ty) {
            (Type::Array(old, 0), Type::Array(new, _)) => old == new,
            _ => false,
        };
        if !lengthens && !built_in {
            return Ok(false);
        }
        let needed = self.needed_lengths.get(&(index, None)).copied().unwrap_or(0);
        let length = ty.length().unwrap_or(0);
        if lengthens && length > 0 && (length < needed || (built_in && length > BUILT_IN_LENGTH)) {
            invalid!(line, "`{name}` cannot have the length {length}");
        }
        if lengthens {
            old.ty = ty.clone();
        } else if old.ty.innermost() != ty.innermost() {
            invalid!(line, "`{name}` is of type {}", old.ty);
        }
        old.qualifiers.interpolation = new.interpolation;
        old.qualifiers.sampling = new.sampling;
        old.qualifiers.layout.extend(&new.layout);
        Ok(true)
    }

    fn place_counter(&mut self, qualifiers: &mut Qualifiers, count: u32) {
        let layout = &mut qualifiers.layout;
        let next = self.counter_offsets.entry(layout.get("binding").unwrap_or(0)).or_default();
        let offset = layout.get("offset").unwrap_or(*next);
        layout.set("offset", offset);
        *next = offset.saturating_add(4 * count);
    }

    /// Gives each array without a length the least one that its uses need.
    pub(super) fn settle_lengths(&mut self) -> Result<()> {
        for index in 0..self.shader.variables.len() {
            let variable = &self.shader.variables[index];
            if !variable.ty.is_unsized() {
                continue;
            }
            let in_buffer = variable.qualifiers.storage == Storage::Buffer;
            let settle = |ty: &Type, member| match ty {
                Type::Array(element, 0) => {
                    let needed = self.needed_lengths.get(&(index, member));
                    Type::Array(element.clone(), needed.copied().unwrap_or(1))
                }
                _ => ty.clone(),
            };
            let mut ty = settle(&variable.ty, None);
            if let Type::Struct(block) = ty.innermost().clone() {
                let member = |(at, field): (usize, &Field)| {
                    let open = in_buffer && at + 1 == block.fields.len();
                    let ty = if open { field.ty.clone() } else { settle(&field.ty, Some(at)) };
                    Field { ty, ..field.clone() }
                };
                let fields = block.fields.iter().enumerate().map(member).collect();
                ty = ty.with_innermost(Type::Struct(Struct::new(block.name.clone(), fields)));
            }
            let ty = self.bounded(ty)?;
            let variable = &mut self.shader.variables[index];
            (variable.implicit_length, variable.ty) = (variable.ty != ty, ty);
        }
        Ok(())
    }
}
