//! Objects, their identities and their names.
//!
//! An object's identity is its key, which is never used again. Its name is an entry in the table of a
//! context or a share group. Deleting removes the name; the object lives on until a sweep finds that
//! nothing holds it (section 5.1.3). Sweeping keeps reference counts out of the binding calls.

use crate::*;
use gltape_api::Class;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use slotmap::SlotMap;
use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};

/// What all objects have, around what their class has.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Object<T> {
    /// 0 for a default object.
    pub name: u32,
    /// Escaped.
    pub label: Set<Option<String>>,
    pub created: Origin,
    pub deleted: Option<Origin>,
    /// The value of [`Objects::clock`] when it last changed. Buffer contents and uniform values have
    /// revisions of their own.
    pub revision: u64,
    data: T,
}

impl<T> Deref for Object<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.data
    }
}

impl<T> DerefMut for Object<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.data
    }
}

/// The objects of one class.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Arena<K: slotmap::Key, T> {
    objects: SlotMap<K, Object<T>>,
    revision: u64,
}

impl<K: slotmap::Key, T> Default for Arena<K, T> {
    fn default() -> Self {
        Self { objects: SlotMap::with_key(), revision: 0 }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Entry<K> {
    /// Generated, but never bound.
    Reserved(Origin),
    Live(K),
}

/// The names of one class.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Names<K> {
    entries: FxHashMap<u32, Entry<K>>,
    /// The last few deletions, to explain the use of a stale name.
    deletions: VecDeque<(u32, Origin)>,
}

impl<K: Copy> Names<K> {
    #[inline]
    pub(crate) fn entry(&self, name: u32) -> Option<Entry<K>> {
        self.entries.get(&name).copied()
    }

    #[inline]
    pub fn get(&self, name: u32) -> Option<K> {
        match self.entry(name)? {
            Entry::Live(key) => Some(key),
            Entry::Reserved(_) => None,
        }
    }

    /// The call that generated a name which has no object yet.
    pub fn reserved(&self, name: u32) -> Option<Origin> {
        match self.entry(name)? {
            Entry::Reserved(by) => Some(by),
            Entry::Live(_) => None,
        }
    }

    /// The objects that have a name, sorted by it.
    pub fn sorted(&self) -> Vec<K> {
        let mut names: Vec<_> = self.entries.keys().copied().collect();
        names.sort_unstable();
        names.into_iter().filter_map(|name| self.get(name)).collect()
    }

    /// The names in use within a range, which may be far longer than the table.
    pub(crate) fn within(&self, range: std::ops::Range<u32>) -> Vec<u32> {
        let mut names: Vec<_> = match range.len() < self.entries.len() {
            true => range.filter(|name| self.entries.contains_key(name)).collect(),
            false => self.entries.keys().copied().filter(|name| range.contains(name)).collect(),
        };
        names.sort_unstable();
        names
    }

    /// The call that deleted a name, if that was not long ago.
    pub fn deletion(&self, name: u32) -> Option<Origin> {
        self.deletions.iter().rfind(|deletion| deletion.0 == name).map(|deletion| deletion.1)
    }

    pub(crate) fn insert(&mut self, name: u32, entry: Entry<K>) -> Option<Entry<K>> {
        self.entries.insert(name, entry)
    }

    pub(crate) fn remove(&mut self, name: u32, by: Origin) -> Option<K> {
        const REMEMBERED: usize = 64;
        let key = self.get(name);
        self.entries.remove(&name)?;
        if self.deletions.len() >= REMEMBERED {
            self.deletions.pop_front();
        }
        self.deletions.push_back((name, by));
        key
    }
}

/// The identity of an object, unique in the whole trace. It can key a `slotmap::SecondaryMap`.
pub trait Key: slotmap::Key + Into<AnyKey> + 'static {
    type Data;
    const CLASS: Class;
    #[doc(hidden)]
    fn arena(objects: &Objects) -> &Arena<Self, Self::Data>;
    #[doc(hidden)]
    fn arena_mut(objects: &mut Objects) -> &mut Arena<Self, Self::Data>;
    #[doc(hidden)]
    fn names<'n>(shared: &'n SharedNames, own: &'n OwnNames) -> &'n Names<Self>;
    #[doc(hidden)]
    fn names_mut<'n>(shared: &'n mut SharedNames, own: &'n mut OwnNames) -> &'n mut Names<Self>;
}

