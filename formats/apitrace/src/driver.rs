//! What the program's own questions tell about its driver.

use crate::value::{RawCall, Value};
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_api::{Extension, LIMITS, Profile};
use gltape_event::{Api, ContextInfo, Limit, SurfaceFormat};
use std::collections::BTreeMap;

const MOST_EXTENSIONS: u32 = 4096;

/// The answers of all contexts of one profile.
#[derive(Default)]
pub struct Driver {
    texts: BTreeMap<u32, String>,
    extensions: BTreeMap<u32, String>,
    extension_count: Option<usize>,
    limits: BTreeMap<u32, Vec<f64>>,
}

/// From text such as "OpenGL ES 3.2 Mesa 22.3".
fn version_in(text: &str) -> Option<u8> {
    match text.trim_start_matches(|c: char| !c.is_ascii_digit()).as_bytes() {
        [major @ b'1'..=b'4', b'.', minor @ b'0'..=b'9', ..] => {
            Some((major - b'0') * 10 + minor - b'0')
        }
        _ => None,
    }
}

impl Driver {
    pub fn listen(&mut self, call: &RawCall) -> Option<()> {
        let pname = call.arg(0).uint();
        match call.canonical()? {
            glGetString
                if matches!(pname, GL_VENDOR..=GL_EXTENSIONS | GL_SHADING_LANGUAGE_VERSION) =>
            {
                self.texts.insert(pname, call.result.text()?);
            }
            glGetStringi if pname == GL_EXTENSIONS && call.arg(1).uint() < MOST_EXTENSIONS => {
                self.extensions
                    .insert(call.arg(1).uint(), call.result.text().filter(|it| it.len() < 256)?);
            }
            glGetIntegerv if pname == GL_NUM_EXTENSIONS => {
                self.extension_count = Some(call.arg(1).items().first()?.uint() as usize);
            }
            glGetIntegerv | glGetInteger64v | glGetFloatv | glGetDoublev => {
                LIMITS.binary_search_by_key(&pname, |limit| limit.0).ok()?;
                let values: Vec<f64> =
                    call.arg(1).items().iter().take(4).map(Value::number).collect();
                // A question that failed leaves whatever was in the program's variable.
                if values.iter().all(|value| value.is_finite()) && *values.last()? > 0.0 {
                    self.limits.entry(pname).or_insert(values);
                }
            }
            _ => {}
        }
        Some(())
    }

    /// What the program never asked about counts as present, so that no finding rests on a guess.
    pub fn describe(
        &self,
        context: &crate::windows::Context,
        format: Option<SurfaceFormat>,
        given: &[Limit],
    ) -> ContextInfo {
        let text = |pname: u32| self.texts.get(&pname).cloned().unwrap_or_default();
        let (api, newest) = match context.profile {
            Profile::Es1 => (Api::Es, 11),
            Profile::Es => (Api::Es, 32),
            Profile::Core => (Api::Core, 46),
            Profile::Compatibility => (Api::Compatibility, 46),
        };
        let extensions = match self.texts.get(&GL_EXTENSIONS) {
            Some(all) => {
                all.split_whitespace().take(MOST_EXTENSIONS as usize).map(str::to_owned).collect()
            }
            None if self.extension_count == Some(self.extensions.len()) => {
                self.extensions.values().cloned().collect()
            }
            None => Extension::all().map(|extension| extension.name().to_owned()).collect(),
        };
        let mut limits = self.limits.clone();
        limits.extend(given.iter().map(|limit| (limit.pname, limit.values.clone())));
        let forward = context.forward_compatible && api == Api::Core;
        ContextInfo {
            api,
            version: version_in(&text(GL_VERSION)).unwrap_or(newest),
            flags: if forward { GL_CONTEXT_FLAG_FORWARD_COMPATIBLE_BIT } else { 0 },
            vendor: text(GL_VENDOR),
            renderer: self.texts.get(&GL_RENDERER).map_or("an unknown driver", |it| it).to_owned(),
            version_text: text(GL_VERSION),
            shading_language: text(GL_SHADING_LANGUAGE_VERSION),
            extensions,
            limits: limits.into_iter().map(|(pname, values)| Limit { pname, values }).collect(),
            format,
        }
    }
}
