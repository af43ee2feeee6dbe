//! Asks what came of compiling a shader or linking a program.

use crate::{Driver, needs};
use gltape_api::Id::{self, *};
use gltape_api::constants::*;
use gltape_api::sizes::{Component, ShaderType};
use gltape_event::{AtomicBuffer, Block, Note, Reflection, Resource, Variable};
use std::ffi::{CStr, CString};

/// Longer names are cut. GLSL ES allows 1,024 characters for one identifier.
const NAME_ROOM: usize = 4096;

/// For each stage: its type, its bit, and how to ask whether it refers to a resource or a uniform block.
#[rustfmt::skip]
pub const STAGES: [(u32, u32, u32, u32); 6] = [
    (GL_VERTEX_SHADER, GL_VERTEX_SHADER_BIT, GL_REFERENCED_BY_VERTEX_SHADER, GL_UNIFORM_BLOCK_REFERENCED_BY_VERTEX_SHADER),
    (GL_FRAGMENT_SHADER, GL_FRAGMENT_SHADER_BIT, GL_REFERENCED_BY_FRAGMENT_SHADER, GL_UNIFORM_BLOCK_REFERENCED_BY_FRAGMENT_SHADER),
    (GL_GEOMETRY_SHADER, GL_GEOMETRY_SHADER_BIT, GL_REFERENCED_BY_GEOMETRY_SHADER, GL_UNIFORM_BLOCK_REFERENCED_BY_GEOMETRY_SHADER),
    (GL_TESS_CONTROL_SHADER, GL_TESS_CONTROL_SHADER_BIT, GL_REFERENCED_BY_TESS_CONTROL_SHADER, 0),
    (GL_TESS_EVALUATION_SHADER, GL_TESS_EVALUATION_SHADER_BIT, GL_REFERENCED_BY_TESS_EVALUATION_SHADER, 0),
    (GL_COMPUTE_SHADER, GL_COMPUTE_SHADER_BIT, GL_REFERENCED_BY_COMPUTE_SHADER, 0),
];

impl Driver {
    /// Calls a function whose arguments are `args`, a buffer size, a length, `N` single answers and a text.
    pub fn ask_text<const N: usize>(
        &self,
        id: Id,
        args: &[u32],
        room: usize,
    ) -> (String, [i32; N]) {
        assert_eq!(id.function().params.len(), args.len() + 3 + N);
        let (mut text, mut answers) = (vec![0u8; room + 1], [0i32; N]);
        let mut words: Vec<u64> =
            args.iter().map(|&arg| arg.into()).chain([room as u64, 0]).collect();
        words.extend(answers.iter_mut().map(|answer| std::ptr::from_mut(answer) as u64));
        words.push(text.as_mut_ptr() as u64);
        // SAFETY: the length may be null, and each other pointer has the room that the driver is told.
        unsafe { self.entries.call(id, &words) };
        (
            CStr::from_bytes_until_nul(&text).unwrap_or_default().to_string_lossy().into_owned(),
            answers,
        )
    }

    /// Calls a function whose last parameter is a name.
    pub fn with_name(&self, id: Id, args: &[u32], name: &str) -> i32 {
        assert_eq!(id.function().params.len(), args.len() + 1);
        let Ok(name) = CString::new(name) else { return -1 };
        let words: Vec<u64> =
            args.iter().map(|&arg| arg.into()).chain([name.as_ptr() as u64]).collect();
        // SAFETY: the one pointer is a C string.
        unsafe { self.entries.call(id, &words) as i32 }
    }

    fn exists(&self, test: Id, name: u32) -> bool {
        self.can_ask() && self.has(&needs::SHADERS) && self.run(test, &[name.into()]) != 0
    }

    /// `None` if there is no such shader.
    pub fn compiled(&self, shader: u32) -> Option<Note> {
        self.exists(glIsShader, shader).then(|| {
            let ask = |pname: u32| self.ask_one(glGetShaderiv, &[shader, pname]);
            let (log, []) =
                self.ask_text(glGetShaderInfoLog, &[shader], ask(GL_INFO_LOG_LENGTH) as usize);
            Note::Compiled { shader, compiled: ask(GL_COMPILE_STATUS) != 0, log }
        })
    }

