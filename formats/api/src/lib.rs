//! Signatures of every GL, GL ES, GLX and EGL entry point, with their constants, the versions and
//! extensions that provide them, and the arithmetic behind the size of each pointer.
#![forbid(unsafe_code)]

mod availability;
mod names;
pub mod pixels;
mod signature;
pub mod sizes;

pub use availability::{Availability, Features, Profile, Version};
pub use generated::enums::{Group, LIMITS};
pub use generated::extensions::Extension;
pub use generated::ids::{FUNCTION_COUNT, Id};
pub use names::{EnumName, bit_names, enum_availability, enum_name, enum_value};
pub use signature::{
    ABSENT, Class, Function, MAX_PARAMS, MAX_POINTERS, Param, Pointee, Role, Scalar, Size,
};

/// Every `GL_`, `GLX_` and `EGL_` constant that fits 32 bits.
#[allow(non_upper_case_globals)]
pub mod constants {
    include!("../generated/constants.rs");
}

#[allow(non_camel_case_types, clippy::upper_case_acronyms, clippy::enum_variant_names)]
mod generated {
    pub mod ids {
        include!("../generated/ids.rs");
    }
    pub mod extensions {
        include!("../generated/extensions.rs");
    }
    pub mod enums {
        use crate::Extension as X;
        use crate::availability::{Availability, available as a};
        include!("../generated/enums.rs");
        include!("../generated/values.rs");
    }
    pub mod functions {
        use crate::availability::available as a;
        use crate::signature::{function as f, input as i, output as o, value as v};
        use crate::{ABSENT, FUNCTION_COUNT, Function, Scalar::*, Size::*};
        use crate::{Class as C, Extension as X, Group as G, Id as I, Role as R};
        include!("../generated/functions.rs");
    }
}
