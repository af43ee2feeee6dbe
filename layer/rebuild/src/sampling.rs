//! Reads texels in GL ES, which has no `glGetTexImage`: through a framebuffer if the format can be rendered
//! to, and otherwise by drawing the texture.

use crate::framebuffers::attachment;
use crate::scribe::Scribe;
use crate::textures::{Level, Pixels};
use gltape_api::Id::*;
use gltape_api::constants::*;

/// What would keep a fragment from reaching its pixel unchanged.
const IN_THE_WAY: [u32; 5] =
    [GL_BLEND, GL_CULL_FACE, GL_DITHER, GL_RASTERIZER_DISCARD, GL_SCISSOR_TEST];
const VERTEX_SHADER: &str = "#version 310 es
void main() { gl_Position = vec4(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0, 0.0, 1.0); }";

/// The bits of a texel's four components, as `glReadPixels` gives them for any 32-bit format.
type Texel = [u32; 4];

/// The format and the type that ES takes for an internal format, and the components of a texel that go into it.
fn transfer(internal: u32) -> Option<(u32, u32, &'static [usize])> {
    const BYTE: u32 = GL_UNSIGNED_BYTE;
    Some(match internal {
        GL_RGBA | GL_RGBA8 | GL_SRGB8_ALPHA8 | GL_RGBA4 | GL_RGB5_A1 => {
            (GL_RGBA, BYTE, &[0, 1, 2, 3])
        }
        GL_RGB | GL_RGB8 | GL_RGB565 | GL_SRGB8 => (GL_RGB, BYTE, &[0, 1, 2]),
        GL_RG | GL_RG8 => (GL_RG, BYTE, &[0, 1]),
        GL_RED | GL_R8 => (GL_RED, BYTE, &[0]),
        GL_BGRA => (GL_BGRA, BYTE, &[2, 1, 0, 3]),
        GL_ALPHA => (internal, BYTE, &[3]),
        GL_LUMINANCE => (internal, BYTE, &[0]),
        GL_LUMINANCE_ALPHA => (internal, BYTE, &[0, 3]),
        GL_RGBA16F | GL_RGBA32F => (GL_RGBA, GL_FLOAT, &[0, 1, 2, 3]),
        GL_RGB16F | GL_RGB32F | GL_R11F_G11F_B10F | GL_RGB9_E5 => (GL_RGB, GL_FLOAT, &[0, 1, 2]),
        GL_RG16F | GL_RG32F => (GL_RG, GL_FLOAT, &[0, 1]),
        GL_R16F | GL_R32F => (GL_RED, GL_FLOAT, &[0]),
        GL_DEPTH_COMPONENT32F => (GL_DEPTH_COMPONENT, GL_FLOAT, &[0]),
        GL_DEPTH_COMPONENT | GL_DEPTH_COMPONENT16 | GL_DEPTH_COMPONENT24 => {
            (GL_DEPTH_COMPONENT, GL_UNSIGNED_INT, &[0])
        }
        GL_DEPTH_STENCIL | GL_DEPTH24_STENCIL8 => (GL_DEPTH_STENCIL, GL_UNSIGNED_INT_24_8, &[0]),
        GL_RGBA32UI => (GL_RGBA_INTEGER, GL_UNSIGNED_INT, &[0, 1, 2, 3]),
        GL_R32UI => (GL_RED_INTEGER, GL_UNSIGNED_INT, &[0]),
        GL_RGBA32I => (GL_RGBA_INTEGER, GL_INT, &[0, 1, 2, 3]),
        GL_R32I => (GL_RED_INTEGER, GL_INT, &[0]),
        _ => return None,
    })
}

fn is_srgb(format: u32) -> bool {
    gltape_api::EnumName(format).to_string().contains("SRGB")
}

/// One component, in the type that it is uploaded in.
fn encode(bits: u32, ty: u32, srgb: bool) -> u32 {
    let value = f64::from(f32::from_bits(bits));
    let scaled = |value: f64, most: u32| (value * f64::from(most)).round() as u32;
    match ty {
        GL_UNSIGNED_BYTE if srgb && value > 0.0031308 => {
            scaled(1.055 * value.powf(1.0 / 2.4) - 0.055, 255)
        }
        GL_UNSIGNED_BYTE if srgb => scaled(value * 12.92, 255),
        GL_UNSIGNED_BYTE => scaled(value, 255),
        GL_UNSIGNED_INT_24_8 => scaled(value, 0xff_ffff) << 8,
        GL_UNSIGNED_INT => scaled(value, 0xff_ffff) << 8 | scaled(value, 0xff_ffff) >> 16,
        _ => bits,
    }
}

impl Scribe<'_, '_> {
    /// The format to rebuild a level of the bound texture in. Compressed blocks cannot be had, so their texels
    /// take their place.
    pub fn format_in_es(&self, level: Level) -> u32 {
        match self.level_value(level.target, level.level, GL_TEXTURE_COMPRESSED) {
            0 => level.format,
            _ if is_srgb(level.format) => GL_SRGB8_ALPHA8,
            _ => GL_RGBA8,
        }
    }

