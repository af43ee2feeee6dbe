//! Which objects a rebuild is to keep.

use gltape_api::{Class, Id};
use gltape_event::Call;
use rustc_hash::FxHashSet;

/// Shows `visit` each object that a call names.
pub fn named_by(call: &Call, mut visit: impl FnMut(Class, u32)) {
    // The registry gives these two no class.
    if matches!(call.canonical(), Id::glNewList | Id::glCallList) {
        visit(Class::DisplayList, call.uint(0));
    }
    for (at, param) in call.function.params.iter().enumerate() {
        let class = match param.class {
            Some(Class::ByKind(kind)) => Class::of_kind(call.uint(kind.into())),
            Some(Class::Sync | Class::Location | Class::UniformBlock | Class::StorageBlock) => None,
            class => class,
        };
        match (class, param.pointee) {
            (Some(class), Some(_)) => call.elements(at).for_each(|name| visit(class, name as u32)),
            (Some(class), None) => visit(class, call.uint(at)),
            (None, _) => {}
        }
    }
}

/// Objects by class and by their name in the trace.
#[derive(Default)]
pub struct Selection {
    objects: FxHashSet<(Class, u32)>,
    /// `glCallLists` computes the names of its lists.
    all_lists: bool,
}

/// Shaders and programs share their names, and old functions do not tell them apart.
fn folded(class: Class) -> Class {
    if class == Class::Shader { Class::Program } else { class }
}

impl Selection {
    pub fn insert(&mut self, class: Class, name: u32) {
        self.objects.insert((folded(class), name));
    }

    /// Adds the objects that a call names.
    pub fn add(&mut self, call: &Call) {
        self.all_lists |= call.canonical() == Id::glCallLists;
        named_by(call, |class, name| self.insert(class, name));
    }

    pub fn objects(&self) -> impl Iterator<Item = (Class, u32)> {
        self.objects.iter().copied()
    }

    pub(crate) fn has(&self, class: Class, name: u32) -> bool {
        class == Class::DisplayList && self.all_lists
            || self.objects.contains(&(folded(class), name))
    }
}
