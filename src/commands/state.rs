use crate::Status;
use crate::terminal::{print, print_json, printable, with_progress};
use anyhow::Result;
use clap::Args;
use gltape_api::Function;
use gltape_check::DrawBindings;
use gltape_event::{Call, Event, OwnedCall};
use gltape_state::Node;
use gltape_trace::Trace;
use serde_json::json;
use std::ops::ControlFlow;
use std::path::PathBuf;

/// Show the GL state after a call, and the call that set each value
///
/// For a draw or a dispatch it starts with what each shader input, block and sampler reads.
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape state game.gltape --call 48211
  gltape state game.gltape --call 48211 --all --json")]
pub struct State {
    file: PathBuf,
    /// The call, counted from 0
    #[arg(long, value_name = "N")]
    call: u64,
    /// Also show the values that no call has changed
    #[arg(long)]
    all: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// Keeps what differs from the initial state, or was set back to it.
fn keep_changed(nodes: &mut Vec<Node>) {
    nodes.retain_mut(|node| {
        keep_changed(&mut node.children);
        !node.default || node.set_by.is_some() || !node.children.is_empty()
    });
}

/// What a draw or a dispatch reads.
fn bindings(trace: &Trace, state: &gltape_state::State, number: u64) -> Result<Option<Node>> {
    let describe = |context, call: &Call| {
        let context = state.context(context)?;
        let children = DrawBindings::resolve(context, state.objects(), call, trace)
            .describe(context, state.objects());
        Some(Node {
            name: "this call reads".to_owned(),
            value: None,
            set_by: None,
            default: false,
            children,
            object: None,
        })
    };
    let found = trace.read(trace.before_call(number), |stamp, event| match event {
        Event::Call(call) if stamp.call == number => {
            ControlFlow::Break(describe(stamp.context, call))
        }
        _ => ControlFlow::Continue(()),
    })?;
    Ok(found.flatten())
}

fn write_tree(out: &mut String, nodes: &[Node], depth: usize) {
    for node in nodes {
        let value = node.value.as_ref().map(|value| format!(" = {value}")).unwrap_or_default();
        let origin = node.set_by.map(|call| format!("  (call {call})")).unwrap_or_default();
        *out += &format!("{:indent$}{}{value}{origin}\n", "", node.name, indent = 2 * depth);
        write_tree(out, &node.children, depth + 1);
    }
}

impl State {
    pub fn run(self) -> Result<Status> {
        let trace = crate::input::open(&self.file)?;
        let (state, stamp, text) = with_progress("seeking", self.call, |progress| {
            gltape_engine::state_after(&trace, self.call, progress)
        })?;
        let mut nodes = state.describe();
        if !self.all {
            nodes.iter_mut().for_each(|node| keep_changed(&mut node.children));
        }
        // Finding the call again costs a third of the seek, so it is done only for a draw.
        let function = text.split('(').next().and_then(Function::by_name);
        if function.is_some_and(|it| {
            DrawBindings::applies_to(&OwnedCall::new(it.id, Vec::new()).as_call())
        }) {
            nodes.splice(..0, bindings(&trace, &state, self.call)?);
        }
        if self.json {
            print_json(&json!({
                "call": stamp.call,
                "frame": stamp.frame,
                "thread": stamp.thread,
                "context": stamp.context,
                "text": text,
                "state": nodes,
            }))?;
        } else {
            let mut out = format!("after call {} (frame {})  {text}\n", stamp.call, stamp.frame);
            write_tree(&mut out, &nodes, 0);
            print(&printable(&out))?;
        }
        Ok(Status::Fine)
    }
}
