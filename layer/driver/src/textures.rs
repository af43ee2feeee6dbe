//! Asks what kind of texture a name stands for.

use crate::Driver;
use gltape_api::Id::*;
use gltape_api::constants::*;

/// Each texture target and the state variable of its binding, the most common first. Those whose
/// images can be uploaded come before `GL_TEXTURE_BUFFER`.
pub const TEXTURE_TARGETS: [(u32, u32); 11] = [
    (GL_TEXTURE_2D, GL_TEXTURE_BINDING_2D),
    (GL_TEXTURE_CUBE_MAP, GL_TEXTURE_BINDING_CUBE_MAP),
    (GL_TEXTURE_3D, GL_TEXTURE_BINDING_3D),
    (GL_TEXTURE_2D_ARRAY, GL_TEXTURE_BINDING_2D_ARRAY),
    (GL_TEXTURE_1D, GL_TEXTURE_BINDING_1D),
    (GL_TEXTURE_1D_ARRAY, GL_TEXTURE_BINDING_1D_ARRAY),
    (GL_TEXTURE_RECTANGLE, GL_TEXTURE_BINDING_RECTANGLE),
    (GL_TEXTURE_CUBE_MAP_ARRAY, GL_TEXTURE_BINDING_CUBE_MAP_ARRAY),
    (GL_TEXTURE_BUFFER, GL_TEXTURE_BINDING_BUFFER),
    (GL_TEXTURE_2D_MULTISAMPLE, GL_TEXTURE_BINDING_2D_MULTISAMPLE),
    (GL_TEXTURE_2D_MULTISAMPLE_ARRAY, GL_TEXTURE_BINDING_2D_MULTISAMPLE_ARRAY),
];

impl Driver {
    /// The target of an existing texture. Few contexts answer that question, so this tries to bind it
    /// to each in turn, which raises errors.
    pub fn texture_target(&self, texture: u32) -> Option<u32> {
        let takes = |&(target, binding): &(u32, u32)| {
            let bound = self.int(binding);
            self.run(glBindTexture, &[target.into(), texture.into()]);
            let taken = self.int(binding) == texture;
            self.run(glBindTexture, &[target.into(), bound.into()]);
            taken
        };
        let mut offered = TEXTURE_TARGETS
            .into_iter()
            .filter(|&(target, _)| self.knows(target) && !self.is_compiling());
        offered.find(takes).map(|(target, _)| target)
    }
}
