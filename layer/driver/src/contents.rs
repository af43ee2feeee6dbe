//! Safe forms of the calls with pointers that reading a context back needs.

use crate::{Driver, Extent, extent};
use gltape_api::Id::{self, *};
use gltape_api::constants::*;

/// No blob of a trace is longer.
const MAX_BYTES: u64 = 4 << 30;

/// Room for what is read back; `None` if there is not that much.
pub(crate) fn zeros(len: u64) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    (len <= MAX_BYTES && bytes.try_reserve_exact(len as usize).is_ok()).then_some(())?;
    bytes.resize(len as usize, 0);
    Some(bytes)
}

impl Driver {
    /// Makes a read-back call whose last parameter alone is a pointer, and gives the packed pixels.
    pub(crate) fn read_plainly(&self, id: Id, args: &[u32]) -> Option<Vec<u8>> {
        assert_eq!(id.function().params.len(), args.len() + 1);
        self.with_plain_packing(|| {
            let mut words: Vec<u64> = args.iter().map(|&arg| arg.into()).chain([0]).collect();
            let Extent::Memory(layout) = extent(Some(self), id.function(), &words, args.len())
            else {
                return None;
            };
            let mut pixels = zeros(layout.end())?;
            words[args.len()] = pixels.as_mut_ptr() as u64;
            // SAFETY: the driver has just said how much it will write.
            unsafe { self.entries.call(id, &words) };
            Some(pixels)
        })
    }

    /// The same, or `None` if the context lacks the function or raises an error, which is dropped.
    pub fn read_back(&self, id: Id, args: &[u32]) -> Option<Vec<u8>> {
        self.drop_errors();
        self.offers(id).then(|| self.read_plainly(id, args))?.filter(|_| !self.drop_errors())
    }

    /// One name from a `glGen` function.
    pub fn generate(&self, id: Id) -> u32 {
        self.ask_one(id, &[1])
    }

    /// Gives one name to a `glDelete` function.
    pub fn delete(&self, id: Id, name: u32) {
        assert!(id.function().name.starts_with("glDelete") && id.function().params.len() == 2);
        // SAFETY: the list has the one name that the driver is told.
        unsafe { self.entries.call(id, &[1, &raw const name as u64]) };
    }

    pub fn load_matrix(&self, matrix: &[f32; 16]) {
        // SAFETY: it is a whole matrix.
        unsafe { self.entries.call(glLoadMatrixf, &[matrix.as_ptr() as u64]) };
    }

    /// Makes and compiles a shader.
    pub fn shader_of(&self, ty: u32, source: &str) -> u32 {
        let shader = self.run(glCreateShader, &[ty.into()]);
        let (text, len) = (source.as_ptr(), source.len() as u32);
        // SAFETY: there is one text, with its length.
        unsafe {
            self.entries
                .call(glShaderSource, &[shader, 1, &raw const text as u64, &raw const len as u64])
        };
        self.run(glCompileShader, &[shader]);
        shader as u32
    }

    /// The type and the source of an existing shader.
    pub fn shader_source(&self, shader: u32) -> (u32, Vec<u8>) {
        let ask = |pname: u32| self.ask_one(glGetShaderiv, &[shader, pname]);
        let (source, []) =
            self.ask_text(glGetShaderSource, &[shader], ask(GL_SHADER_SOURCE_LENGTH) as usize);
        (ask(GL_SHADER_TYPE), source.into_bytes())
    }

    /// The same for each shader of a program.
    pub fn attached_sources(&self, program: u32) -> Vec<(u32, Vec<u8>)> {
        self.attached_shaders(program)
            .into_iter()
            .map(|shader| self.shader_source(shader))
            .collect()
    }

    /// A linked program's binary format and binary, if the driver has one.
    pub fn program_binary(&self, program: u32) -> Option<(u32, Vec<u8>)> {
        let len = self
            .offers(glGetProgramBinary)
            .then(|| self.ask_one(glGetProgramiv, &[program, GL_PROGRAM_BINARY_LENGTH]))?;
        let (mut format, mut binary) = (0u32, vec![0u8; len as usize]);
        // SAFETY: the length may be null, and the other two have the room that the driver is told.
        unsafe {
            self.entries.call(
                glGetProgramBinary,
                &[
                    program.into(),
                    len.into(),
                    0,
                    &raw mut format as u64,
                    binary.as_mut_ptr() as u64,
                ],
            )
        };
        (len > 0 && format != 0).then_some((format, binary))
    }

    /// The text of the assembly program that is bound to a target.
    pub fn assembly_text(&self, target: u32) -> Vec<u8> {
        let len = self.ask_one(glGetProgramivARB, &[target, GL_PROGRAM_LENGTH_ARB]) as usize;
        let mut text = vec![0u8; len + 1];
        // SAFETY: the driver has just said how long it is, and some add a NUL.
        unsafe {
            self.entries.call(
                glGetProgramStringARB,
                &[target.into(), GL_PROGRAM_STRING_ARB.into(), text.as_mut_ptr() as u64],
            )
        };
        text.truncate(len);
        text
    }
}
