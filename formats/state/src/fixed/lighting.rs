//! Lights, materials and fog (sections 12.2 and 16.4).

use super::matrix::transform;
use crate::exec::Exec;
use crate::fault::Outcome;
use crate::route::{Handler, Route, listed};
use crate::variable::{gl_enum, variables};
use crate::{Area, Attribute, Cap, Clamp, Constant, Context, Faces, GlEnum, Origin, Set};
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_event::Call;

gl_enum! { ShadeModel { Flat = GL_FLAT, Smooth = GL_SMOOTH } }
gl_enum! { FogMode { Linear = GL_LINEAR, Exp = GL_EXP, Exp2 = GL_EXP2 } }

gl_enum! {
    MaterialColor {
        Emission = GL_EMISSION, Ambient = GL_AMBIENT, Diffuse = GL_DIFFUSE, Specular = GL_SPECULAR,
        AmbientAndDiffuse = GL_AMBIENT_AND_DIFFUSE,
    }
}

const BLACK: [f32; 4] = [0.0, 0.0, 0.0, 1.0];
const DIM: [f32; 4] = [0.2, 0.2, 0.2, 1.0];

variables! {
    /// Its position and direction are in eye coordinates.
    Light {
        ambient: [f32; 4] = BLACK => GL_AMBIENT,
        diffuse: [f32; 4] = BLACK => GL_DIFFUSE,
        specular: [f32; 4] = BLACK => GL_SPECULAR,
        position: [f32; 4] = [0.0, 0.0, 1.0, 0.0] => GL_POSITION,
        spot_direction: [f32; 3] = [0.0, 0.0, -1.0] => GL_SPOT_DIRECTION,
        spot_exponent: f32 = 0.0 => GL_SPOT_EXPONENT,
        spot_cutoff: f32 = 180.0 => GL_SPOT_CUTOFF,
        constant: f32 = 1.0 => GL_CONSTANT_ATTENUATION,
        linear: f32 = 0.0 => GL_LINEAR_ATTENUATION,
        quadratic: f32 = 0.0 => GL_QUADRATIC_ATTENUATION,
    }
}

impl Light {
    /// The first light is white.
    pub(crate) fn initial() -> [Self; 8] {
        let mut lights = [Self::default(); 8];
        (lights[0].diffuse.value, lights[0].specular.value) = ([1.0; 4], [1.0; 4]);
        lights
    }
}

variables! {
    Material {
        ambient: [f32; 4] = DIM => GL_AMBIENT,
        diffuse: [f32; 4] = [0.8, 0.8, 0.8, 1.0] => GL_DIFFUSE,
        specular: [f32; 4] = BLACK => GL_SPECULAR,
        emission: [f32; 4] = BLACK => GL_EMISSION,
        shininess: f32 = 0.0 => GL_SHININESS,
    }
}

impl Material {
    fn paint(&mut self, which: MaterialColor, color: Set<[f32; 4]>) {
        match which {
            MaterialColor::Emission => self.emission = color,
            MaterialColor::Ambient => self.ambient = color,
            MaterialColor::Diffuse => self.diffuse = color,
            MaterialColor::Specular => self.specular = color,
            MaterialColor::AmbientAndDiffuse => (self.ambient, self.diffuse) = (color, color),
        }
    }
}

variables! {
    Lighting {
        shade_model: ShadeModel = ShadeModel::Smooth => GL_SHADE_MODEL,
        ambient: [f32; 4] = DIM => GL_LIGHT_MODEL_AMBIENT,
        local_viewer: bool = false => GL_LIGHT_MODEL_LOCAL_VIEWER,
        two_sided: bool = false => GL_LIGHT_MODEL_TWO_SIDE,
        /// `GL_SINGLE_COLOR` or `GL_SEPARATE_SPECULAR_COLOR`.
        color_control: Constant = Constant(GL_SINGLE_COLOR) => GL_LIGHT_MODEL_COLOR_CONTROL,
        tracked_faces: Faces = Faces::Both => GL_COLOR_MATERIAL_FACE,
        tracked: MaterialColor = MaterialColor::AmbientAndDiffuse => GL_COLOR_MATERIAL_PARAMETER,
        clamp_vertex: Clamp = Clamp::Always => GL_CLAMP_VERTEX_COLOR,
    }
}

variables! {
    Fog {
        mode: FogMode = FogMode::Exp => GL_FOG_MODE,
        color: [f32; 4] = [0.0; 4] => GL_FOG_COLOR,
        density: f32 = 1.0 => GL_FOG_DENSITY,
        start: f32 = 0.0 => GL_FOG_START,
        end: f32 = 1.0 => GL_FOG_END,
        index: f32 = 0.0 => GL_FOG_INDEX,
        /// `GL_FRAGMENT_DEPTH` or `GL_FOG_COORD`.
        source: Constant = Constant(GL_FRAGMENT_DEPTH) => GL_FOG_COORD_SRC,
        distance: Constant = Constant(GL_EYE_PLANE_ABSOLUTE_NV) => GL_FOG_DISTANCE_MODE_NV,
    }
}

impl Context {
    /// Under `GL_COLOR_MATERIAL`, copies the current color into the materials.
    #[inline]
    pub(crate) fn track_color(&mut self, by: Origin) {
        if self.enables.is(Cap::ColorMaterial) {
            let color = by.set(self.current.get(Attribute::COLOR).floats());
            for material in &mut self.materials[self.lighting.tracked_faces.sides()] {
                material.paint(*self.lighting.tracked, color);
            }
        }
    }
}