macro_rules! classes {
    (
        shared { $($s_field:ident: $s_key:ident => $s_class:ident,)* }
        own { $($o_field:ident: $o_key:ident => $o_class:ident,)* }
    ) => {
        classes!(@tables SharedNames "The names of a share group." $($s_field $s_key)*);
        classes!(@tables OwnNames "The names of a context's unshared objects." $($o_field $o_key)*);
        classes!(@all $(0 $s_field $s_key $s_class)* $(1 $o_field $o_key $o_class)*);
    };
    (@tables $name:ident $doc:literal $($field:ident $key:ident)*) => {
        #[doc = $doc]
        #[derive(Clone, Debug, Default, Serialize, Deserialize)]
        pub struct $name { $(pub $field: Names<$key>,)* }

        impl $name {
            pub(crate) fn keys(&self) -> Vec<AnyKey> {
                [$(self.$field.sorted().into_iter().map(AnyKey::from).collect::<Vec<_>>()),*].concat()
            }
        }
    };
    (@all $($table:tt $field:ident $key:ident $class:ident)*) => {
        slotmap::new_key_type! { $(pub struct $key;)* }

        /// The identity of an object of any class.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub enum AnyKey { $($class($key),)* }

        /// The objects of all contexts.
        #[derive(Clone, Debug, Default, Serialize, Deserialize)]
        pub struct Objects {
            $($field: Arena<$key, $class>,)*
            pub(crate) clock: u64,
            /// Objects without a name, which the next sweep may find unused.
            pub(crate) orphans: Vec<AnyKey>,
        }

        $(
            impl From<$key> for AnyKey {
                fn from(key: $key) -> Self {
                    Self::$class(key)
                }
            }

            impl Key for $key {
                type Data = $class;
                const CLASS: Class = Class::$class;
                #[inline]
                fn arena(objects: &Objects) -> &Arena<Self, $class> {
                    &objects.$field
                }
                #[inline]
                fn arena_mut(objects: &mut Objects) -> &mut Arena<Self, $class> {
                    &mut objects.$field
                }
                #[inline]
                fn names<'n>(shared: &'n SharedNames, own: &'n OwnNames) -> &'n Names<Self> {
                    &(shared, own).$table.$field
                }
                #[inline]
                fn names_mut<'n>(
                    shared: &'n mut SharedNames,
                    own: &'n mut OwnNames,
                ) -> &'n mut Names<Self> {
                    &mut (shared, own).$table.$field
                }
            }
        )*

        impl Objects {
            /// How many there are, of all classes.
            pub fn count(&self) -> usize {
                0 $(+ self.$field.objects.len())*
            }

            /// The keys of all objects, those without a name included.
            pub(crate) fn keys(&self) -> impl Iterator<Item = AnyKey> {
                std::iter::empty()$(.chain(self.$field.objects.keys().map(AnyKey::from)))*
            }

            fn remove(&mut self, key: AnyKey) -> bool {
                match key { $(AnyKey::$class(key) => self.$field.objects.remove(key).is_some(),)* }
            }
        }
    };
}

classes! {
    shared {
        buffers: BufferKey => Buffer,
        textures: TextureKey => Texture,
        samplers: SamplerKey => Sampler,
        renderbuffers: RenderbufferKey => Renderbuffer,
        shaders: ShaderKey => Shader,
        programs: ProgramKey => Program,
        lists: DisplayListKey => DisplayList,
    }
    own {
        vertex_arrays: VertexArrayKey => VertexArray,
        framebuffers: FramebufferKey => Framebuffer,
        pipelines: ProgramPipelineKey => ProgramPipeline,
        queries: QueryKey => Query,
        feedbacks: TransformFeedbackKey => TransformFeedback,
    }
}

