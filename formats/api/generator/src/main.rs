//! Writes `formats/api/generated` from the Khronos registries and `overlay.txt`.
//!
//! Run it with `cargo run -p gltape-api-generator`. `gl.xml` and `glx.xml` come from Debian's
//! `khronos-api` package, or from the folder that `KHRONOS_API_DIR` names.
#![forbid(unsafe_code)]

mod enums;
mod functions;
mod overlay;
mod registry;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const HEADER: &str = "// Written by `cargo run -p gltape-api-generator`. Do not edit.\n";

fn output_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../generated")
}

fn read_registry(name: &str) -> Result<String> {
    let folder = std::env::var_os("KHRONOS_API_DIR").unwrap_or("/usr/share/khronos-api".into());
    let path = Path::new(&folder).join(name);
    std::fs::read_to_string(&path).map_err(|error| {
        format!("cannot read {} (from Debian's khronos-api): {error}", path.display()).into()
    })
}

/// Each generated file's name and text.
fn generate() -> Result<Vec<(&'static str, String)>> {
    let mut registry = registry::Registry::default();
    registry.add(&read_registry("gl.xml")?, registry::Space::Gl)?;
    registry.add(&read_registry("glx.xml")?, registry::Space::Glx)?;
    registry.add(std::str::from_utf8(khronos_api::EGL_XML)?, registry::Space::Egl)?;
    let overlay = overlay::Overlay::parse(include_str!("../overlay.txt"))?;
    let groups = enums::Groups::new(&registry);
    let files = [
        ("ids.rs", functions::ids(&registry)),
        ("functions.rs", functions::table(&registry, &overlay, &groups)?),
        ("extensions.rs", enums::extensions(&registry)),
        ("constants.rs", enums::constants(&registry)),
        ("values.rs", enums::values_by_name(&registry)),
        ("enums.rs", enums::tables(&registry, &overlay, &groups)),
    ];
    overlay.check_all_used()?;
    Ok(files.map(|(name, text)| (name, format!("{HEADER}{text}"))).into())
}

fn write() -> Result<()> {
    for (name, text) in generate()? {
        std::fs::write(output_folder().join(name), text)?;
    }
    Ok(())
}

fn main() -> ExitCode {
    match write() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("gltape-api-generator: {error}");
            ExitCode::FAILURE
        }
    }
}

#[test]
fn the_committed_tables_are_current() {
    for (name, text) in generate().unwrap() {
        let committed = std::fs::read_to_string(output_folder().join(name)).unwrap();
        assert!(committed == text, "{name} is stale: run `cargo run -p gltape-api-generator`");
    }
}
