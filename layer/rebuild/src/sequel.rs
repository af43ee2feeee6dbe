//! Watches the calls after a rebuild for objects that it could not know of.
//!
//! GL has no way to list fences, or names that were generated and not yet bound. Each is made when a call
//! first names it.

use crate::Step;
use crate::scribe::{KINDS, Kind};
use crate::selection::named_by;
use gltape_api::Id::{self, *};
use gltape_api::constants::*;
use gltape_api::{Class, Function, Role};
use gltape_driver::Driver;
use gltape_event::{Call, ContextId, NONE, Note, OwnedCall, call};
use rustc_hash::FxHashSet;

const LIST: &str =
    "it runs a display list from before gltape attached, and GL has no way to read one back";
const FAR: &str = "it names an object from before the trace began, whose name was too far from the others to be found";

/// What has come up in one share group since its rebuild.
#[derive(Default)]
pub struct Sequel {
    syncs: FxHashSet<u64>,
    /// An object that is not shared has its context beside it.
    seen: FxHashSet<(ContextId, Class, u32)>,
    /// The journal has not been kept from the start.
    lacks_lists: bool,
}

fn key(context: ContextId, class: Class, name: u32) -> (ContextId, Class, u32) {
    use Class::*;
    let is_own =
        matches!(class, Framebuffer | ProgramPipeline | Query | TransformFeedback | VertexArray);
    (if is_own { context } else { NONE }, class, name)
}

impl Sequel {
    pub fn new(lacks_lists: bool) -> Self {
        Self { lacks_lists, ..Self::default() }
    }

    /// Whether [`Sequel::before`] has to see calls of this function.
    pub fn follows(function: &Function) -> bool {
        let is_object = |class: Class| {
            !matches!(
                class,
                Class::Location
                    | Class::UniformBlock
                    | Class::StorageBlock
                    | Class::Program
                    | Class::Shader
            )
        };
        matches!(function.canonical, glNewList | glCallList | glCallLists)
            || function
                .params
                .iter()
                .chain(&function.result)
                .filter_map(|param| param.class)
                .any(is_object)
    }

    /// Counts the objects that a step of the rebuild names as known.
    pub fn rebuilt(&mut self, context: ContextId, step: &Step) {
        if let Step::Call(call) = step {
            let call = call.as_call();
            if call.canonical() != glCallList {
                named_by(&call, |class, name| self.seen.extend([key(context, class, name)]));
            }
        }
    }

    /// The steps that have to precede a call. With the driver that it is made on, these include a gap
    /// for what exists there but was not rebuilt.
    pub fn before(
        &mut self,
        context: ContextId,
        call: &Call,
        driver: Option<&Driver>,
    ) -> Vec<Step> {
        let function = call.function;
        let mut steps: Vec<Step> = self.fence_for(call).into_iter().collect();
        let exists = |test: Id, name: u32| {
            driver.is_some_and(|driver| driver.can_ask() && driver.run(test, &[name.into()]) != 0)
        };
        let gap = |reason: &str| {
            Step::Note(Note::Gap { function: function.name.to_owned(), reason: reason.to_owned() })
        };
        if let Some(list) =
            driver.filter(|_| self.lacks_lists).and_then(|driver| first_list(call, driver))
            && self.seen.insert(key(context, Class::DisplayList, list))
            && (exists(glIsList, list) || driver.is_some_and(|driver| !driver.can_ask()))
        {
            steps.push(gap(LIST));
        }
        let makes = function.name.starts_with("glGen") && !function.name.starts_with("glGenerate")
            || function.name.starts_with("glCreate");
        if function.role == Role::Query && function.name.starts_with("glIs")
            || function.name.starts_with("glDelete")
        {
            return steps;
        }
        named_by(call, |class, name| {
            let kind = KINDS.iter().find(|kind| kind.0 == class);
            if name != 0
                && self.seen.insert(key(context, class, name))
                && !makes
                && let Some(&Kind(_, test, generate)) = kind
            {
                steps.extend(exists(test, name).then(|| gap(FAR)));
                steps.push(Step::Call(OwnedCall::new(generate, vec![1.into(), [name].into()])));
            }
        });
        steps
    }

    fn fence_for(&mut self, call: &Call) -> Option<Step> {
        if call.canonical() == glFenceSync {
            self.syncs.insert(call.result());
        }
        let sync = call
            .function
            .params
            .first()
            .filter(|param| param.class == Some(Class::Sync))
            .map(|_| call.words[0])?;
        let known = match call.canonical() {
            glIsSync if call.result() == 0 => true,
            // A second deletion is the program's mistake, and must stay one.
            _ => !self.syncs.insert(sync),
        };
        (!known && sync != 0)
            .then(|| Step::Call(call!(glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0) = sync)))
    }
}

/// The display list that a call runs first. The lists of one `glCallLists` are made together, as a font's are.
fn first_list(call: &Call, driver: &Driver) -> Option<u32> {
    match call.canonical() {
        glCallList => Some(call.uint(0)),
        glCallLists if driver.can_ask() => {
            let bytes =
                call.bytes(2)?.get(..gltape_api::sizes::list_name_bytes(call.uint(1))? as usize)?;
            let push = |all: u32, &byte: &u8| all << 8 | u32::from(byte);
            let offset = match call.uint(1) {
                GL_2_BYTES | GL_3_BYTES | GL_4_BYTES => bytes.iter().fold(0, push),
                GL_FLOAT => f32::from_bits(bytes.iter().rev().fold(0, push)) as u32,
                _ => bytes.iter().rev().fold(0, push),
            };
            Some(driver.int(GL_LIST_BASE).wrapping_add(offset))
        }
        _ => None,
    }
}
