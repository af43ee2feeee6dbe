//! Why GL rejects a call.

use crate::variable::gl_enum;
use crate::{Origin, Rule, Value};
use std::fmt;

gl_enum! {
    /// What `glGetError` returns.
    GlError {
        Enum = GL_INVALID_ENUM,
        Value = GL_INVALID_VALUE,
        Operation = GL_INVALID_OPERATION,
        Framebuffer = GL_INVALID_FRAMEBUFFER_OPERATION,
        Overflow = GL_STACK_OVERFLOW,
        Underflow = GL_STACK_UNDERFLOW,
    }
}

/// A sentence with a `{}` for each value, put together only when it is shown, and the calls behind it.
#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub template: &'static str,
    pub values: Vec<Value>,
    /// A verb, such as "bound", and the call that did it.
    pub causes: Vec<(&'static str, Origin)>,
}

impl Message {
    /// This message as the reason for another: "`outer`: `self`".
    pub fn within(self, outer: Self) -> Self {
        let values = [&outer, &self].map(|part| Value::Text(part.to_string())).into();
        Self { template: "{}: {}", values, causes: [outer.causes, self.causes].concat() }
    }

    /// The number of values that a template takes.
    pub const fn holes(template: &str) -> usize {
        let (bytes, mut at, mut holes) = (template.as_bytes(), 0, 0);
        while at < bytes.len() {
            holes += (bytes[at] == b'{') as usize;
            at += 1;
        }
        holes
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut values = self.values.iter();
        self.template.split("{}").try_for_each(|words| {
            f.write_str(words)?;
            values.next().map_or(Ok(()), |value| value.fmt(f))
        })
    }
}

/// Makes a [`Message`]: `message!("{} holds {} bytes", buffer, size; "bound" => origin)`.
#[macro_export]
macro_rules! message {
    ($template:literal $(, $value:expr)* $(; $($verb:literal => $origin:expr),+)?) => {{
        const {
            let values: &[&str] = &[$(stringify!($value)),*];
            assert!($crate::Message::holes($template) == values.len());
        }
        $crate::Message {
            template: $template,
            values: vec![$($crate::ToValue::to_value(&$value)),*],
            causes: vec![$($(($verb, $origin)),+)?],
        }
    }};
}

/// A rule that a call broke.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub rule: Rule,
    pub error: GlError,
    pub message: Message,
}

/// The call has a [`Fault`], and goes no further.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rejected;

pub(crate) type Outcome<T = ()> = Result<T, Rejected>;

/// Notes a fault and gives a [`Rejected`]: `fault!(x => Value NegativeValue, "size is {}", size)`.
macro_rules! fault {
    ($x:expr => $error:ident $rule:ident, $($message:tt)*) => {
        $x.raise($crate::GlError::$error, $crate::Rule::$rule, || $crate::message!($($message)*))
    };
}

/// Notes a fault unless a condition holds, and goes on: a driver may report any one of a call's
/// faults, so as many as possible are found. `Exec::gate` stops the call before it changes anything.
macro_rules! ensure {
    ($x:expr, $condition:expr => $($fault:tt)*) => {{
        let holds: bool = $condition;
        if !holds {
            $crate::fault::fault!($x => $($fault)*);
        }
    }};
}

pub(crate) use {ensure, fault};
