//! Display lists (compatibility profile, section 21.4).

use crate::exec::Exec;
use crate::fault::{Outcome, ensure, fault};
use crate::objects::Entry;
use crate::route::{Route, listed, now};
use crate::*;
use gltape_api::constants::*;
use gltape_api::sizes::list_name_bytes;
use gltape_api::{Id, Size};
use gltape_event::{Call, OwnedCall, Pointer};
use serde::{Deserialize, Serialize};
use std::sync::{Arc, OnceLock};

/// A display list.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct DisplayList {
    /// Each call with its number in the trace. Pixels and indices are left out.
    pub calls: Arc<Vec<(u64, OwnedCall)>>,
    #[serde(skip)]
    lasting: OnceLock<Arc<[usize]>>,
}

/// A display list between `glNewList` and `glEndList`. It gets its name only at the end.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Compiling {
    pub list: DisplayListKey,
    pub execute: bool,
}

impl DisplayList {
    pub(crate) fn append(&mut self, number: u64, call: &Call<'_>, unpack: &PixelStore) {
        let stipple = (call.canonical() == Id::glPolygonStipple)
            .then(|| crate::pixel::stipple_rows(call, unpack).map(u32::to_be_bytes));
        let mut kept = Call {
            function: call.function,
            words: call.words,
            pointers: call.pointers.iter().copied().collect(),
        };
        let pointees = call.function.params.iter().filter_map(|param| param.pointee);
        for (pointer, pointee) in kept.pointers.iter_mut().zip(pointees) {
            let bulk = matches!(
                pointee.size,
                Size::Image(..) | Size::Bitmap(..) | Size::Compressed(_) | Size::Indices(..)
            );
            if let Some(rows) = &stipple {
                *pointer = Pointer::Data(rows.as_flattened().into());
            } else if bulk && matches!(pointer, Pointer::Data(_)) {
                *pointer = Pointer::Omitted;
            }
        }
        Arc::make_mut(&mut self.calls).push((number, OwnedCall::from(&kept)));
        self.lasting.take();
    }

    /// The positions of the calls that the state after the list depends on. Of a run of vertices,
    /// that is only the last call to each function.
    pub(crate) fn lasting(&self) -> Arc<[usize]> {
        let find = || {
            let (mut found, mut later) = (Vec::new(), Vec::new());
            for (at, (_, call)) in self.calls.iter().enumerate().rev() {
                let function = call.as_call().function;
                let route = Route::of(function);
                if !route.is(Route::ATTRIBUTE) {
                    later.clear();
                } else if later.contains(&function.id) {
                    continue;
                } else if route.shape.attribute.is_some() {
                    later.push(function.id);
                }
                found.push(at);
            }
            found.into_iter().rev().collect()
        };
        self.lasting.get_or_init(find).clone()
    }
}

/// Whether a call has a proxy target, and so executes at once.
pub(crate) fn asks_proxy(call: &Call<'_>) -> bool {
    let at = call.function.position("target");
    at.is_some_and(|at| TextureTarget::of_proxy(call.uint(at)).is_some())
}

/// The names that a `glCallList` or `glCallLists` runs.
pub(crate) fn called<'c>(call: &'c Call<'_>, base: u32) -> impl Iterator<Item = u32> + 'c {
    let single = (call.canonical() == Id::glCallList).then(|| call.uint(0));
    let several = single.is_none().then(|| {
        let (ty, bytes) = (call.uint(1), call.bytes(2).unwrap_or_default());
        let names = bytes
            .chunks_exact(list_name_bytes(ty).unwrap_or(1) as usize)
            .take(call.uint(0) as usize);
        names.map(move |bytes| {
            let push = |all: u32, &byte: &u8| all << 8 | u32::from(byte);
            let word = bytes.iter().rev().fold(0, push);
            base.wrapping_add(match ty {
                GL_BYTE => word as i8 as u32,
                GL_SHORT => word as i16 as u32,
                GL_FLOAT => f32::from_bits(word) as i32 as u32,
                GL_2_BYTES | GL_3_BYTES | GL_4_BYTES => bytes.iter().fold(0, push),
                _ => word,
            })
        })
    });
    single.into_iter().chain(several.into_iter().flatten())
}

fn begin(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    ensure!(x, c.uint(0) != 0 => Value InvalidValue, "a display list cannot be named 0");
    ensure!(x, x.context.compiling.is_none() => Operation Unpaired,
        "a display list is being compiled already"; "begun" => x.context.compiling.by);
    x.accept_enum("mode", c.uint(1), matches!(c.uint(1), GL_COMPILE | GL_COMPILE_AND_EXECUTE))?;
    x.gate()?;
    let list = x.objects.insert(c.uint(0), x.by, DisplayList::default());
    x.put(|it| &mut it.compiling, Some(Compiling { list, execute: c.uint(1) != GL_COMPILE }))
}

fn end(x: &mut Exec<'_>, _: &Call<'_>) -> Outcome {
    let list = x
        .context
        .compiling
        .ok_or_else(|| fault!(x => Operation Unpaired, "there was no glNewList, or it failed"))?
        .list;
    let name = x.object(list)?.name;
    if let Some(Entry::Live(old)) = x.names_mut().insert(name, Entry::Live(list)) {
        x.objects.retire(old, x.by);
    }
    x.put(|it| &mut it.compiling, None)
}

fn generate(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    /// A longer range is reserved only this far: a name needs no reserving to be compiled.
    const MOST_RESERVED: u64 = 4096;
    /// Past this many objects none is reserved, so that a few bytes of a trace cannot make millions.
    const MOST_OBJECTS: u64 = 1 << 18;
    let room = MOST_OBJECTS.saturating_sub(x.objects.count() as u64).min(MOST_RESERVED);
    let (first, count) = (c.result() as u32, x.non_negative("range", c.int(0)).min(room));
    for name in (first..u32::MAX).take(count as usize).filter(|_| first != 0) {
        x.create::<DisplayListKey>(name, DisplayList::default());
    }
    Ok(())
}

fn delete(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (by, count) = (x.by, x.non_negative("range", c.int(1)) as u32);
    for name in x.names::<DisplayListKey>().within(c.uint(0)..c.uint(0).saturating_add(count)) {
        if let Some(key) = x.names_mut::<DisplayListKey>().remove(name, by) {
            x.objects.retire(key, by);
        }
    }
    Ok(())
}

pub(crate) fn route(id: Id) -> Option<Route> {
    Some(match id {
        Id::glNewList => now(Area::None, begin),
        Id::glEndList => now(Area::None, end),
        Id::glGenLists => now(Area::None, generate),
        Id::glDeleteLists => now(Area::None, delete),
        Id::glListBase => listed(Area::None, |x, c| x.put(|it| &mut it.list_base, c.uint(0))),
        Id::glCallList => {
            listed(Area::None, crate::route::ACCEPT).with(Route::INSIDE | Route::CALLS)
        }
        Id::glCallLists => listed(Area::None, |x, c| {
            x.non_negative("n", c.int(0));
            x.accept_enum("type", c.uint(1), list_name_bytes(c.uint(1)).is_some()).map(drop)
        })
        .with(Route::INSIDE | Route::CALLS),
        _ => return None,
    })
}