    /// The shaders that are attached to an existing program.
    pub fn attached_shaders(&self, program: u32) -> Vec<u32> {
        let mut shaders =
            vec![0u32; self.ask_one(glGetProgramiv, &[program, GL_ATTACHED_SHADERS]) as usize];
        let words = [program.into(), shaders.len() as u64, 0, shaders.as_mut_ptr() as u64];
        // SAFETY: the count may be null, and the list has the room that the driver is told.
        unsafe { self.entries.call(glGetAttachedShaders, &words) };
        shaders
    }

    /// `None` if there is no such program. `from_source` says that its attached shaders made it.
    pub fn reflect(&self, program: u32, from_source: bool) -> Option<Reflection> {
        self.exists(glIsProgram, program)
            .then(|| Program { driver: self, name: program }.reflect(from_source))
    }

    /// The value at a uniform location of a linked program.
    pub fn uniform_value(&self, program: u32, location: i32, ty: ShaderType) -> Vec<u8> {
        let args = [program, location as u32];
        let wide =
            |id: Id| self.ask::<u64, 16>(id, &args).iter().flat_map(|v| v.to_le_bytes()).collect();
        let narrow =
            |id: Id| self.ask::<u32, 16>(id, &args).iter().flat_map(|v| v.to_le_bytes()).collect();
        let mut bytes: Vec<u8> = match ty.component {
            Component::Float => narrow(glGetUniformfv),
            Component::Uint => narrow(glGetUniformuiv),
            Component::Int | Component::Bool | Component::Opaque => narrow(glGetUniformiv),
            Component::Double => wide(glGetUniformdv),
            Component::Int64 => wide(glGetUniformi64vARB),
            Component::Uint64 => wide(glGetUniformui64vARB),
        };
        bytes.truncate(ty.bytes());
        bytes
    }
}

struct Program<'a> {
    driver: &'a Driver,
    name: u32,
}

