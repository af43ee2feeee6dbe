//! The state as a tree, for people.

mod context;
mod objects;

use crate::answer::Reader;
use crate::variable::Variables;
use crate::{Context, Key, Named, Origin, Set, State, ToValue, Value};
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
    /// Set on the node of an object.
    #[serde(skip)]
    pub object: Option<Named>,
}

impl Node {
    fn leaf(name: impl ToString, value: impl ToValue, by: Origin, default: bool) -> Self {
        let (name, value) = (name.to_string(), Some(value.to_value()));
        Self { name, value, set_by: by.call(), default, children: Vec::new(), object: None }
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
        Self { name: name.to_string(), value: None, set_by: None, default, children, object: None }
    }
}

impl Node {
    /// A value whose initial one is its type's default.
    fn plain<T: ToValue + PartialEq + Default>(name: impl ToString, set: &Set<T>) -> Self {
        Self::variable(name, set, &T::default())
    }

    fn of(name: impl ToString, variables: &dyn Variables) -> Self {
        Self::group(name, variables.nodes())
    }

    /// Marks as initial the values that no call has set, for state whose initial value varies.
    fn unless_set(mut self) -> Self {
        self.children = self.children.into_iter().map(Self::unless_set).collect();
        self.default = match self.value {
            Some(_) => self.set_by.is_none(),
            None => self.children.iter().all(|child| child.default),
        };
        self
    }
}

impl Reader<'_> {
    /// A binding, which at first is empty or holds a default object.
    fn bound<K: Key>(&self, name: impl ToString, key: impl Into<Option<K>>, by: Origin) -> Node {
        let value = self.objects.named(key);
        let default = !matches!(&value, Value::Object(object) if object.name != 0);
        Node::leaf(name, value, by, default)
    }
}

impl State {
    /// A node for each context, the current one first, and then for each share group.
    pub fn describe(&self) -> Vec<Node> {
        let mut contexts: Vec<_> = self.contexts().iter().collect();
        let is_current = |context: &Context| self.current().is_some_and(|it| it.id == context.id);
        contexts.sort_by_key(|context| (!is_current(context), context.id));
        let mut nodes: Vec<_> =
            contexts.iter().map(|it| self.reader(it).context_node(is_current(it))).collect();
        contexts.sort_by_key(|context| context.group);
        contexts.dedup_by_key(|context| context.group);
        nodes.extend(contexts.iter().map(|it| self.reader(it).group_node()));
        nodes
    }
}