    pub fn pixels_in_es(&mut self, level: Level, name: u32) -> Option<Pixels> {
        let (format, ty, picks) = transfer(self.format_in_es(level))?;
        let [width, height, layers] = level.size;
        let is_integer = matches!(format, GL_RED_INTEGER | GL_RGBA_INTEGER);
        let layered =
            matches!(level.target, GL_TEXTURE_3D | GL_TEXTURE_2D_ARRAY | GL_TEXTURE_CUBE_MAP_ARRAY);
        let srgb = is_srgb(level.format);
        let layer = |layer: u32| {
            let attach = match layered {
                true => (
                    glFramebufferTextureLayer,
                    vec![GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, name, level.level, layer],
                ),
                false => attachment(
                    GL_FRAMEBUFFER,
                    GL_COLOR_ATTACHMENT0,
                    level.target,
                    name,
                    level.level,
                ),
            };
            let (layout, each) = if is_integer { (GL_RGBA_INTEGER, 4) } else { (GL_RGBA, 1) };
            let read = |scribe: &mut Self| {
                scribe.driver().read_back(glReadPixels, &[0, 0, width, height, layout, ty])
            };
            if let Some(rgba) = (ty == GL_UNSIGNED_BYTE || is_integer)
                .then(|| self.with_attached(attach, read))
                .flatten()
            {
                let pixels = rgba.chunks_exact(4 * each);
                return Some(
                    pixels
                        .flat_map(|pixel| {
                            picks.iter().flat_map(move |&at| &pixel[at * each..][..each])
                        })
                        .copied()
                        .collect(),
                );
            }
            let texels = (!is_integer).then(|| self.sampled(level, layer, false))??;
            if format == GL_DEPTH_STENCIL {
                let both = texels.iter().zip(self.sampled(level, layer, true)?);
                return Some(
                    both.flat_map(|(depth, stencil)| {
                        (encode(depth[0], ty, false) | stencil[0]).to_le_bytes()
                    })
                    .collect(),
                );
            }
            let len = if ty == GL_UNSIGNED_BYTE { 1 } else { 4 };
            let component = |texel: Texel, at: usize| {
                encode(texel[at], ty, srgb && at < 3).to_le_bytes().into_iter().take(len)
            };
            Some(
                texels
                    .into_iter()
                    .flat_map(|texel| picks.iter().flat_map(move |&at| component(texel, at)))
                    .collect(),
            )
        };
        let bytes =
            (0..layers).map(layer).collect::<Option<Vec<Vec<u8>>>>().map(|layers| layers.concat());
        Some(Pixels::Plain { format, ty, bytes })
    }

