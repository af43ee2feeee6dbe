//! Interface blocks, and the layout qualifiers that apply to a whole stage.

use super::declarations::BUILT_IN_LENGTH;
use super::{Parser, Symbol};
use crate::error::{Result, invalid};
use crate::language::Since;
use crate::tree::{Qualifiers, Storage, Variable};
use crate::types::{Field, Struct, Type};
use crate::{Primitive, StageKind};

const MAX_BLOCK_ARRAY: u32 = 256;

impl Parser<'_> {
    pub(super) fn block(&mut self, mut qualifiers: Qualifiers) -> Result<()> {
        let (line, storage) = (self.line(), qualifiers.storage);
        let name = self.name()?;
        let allowed = match (storage, self.shader.kind) {
            (Storage::Uniform, _) => {
                self.language.has(Since(140, 300, "ARB_uniform_buffer_object"))
            }
            (Storage::Buffer, _) => true,
            (Storage::In, StageKind::Geometry | StageKind::Fragment)
            | (Storage::Out, StageKind::Vertex | StageKind::Geometry) => {
                self.language.has(Since(150, 310, "ARB_separate_shader_objects"))
            }
            _ => false,
        };
        if !allowed || !self.at_top() {
            invalid!(line, "the block `{name}` is not allowed here");
        }
        let mut fields = self.fields()?;
        let bad = |field: &&Field| {
            field.ty.has_opaque()
                || ![Storage::Local, storage].contains(&field.qualifiers.storage)
                || matches!(&field.ty, Type::Array(element, _) if element.is_unsized())
        };
        if let Some(field) = fields.iter().find(bad) {
            invalid!(line, "`{}` cannot be a member of the block `{name}`", field.name);
        }
        let instance = if self.peek() == ";" { None } else { Some(self.name()?) };
        if name.starts_with("gl_") {
            if instance.is_none() {
                return self.redeclare_members(&fields, &qualifiers);
            }
            if storage != Storage::In || self.shader.kind != StageKind::Geometry {
                invalid!(line, "`{name}` cannot have an instance name here");
            }
            for field in fields.iter_mut().filter(|field| field.ty.is_unsized()) {
                field.ty = field.ty.innermost().clone().array(BUILT_IN_LENGTH);
            }
        }
        let members = Struct::new(name.clone(), fields);
        let ty = self.dimensions(Type::Struct(members.clone()))?;
        self.expect(";")?;
        let inner_unsized = matches!(&ty, Type::Array(element, _) if element.with_innermost(Type::INT).is_unsized());
        if ty.elements() > MAX_BLOCK_ARRAY || inner_unsized {
            invalid!(line, "the array of `{name}` is too long, or lacks an inner length");
        }
        let ty = self.size_per_vertex(&name, ty, storage)?;
        let mut layout = match storage {
            Storage::Uniform => self.uniform_defaults.clone(),
            Storage::Buffer => self.buffer_defaults.clone(),
            _ => Default::default(),
        };
        layout.extend(&qualifiers.layout);
        qualifiers.layout = layout;
        self.inherit_output_layout(&mut qualifiers);
        let variable =
            Variable { block: Some(instance.is_some()), ..Variable::new(&name, ty, qualifiers) };
        let index = self.add_variable(variable);
        // Block names have a name space for each kind of storage.
        self.define(&format!("{storage:?} block {name}"), Symbol::Variable(index))?;
        match instance {
            Some(instance) if instance == "gl_in" => {
                drop(self.scopes[0].insert(instance, Symbol::Variable(index)))
            }
            Some(instance) => self.define(&instance, Symbol::Variable(index))?,
            None => {
                for (at, field) in members.fields.iter().enumerate() {
                    self.define(&field.name, Symbol::Member(index, at))?;
                }
            }
        }
        Ok(())
    }

    /// The members of `gl_PerVertex` and `gl_PerFragment` are kept as separate variables.
    fn redeclare_members(&mut self, fields: &[Field], block: &Qualifiers) -> Result<()> {
        for field in fields {
            let mut qualifiers =
                Qualifiers { layout: block.layout.clone(), ..field.qualifiers.clone() };
            qualifiers.layout.extend(&field.qualifiers.layout);
            self.inherit_output_layout(&mut qualifiers);
            if !field.name.starts_with("gl_")
                || !self.redeclare(&field.name, &field.ty, &qualifiers)?
            {
                invalid!(self.line(), "`{}` is not a member of the built-in block", field.name);
            }
        }
        self.expect(";")
    }

    pub(super) fn inherit_output_layout(&mut self, qualifiers: &mut Qualifiers) {
        if qualifiers.storage != Storage::Out {
            return;
        }
        let layout = &mut qualifiers.layout;
        for name in ["stream", "xfb_buffer"] {
            if let Some(value) = layout.get(name).or(self.shader.output_layout.get(name)) {
                layout.set(name, value);
            }
        }
        if let Some(stride) = layout.get("xfb_stride") {
            self.shader.feedback_strides.push((layout.get("xfb_buffer").unwrap_or(0), stride));
        }
    }

    /// Gives a geometry shader's input the length that its primitive implies.
    pub(super) fn size_per_vertex(&self, name: &str, ty: Type, storage: Storage) -> Result<Type> {
        let single = name.starts_with("gl_") && name != "gl_PerVertex";
        if self.shader.kind != StageKind::Geometry || storage != Storage::In || single {
            return Ok(ty);
        }
        let vertices = Primitive::input(&self.shader.input_layout).map(Primitive::vertices);
        match ty {
            Type::Array(element, length)
                if length == 0 || vertices.is_none_or(|it| it == length) =>
            {
                Ok(Type::Array(element, vertices.unwrap_or(length)))
            }
            _ => invalid!(self.line(), "`{name}` must be an array with an element for each vertex"),
        }
    }

    /// `layout(...) in;` and the like.
    pub(super) fn default_layout(&mut self, qualifiers: &Qualifiers) -> Result<()> {
        let (line, new) = (self.line(), &qualifiers.layout);
        let list = match qualifiers.storage {
            Storage::Uniform => &mut self.uniform_defaults,
            Storage::Buffer => &mut self.buffer_defaults,
            Storage::In => &mut self.shader.input_layout,
            Storage::Out => &mut self.shader.output_layout,
            _ => invalid!(line, "qualifiers with nothing to qualify"),
        };
        for &(name, value) in &new.0 {
            let can_change = matches!(name, "stream" | "xfb_buffer" | "xfb_stride");
            if !can_change && list.get(name).is_some_and(|old| old != value) {
                invalid!(line, "`{name}` was declared with another value");
            }
        }
        list.extend(new);
        self.inherit_output_layout(&mut qualifiers.clone());
        if qualifiers.storage == Storage::In {
            self.spend(self.shader.variables.len())?;
            for index in 0..self.shader.variables.len() {
                let Variable { name, ty, qualifiers, .. } = &self.shader.variables[index];
                self.shader.variables[index].ty =
                    self.size_per_vertex(name, ty.clone(), qualifiers.storage)?;
            }
        }
        Ok(())
    }
}
