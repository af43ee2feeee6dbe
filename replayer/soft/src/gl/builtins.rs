//! The uniforms that show fixed-function state to shaders (GLSL 4.60, section 7.4.1).

use arrayvec::ArrayVec;
use glam::{DMat4, Mat3, Mat4, Vec3, Vec4};
use gltape_glsl::Uniform;
use gltape_state::{Context, Light, Material};

type Floats = ArrayVec<f32, 16>;
/// Reads an element. For what has a front and a back, the back's elements start at [`BACK`].
type Reader = fn(&Context, usize) -> Floats;

const BACK: usize = 8;

pub(super) struct Builtin {
    read: Reader,
    first: usize,
    inverse: bool,
    transpose: bool,
    offset: usize,
    elements: usize,
}

fn all<const N: usize>(values: [f32; N]) -> Floats {
    values.into_iter().collect()
}

fn light(context: &Context, at: usize) -> &Light {
    &context.lights[at % BACK]
}

fn material(context: &Context, at: usize) -> &Material {
    &context.materials[at / BACK % 2]
}

fn product(a: [f32; 4], b: [f32; 4]) -> Vec4 {
    Vec4::from(a) * Vec4::from(b)
}

fn modelview(context: &Context) -> Mat4 {
    Mat4::from_cols_array(&context.matrices.modelview.top)
}

/// A singular matrix gives the identity.
fn inverse(matrix: Mat4) -> Mat4 {
    let wide: DMat4 = matrix.as_dmat4();
    if wide.determinant().is_normal() { wide.inverse().as_mat4() } else { Mat4::IDENTITY }
}

fn reader(name: &str, member: &str) -> Option<Reader> {
    Some(match (name, member) {
        ("ModelViewMatrix", _) => |it, _| all(*it.matrices.modelview.top),
        ("ProjectionMatrix", _) => |it, _| all(*it.matrices.projection.top),
        ("ModelViewProjectionMatrix", _) => |it, _| {
            all((Mat4::from_cols_array(&it.matrices.projection.top) * modelview(it))
                .to_cols_array())
        },
        ("TextureMatrix", _) => |it, at| all(*it.matrices.texture.get(at as u32).top),
        ("NormalMatrix", _) => {
            |it, _| all(Mat3::from_mat4(inverse(modelview(it))).transpose().to_cols_array())
        }
        ("NormalScale", _) => {
            |it, _| all([inverse(modelview(it)).row(2).truncate().length_recip()])
        }
        ("ClipPlane", _) => |it, at| all(**it.clip_planes.get(at as u32)),
        ("TextureEnvColor", _) => {
            |it, at| all(it.fixed_units.get(at as u32).env.color.map(|it| it.clamp(0.0, 1.0)))
        }
        ("EyePlane", _) => {
            |it, at| all(*it.fixed_units.get((at % BACK) as u32).generation[at / BACK % 4].eye_plane)
        }
        ("ObjectPlane", _) => |it, at| {
            all(*it.fixed_units.get((at % BACK) as u32).generation[at / BACK % 4].object_plane)
        },
        ("DepthRange", "near") => |it, _| all([it.viewports.get(0).depth_range[0] as f32]),
        ("DepthRange", "far") => |it, _| all([it.viewports.get(0).depth_range[1] as f32]),
        ("DepthRange", _) => |it, _| {
            all([(it.viewports.get(0).depth_range[1] - it.viewports.get(0).depth_range[0]) as f32])
        },
        ("Point", "size") => |it, _| all([*it.points.size]),
        ("Point", "sizeMin") => |it, _| all([*it.points.min_size]),
        ("Point", "sizeMax") => |it, _| all([*it.points.max_size]),
        ("Point", "fadeThresholdSize") => |it, _| all([*it.points.fade_size]),
        ("Point", "distanceConstantAttenuation") => |it, _| all([it.points.attenuation[0]]),
        ("Point", "distanceLinearAttenuation") => |it, _| all([it.points.attenuation[1]]),
        ("Point", _) => |it, _| all([it.points.attenuation[2]]),
        ("Material", "emission") => |it, at| all(*material(it, at).emission),
        ("Material", "ambient") => |it, at| all(*material(it, at).ambient),
        ("Material", "diffuse") => |it, at| all(*material(it, at).diffuse),
        ("Material", "specular") => |it, at| all(*material(it, at).specular),
        ("Material", _) => |it, at| all([*material(it, at).shininess]),
        ("LightSource", "ambient") => |it, at| all(*light(it, at).ambient),
        ("LightSource", "diffuse") => |it, at| all(*light(it, at).diffuse),
        ("LightSource", "specular") => |it, at| all(*light(it, at).specular),
        ("LightSource", "position") => |it, at| all(*light(it, at).position),
        ("LightSource", "halfVector") => |it, at| {
            let towards = Vec4::from(*light(it, at).position).truncate().normalize_or_zero();
            all((towards + Vec3::Z).normalize_or_zero().extend(1.0).into())
        },
        ("LightSource", "spotDirection") => |it, at| all(*light(it, at).spot_direction),
        ("LightSource", "spotExponent") => |it, at| all([*light(it, at).spot_exponent]),
        ("LightSource", "spotCutoff") => |it, at| all([*light(it, at).spot_cutoff]),
        ("LightSource", "spotCosCutoff") => {
            |it, at| all([light(it, at).spot_cutoff.to_radians().cos()])
        }
        ("LightSource", "constantAttenuation") => |it, at| all([*light(it, at).constant]),
        ("LightSource", "linearAttenuation") => |it, at| all([*light(it, at).linear]),
        ("LightSource", _) => |it, at| all([*light(it, at).quadratic]),
        ("LightModel", _) => |it, _| all(*it.lighting.ambient),
        ("LightModelProduct", _) => |it, at| {
            let own = material(it, at);
            all((Vec4::from(*own.emission) + product(*own.ambient, *it.lighting.ambient))
                .with_w(own.diffuse[3])
                .into())
        },
        ("LightProduct", "ambient") => {
            |it, at| all(product(*material(it, at).ambient, *light(it, at).ambient).into())
        }
        ("LightProduct", "diffuse") => {
            |it, at| all(product(*material(it, at).diffuse, *light(it, at).diffuse).into())
        }
        ("LightProduct", _) => {
            |it, at| all(product(*material(it, at).specular, *light(it, at).specular).into())
        }
        ("Fog", "color") => |it, _| all(it.fog.color.map(|it| it.clamp(0.0, 1.0))),
        ("Fog", "density") => |it, _| all([*it.fog.density]),
        ("Fog", "start") => |it, _| all([*it.fog.start]),
        ("Fog", "end") => |it, _| all([*it.fog.end]),
        ("Fog", _) => |it, _| {
            all([if *it.fog.end == *it.fog.start {
                1.0
            } else {
                (*it.fog.end - *it.fog.start).recip()
            }])
        },
        _ => return None,
    })
}

