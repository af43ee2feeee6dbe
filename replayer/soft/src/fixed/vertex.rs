//! Transformation, lighting and coordinate generation (OpenGL 4.6 compatibility profile, chapter 12).

use gltape_state::GenMode;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Light {
    pub index: u8,
    pub positional: bool,
    pub attenuated: bool,
    pub spot: bool,
    /// Whether it can give a highlight.
    pub specular: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Lighting {
    pub lights: Vec<Light>,
    /// Whether generic attributes 1 to 10 hold the materials: for the front and then the back, the four
    /// colours and the shininess.
    pub vertex_materials: bool,
    pub two_sided: bool,
    pub local_viewer: bool,
    pub separate_specular: bool,
    /// For the front and the back: which of emission, ambient, diffuse and specular follow the colour.
    pub tracked: [[bool; 4]; 2],
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct VertexKey {
    pub lighting: Option<Lighting>,
    pub normalize: bool,
    pub rescale: bool,
    /// The coordinate sets that are needed: the unit, how each coordinate is generated, and whether
    /// the unit's matrix is not the identity.
    pub coordinates: Vec<(u8, [Option<GenMode>; 4], bool)>,
    pub fog_coordinate: bool,
    pub attenuate_points: bool,
}

impl Lighting {
    /// Lights one side. The other's normal is the opposite.
    fn side(&self, back: bool) -> String {
        let (side, normal) = if back { ("Back", "-normal") } else { ("Front", "normal") };
        let tracked = self.tracked[usize::from(back)];
        let names = ["emission", "ambient", "diffuse", "specular", "shininess"];
        let [emission, ambient, diffuse, specular, shininess] =
            [0, 1, 2, 3, 4].map(|at| match tracked.get(at) {
                Some(true) => "gl_Color".to_owned(),
                _ if self.vertex_materials => format!("materials[{}]", 5 * usize::from(back) + at),
                _ => format!("gl_{side}Material.{}", names[at]),
            });
        let mut text = format!(
            "{{ vec4 sum = {emission} + {ambient} * gl_LightModel.ambient, shine = vec4(0.0);\n"
        );
        for light in &self.lights {
            let (n, source) = (light.index, format!("gl_LightSource[{}]", light.index));
            text += &format!(
                "{{ float facing = dot({normal}, to{n});
                sum += scale{n} * ({ambient} * {source}.ambient + max(facing, 0.0) * ({diffuse} * {source}.diffuse));\n"
            );
            if light.specular {
                text += &format!(
                    "float exponent = float({shininess});
                    float highlight = exponent == 0.0 ? 1.0 : pow(max(dot({normal}, half{n}), 0.0), exponent);
                    shine += (facing > 0.0 ? scale{n} * highlight : 0.0) * ({specular} * {source}.specular);\n"
                );
            }
            text += "}\n";
        }
        let (first, second) =
            if self.separate_specular { ("sum", "shine") } else { ("(sum + shine)", "vec4(0.0)") };
        text + &format!(
            "gl_{side}Color = vec4({first}.rgb, {diffuse}.a); gl_{side}SecondaryColor = vec4({second}.rgb, 1.0); }}\n"
        )
    }

    fn source(&self) -> String {
        let viewer = if self.local_viewer { "-normalize(eye.xyz)" } else { "vec3(0.0, 0.0, 1.0)" };
        let mut text = String::new();
        for light in &self.lights {
            let (n, source) = (light.index, format!("gl_LightSource[{}]", light.index));
            let from = if light.positional {
                format!(" / {source}.position.w - eye.xyz")
            } else {
                String::new()
            };
            text += &format!(
                "vec3 way{n} = {source}.position.xyz{from}, to{n} = normalize(way{n}), half{n} = normalize(to{n} + {viewer});
                float scale{n} = 1.0;\n"
            );
            if light.attenuated {
                text += &format!(
                    "scale{n} /= {source}.constantAttenuation + length(way{n}) * {source}.linearAttenuation
                        + dot(way{n}, way{n}) * {source}.quadraticAttenuation;\n"
                );
            }
            if light.spot {
                text += &format!(
                    "float cone{n} = -dot(to{n}, normalize({source}.spotDirection));
                    scale{n} *= cone{n} < {source}.spotCosCutoff ? 0.0
                        : {source}.spotExponent == 0.0 ? 1.0 : pow(max(cone{n}, 0.0), {source}.spotExponent);\n"
                );
            }
        }
        text + &self.side(false) + &if self.two_sided { self.side(true) } else { String::new() }
    }
}

impl VertexKey {
    /// What nothing reads is computed all the same, as the compiler removes it.
    pub(super) fn source(&self) -> String {
        let normal = match (self.normalize, self.rescale) {
            (true, _) => "normalize(gl_NormalMatrix * gl_Normal)",
            (false, true) => "gl_NormalMatrix * gl_Normal * gl_NormalScale",
            (false, false) => "gl_NormalMatrix * gl_Normal",
        };
        let fog = if self.fog_coordinate { "gl_FogCoord" } else { "abs(eye.z)" };
        let mut text = format!(
            "layout(location = 1) in vec4 materials[10];
            void main() {{
            gl_Position = ftransform();
            vec4 eye = gl_ModelViewMatrix * gl_Vertex;
            gl_ClipVertex = eye;
            gl_FogFragCoord = {fog};
            vec3 normal = {normal}, mirrored = reflect(normalize(eye.xyz), normal);
            vec2 sphere = mirrored.xy / (2.0 * length(mirrored + vec3(0.0, 0.0, 1.0))) + 0.5;\n"
        );
        match &self.lighting {
            Some(lighting) => text += &lighting.source(),
            None => {
                text += "gl_FrontColor = gl_Color; gl_FrontSecondaryColor = gl_SecondaryColor;\n"
            }
        }
        for &(unit, modes, transformed) in &self.coordinates {
            let coordinates =
                modes.iter().zip("STRQ".chars().zip("xyzw".chars())).map(|(mode, (name, at))| {
                    match *mode {
                        Some(GenMode::ObjectLinear) => {
                            format!("dot(gl_Vertex, gl_ObjectPlane{name}[{unit}])")
                        }
                        Some(GenMode::EyeLinear) => format!("dot(eye, gl_EyePlane{name}[{unit}])"),
                        Some(GenMode::SphereMap) => format!("vec4(sphere, 0.0, 1.0).{at}"),
                        Some(GenMode::ReflectionMap) => format!("vec4(mirrored, 1.0).{at}"),
                        Some(GenMode::NormalMap) => format!("vec4(normal, 1.0).{at}"),
                        None => format!("gl_MultiTexCoord{unit}.{at}"),
                    }
                });
            let matrix =
                if transformed { format!("gl_TextureMatrix[{unit}] * ") } else { String::new() };
            text += &format!(
                "gl_TexCoord[{unit}] = {matrix}vec4({});\n",
                coordinates.collect::<Vec<_>>().join(", ")
            );
        }
        if self.attenuate_points {
            text += "float away = length(eye.xyz);
                gl_PointSize = gl_Point.size * inversesqrt(gl_Point.distanceConstantAttenuation
                    + away * (gl_Point.distanceLinearAttenuation + away * gl_Point.distanceQuadraticAttenuation));\n";
        }
        text + "}"
    }
}