    /// Draws one layer of a level of the bound texture into an integer target, which keeps every bit.
    fn sampled(
        &mut self,
        Level { target, level, size: [width, height, _], .. }: Level,
        layer: u32,
        stencil: bool,
    ) -> Option<Vec<Texel>> {
        let place = format!("(gl_FragCoord.xy / vec2({width}, {height}))");
        let (kind, bound, lookup) = match target {
            GL_TEXTURE_2D => ("2D", target, format!("textureLod(source, {place}, 0.0)")),
            GL_TEXTURE_3D | GL_TEXTURE_2D_ARRAY => {
                let kind = if target == GL_TEXTURE_3D { "3D" } else { "2DArray" };
                (kind, target, format!("texelFetch(source, ivec3(gl_FragCoord.xy, {layer}), 0)"))
            }
            GL_TEXTURE_CUBE_MAP_POSITIVE_X..=GL_TEXTURE_CUBE_MAP_NEGATIVE_Z => {
                // From a face's coordinates to a direction.
                let directions = [
                    "1, -p.y, -p.x",
                    "-1, -p.y, p.x",
                    "p.x, 1, p.y",
                    "p.x, -1, -p.y",
                    "p.x, -p.y, 1",
                    "-p.x, -p.y, -1",
                ];
                let direction = directions[(target - GL_TEXTURE_CUBE_MAP_POSITIVE_X) as usize];
                ("Cube", GL_TEXTURE_CUBE_MAP, format!("textureLod(source, vec3({direction}), 0.0)"))
            }
            _ => return None,
        };
        let unit = self.int(GL_ACTIVE_TEXTURE) - GL_TEXTURE0;
        let (sign, bits, mode) = if stencil {
            ("u", "", GL_STENCIL_INDEX)
        } else {
            ("", "floatBitsToUint", GL_DEPTH_COMPONENT)
        };
        let fragment_shader = format!(
            "#version 310 es\nprecision highp float; layout(binding = {unit}) uniform highp {sign}sampler{kind} source; out highp uvec4 bits;\n\
             void main() {{ vec2 p = {place} * 2.0 - 1.0; bits = {bits}({lookup}); }}"
        );
        let program = self.run(glCreateProgram, &[]);
        for (stage, source) in
            [(GL_VERTEX_SHADER, VERTEX_SHADER), (GL_FRAGMENT_SHADER, &fragment_shader)]
        {
            let shader = self.driver().shader_of(stage, source);
            self.run(glAttachShader, &[program, shader]);
            self.run(glDeleteShader, &[shader]);
        }
        self.run(glLinkProgram, &[program]);
        let plain = [
            (GL_TEXTURE_BASE_LEVEL, level),
            (GL_TEXTURE_MAX_LEVEL, level),
            (GL_TEXTURE_SWIZZLE_R, GL_RED),
            (GL_TEXTURE_SWIZZLE_G, GL_GREEN),
            (GL_TEXTURE_SWIZZLE_B, GL_BLUE),
            (GL_TEXTURE_SWIZZLE_A, GL_ALPHA),
            (GL_DEPTH_STENCIL_TEXTURE_MODE, mode),
        ];
        let own = plain.map(|(pname, _)| (pname, self.one(glGetTexParameteriv, &[bound, pname])));
        plain
            .iter()
            .for_each(|&(pname, value)| _ = self.run(glTexParameteri, &[bound, pname, value]));
        let bytes = self.draw_with(program, unit, [width, height]);
        own.iter()
            .for_each(|&(pname, value)| _ = self.run(glTexParameteri, &[bound, pname, value]));
        self.run(glDeleteProgram, &[program]);
        let words: Vec<u32> =
            bytes?.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)).collect();
        Some(words.as_chunks().0.to_vec())
    }

    fn draw_with(&mut self, program: u32, unit: u32, [width, height]: [u32; 2]) -> Option<Vec<u8>> {
        let [in_use, arrays, sampler, renderbuffer] = [
            GL_CURRENT_PROGRAM,
            GL_VERTEX_ARRAY_BINDING,
            GL_SAMPLER_BINDING,
            GL_RENDERBUFFER_BINDING,
        ]
        .map(|pname| self.int(pname));
        // A deleted program would be gone once it is out of use, and a draw would count in a query.
        let is_counted =
            [GL_ANY_SAMPLES_PASSED, GL_ANY_SAMPLES_PASSED_CONSERVATIVE, GL_PRIMITIVES_GENERATED]
                .iter()
                .any(|&target| self.one(glGetQueryiv, &[target, GL_CURRENT_QUERY]) != 0);
        if is_counted
            || self.int(GL_TRANSFORM_FEEDBACK_ACTIVE) != 0
            || self.one(glGetProgramiv, &[in_use, GL_DELETE_STATUS]) != 0
        {
            return None;
        }
        let [viewport, mask] = [GL_VIEWPORT, GL_COLOR_WRITEMASK]
            .map(|pname| self.driver().ask::<u32, 4>(glGetIntegerv, &[pname]));
        let [own_arrays, own_sampler, target] =
            [glGenVertexArrays, glGenSamplers, glGenRenderbuffers]
                .map(|id| self.driver().generate(id));
        let set = |scribe: &Self,
                   [program, arrays, sampler]: [u32; 3],
                   viewport: [u32; 4],
                   mask: [u32; 4]| {
            scribe.run(glUseProgram, &[program]);
            scribe.run(glBindVertexArray, &[arrays]);
            scribe.run(glBindSampler, &[unit, sampler]);
            scribe.run(glViewport, &viewport);
            match scribe.offered(glColorMaski) {
                Some(_) => scribe.run(glColorMaski, &[&[0], &mask[..]].concat()),
                None => scribe.run(glColorMask, &mask),
            };
        };
        for pname in [GL_TEXTURE_MIN_FILTER, GL_TEXTURE_MAG_FILTER] {
            self.run(glSamplerParameteri, &[own_sampler, pname, GL_NEAREST]);
        }
        self.run(glBindRenderbuffer, &[GL_RENDERBUFFER, target]);
        self.run(glRenderbufferStorage, &[GL_RENDERBUFFER, GL_RGBA32UI, width, height]);
        self.run(glBindRenderbuffer, &[GL_RENDERBUFFER, renderbuffer]);
        set(self, [program, own_arrays, own_sampler], [0, 0, width, height], [1; 4]);
        let attach = attachment(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, target, 0);
        let bytes = self.without(&IN_THE_WAY, |scribe| {
            scribe.with_attached(attach, |scribe| {
                scribe.driver().drop_errors();
                scribe.run(glDrawArrays, &[GL_TRIANGLES, 0, 3]);
                let drawn =
                    !scribe.driver().drop_errors() && scribe.int(GL_CURRENT_PROGRAM) == program;
                drawn.then(|| {
                    scribe.driver().read_back(
                        glReadPixels,
                        &[0, 0, width, height, GL_RGBA_INTEGER, GL_UNSIGNED_INT],
                    )
                })?
            })
        });
        set(self, [in_use, arrays, sampler], viewport, mask);
        for (id, name) in [
            (glDeleteVertexArrays, own_arrays),
            (glDeleteSamplers, own_sampler),
            (glDeleteRenderbuffers, target),
        ] {
            self.driver().delete(id, name);
        }
        bytes
    }
}