fn light(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (p, index) = (x.parameter(c)?, c.uint(0).wrapping_sub(GL_LIGHT0));
    if index >= x.limits().lights.value {
        return Err(x.bad_enum("light", c.uint(0)));
    }
    let (mut it, modelview) = (x.context.lights[index as usize], &x.context.matrices.modelview.top);
    let up_to = |most| x.set(x.real_in(p.real(), 0.0, most));
    match p.pname {
        GL_AMBIENT => it.ambient = x.set(p.color()),
        GL_DIFFUSE => it.diffuse = x.set(p.color()),
        GL_SPECULAR => it.specular = x.set(p.color()),
        GL_POSITION => it.position = x.set(transform(modelview, p.reals())),
        GL_SPOT_DIRECTION => {
            let [a, b, c] = p.reals();
            let [a, b, c, _] = transform(modelview, [a, b, c, 0.0]);
            it.spot_direction = x.set([a, b, c]);
        }
        GL_SPOT_EXPONENT => it.spot_exponent = up_to(128.0),
        GL_SPOT_CUTOFF => it.spot_cutoff = up_to(if p.real() == 180.0 { 180.0 } else { 90.0 }),
        GL_CONSTANT_ATTENUATION => it.constant = up_to(f32::INFINITY),
        GL_LINEAR_ATTENUATION => it.linear = up_to(f32::INFINITY),
        GL_QUADRATIC_ATTENUATION => it.quadratic = up_to(f32::INFINITY),
        other => return Err(x.bad_enum("pname", other)),
    }
    x.gate().map(|()| x.context.lights[index as usize] = it)
}

fn material(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (faces, p, by) = (x.parse::<Faces>("face", c.uint(0))?, x.parameter(c)?, x.by);
    match (MaterialColor::from_gl(p.pname), p.pname) {
        (Some(which), _) => {
            x.context.materials[faces.sides()]
                .iter_mut()
                .for_each(|it| it.paint(which, by.set(p.color())));
            x.context.track_color(by);
        }
        (_, GL_SHININESS) => {
            let most =
                x.caps().info.limit(GL_MAX_SHININESS_NV).first().map_or(128.0, |&most| most as f32);
            let shininess = by.set(x.real_in(p.real(), 0.0, most));
            x.gate()?;
            x.context.materials[faces.sides()].iter_mut().for_each(|it| it.shininess = shininess);
        }
        (_, GL_COLOR_INDEXES) => {}
        (_, other) => return Err(x.bad_enum("pname", other)),
    }
    Ok(())
}

fn light_model(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let p = x.parameter(c)?;
    match p.pname {
        GL_LIGHT_MODEL_AMBIENT => x.put(|it| &mut it.lighting.ambient, p.color()),
        GL_LIGHT_MODEL_LOCAL_VIEWER => x.put(|it| &mut it.lighting.local_viewer, p.flag()),
        GL_LIGHT_MODEL_TWO_SIDE => x.put(|it| &mut it.lighting.two_sided, p.flag()),
        GL_LIGHT_MODEL_COLOR_CONTROL => x.put(
            |it| &mut it.lighting.color_control,
            *x.one_of(&p, &[GL_SINGLE_COLOR, GL_SEPARATE_SPECULAR_COLOR])?,
        ),
        other => Err(x.bad_enum("pname", other)),
    }
}

fn fog(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (p, mut it) = (x.parameter(c)?, x.context.fog);
    match p.pname {
        GL_FOG_MODE => it.mode = x.value_of(&p, |_| true)?,
        GL_FOG_COLOR => it.color = x.set(p.color()),
        GL_FOG_DENSITY => it.density = x.set(x.real_in(p.real(), 0.0, f32::INFINITY)),
        GL_FOG_START => it.start = x.set(p.real()),
        GL_FOG_END => it.end = x.set(p.real()),
        GL_FOG_INDEX => it.index = x.set(p.real()),
        GL_FOG_COORD_SRC => it.source = x.one_of(&p, &[GL_FRAGMENT_DEPTH, GL_FOG_COORD])?,
        GL_FOG_DISTANCE_MODE_NV => {
            it.distance =
                x.one_of(&p, &[GL_EYE_RADIAL_NV, GL_EYE_PLANE, GL_EYE_PLANE_ABSOLUTE_NV])?
        }
        other => return Err(x.bad_enum("pname", other)),
    }
    x.gate().map(|()| x.context.fog = it)
}

pub(super) fn route(id: Id) -> Option<Route> {
    use Id::*;
    let run: Handler = match id {
        glMaterialf | glMaterialfv | glMateriali | glMaterialiv | glMaterialx | glMaterialxv => {
            return Some(listed(Area::FixedFunction, material).with(Route::INSIDE));
        }
        glLightf | glLightfv | glLighti | glLightiv | glLightx | glLightxv => light,
        glLightModelf | glLightModelfv | glLightModeli | glLightModeliv | glLightModelx
        | glLightModelxv => light_model,
        glFogf | glFogfv | glFogi | glFogiv | glFogx | glFogxv => fog,
        glShadeModel => {
            |x, c| x.put(|it| &mut it.lighting.shade_model, x.parse("mode", c.uint(0))?)
        }
        glColorMaterial => |x, c| {
            let (faces, tracked) = (x.parse("face", c.uint(0))?, x.parse("mode", c.uint(1))?);
            (x.context.lighting.tracked_faces, x.context.lighting.tracked) =
                (x.set(faces), x.set(tracked));
            x.context.track_color(x.by);
            Ok(())
        },
        _ => return None,
    };
    Some(listed(Area::FixedFunction, run))
}
