//! Compares two state trees.

use super::Pairing;
use super::fingerprint::Name;
use gltape_state::{Context, Named, Node, State, Value};
use rustc_hash::FxHashMap;
use serde::Serialize;

/// Past this, an offset is an address in the program.
const LEAST_ADDRESS: i64 = 1 << 32;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct StateDifference {
    /// The names from the root down.
    pub path: Vec<String>,
    /// In each state. An object that one of them lacks is one difference, with no value there.
    pub values: [Option<Value>; 2],
    pub set_by: [Option<u64>; 2],
}

struct Comparer<'a> {
    /// For states of different traces, with the second one's context that the node in hand belongs to.
    pairing: Option<&'a Pairing>,
    context: Option<&'a Context>,
    path: Vec<String>,
    found: Vec<StateDifference>,
}

impl Comparer<'_> {
    /// The name that an object of the second state has in the first.
    fn translated(&self, object: &Named) -> Option<u64> {
        match self.pairing.zip(self.context).filter(|_| object.name != 0) {
            Some((pairing, context)) => {
                pairing.in_first(Name::new(object.class, context, object.name.into()))
            }
            None => Some(object.name.into()),
        }
    }

    fn same(&self, first: &Value, second: &Value) -> bool {
        match (first, second) {
            (Value::Object(first), Value::Object(second)) => {
                (first.class, Some(first.name.into())) == (second.class, self.translated(second))
            }
            (Value::List(first), Value::List(second)) => {
                first.len() == second.len()
                    && first.iter().zip(second).all(|(a, b)| self.same(a, b))
            }
            (Value::Int(LEAST_ADDRESS..), Value::Int(LEAST_ADDRESS..))
                if self.pairing.is_some() =>
            {
                true
            }
            (Value::Float(first), Value::Float(second)) => first.to_bits() == second.to_bits(),
            _ => first == second,
        }
    }

    fn add(&mut self, name: &str, sides: [Option<&Node>; 2]) {
        let shown =
            |node: &Node| node.value.clone().or_else(|| node.object.clone().map(Value::Object));
        self.found.push(StateDifference {
            path: self.path.iter().cloned().chain([name.to_owned()]).collect(),
            values: sides.map(|side| side.and_then(shown)),
            set_by: sides.map(|side| side.and_then(|node| node.set_by)),
        });
    }

    fn node(&mut self, sides: [Option<&Node>; 2]) {
        let Some(node) = sides[0].or(sides[1]) else { return };
        let values = sides.map(|side| side.and_then(|node| node.value.as_ref()));
        let alone = sides.contains(&None);
        match values {
            // Indexed state is listed only as far as it was used.
            _ if alone && node.default => {}
            _ if alone && (node.object.is_some() || node.value.is_some()) => {
                self.add(&node.name, sides)
            }
            [Some(first), Some(second)] if self.same(first, second) => {}
            [None, None] => {
                self.path.push(node.name.clone());
                self.children(sides.map(|side| side.map_or(&[][..], |node| &node.children)));
                self.path.pop();
            }
            _ => self.add(&node.name, sides),
        }
    }

    fn pairs<'n>(&self, [first, second]: [&'n [Node]; 2]) -> Vec<[Option<&'n Node>; 2]> {
        let key = |node: &'n Node, name: Option<u64>| match &node.object {
            Some(object) => ("", name, object.deleted),
            None => (node.name.trim_end_matches(" (current)"), None, false),
        };
        let mut positions: FxHashMap<_, Vec<usize>> = FxHashMap::default();
        for (at, node) in second.iter().enumerate().rev() {
            let name = node.object.as_ref().and_then(|object| self.translated(object));
            positions.entry(key(node, name)).or_default().push(at);
        }
        let mut rest: Vec<Option<&Node>> = second.iter().map(Some).collect();
        let mut partner = |node: &'n Node| {
            let name = node.object.as_ref().map(|object| object.name.into());
            rest[positions.get_mut(&key(node, name))?.pop()?].take()
        };
        let mut pairs: Vec<_> = first.iter().map(|node| [Some(node), partner(node)]).collect();
        pairs.extend(rest.into_iter().flatten().map(|node| [None, Some(node)]));
        pairs
    }

    fn children(&mut self, sides: [&[Node]; 2]) {
        self.pairs(sides).into_iter().for_each(|pair| self.node(pair));
    }
}

/// The values that differ. States of different traces need the `pairing` of their objects.
pub fn diff_state(states: [&State; 2], pairing: Option<&Pairing>) -> Vec<StateDifference> {
    let [first, second] = states.map(State::describe);
    let mut comparer = Comparer { pairing, context: None, path: Vec::new(), found: Vec::new() };
    for pair in comparer.pairs([&first, &second]) {
        // A root is a context or a share group, and has its number in its name.
        let name = pair[1].map_or("", |node| &node.name);
        let id = name.split(' ').find_map(|word| word.parse().ok());
        let is_it =
            |it: &&Context| Some(if name.starts_with("context") { it.id } else { it.group }) == id;
        comparer.context = states[1].contexts().iter().find(is_it);
        comparer.node(pair);
    }
    comparer.found
}