impl Builtin {
    pub fn of(uniform: &Uniform) -> Option<Builtin> {
        let name = uniform.name.strip_prefix("gl_")?;
        let (name, member) = name.split_once('.').unwrap_or((name, ""));
        let (mut name, index) = name.trim_end_matches(']').split_once('[').unwrap_or((name, "0"));
        let mut first = index.parse::<usize>().ok()?;
        let [transpose, inverse] = ["Transpose", "Inverse"]
            .map(|suffix| name.strip_suffix(suffix).map(|rest| name = rest).is_some());
        for (side, prefix) in ["Front", "Back"].into_iter().enumerate() {
            name.strip_prefix(prefix).inspect(|rest| (name, first) = (rest, first + side * BACK));
        }
        for (axis, suffix) in ['S', 'T', 'R', 'Q'].into_iter().enumerate() {
            name.strip_suffix(suffix).inspect(|rest| (name, first) = (rest, first + axis * BACK));
        }
        let (offset, elements) = (uniform.offset as usize, uniform.length.unwrap_or(1) as usize);
        Some(Builtin { read: reader(name, member)?, first, inverse, transpose, offset, elements })
    }

    /// Writes the uniform's value into the default uniform block.
    pub fn write(&self, context: &Context, block: &mut [u8]) {
        for element in 0..self.elements {
            let mut floats = (self.read)(context, self.first + element);
            if self.inverse || self.transpose {
                let matrix = Mat4::from_cols_slice(&floats);
                let matrix = if self.inverse { inverse(matrix) } else { matrix };
                floats =
                    all(if self.transpose { matrix.transpose() } else { matrix }.to_cols_array());
            }
            let bytes: &[u8] = bytemuck::cast_slice(&floats);
            if let Some(to) = block
                .get_mut(self.offset + element * bytes.len()..)
                .and_then(|rest| rest.get_mut(..bytes.len()))
            {
                to.copy_from_slice(bytes);
            }
        }
    }
}
