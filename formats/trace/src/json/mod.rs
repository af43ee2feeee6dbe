//! The JSON Lines form of a trace: one event a line, each whole in itself, so that lines can be
//! removed, moved and changed with an editor or with jq. `docs/format.md` describes them.

mod lines;
mod read;
mod value;
mod write;

pub use lines::{looks_like_json, read_text};
pub use read::{JsonError, JsonReader};
pub use write::{write_call, write_event, write_header};

use gltape_api::{Param, Scalar, Size};

/// Whether the data behind a pointer is several texts.
fn holds_texts(param: &Param) -> bool {
    param.pointee.is_some_and(|it| matches!(it.size, Size::Texts(_) | Size::TextsOf(..)))
}

/// Whether it is one text.
fn holds_text(param: &Param) -> bool {
    let is_text = param.ty == Scalar::Char || param.pointee.is_some_and(|it| it.size == Size::Text);
    is_text && !holds_texts(param)
}
