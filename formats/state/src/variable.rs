//! State variables that remember the call that set them, and the macros that declare them.

use crate::describe::Node;
use crate::value::Value;
use serde::{Deserialize, Serialize};
use std::ops::Deref;

/// The call that did something, if any did.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Origin(u64);

impl Origin {
    /// No call: the value is the initial one.
    pub const INITIAL: Self = Self(0);

    #[inline]
    pub fn at(call: u64) -> Self {
        Self(call.wrapping_add(1))
    }

    #[inline]
    pub fn call(self) -> Option<u64> {
        self.0.checked_sub(1)
    }

    #[inline]
    pub(crate) fn set<T>(self, value: T) -> Set<T> {
        Set { value, by: self }
    }
}

/// A value and the call that set it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Set<T> {
    pub value: T,
    pub by: Origin,
}

impl<T> Deref for Set<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.value
    }
}

/// Indexed state. It takes room only up to the last index that was set on its own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Slots<T> {
    items: Vec<T>,
    rest: T,
}

impl<T: Clone> Slots<T> {
    #[inline]
    pub fn get(&self, index: u32) -> &T {
        self.items.get(index as usize).unwrap_or(&self.rest)
    }

    /// The entries that may differ from one another. All later ones are equal.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        (0..).zip(&self.items)
    }

    /// `index` must have been checked against a limit.
    #[inline]
    pub(crate) fn at(&mut self, index: u32) -> &mut T {
        let index = index as usize;
        if index >= self.items.len() {
            self.items.resize(index + 1, self.rest.clone());
        }
        &mut self.items[index]
    }

    /// Changes one entry, or all.
    pub(crate) fn each(&mut self, index: Option<u32>, change: impl Fn(&mut T)) {
        match index {
            Some(index) => change(self.at(index)),
            None => self.all().for_each(change),
        }
    }

    /// Copies a part of each entry from another set.
    pub(crate) fn merge(&mut self, other: &Self, copy: fn(&mut T, &T)) {
        self.items.resize(self.items.len().max(other.items.len()), self.rest.clone());
        (0..).zip(&mut self.items).for_each(|(index, item)| copy(item, other.get(index)));
        copy(&mut self.rest, &other.rest);
    }

    pub(crate) fn all(&mut self) -> impl Iterator<Item = &mut T> {
        self.items.iter_mut().chain([&mut self.rest])
    }
}

/// An enum whose variants stand for GL constants.
pub trait GlEnum: Copy + 'static {
    const ALL: &'static [Self];
    fn from_gl(value: u32) -> Option<Self>;
    fn gl(self) -> u32;
}

/// A set of state variables, declared with `variables!`.
pub(crate) trait Variables {
    /// What `glGet` answers for one of them.
    fn value(&self, pname: u32) -> Option<Value>;
    fn nodes(&self) -> Vec<Node>;
}

/// Declares a [`GlEnum`].
macro_rules! gl_enum {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $value:ident),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        pub enum $name { $($variant),* }

        impl $crate::GlEnum for $name {
            const ALL: &'static [Self] = &[$(Self::$variant),*];

            #[inline]
            fn from_gl(value: u32) -> Option<Self> {
                match value {
                    $(gltape_api::constants::$value => Some(Self::$variant),)*
                    _ => None,
                }
            }

            #[inline]
            fn gl(self) -> u32 {
                match self { $(Self::$variant => gltape_api::constants::$value),* }
            }
        }

        impl $crate::ToValue for $name {
            fn to_value(&self) -> $crate::Value {
                let name = match self { $(Self::$variant => stringify!($value)),* };
                $crate::Value::Enum($crate::GlEnum::gl(*self), Some(name))
            }
        }
    };
}

/// Declares a struct of [`Set`] values, each with its initial value and its `glGet` name.
macro_rules! variables {
    ($(#[$doc:meta])* $name:ident {
        $($(#[$field_doc:meta])* $field:ident: $ty:ty = $initial:expr => $pname:ident,)*
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        pub struct $name { $($(#[$field_doc])* pub $field: $crate::Set<$ty>,)* }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $crate::Origin::INITIAL.set($initial),)* }
            }
        }

        impl $crate::variable::Variables for $name {
            fn value(&self, pname: u32) -> Option<$crate::Value> {
                use $crate::ToValue;
                match pname {
                    $(gltape_api::constants::$pname => Some(self.$field.value.to_value()),)*
                    _ => None,
                }
            }

            fn nodes(&self) -> Vec<$crate::Node> {
                vec![$($crate::Node::variable(stringify!($pname), &self.$field, &$initial),)*]
            }
        }
    };
}

pub(crate) use {gl_enum, variables};
