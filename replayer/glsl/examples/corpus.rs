//! Compiles and links piglit's `.shader_test` files, and compiles its glslparsertest files, whose
//! paths come on standard input. Prints each verdict that is not the expected one, then the totals.

use gltape_glsl::{Error, LinkOptions, StageKind, compile, link};
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

fn stage(name: &str) -> Option<StageKind> {
    Some(match name {
        "vertex shader" | "vert" => StageKind::Vertex,
        "geometry shader" | "geom" => StageKind::Geometry,
        "fragment shader" | "frag" => StageKind::Fragment,
        "compute shader" | "comp" => StageKind::Compute,
        _ => return None,
    })
}

/// The verdict on a test, and whether it should be accepted; `None` if it is of another kind.
type Trial = Option<(Result<(), Error>, bool)>;

fn shader_test(text: &str) -> Trial {
    let sections: Vec<_> = text
        .split("\n[")
        .filter_map(|part| part.trim_start_matches('[').split_once("]\n"))
        .collect();
    let section = |name| sections.iter().find(|it| it.0 == name).map_or("", |it| it.1);
    let foreign = ["tessellation", " program", "spirv", "shader source"];
    if sections.iter().any(|it| foreign.iter().any(|word| it.0.contains(word))) {
        return None;
    }
    let required =
        section("require").lines().find(|line| line.starts_with("GLSL") && line.contains(">="));
    let number =
        required.and_then(|line| line.split_whitespace().last()).unwrap_or("1.10").replace('.', "");
    let es = required.is_some_and(|line| line.contains(" ES"));
    let version =
        format!("#version {number:0<3}{}\n", if es && number != "100" { " es" } else { "" });
    let verdict = (|| {
        let mut shaders = Vec::new();
        for (kind, source) in sections.iter().filter_map(|it| Some((stage(it.0)?, it.1))) {
            let start = if source.contains("#version ") { "" } else { &version };
            shaders.push(compile(kind, &format!("{start}{source}"), es)?);
        }
        link(&shaders.iter().collect::<Vec<_>>(), &LinkOptions::default()).map(drop)
    })();
    Some((verdict, !section("test").lines().any(|line| line.starts_with("link error"))))
}

fn parser_test(extension: &str, text: &str) -> Trial {
    let passes = text.split_once("expect_result:")?.1.trim_start().starts_with("pass");
    let es = text.split_once("glsl_version:")?.1.trim_start().starts_with("1.00");
    let verdict = compile(stage(extension)?, text, es).and_then(|shader| {
        if text.contains("check_link: true") {
            link(&[&shader], &LinkOptions::default()).map(drop)
        } else {
            Ok(())
        }
    });
    Some((verdict, passes))
}

fn main() -> std::io::Result<()> {
    let (mut totals, mut spent) = (BTreeMap::<String, u32>::new(), Duration::ZERO);
    for path in std::io::stdin().lines() {
        let path = path?;
        let text = String::from_utf8_lossy(&std::fs::read(&path)?).into_owned();
        let start = Instant::now();
        let trial = match path.rsplit('.').next().unwrap_or_default() {
            "shader_test" => shader_test(&text),
            extension => parser_test(extension, &text),
        };
        spent += start.elapsed();
        let outcome = match trial {
            None => "of another kind".to_owned(),
            Some((Err(Error::Unsupported { feature, .. }), _)) => format!("unsupported: {feature}"),
            Some((Ok(()), true)) => "valid, accepted".to_owned(),
            Some((Err(_), false)) => "invalid, rejected".to_owned(),
            Some((Ok(()), false)) => {
                println!("accepted {path}");
                "invalid, but accepted".to_owned()
            }
            Some((Err(error), true)) => {
                println!("rejected {path}: {error}");
                "valid, but rejected".to_owned()
            }
        };
        *totals.entry(outcome).or_default() += 1;
    }
    totals.iter().for_each(|(outcome, count)| println!("{count:6} {outcome}"));
    println!("{:.2} s in the compiler", spent.as_secs_f64());
    Ok(())
}
