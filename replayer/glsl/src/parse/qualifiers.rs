//! Storage, interpolation, precision, memory and layout qualifiers.

use super::Parser;
use crate::error::{Result, invalid, unsupported};
use crate::language::{NEVER, Since};
use crate::tree::{LayoutList, Qualifiers, Storage};
use crate::{Interpolation, Sampling, StageKind};

const WITH_VALUE: [&str; 16] = [
    "location",
    "component",
    "index",
    "binding",
    "offset",
    "align",
    "stream",
    "max_vertices",
    "invocations",
    "local_size_x",
    "local_size_y",
    "local_size_z",
    "xfb_buffer",
    "xfb_offset",
    "xfb_stride",
    "vertices",
];

const FLAGS: [&str; 20] = [
    "shared",
    "packed",
    "std140",
    "std430",
    "row_major",
    "column_major",
    "points",
    "lines",
    "lines_adjacency",
    "triangles",
    "triangles_adjacency",
    "line_strip",
    "triangle_strip",
    "origin_upper_left",
    "pixel_center_integer",
    "early_fragment_tests",
    "depth_any",
    "depth_greater",
    "depth_less",
    "depth_unchanged",
];

/// Keeps sums and products of layout values far from overflow.
const MAX_LAYOUT_VALUE: u32 = 1 << 20;

const LAYOUT: Since = Since(
    140,
    300,
    "ARB_explicit_attrib_location ARB_explicit_uniform_location ARB_uniform_buffer_object \
     ARB_fragment_coord_conventions ARB_conservative_depth AMD_conservative_depth \
     ARB_separate_shader_objects EXT_separate_shader_objects ARB_shading_language_420pack \
     ARB_compute_shader ARB_shader_atomic_counters ARB_shader_storage_buffer_object",
);

const MEMORY: Since =
    Since(420, 310, "ARB_shader_image_load_store ARB_shader_storage_buffer_object");

impl Parser<'_> {
    pub(super) fn is_qualifier(&self, word: &str) -> bool {
        let language = &self.language;
        match word {
            "const" | "in" | "out" | "inout" | "uniform" | "attribute" | "varying" => true,
            "centroid" => language.has(Since(120, 300, "EXT_gpu_shader4")),
            "invariant" => language.has(Since(120, 0, "")),
            "flat" | "smooth" | "noperspective" => language.declares(Since::INTEGERS),
            "lowp" | "mediump" | "highp" => language.has(Since(120, 0, "")),
            "layout" => {
                language.declares(LAYOUT) || (language.lenient && self.ahead(1).text == "(")
            }
            "sample" | "precise" => language.declares(Since::SHADER5),
            "buffer" => language.declares(Since::STORAGE),
            "shared" => language.declares(Since::COMPUTE),
            "coherent" | "volatile" | "restrict" | "readonly" | "writeonly" => {
                language.declares(MEMORY)
            }
            "subroutine" => language.declares(Since(400, NEVER, "ARB_shader_subroutine")),
            _ => false,
        }
    }

    /// Takes any qualifiers. `inout` is left for a parameter list to take.
    pub(super) fn qualifiers(&mut self) -> Result<Qualifiers> {
        let half = self.half_by_default && !self.in_built_in;
        let mut found = Qualifiers { half, ..Qualifiers::default() };
        let mut varying = false;
        while self.is_qualifier(self.peek()) && self.peek() != "inout" {
            let (word, line) = (self.token().text.clone(), self.line());
            self.at += 1;
            match &*word {
                "const" | "readonly" => found.read_only = true,
                "flat" => found.interpolation = Some(Interpolation::Flat),
                "smooth" => found.interpolation = Some(Interpolation::Smooth),
                "noperspective" => found.interpolation = Some(Interpolation::NoPerspective),
                "centroid" => found.sampling = Some(Sampling::Centroid),
                "sample" => found.sampling = Some(Sampling::Sample),
                "layout" => self.layout(&mut found.layout)?,
                "subroutine" => return unsupported(line, "subroutines"),
                "varying" => varying = true,
                "lowp" | "mediump" | "highp" => found.half = word != "highp",
                "attribute" if self.shader.kind != StageKind::Vertex => {
                    invalid!(line, "only a vertex shader has attributes")
                }
                "in" | "attribute" | "out" | "uniform" | "buffer" | "shared" => {
                    if found.storage != Storage::Local {
                        invalid!(line, "`{word}` is a second storage qualifier");
                    }
                    found.storage = match &*word {
                        "out" => Storage::Out,
                        "uniform" => Storage::Uniform,
                        "buffer" => Storage::Buffer,
                        "shared" => Storage::Shared,
                        _ => Storage::In,
                    };
                }
                // Arithmetic is always precise and invariant, and memory is always coherent.
                _ => {}
            }
        }
        // EXT_gpu_shader4 has `varying out`.
        if varying && found.storage == Storage::Local {
            let fragment = self.shader.kind == StageKind::Fragment;
            found.storage = if fragment { Storage::In } else { Storage::Out };
        }
        Ok(found)
    }

    fn layout(&mut self, list: &mut LayoutList) -> Result<()> {
        self.expect("(")?;
        loop {
            let (word, line) = (self.peek().to_ascii_lowercase(), self.line());
            self.at += 1;
            if let Some(name) = WITH_VALUE.iter().find(|name| **name == word) {
                self.expect("=")?;
                let value = self.constant_integer()?;
                if value > MAX_LAYOUT_VALUE {
                    invalid!(line, "the value of `{name}` is too large");
                }
                list.set(name, value);
            } else if let Some(name) = FLAGS.iter().find(|name| **name == word) {
                list.set(name, 1);
            } else if word.starts_with("blend_support") {
                return unsupported(line, "advanced blend equations");
            } else if word.starts_with('r') && word.contains(|c: char| c.is_ascii_digit()) {
                return unsupported(line, "image load and store");
            } else {
                invalid!(line, "unknown layout qualifier `{word}`");
            }
            if !self.eat(",") {
                return self.expect(")");
            }
        }
    }
}