impl Objects {
    #[inline]
    pub fn get<K: Key>(&self, key: K) -> Option<&Object<K::Data>> {
        K::arena(self).objects.get(key)
    }

    /// It grows with each call that executes. All revisions are values of it, so they can be compared
    /// with one another, though not between a state and one restored from a snapshot.
    #[inline]
    pub fn clock(&self) -> u64 {
        self.clock
    }

    /// The newest revision of any object of a class.
    #[inline]
    pub fn revision<K: Key>(&self) -> u64 {
        K::arena(self).revision
    }

    /// An object for a message or the state tree.
    pub fn named<K: Key>(&self, key: impl Into<Option<K>>) -> Value {
        key.into().and_then(|key| self.get(key)).map_or(Value::None, |object| {
            Value::Object(Named {
                class: K::CLASS,
                name: object.name,
                label: object.label.value.clone(),
                deleted: object.deleted.is_some(),
            })
        })
    }

    #[inline]
    pub(crate) fn change<K: Key>(&mut self, key: K) -> Option<&mut Object<K::Data>> {
        let clock = self.clock;
        let arena = K::arena_mut(self);
        arena.revision = clock;
        let object = arena.objects.get_mut(key)?;
        object.revision = clock;
        Some(object)
    }

    /// For a change that the object's revision does not cover.
    #[inline]
    pub(crate) fn get_mut<K: Key>(&mut self, key: K) -> Option<&mut Object<K::Data>> {
        K::arena_mut(self).objects.get_mut(key)
    }

    pub(crate) fn insert<K: Key>(&mut self, name: u32, created: Origin, data: K::Data) -> K {
        let (label, revision) = (Set::default(), self.clock);
        let object = Object { name, label, created, deleted: None, revision, data };
        K::arena_mut(self).objects.insert(object)
    }

    /// The object has lost its name.
    pub(crate) fn retire<K: Key>(&mut self, key: K, by: Origin) {
        if let Some(object) = self.get_mut(key) {
            object.deleted.get_or_insert(by);
            self.orphans.push(key.into());
        }
    }

    /// The objects that an object holds.
    pub(crate) fn held_by(&self, key: AnyKey, hold: &mut dyn FnMut(AnyKey)) {
        match key {
            AnyKey::VertexArray(key) => self.get(key).into_iter().for_each(|it| it.holds(hold)),
            AnyKey::TransformFeedback(key) => {
                self.get(key).into_iter().for_each(|it| it.holds(hold))
            }
            AnyKey::Texture(key) => self.get(key).into_iter().for_each(|it| it.holds(hold)),
            AnyKey::Framebuffer(key) => self.get(key).into_iter().for_each(|it| it.holds(hold)),
            AnyKey::Program(key) => self.get(key).into_iter().for_each(|it| it.holds(hold)),
            _ => {}
        }
    }

    /// Removes the orphans that cannot be reached from `roots` or from a named object.
    pub(crate) fn sweep(&mut self, mut roots: Vec<AnyKey>, mut died: impl FnMut(AnyKey)) {
        let mut unused: FxHashSet<AnyKey> = self.orphans.iter().copied().collect();
        for key in self.keys().filter(|key| !unused.contains(key)) {
            self.held_by(key, &mut |held| roots.extend(unused.get(&held)));
        }
        while let Some(key) = roots.pop() {
            if unused.remove(&key) {
                self.held_by(key, &mut |held| roots.push(held));
            }
        }
        for key in std::mem::take(&mut self.orphans) {
            if !unused.contains(&key) {
                self.orphans.push(key);
            } else if self.remove(key) {
                died(key);
            }
        }
    }
}
