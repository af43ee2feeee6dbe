//! Makes a program linked on the host answer to the locations and indices of the recorded one.

use crate::Refusal;
use crate::contexts::Current;
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_api::{Class, Id};
use gltape_driver::Driver;
use gltape_event::{Block, Note, Reflection, Resource};
use rustc_hash::FxHashMap;

/// From recorded numbers to the host's, each map empty if they are the same.
#[derive(Default)]
struct Numbers {
    locations: FxHashMap<u32, u32>,
    uniform_blocks: FxHashMap<u32, u32>,
    storage_blocks: FxHashMap<u32, u32>,
}

/// The programs whose numbers differ, by their names on the host.
#[derive(Default)]
pub struct Programs(FxHashMap<u32, Numbers>);

impl Programs {
    /// The host's location or block index. `program` is the host's name, or `None` for the one in use.
    #[inline]
    pub fn number(&self, driver: &Driver, program: Option<u32>, class: Class, number: u32) -> u32 {
        if self.0.is_empty() {
            return number;
        }
        let Some(numbers) =
            program.or_else(|| in_use(driver)).and_then(|program| self.0.get(&program))
        else {
            return number;
        };
        let map = match class {
            Class::UniformBlock => &numbers.uniform_blocks,
            Class::StorageBlock => &numbers.storage_blocks,
            _ => &numbers.locations,
        };
        // All bits set is both "no location" and `GL_INVALID_INDEX`.
        if map.is_empty() { number } else { map.get(&number).copied().unwrap_or(u32::MAX) }
    }
}

/// The program that `glUniform` goes to.
fn in_use(driver: &Driver) -> Option<u32> {
    match driver.can_ask().then(|| driver.int(GL_CURRENT_PROGRAM))? {
        0 if driver.offers(glGetProgramPipelineiv) => {
            let pipeline = driver.int(GL_PROGRAM_PIPELINE_BINDING);
            (pipeline != 0)
                .then(|| driver.ask_one(glGetProgramPipelineiv, &[pipeline, GL_ACTIVE_PROGRAM]))
        }
        program => Some(program),
    }
}

/// Drivers differ on whether an array's name ends with `[0]`.
fn stem(name: &str) -> &str {
    name.strip_suffix("[0]").unwrap_or(name)
}

fn unless_same(pairs: impl Iterator<Item = (u32, u32)>) -> FxHashMap<u32, u32> {
    let map: FxHashMap<u32, u32> = pairs.collect();
    if map.iter().all(|(recorded, host)| recorded == host) { FxHashMap::default() } else { map }
}

fn block_indices(recorded: &[Block], host: &[Block]) -> FxHashMap<u32, u32> {
    let index = |block: &Block| {
        host.iter().position(|own| own.name == block.name).map_or(u32::MAX, |at| at as u32)
    };
    unless_same((0..).zip(recorded.iter().map(index)))
}

/// Asks for the recorded locations of inputs or outputs, and says whether any was otherwise.
fn pin(driver: &Driver, bind: Id, program: u32, recorded: &[Resource], host: &[Resource]) -> bool {
    let placed = || {
        recorded
            .iter()
            .filter(|resource| resource.location >= 0 && !resource.name.starts_with("gl_"))
    };
    let moved = |resource: &Resource| {
        host.iter()
            .any(|own| stem(&own.name) == stem(&resource.name) && own.location != resource.location)
    };
    let any_moved = placed().any(moved) && driver.offers(bind);
    for resource in placed().filter(|_| any_moved) {
        driver.with_name(bind, &[program, resource.location as u32], stem(&resource.name));
    }
    any_moved
}

fn first_line(log: &str) -> &str {
    log.lines().next().unwrap_or_default()
}

/// Compares the outcome of a compile or a link with the recorded one.
pub fn compare(mut current: Current, note: &Note) -> Result<(), Refusal> {
    match *note {
        Note::Compiled { shader, compiled: true, .. } => {
            let shader = current.host_name(Class::Shader, shader);
            match current.live.driver.compiled(shader) {
                Some(Note::Compiled { compiled: false, log, .. }) => {
                    Err(format!("a shader does not compile on the host: {}", first_line(&log))
                        .into())
                }
                _ => Ok(()),
            }
        }
        Note::Linked(ref recorded) if recorded.linked => linked(current, recorded),
        _ => Ok(()),
    }
}

fn linked(mut current: Current, recorded: &Reflection) -> Result<(), Refusal> {
    let program = current.host_name(Class::Program, recorded.program);
    let driver = &current.live.driver;
    let reflect = || match driver.reflect(program, true) {
        Some(host) if host.linked => Ok(host),
        host => Err(format!(
            "a program does not link on the host: {}",
            first_line(&host.unwrap_or_default().log)
        )),
    };
    let mut host = reflect()?;
    let inputs_moved =
        pin(driver, glBindAttribLocation, program, &recorded.attributes, &host.attributes);
    if pin(driver, glBindFragDataLocation, program, &recorded.outputs, &host.outputs)
        || inputs_moved
    {
        if host.stages.is_empty() {
            return Err(
                "a program has other attribute locations on the host, and no shaders to link anew"
                    .into(),
            );
        }
        driver.run(glLinkProgram, &[program.into()]);
        host = reflect()?;
    }

    let by_name: FxHashMap<&str, _> =
        host.uniforms.iter().map(|uniform| (stem(&uniform.name), uniform)).collect();
    let locations =
        recorded.uniforms.iter().flat_map(|uniform| {
            let own = by_name.get(stem(&uniform.name)).map_or(&[][..], |own| &own.locations);
            uniform.locations.iter().enumerate().map(|(n, &location)| {
                (location as u32, own.get(n).map_or(u32::MAX, |&own| own as u32))
            })
        });
    let numbers = Numbers {
        locations: unless_same(locations),
        uniform_blocks: block_indices(&recorded.uniform_blocks, &host.uniform_blocks),
        storage_blocks: block_indices(&recorded.storage_blocks, &host.storage_blocks),
    };
    let programs = &mut current.shared.programs.0;
    match [&numbers.locations, &numbers.uniform_blocks, &numbers.storage_blocks]
        .map(FxHashMap::is_empty)
    {
        [true, true, true] => programs.remove(&program),
        _ => programs.insert(program, numbers),
    };
    let moved = |uniform: &gltape_event::Variable| {
        uniform.block >= 0
            && by_name.get(stem(&uniform.name)).is_some_and(|own| own.offset != uniform.offset)
    };
    match recorded.uniforms.iter().any(moved) {
        true => Err("the host lays out a shared or packed uniform block in another way".into()),
        false => Ok(()),
    }
}
