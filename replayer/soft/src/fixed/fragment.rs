//! Texture environments, colour sum and fog (OpenGL 4.6 compatibility profile, chapter 16).

use gltape_state::{
    BaseFormat as Base, Combine, CombineSource, EnvMode, FogMode, Operand, TextureTarget,
};

/// One half of `GL_COMBINE`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Combiner {
    pub function: Combine,
    pub arguments: [(CombineSource, Operand); 3],
    pub scale: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Environment {
    /// With the texture's base format.
    Function(EnvMode, Base),
    /// For colour and for alpha.
    Combine([Combiner; 2]),
}

/// A unit with a complete, enabled texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Texturing {
    pub unit: u8,
    pub target: TextureTarget,
    pub shadow: bool,
    pub environment: Environment,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct FragmentKey {
    pub units: Vec<Texturing>,
    pub color_sum: bool,
    pub fog: Option<FogMode>,
}

/// The colour and the alpha of tables 16.1 and 16.2.
fn function(mode: EnvMode, base: Base, unit: u8) -> [String; 2] {
    let (texel, constant) = (format!("texel{unit}"), format!("gl_TextureEnvColor[{unit}]"));
    let has_alpha =
        matches!(base, Base::Alpha | Base::LuminanceAlpha | Base::Intensity | Base::Rgba);
    let color = match mode {
        _ if base == Base::Alpha => "color.rgb".to_owned(),
        EnvMode::Replace => format!("{texel}.rgb"),
        EnvMode::Decal => format!("mix(color.rgb, {texel}.rgb, {texel}.a)"),
        EnvMode::Blend => format!("mix(color.rgb, {constant}.rgb, {texel}.rgb)"),
        EnvMode::Add => format!("min(color.rgb + {texel}.rgb, 1.0)"),
        _ => format!("color.rgb * {texel}.rgb"),
    };
    let alpha = match mode {
        _ if !has_alpha || mode == EnvMode::Decal => "color.a".to_owned(),
        EnvMode::Replace => format!("{texel}.a"),
        EnvMode::Blend if base == Base::Intensity => {
            format!("mix(color.a, {constant}.a, {texel}.a)")
        }
        EnvMode::Add if base == Base::Intensity => format!("min(color.a + {texel}.a, 1.0)"),
        _ => format!("color.a * {texel}.a"),
    };
    [color, alpha]
}

impl FragmentKey {
    /// A `vec4` with the function's result in every component that matters (table 16.3).
    fn combine(&self, combiner: &Combiner, unit: u8) -> String {
        let [a, b, c] = combiner.arguments.map(|(source, operand)| {
            let source = match source {
                CombineSource::Texture => format!("texel{unit}"),
                CombineSource::Constant => format!("gl_TextureEnvColor[{unit}]"),
                CombineSource::Primary => "gl_Color".to_owned(),
                CombineSource::Previous => "color".to_owned(),
                CombineSource::One => "vec4(1.0)".to_owned(),
                other => match self.units.iter().find(|it| it.unit == other as u8) {
                    Some(other) => format!("texel{}", other.unit),
                    None => "vec4(0.0)".to_owned(),
                },
            };
            match operand {
                Operand::Color => source,
                Operand::OneMinusColor => format!("(1.0 - {source})"),
                Operand::Alpha => format!("{source}.aaaa"),
                Operand::OneMinusAlpha => format!("(1.0 - {source}.aaaa)"),
            }
        });
        let result = match combiner.function {
            Combine::Replace => a,
            Combine::Add => format!("{a} + {b}"),
            Combine::AddSigned => format!("{a} + {b} - 0.5"),
            Combine::Interpolate => format!("mix({b}, {a}, {c})"),
            Combine::Subtract => format!("{a} - {b}"),
            Combine::Dot3Rgb
            | Combine::Dot3Rgba
            | Combine::Dot3RgbUnscaled
            | Combine::Dot3RgbaUnscaled => {
                format!("vec4(4.0 * dot({a}.rgb - 0.5, {b}.rgb - 0.5))")
            }
            Combine::ModulateAdd => format!("{a} * {c} + {b}"),
            Combine::ModulateSignedAdd => format!("{a} * {c} + {b} - 0.5"),
            Combine::ModulateSubtract => format!("{a} * {c} - {b}"),
            Combine::Modulate => format!("{a} * {b}"),
        };
        format!("clamp(({result}) * {}.0, 0.0, 1.0)", combiner.scale)
    }

    pub(super) fn source(&self) -> String {
        let (mut declarations, mut body) = (String::new(), String::new());
        for &Texturing { unit, target, shadow, .. } in &self.units {
            let (ty, lookup, part) = match (target, shadow) {
                (TextureTarget::Cube, _) => ("Cube", "texture", ".xyz"),
                (TextureTarget::D3, _) => ("3D", "textureProj", ""),
                (TextureTarget::D1, false) => ("1D", "textureProj", ""),
                (TextureTarget::D1, true) => ("1DShadow", "shadow1DProj", ""),
                (TextureTarget::Rectangle, false) => ("2DRect", "textureProj", ""),
                (TextureTarget::Rectangle, true) => ("2DRectShadow", "shadow2DRectProj", ""),
                (_, false) => ("2D", "textureProj", ""),
                (_, true) => ("2DShadow", "shadow2DProj", ""),
            };
            declarations += &format!("layout(binding = {unit}) uniform sampler{ty} unit{unit};\n");
            body +=
                &format!("vec4 texel{unit} = {lookup}(unit{unit}, gl_TexCoord[{unit}]{part});\n");
        }
        for &Texturing { unit, environment, .. } in &self.units {
            let [color, alpha] = match environment {
                Environment::Function(mode, base) => function(mode, base, unit),
                Environment::Combine([color, alpha]) => {
                    let alpha = match color.function {
                        Combine::Dot3Rgba => Combiner { scale: alpha.scale, ..color },
                        Combine::Dot3RgbaUnscaled => color,
                        _ => alpha,
                    };
                    [self.combine(&color, unit) + ".rgb", self.combine(&alpha, unit) + ".a"]
                }
            };
            body += &format!("color = vec4({color}, {alpha});\n");
        }
        if self.color_sum {
            body += "color.rgb = min(color.rgb + gl_SecondaryColor.rgb, 1.0);\n";
        }
        if let Some(mode) = self.fog {
            let clear = match mode {
                FogMode::Linear => "(gl_Fog.end - gl_FogFragCoord) * gl_Fog.scale",
                FogMode::Exp => "exp(-gl_Fog.density * gl_FogFragCoord)",
                FogMode::Exp2 => {
                    "exp(-gl_Fog.density * gl_Fog.density * gl_FogFragCoord * gl_FogFragCoord)"
                }
            };
            body += &format!(
                "color.rgb = mix(gl_Fog.color.rgb, color.rgb, clamp({clear}, 0.0, 1.0));\n"
            );
        }
        format!(
            "{declarations}void main() {{ vec4 color = gl_Color;\n{body}gl_FragColor = color; }}"
        )
    }
}
