//! One call at work on its context, and the checks that all topics share.
//!
//! A handler first checks, which notes faults and goes on. It then passes [`Exec::gate`], and only
//! after that changes anything.

use crate::fault::{Outcome, Rejected, ensure, fault};
use crate::fixed::Shape;
use crate::objects::{Entry, Names};
use crate::value::noun;
use crate::{Area, FramebufferKey, ShareGroup};
use crate::{Capabilities, Constant, Context, Effect, Fault, GlEnum, GlError, Limit, Limits};
use crate::{Key, Message, Object, Objects, Origin, Rule, Set, Value};
use gltape_api::Group;
use gltape_event::Call;
use std::cell::{Cell, RefCell};

/// A display list or a multi-bind can break a rule any number of times.
pub(crate) const MOST_FAULTS: usize = 256;

pub(crate) struct Exec<'s> {
    pub context: &'s mut Context,
    pub group: &'s mut ShareGroup,
    pub objects: &'s mut Objects,
    pub effect: &'s mut Effect,
    pub faults: RefCell<&'s mut Vec<Fault>>,
    pub failed: Cell<bool>,
    pub by: Origin,
    /// The call runs from a display list.
    pub listed: bool,
    pub shape: Shape,
    /// The framebuffer that was last found complete, and the revision that it had then.
    pub complete: &'s Cell<Option<(FramebufferKey, u64)>>,
}

/// How a call says which object it works on.
#[derive(Clone, Copy)]
pub(crate) enum Via {
    /// The one bound to this target.
    Target(u32),
    /// By name.
    Name(u32),
    /// By name, under `EXT_direct_state_access`, where the first use makes the object.
    NewName(u32),
}

impl Via {
    /// The name at a parameter position.
    pub fn name(call: &Call<'_>, at: usize) -> Self {
        if call.function.name.ends_with("EXT") {
            Self::NewName(call.uint(at))
        } else {
            Self::Name(call.uint(at))
        }
    }

    /// The first parameter, which is a name if the table gives it a class and else a target.
    #[inline]
    pub fn first(call: &Call<'_>) -> Self {
        match call.function.params[0].class {
            Some(_) => Self::name(call, 0),
            None => Self::Target(call.uint(0)),
        }
    }
}

