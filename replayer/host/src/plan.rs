//! How each function is replayed, decided at its first call in a context.

use gltape_api::Id::*;
use gltape_api::{FUNCTION_COUNT, Features, Function, Role, Scalar, Size};
use gltape_driver::Driver;

#[derive(Clone, Copy)]
pub enum Plan {
    Undecided,
    /// It changes nothing that a replay shows.
    Skip,
    Refuse(&'static str),
    /// It waits for the GPU, through the window system.
    Finish,
    /// It ends a frame.
    Flush,
    /// It has no pointer, no result and no need of special care.
    Plain {
        address: usize,
        observed: bool,
    },
    General {
        address: usize,
        observed: bool,
    },
}

pub struct Targets {
    recorded: Features,
    plans: Box<[Plan]>,
}

impl Targets {
    pub fn new(recorded: Features) -> Self {
        Self { recorded, plans: vec![Plan::Undecided; FUNCTION_COUNT].into() }
    }

    #[inline]
    pub fn plan(&mut self, driver: &Driver, function: &Function) -> &Plan {
        let plan = &mut self.plans[function.id as usize];
        if matches!(plan, Plan::Undecided) {
            *plan = decide(driver, &self.recorded, function);
        }
        plan
    }
}

/// Whether [`crate::execute`] treats a function in a way of its own.
fn is_special(function: &Function) -> bool {
    function.role == Role::Draw
        || matches!(function.canonical, glBegin | glEnd | glDeleteSync | glAccum)
        || selects_color_buffer(function)
}

pub fn selects_color_buffer(function: &Function) -> bool {
    matches!(
        function.canonical,
        glDrawBuffer
            | glDrawBuffers
            | glReadBuffer
            | glNamedFramebufferDrawBuffer
            | glNamedFramebufferDrawBuffers
            | glNamedFramebufferReadBuffer
            | glFramebufferDrawBufferEXT
            | glFramebufferDrawBuffersEXT
            | glFramebufferReadBufferEXT
    )
}

#[cold]
fn decide(driver: &Driver, recorded: &Features, function: &Function) -> Plan {
    let pointees = || function.params.iter().filter_map(|param| param.pointee);
    let has_handle = function
        .params
        .iter()
        .any(|p| p.ty == Scalar::Handle && p.class.is_none() && p.pointee.is_none());
    match (function.role, function.canonical) {
        (_, glXWaitGL | eglWaitGL | eglWaitClient | eglClientWaitSync | eglClientWaitSyncNV) => {
            return Plan::Finish;
        }
        (Role::Swap, _) => return Plan::Flush,
        (Role::Foreign, _) => return Plan::Refuse("it depends on something outside the trace"),
        (Role::Query, glGetSynciv) => {}
        (Role::Query, _) if pointees().any(|pointee| pointee.size == Size::QueryResult) => {}
        (Role::Window | Role::Query, _) => return Plan::Skip,
        // Hints that would let the driver read client memory outside a draw.
        (_, glLockArraysEXT | glUnlockArraysEXT) => return Plan::Skip,
        // A callback is the program's code, and nobody reads the messages here.
        _ if function.name.starts_with("glDebugMessage") => return Plan::Skip,
        _ if has_handle => return Plan::Refuse("it passes an address in the recorded program"),
        _ => {}
    }
    let aliases = || Function::all().iter().filter(|other| other.canonical == function.canonical);
    let offered = |other: &&Function| driver.has(&other.availability);
    let target = match Some(function).filter(offered) {
        Some(function) => function,
        // The recorded driver will have refused it or let it pass, and this one may do likewise.
        None if !recorded.has(&function.availability) => function,
        None => match aliases().find(offered) {
            Some(alias) => alias,
            None => return Plan::Refuse("the host's driver does not have it"),
        },
    };
    let Some(address) = driver.entries.address(target.id) else {
        return Plan::Refuse("the host's driver does not have it");
    };
    let observed = Driver::observes(function);
    match pointees().next().is_none() && function.result.is_none() && !is_special(function) {
        true => Plan::Plain { address, observed },
        false => Plan::General { address, observed },
    }
}
