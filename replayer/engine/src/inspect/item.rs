//! A line of a tree.

use super::ObjectName;
use gltape_check::{Finding, Level};
use gltape_state::{Node, Value};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tone {
    #[default]
    Plain,
    /// A value that is still the initial one, or a remark.
    Faint,
    /// The call in hand set it.
    Changed,
    Broken(Level),
}

/// Its texts may come from the trace, and may hold control characters.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Item {
    pub label: String,
    pub value: String,
    /// The call that set it, or that it is about.
    pub call: Option<u64>,
    /// The object that it is or names.
    pub object: Option<ObjectName>,
    pub tone: Tone,
    /// It is a value that no call has touched, or a group of such.
    pub initial: bool,
    /// Its children are shown until the user folds it.
    pub open: bool,
    /// It is the best place for the cursor to start.
    pub notable: bool,
    pub children: Vec<Item>,
}

impl Item {
    pub fn new(label: impl ToString, value: impl ToString) -> Self {
        Self { label: label.to_string(), value: value.to_string(), ..Self::default() }
    }

    pub fn remark(text: impl ToString) -> Self {
        Self { tone: Tone::Faint, ..Self::new(text, "") }
    }

    pub fn at(self, call: Option<u64>) -> Self {
        Self { call, ..self }
    }

    pub fn with(self, children: impl IntoIterator<Item = Item>) -> Self {
        Self { children: children.into_iter().collect(), ..self }
    }

    pub fn opened(self) -> Self {
        Self { open: true, ..self }
    }

    /// What `call` set stands out, and the way to it is open.
    pub(super) fn of_node(node: Node, call: u64) -> Self {
        let children: Vec<Self> =
            node.children.into_iter().map(|it| Self::of_node(it, call)).collect();
        let named = match &node.value {
            Some(Value::Object(named)) => Some(named),
            _ => node.object.as_ref(),
        };
        let changed = node.set_by == Some(call);
        let initial = node.default && node.set_by.is_none() && children.iter().all(|it| it.initial);
        Self {
            object: named.filter(|named| named.name != 0).cloned().map(ObjectName),
            label: node.name,
            value: node.value.map(|value| value.to_string()).unwrap_or_default(),
            call: node.set_by,
            tone: if changed {
                Tone::Changed
            } else if initial {
                Tone::Faint
            } else {
                Tone::Plain
            },
            initial,
            open: children.iter().any(|it| it.open || it.tone == Tone::Changed),
            notable: changed && children.is_empty(),
            children,
        }
    }

    /// A finding's message, the calls that set it up, and its section. `texts` are those calls'.
    pub(super) fn of_finding(finding: &Finding, texts: &BTreeMap<u64, String>) -> Vec<Self> {
        let error = finding.gl_error.as_ref().map(|error| format!("{error}: ")).unwrap_or_default();
        let message = format!("{error}{}", finding.message);
        let lines = message.lines().map(|line| Self::new(line, "").at(Some(finding.call)));
        let related = finding.related.iter().zip(&finding.roles).map(|(&call, role)| {
            Self::new(format!("{role} by"), texts.get(&call).map_or("", String::as_str))
                .at(Some(call))
        });
        lines.chain(related).chain(finding.section.iter().map(Self::remark)).collect()
    }
}
