//! The state, the bindings and the objects after one call.

use super::links::{Scene, finding_item};
use super::{Detail, Item, ObjectId, ObjectName, Seeker, SharedSurvey, Tone, Watch, objects};
use crate::Error;
use crate::calls::visit_calls;
use crate::diff::diff_state;
use gltape_check::{Checker, Finding, Options};
use gltape_event::{Event, Note, OwnedCall, Stamp};
use gltape_state::{State, Value};
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// What to find out.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wanted {
    pub call: u64,
    /// A call to compare the state with.
    pub mark: Option<u64>,
    /// An object to look into, and for a buffer the offset of the page.
    pub object: Option<(ObjectId, u64)>,
}

pub struct Moment {
    pub wanted: Wanted,
    pub frame: u64,
    pub state: Vec<Item>,
    pub bindings: Vec<Item>,
    pub objects: Vec<Item>,
    /// What differs from the state at the mark.
    pub differences: Vec<Item>,
    /// `None` too if the object does not exist at this call.
    pub detail: Option<Detail>,
    model: State,
}

impl Moment {
    /// The object of an item of this moment. `None` if it has lost its name.
    pub fn identify(&self, name: &ObjectName, created: Option<u64>) -> Option<ObjectId> {
        name.identify(&self.model, created)
    }
}

/// A call, and the state after it and its notes.
struct Reached {
    state: State,
    call: Option<(Stamp, OwnedCall)>,
    client: Vec<(u64, Vec<u8>)>,
    /// Those that can be seen without the calls before it.
    findings: Vec<Finding>,
}

impl Seeker {
    fn reach(&mut self, call: u64, options: &Options, watch: Watch) -> Result<Reached, Error> {
        let (trace, position) = (self.trace.clone(), self.trace.before_call(call));
        let mut it = Reached {
            state: self.state_at(position, watch)?,
            call: None,
            client: Vec::new(),
            findings: Vec::new(),
        };
        let (mut checker, mut added) = (Checker::new(options.clone()), false);
        trace.read(position, |stamp, event| {
            match event {
                _ if crate::seek::is_past(call, stamp, event) => return ControlFlow::Break(()),
                _ if stamp.call < call => {}
                Event::Note(Note::Added) if stamp.call == call => added = true,
                Event::ClientMemory { address, data } => {
                    it.client.push((address, data.bytes.to_vec()))
                }
                Event::Call(own) => it.call = Some((stamp, own.into())),
                _ => {}
            }
            match it.call {
                Some(_) if !added => checker.step(&mut it.state, stamp, event, &*trace),
                _ => it.state.apply(stamp, event),
            }
            ControlFlow::Continue(())
        })?;
        Ok(Reached { findings: checker.findings(), ..it })
    }

    fn differences(
        &mut self,
        mark: u64,
        state: &State,
        options: &Options,
        watch: Watch,
    ) -> Result<Vec<Item>, Error> {
        let marked = self.reach(mark, options, watch)?.state;
        let mut groups: Vec<Item> = Vec::new();
        for mut difference in diff_state([&marked, state], None) {
            let [old, new] = difference
                .values
                .each_ref()
                .map(|it| it.as_ref().map_or("absent".to_owned(), Value::to_string));
            let label = difference.path.pop().unwrap_or_default();
            let value = match difference.values {
                [None, Some(Value::Object(_))] if label == new => "is new".to_owned(),
                [Some(Value::Object(_)), None] if label == old => "is gone".to_owned(),
                _ => format!("{old} → {new}"),
            };
            let item = Item {
                tone: Tone::Changed,
                ..Item::new(label, value).at(difference.set_by[1].or(difference.set_by[0]))
            };
            let path = difference.path.join(" › ");
            match groups.last_mut().filter(|group| group.label == path) {
                Some(group) => group.children.push(item),
                None => groups.push(Item::new(path, "").with([item]).opened()),
            }
        }
        Ok(groups)
    }

    pub fn moment(
        &mut self,
        wanted: Wanted,
        options: &Options,
        survey: &SharedSurvey,
        watch: Watch,
    ) -> Result<Moment, Error> {
        let Reached { state: model, call, client, mut findings } =
            self.reach(wanted.call, options, watch)?;
        let (stamp, call) = call.ok_or(Error::OutOfRange {
            what: "call",
            wanted: wanted.call,
            count: self.trace.calls(),
        })?;
        let first_here = |it: &&Finding| it.call == wanted.call;
        let listed: Vec<Finding> =
            survey.read().findings.iter().filter(first_here).cloned().collect();
        findings.retain(|it| listed.iter().all(|known| known.message != it.message));
        findings.splice(..0, listed.iter().cloned());
        findings.sort_by_key(|finding| finding.level);
        let mut texts = BTreeMap::new();
        visit_calls(
            &self.trace,
            findings.iter().flat_map(|it| it.related.clone()).collect(),
            |stamp, event| {
                if let Event::Call(call) = event {
                    texts.insert(stamp.call, call.to_string());
                }
            },
        )?;
        let bindings = match model.context(stamp.context) {
            Some(context) => {
                let (call, objects) = (&call.as_call(), model.objects());
                Scene {
                    number: wanted.call,
                    call,
                    context,
                    objects,
                    blobs: &*self.trace,
                    client: &client,
                }
                .items(&findings, &|it| listed.contains(it), &texts)
            }
            None => findings
                .iter()
                .map(|it| finding_item(it, &texts, true))
                .chain([Item::remark("No context is current.")])
                .collect(),
        };
        let mut state: Vec<Item> =
            model.describe().into_iter().map(|node| Item::of_node(node, wanted.call)).collect();
        let roots = state.len();
        state.iter_mut().enumerate().for_each(|(at, root)| root.open |= at == 0 || roots <= 2);
        let detail = wanted
            .object
            .and_then(|(id, offset)| Detail::of(&model, &state, id, offset, &*self.trace));
        let differences = wanted
            .mark
            .map(|mark| self.differences(mark, &model, options, watch))
            .transpose()?
            .unwrap_or_default();
        let objects = objects::list(&model, &state);
        Ok(Moment {
            wanted,
            frame: stamp.frame,
            state,
            bindings,
            objects,
            differences,
            detail,
            model,
        })
    }
}
