//! Why a shader or a program was not accepted.

/// `line` is 0 where no one line is at fault, as in most link errors.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The source breaks the specification, or a limit of this compiler.
    #[error("{}{message}", At(*line))]
    Invalid { line: u32, message: String },
    /// The source may be right, but it needs something that is not implemented.
    #[error("{}unsupported: {feature}", At(*line))]
    Unsupported { line: u32, feature: String },
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

struct At(u32);

impl std::fmt::Display for At {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.0 == 0 { Ok(()) } else { write!(f, "line {}: ", self.0) }
    }
}

/// Returns [`Error::Invalid`] from the enclosing function.
macro_rules! invalid {
    ($line:expr, $($message:tt)*) => {
        return Err($crate::Error::Invalid { line: $line, message: format!($($message)*) })
    };
}
pub(crate) use invalid;

pub(crate) fn unsupported<T>(line: u32, feature: &str) -> Result<T> {
    Err(Error::Unsupported { line, feature: feature.to_owned() })
}
