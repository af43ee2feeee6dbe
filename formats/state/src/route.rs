//! From a function to the code that applies it. Each topic lists its own functions in a `route`.

use crate::exec::Exec;
use crate::fault::{Outcome, fault};
use crate::fixed::Shape;
use crate::*;
use gltape_api::{Features, Function, Id, Role};
use gltape_event::Call;
use std::sync::LazyLock;

pub(crate) type Handler = fn(&mut Exec<'_>, &Call<'_>) -> Outcome;

/// How a function is applied.
#[derive(Clone, Copy)]
pub(crate) struct Route {
    pub run: Handler,
    pub area: Area,
    pub shape: Shape,
    flags: u8,
}

impl Route {
    /// It is compiled into display lists (compatibility profile, section 21.4.1).
    pub const LISTED: u8 = 1;
    /// It is allowed between `glBegin` and `glEnd`.
    pub const INSIDE: u8 = 2;
    /// See [`crate::Capabilities::borrows`].
    pub const BORROWED: u8 = 4;
    /// It belongs to GLX or EGL.
    pub const WINDOW: u8 = 8;
    /// The model does not follow what it does.
    pub const UNMODELLED: u8 = 16;
    /// It runs display lists.
    pub const CALLS: u8 = 32;
    /// It sets the current value of an attribute, and reads no such value.
    pub const ATTRIBUTE: u8 = 64;

    #[inline]
    pub fn is(&self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    /// That of a context which has the function.
    pub fn of(function: &Function) -> &'static Self {
        &ROUTES[function.id as usize]
    }

    pub fn shaped(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    pub fn with(self, flag: u8) -> Self {
        Self { flags: self.flags | flag, ..self }
    }
}

/// A function that executes at once, even while a display list is compiled.
pub(crate) fn now(area: Area, run: Handler) -> Route {
    Route { run, area, shape: Shape::default(), flags: 0 }
}

/// A function that is compiled into display lists.
pub(crate) fn listed(area: Area, run: Handler) -> Route {
    now(area, run).with(Route::LISTED)
}

pub(crate) const ACCEPT: Handler = |_, _| Ok(());

const TOPICS: &[fn(Id) -> Option<Route>] = &[
    buffer::route,
    vertex_array::route,
    texture::route,
    framebuffer::route,
    program::route,
    feedback::route,
    query::route,
    draw::route,
    enable::route,
    raster::route,
    pixel::route,
    list::route,
    debug::route,
    answer::route,
    fixed::route,
];

static ROUTES: LazyLock<Vec<Route>> = LazyLock::new(|| {
    let route = |function: &Function| {
        if function.is_window_system() {
            return now(Area::None, ACCEPT).with(Route::WINDOW | Route::INSIDE);
        }
        let known = TOPICS.iter().find_map(|topic| topic(function.canonical));
        known.unwrap_or(match function.role {
            Role::Query | Role::Readback => now(Area::None, ACCEPT),
            _ => listed(Area::None, ACCEPT).with(Route::UNMODELLED | Route::INSIDE),
        })
    };
    Function::all().iter().map(route).collect()
});

/// Whether the model follows what a function does. A call to any other is accepted and changes nothing.
pub fn is_modelled(function: &Function) -> bool {
    !Route::of(function).is(Route::UNMODELLED)
}

/// Whether a function goes into the display list that is being compiled.
pub fn is_listed(function: &Function) -> bool {
    Route::of(function).is(Route::LISTED)
}

fn missing(x: &mut Exec<'_>, call: &Call<'_>) -> Outcome {
    let (function, features) = (call.function, &x.caps().features);
    let needs = function.availability;
    Err(match (needs.version_in(features.profile), needs.extensions.first()) {
        (Some(version), _) => fault!(x => Operation MissingFunction,
            "{} needs version {}.{}; the context is {}",
            function.name, version / 10, version % 10, features.to_string()),
        (None, Some(extension)) if !needs.in_a_version() => fault!(x => Operation MissingFunction,
            "{} needs {}, which this {} context lacks",
            function.name, extension.name(), features.to_string()),
        _ => fault!(x => Operation MissingFunction,
            "{} is not part of {}", function.name, features.to_string()),
    })
}

/// The routes of a context, by function id.
pub(crate) fn table(features: &Features) -> Box<[Route]> {
    let functions = Function::all();
    let mut reachable = vec![false; functions.len()];
    for function in functions.iter().filter(|function| features.has(&function.availability)) {
        reachable[function.canonical as usize] = true;
    }
    let route = |(function, &route): (&Function, &Route)| {
        if route.is(Route::WINDOW) || features.has(&function.availability) {
            route
        } else if reachable[function.canonical as usize] {
            route.with(Route::BORROWED)
        } else {
            now(Area::None, missing)
        }
    };
    functions.iter().zip(ROUTES.iter()).map(route).collect()
}