impl Program<'_> {
    fn ask(&self, pname: u32) -> u32 {
        self.driver.ask_one(glGetProgramiv, &[self.name, pname])
    }

    /// Each of the things that `pname` counts; none if the context lacks them.
    fn each<T>(&self, offered: bool, pname: u32, item: impl Fn(u32) -> T) -> Vec<T> {
        (0..if offered { self.ask(pname) } else { 0 }).map(item).collect()
    }

    fn each_resource<T>(&self, offered: bool, interface: u32, item: impl Fn(u32) -> T) -> Vec<T> {
        let count = || {
            self.driver
                .ask_one(glGetProgramInterfaceiv, &[self.name, interface, GL_ACTIVE_RESOURCES])
        };
        let offered = offered && self.driver.has(&needs::INTERFACE_QUERIES);
        (0..if offered { count() } else { 0 }).map(item).collect()
    }

    fn property(&self, interface: u32, index: u32, property: u32) -> i32 {
        let mut value = 0i32;
        let (asked, answer) = (&raw const property as u64, &raw mut value as u64);
        let words = [self.name.into(), interface.into(), index.into(), 1, asked, 1, 0, answer];
        // SAFETY: one property is asked, and there is room for one value.
        unsafe { self.driver.entries.call(glGetProgramResourceiv, &words) };
        value
    }

    fn resource_name(&self, interface: u32, index: u32) -> String {
        self.driver
            .ask_text::<0>(glGetProgramResourceName, &[self.name, interface, index], NAME_ROOM)
            .0
    }

    fn active(&self, id: Id, index: u32) -> Resource {
        let (name, [size, ty]) = self.driver.ask_text(id, &[self.name, index], NAME_ROOM);
        Resource { name, ty: ty as u32, size, location: -1 }
    }

    fn reflect(&self, from_source: bool) -> Reflection {
        let driver = self.driver;
        let (log, []) = driver.ask_text(
            glGetProgramInfoLog,
            &[self.name],
            self.ask(GL_INFO_LOG_LENGTH) as usize,
        );
        let base = Reflection {
            program: self.name,
            linked: self.ask(GL_LINK_STATUS) != 0,
            log,
            ..Reflection::default()
        };
        if !base.linked {
            return base;
        }
        let shaders = if from_source { driver.attached_shaders(self.name) } else { Vec::new() };
        let stages: Vec<u32> =
            shaders.iter().map(|&s| driver.ask_one(glGetShaderiv, &[s, GL_SHADER_TYPE])).collect();
        let (storage, feedback) =
            (driver.has(&needs::STORAGE_BLOCKS), driver.has(&needs::FEEDBACK));
        Reflection {
            attributes: self.each(true, GL_ACTIVE_ATTRIBUTES, |index| {
                let attribute = self.active(glGetActiveAttrib, index);
                Resource {
                    location: driver.with_name(glGetAttribLocation, &[self.name], &attribute.name),
                    ..attribute
                }
            }),
            uniforms: self.each(true, GL_ACTIVE_UNIFORMS, |index| self.uniform(index)),
            uniform_blocks: self.each(
                driver.has(&needs::UNIFORM_BLOCKS),
                GL_ACTIVE_UNIFORM_BLOCKS,
                |index| self.uniform_block(index),
            ),
            storage_blocks: self.each_resource(storage, GL_SHADER_STORAGE_BLOCK, |index| {
                self.block(GL_SHADER_STORAGE_BLOCK, index)
            }),
            buffer_variables: self
                .each_resource(storage, GL_BUFFER_VARIABLE, |index| self.buffer_variable(index)),
            atomic_buffers: self.each(
                driver.has(&needs::ATOMIC_COUNTERS),
                GL_ACTIVE_ATOMIC_COUNTER_BUFFERS,
                |index| self.atomic_buffer(index),
            ),
            outputs: self.each_resource(true, GL_PROGRAM_OUTPUT, |index| {
                let [ty, size, location] = [GL_TYPE, GL_ARRAY_SIZE, GL_LOCATION]
                    .map(|p| self.property(GL_PROGRAM_OUTPUT, index, p));
                Resource {
                    name: self.resource_name(GL_PROGRAM_OUTPUT, index),
                    ty: ty as u32,
                    size,
                    location,
                }
            }),
            feedback_varyings: self.each(feedback, GL_TRANSFORM_FEEDBACK_VARYINGS, |index| {
                self.active(glGetTransformFeedbackVarying, index)
            }),
            feedback_mode: if feedback { self.ask(GL_TRANSFORM_FEEDBACK_BUFFER_MODE) } else { 0 },
            layout: self.layout(&stages),
            stages,
            ..base
        }
    }

    fn layout(&self, stages: &[u32]) -> Vec<(u32, i32)> {
        let names = [
            (GL_GEOMETRY_SHADER, GL_GEOMETRY_INPUT_TYPE),
            (GL_GEOMETRY_SHADER, GL_GEOMETRY_OUTPUT_TYPE),
            (GL_GEOMETRY_SHADER, GL_GEOMETRY_VERTICES_OUT),
            (GL_TESS_CONTROL_SHADER, GL_TESS_CONTROL_OUTPUT_VERTICES),
            (GL_TESS_EVALUATION_SHADER, GL_TESS_GEN_MODE),
            (GL_TESS_EVALUATION_SHADER, GL_TESS_GEN_POINT_MODE),
        ];
        let known = names
            .into_iter()
            .filter(|(stage, pname)| stages.contains(stage) && self.driver.knows(*pname));
        known.map(|(_, pname)| (pname, self.ask(pname) as i32)).collect()
    }

    fn uniform(&self, index: u32) -> Variable {
        let driver = self.driver;
        let Resource { name, ty, size, .. } = self.active(glGetActiveUniform, index);
        let ask = |pname: u32| {
            let mut value = -1i32;
            let words =
                [self.name.into(), 1, &raw const index as u64, pname.into(), &raw mut value as u64];
            if driver.has(&needs::UNIFORM_BLOCKS) {
                // SAFETY: one uniform is named, and there is room for one value.
                unsafe { driver.entries.call(glGetActiveUniformsiv, &words) };
            }
            value
        };
        let locate = |name: &str| driver.with_name(glGetUniformLocation, &[self.name], name);
        let stem = name.strip_suffix("[0]").unwrap_or(&name);
        let locations: Vec<i32> = match locate(&name) {
            ..0 => Vec::new(),
            first => [first]
                .into_iter()
                .chain((1..size).map(|n| locate(&format!("{stem}[{n}]"))))
                .collect(),
        };
        let shape = ShaderType::of(ty);
        let value = |&location: &i32| match location {
            ..0 => vec![0; shape.bytes()],
            _ => driver.uniform_value(self.name, location, shape),
        };
        let initial: Vec<u8> = locations.iter().flat_map(value).collect();
        let atomic_buffer = match ty {
            GL_UNSIGNED_INT_ATOMIC_COUNTER if driver.features.is_es() => {
                self.property(GL_UNIFORM, index, GL_ATOMIC_COUNTER_BUFFER_INDEX)
            }
            GL_UNSIGNED_INT_ATOMIC_COUNTER => ask(GL_UNIFORM_ATOMIC_COUNTER_BUFFER_INDEX),
            _ => -1,
        };
        Variable {
            initial: if initial.iter().all(|&byte| byte == 0) { Vec::new() } else { initial },
            block: ask(GL_UNIFORM_BLOCK_INDEX),
            offset: ask(GL_UNIFORM_OFFSET),
            array_stride: ask(GL_UNIFORM_ARRAY_STRIDE),
            matrix_stride: ask(GL_UNIFORM_MATRIX_STRIDE),
            row_major: ask(GL_UNIFORM_IS_ROW_MAJOR) > 0,
            top_level_array_size: -1,
            top_level_array_stride: -1,
            name,
            ty,
            size,
            locations,
            atomic_buffer,
        }
    }

    fn buffer_variable(&self, index: u32) -> Variable {
        let ask = |property: u32| self.property(GL_BUFFER_VARIABLE, index, property);
        Variable {
            name: self.resource_name(GL_BUFFER_VARIABLE, index),
            ty: ask(GL_TYPE) as u32,
            size: ask(GL_ARRAY_SIZE),
            block: ask(GL_BLOCK_INDEX),
            atomic_buffer: -1,
            offset: ask(GL_OFFSET),
            array_stride: ask(GL_ARRAY_STRIDE),
            matrix_stride: ask(GL_MATRIX_STRIDE),
            row_major: ask(GL_IS_ROW_MAJOR) != 0,
            top_level_array_size: ask(GL_TOP_LEVEL_ARRAY_SIZE),
            top_level_array_stride: ask(GL_TOP_LEVEL_ARRAY_STRIDE),
            ..Variable::default()
        }
    }

    fn block(&self, interface: u32, index: u32) -> Block {
        let ask = |property: u32| self.property(interface, index, property) as u32;
        let referring =
            STAGES.iter().filter(|stage| self.driver.knows(stage.0) && ask(stage.2) != 0);
        Block {
            name: self.resource_name(interface, index),
            binding: ask(GL_BUFFER_BINDING),
            size: ask(GL_BUFFER_DATA_SIZE),
            stages: referring.map(|stage| stage.1).sum(),
        }
    }

    fn uniform_block(&self, index: u32) -> Block {
        let driver = self.driver;
        if driver.has(&needs::INTERFACE_QUERIES) {
            return self.block(GL_UNIFORM_BLOCK, index);
        }
        let ask =
            |pname: u32| driver.ask_one(glGetActiveUniformBlockiv, &[self.name, index, pname]);
        let referring = STAGES
            .iter()
            .filter(|stage| stage.3 != 0 && driver.knows(stage.0) && ask(stage.3) != 0);
        Block {
            name: driver
                .ask_text::<0>(glGetActiveUniformBlockName, &[self.name, index], NAME_ROOM)
                .0,
            binding: ask(GL_UNIFORM_BLOCK_BINDING),
            size: ask(GL_UNIFORM_BLOCK_DATA_SIZE),
            stages: referring.map(|stage| stage.1).sum(),
        }
    }

    fn atomic_buffer(&self, index: u32) -> AtomicBuffer {
        let [binding, size] = match self.driver.features.is_es() {
            true => [GL_BUFFER_BINDING, GL_BUFFER_DATA_SIZE]
                .map(|property| self.property(GL_ATOMIC_COUNTER_BUFFER, index, property) as u32),
            false => [GL_ATOMIC_COUNTER_BUFFER_BINDING, GL_ATOMIC_COUNTER_BUFFER_DATA_SIZE].map(
                |pname| {
                    self.driver
                        .ask_one(glGetActiveAtomicCounterBufferiv, &[self.name, index, pname])
                },
            ),
        };
        AtomicBuffer { binding, size }
    }
}
