//! The state as a tree, for people.

use crate::{Origin, Set, State, ToValue, Value};
use serde::Serialize;

/// A value, or a group of them.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Node {
    pub name: String,
    /// Groups have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<Value>,
    /// The call that set the value, or that made the object.
    pub set_by: Option<u64>,
    /// The value is the initial one. A group is at its default if all in it are, unless it is an object.
    pub default: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub children: Vec<Node>,
}

impl Node {
    fn leaf(name: impl ToString, value: impl ToValue, by: Origin, default: bool) -> Self {
        let (name, value) = (name.to_string(), Some(value.to_value()));
        Self { name, value, set_by: by.call(), default, children: Vec::new() }
    }

    pub(crate) fn variable<T: ToValue + PartialEq>(
        name: impl ToString,
        set: &Set<T>,
        initial: &T,
    ) -> Self {
        Self::leaf(name, &set.value, set.by, set.value == *initial)
    }

    fn group(name: impl ToString, children: impl IntoIterator<Item = Node>) -> Self {
        let children: Vec<_> = children.into_iter().collect();
        let default = children.iter().all(|child| child.default);
        Self { name: name.to_string(), value: None, set_by: None, default, children }
    }
}

impl State {
    /// A node for each context and then for each share group.
    pub fn describe(&self) -> Vec<Node> {
        self.contexts()
            .iter()
            .map(|context| Node::group(format!("context {}", context.id), []))
            .collect()
    }
}