impl Exec<'_> {
    #[inline]
    pub fn caps(&self) -> &Capabilities {
        &self.context.capabilities
    }

    #[inline]
    pub fn limits(&self) -> &Limits {
        &self.context.capabilities.limits
    }

    #[inline]
    pub fn set<T>(&self, value: T) -> Set<T> {
        self.by.set(value)
    }

    #[cold]
    #[inline(never)]
    pub fn raise(&self, error: GlError, rule: Rule, message: impl FnOnce() -> Message) -> Rejected {
        self.failed.set(true);
        if self.faults.borrow().len() < MOST_FAULTS {
            let message = message();
            // Past a limit that the trace lacks, the model cannot follow the call, and cannot blame it.
            let is_limit = matches!(rule, Rule::PastLimit | Rule::StackOverflow);
            if !(is_limit && message.values.contains(&Value::None)) {
                self.faults.borrow_mut().push(Fault { rule, error, message });
            }
        }
        Rejected
    }

    /// Stops a call that has a fault.
    #[inline]
    pub fn gate(&self) -> Outcome {
        if self.failed.get() { Err(Rejected) } else { Ok(()) }
    }

    /// Passes the gate and sets a variable of the context.
    #[inline]
    pub fn put<T>(&mut self, place: impl FnOnce(&mut Context) -> &mut Set<T>, value: T) -> Outcome {
        self.gate().map(|()| *place(self.context) = self.by.set(value))
    }

    /// The call also changes an area other than its route's.
    pub fn touch(&mut self, area: Area) {
        self.context.revisions[area as usize] = self.objects.clock;
    }

    /// Passes the gate and tells observers what the call does.
    #[inline]
    pub fn finish(&mut self, effect: Effect) -> Outcome {
        self.gate()?;
        *self.effect = effect;
        Ok(())
    }

    /// Applies each entry of a multi-bind on its own: a bad one does not stop the others (section 2.3.1).
    pub fn each(
        &mut self,
        count: u32,
        mut entry: impl FnMut(&mut Self, u32) -> Outcome,
    ) -> Outcome {
        self.gate()?;
        for n in 0..count {
            let known = self.faults.borrow().len();
            let _ = entry(self, n);
            self.failed.set(false);
            for fault in &mut self.faults.borrow_mut()[known..] {
                fault.message = fault.message.clone().within(crate::message!("entry {}", n));
            }
        }
        Ok(())
    }

    /// The count of a multi-bind whose entries fit under `limit`.
    pub fn span(&self, first: u32, count: i32, limit: Limit) -> u32 {
        let count = self.non_negative("count", count) as u32;
        ensure!(self, u64::from(first) + u64::from(count) <= limit.value.into() =>
            Operation PastLimit, "first ({}) plus count ({}) is more than {}", first, count, limit);
        count
    }

    /// The value, or 0 after a fault.
    #[inline]
    pub fn non_negative(&self, what: &'static str, value: impl Into<i64>) -> u64 {
        let value = value.into();
        ensure!(self, value >= 0 => Value NegativeValue, "{} is negative: {}", what, value);
        value.max(0) as u64
    }

    #[inline]
    pub fn positive(&self, what: &'static str, value: impl Into<i64>) -> u64 {
        let value = value.into();
        ensure!(self, value > 0 => Value NegativeValue, "{} is {}; it must be positive", what, value);
        value.max(0) as u64
    }

    #[inline]
    pub fn below(&self, what: &'static str, index: u32, limit: Limit) -> u32 {
        ensure!(self, index < limit.value => Value PastLimit,
            "{} is {}; it must be less than {}", what, index, limit);
        index
    }

    #[inline]
    pub fn at_most(&self, what: &'static str, value: u64, limit: Limit) {
        ensure!(self, value <= limit.value.into() => Value PastLimit,
            "{} is {}, which is more than {}", what, value, limit);
    }

    #[inline]
    pub fn aligned(&self, what: &'static str, value: u64, unit: u64) {
        // Units are powers of two but for some texel sizes, and a mask is much quicker to test.
        let rest = if unit.is_power_of_two() { value & (unit - 1) } else { value % unit.max(1) };
        ensure!(self, rest == 0 => Value Misaligned,
            "{} is {}, which is no multiple of {}", what, value, unit);
    }

    pub fn only_bits(&self, what: &'static str, group: Group, mask: u32, allowed: u32) {
        ensure!(self, mask & !allowed == 0 => Value InvalidBits,
            "{} may not have the bits {}", what, Value::Bits(group, mask & !allowed));
    }

    #[cold]
    pub fn bad_enum(&self, what: &'static str, value: u32) -> Rejected {
        fault!(self => Enum InvalidEnum, "{} may not be {}", what, Constant(value))
    }

    #[cold]
    pub fn missing_enum(&self, what: &'static str, value: u32) -> Rejected {
        fault!(self => Enum MissingEnum, "{} is {}, which this {} context does not have",
            what, Constant(value), self.caps().features.to_string())
    }

    /// Checks an enum that is `valid` in some context against this one.
    pub fn accept_enum(&self, what: &'static str, value: u32, valid: bool) -> Outcome<Constant> {
        match valid {
            false => Err(self.bad_enum(what, value)),
            true if !self.caps().knows(value) => Err(self.missing_enum(what, value)),
            true => Ok(Constant(value)),
        }
    }

    pub fn parse<E: GlEnum>(&self, what: &'static str, value: u32) -> Outcome<E> {
        let parsed = E::from_gl(value);
        self.accept_enum(what, value, parsed.is_some())?;
        parsed.ok_or(Rejected)
    }

    /// Only a damaged snapshot holds a key without an object.
    #[inline]
    pub fn object<K: Key>(&self, key: K) -> Outcome<&Object<K::Data>> {
        self.objects.get(key).ok_or(Rejected)
    }

    /// Passes the gate, and gives an object to change.
    #[inline]
    pub fn change<K: Key>(&mut self, key: K) -> Outcome<&mut Object<K::Data>> {
        self.gate()?;
        self.objects.change(key).ok_or(Rejected)
    }

    pub fn named<K: Key>(&self, key: K) -> Value {
        self.objects.named(key)
    }

    #[inline]
    pub fn names<K: Key>(&self) -> &Names<K> {
        K::names(&self.group.names, &self.context.names)
    }

    #[inline]
    pub fn names_mut<K: Key>(&mut self) -> &mut Names<K> {
        K::names_mut(&mut self.group.names, &mut self.context.names)
    }

    /// Says why a name has no object.
    #[cold]
    pub fn no_object<K: Key>(&self, error: GlError, rule: Rule, name: u32) -> Rejected {
        let (names, noun) = (self.names::<K>(), noun(K::CLASS));
        self.raise(error, rule, || match (names.entry(name), names.deletion(name)) {
            (Some(Entry::Reserved(by)), _) => crate::message!(
                "{} {} was generated but never bound, so it is no object yet", noun, name;
                "generated" => by),
            (_, Some(by)) => crate::message!("{} {} was deleted", noun, name; "deleted" => by),
            _ => crate::message!("there is no {} {}", noun, name),
        })
    }

    /// The object of a name, which must have one.
    #[inline]
    pub fn existing<K: Key>(&self, name: u32) -> Outcome<K> {
        self.existing_or(GlError::Operation, name)
    }

    #[inline]
    pub fn existing_or<K: Key>(&self, error: GlError, name: u32) -> Outcome<K> {
        self.names().get(name).ok_or_else(|| self.no_object::<K>(error, Rule::NoSuchObject, name))
    }

    /// The same, where 0 stands for no object.
    #[inline]
    pub fn optional<K: Key>(&self, name: u32) -> Outcome<Option<K>> {
        if name == 0 { Ok(None) } else { self.existing(name).map(Some) }
    }

    /// Passes the gate and gives the object of a name, making it if this is its first bind.
    /// `invented` allows a name that was not generated.
    #[inline]
    pub fn bindable<K: Key>(
        &mut self,
        name: u32,
        invented: bool,
        make: impl FnOnce() -> K::Data,
    ) -> Outcome<K> {
        match self.names::<K>().entry(name) {
            Some(Entry::Live(key)) => self.gate().map(|()| key),
            None if !invented || name == 0 => {
                Err(self.no_object::<K>(GlError::Operation, Rule::NameNotGenerated, name))
            }
            _ => self.gate().map(|()| self.create(name, make())),
        }
    }

    #[inline(never)]
    pub fn create<K: Key>(&mut self, name: u32, data: K::Data) -> K {
        let key = self.objects.insert(name, self.by, data);
        // A driver hands out no name that is in use, but a damaged trace may.
        if let Some(Entry::Live(old)) = self.names_mut().insert(name, Entry::Live(key)) {
            self.objects.retire(old, self.by);
        }
        key
    }

    /// The names of a `glGen`, `glCreate` or `glDelete` call, which are its last two parameters.
    pub fn name_list<'a>(&self, call: &Call<'a>) -> Outcome<impl Iterator<Item = u32> + use<'a>> {
        let last = call.function.params.len() - 1;
        let count = self.non_negative("n", call.int(last - 1)) as usize;
        self.gate()?;
        Ok(call.elements(last).take(count).map(|name| name as u32).filter(|&name| name != 0))
    }

    pub fn generate<K: Key>(&mut self, call: &Call<'_>) -> Outcome {
        for name in self.name_list(call)? {
            if self.names::<K>().entry(name).is_none() {
                let entry = Entry::Reserved(self.by);
                self.names_mut::<K>().insert(name, entry);
            }
        }
        Ok(())
    }

    pub fn create_all<K: Key>(&mut self, call: &Call<'_>, make: impl Fn() -> K::Data) -> Outcome {
        for name in self.name_list(call)? {
            self.create::<K>(name, make());
        }
        Ok(())
    }

    /// Frees the names. `unbind` takes each object out of the current context (section 5.1.2).
    pub fn delete<K: Key>(&mut self, call: &Call<'_>, unbind: impl Fn(&mut Self, K)) -> Outcome {
        let by = self.by;
        for name in self.name_list(call)? {
            if let Some(key) = self.names_mut::<K>().remove(name, by) {
                unbind(self, key);
                self.objects.retire(key, by);
            }
        }
        Ok(())
    }
}
