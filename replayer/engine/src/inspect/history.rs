//! Each draw that touched a pixel, and why its fragments lost.

use super::images::{Texel, targets, texel};
use super::{Goal, Item, Level, Replayer, Source, Tone, Watch, find};
use crate::Error;
use crate::calls::{is_draw, visit_calls};
use gltape_event::{Call, Stamp};
use gltape_soft::{Core, Fragments, Plane, Trial};
use gltape_state::{Cap, Context, Origin, State, ToValue};
use gltape_trace::Gap;
use serde::Serialize;

/// A pixel that more calls than this touch in one frame keeps the last ones.
const MOST_TOUCHES: usize = 10_000;

/// Fragments that one test took.
#[derive(Clone, Debug, Serialize)]
pub struct Loss {
    pub reason: &'static str,
    pub fragments: u64,
    /// The state that decided it, and the call that set that.
    pub state: String,
    pub set_by: Option<u64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Touch {
    pub call: u64,
    pub text: String,
    pub before: Option<Texel>,
    pub after: Option<Texel>,
    /// Depth and stencil, if the framebuffer has them.
    pub depth_before: Option<Texel>,
    pub depth_after: Option<Texel>,
    /// How many fragments (samples, with multisampling) passed every test. A clear or a copy has one.
    pub passed: u64,
    pub lost: Vec<Loss>,
}

#[derive(Clone, Debug, Serialize)]
pub struct History {
    pub target: String,
    /// From the lower left corner.
    pub x: u32,
    pub y: u32,
    pub frame: u64,
    /// The last call that was looked at.
    pub call: u64,
    pub value: Option<Texel>,
    pub draws: Vec<Touch>,
    /// How many draws before those were dropped.
    #[serde(skip)]
    earlier: usize,
    pub unsupported: Vec<Gap>,
}

fn losses(context: &Context, state: &State, fragments: Fragments) -> Vec<Loss> {
    let (scissor, stencil) = (context.scissors.get(0).rectangle, context.stencil_faces()[0]);
    let alpha = &context.colors;
    let program = state.objects().named::<gltape_state::ProgramKey>(*context.program);
    let all: [(&str, u64, String, Origin); 7] = [
        (
            "rasterizer discard",
            fragments.rasterizer_discard,
            "GL_RASTERIZER_DISCARD is enabled".to_owned(),
            context.enables.get(Cap::RasterizerDiscard).by,
        ),
        (
            "culled",
            fragments.culled,
            format!(
                "{} faces are culled, and the front is {}",
                context.polygons.cull.to_value(),
                context.polygons.front.to_value()
            ),
            context.enables.get(Cap::CullFace).by,
        ),
        (
            "scissor",
            fragments.scissor,
            format!("the scissor box is {}", scissor.to_value()),
            scissor.by,
        ),
        (
            "discard",
            fragments.discard,
            format!("the fragment shader of {program}"),
            context.program.by,
        ),
        (
            "alpha",
            fragments.alpha,
            format!(
                "the alpha test is {} {}",
                alpha.alpha_compare.to_value(),
                *alpha.alpha_reference
            ),
            alpha.alpha_compare.by,
        ),
        (
            "stencil",
            fragments.stencil,
            format!("the stencil test is {} {}", stencil.compare.to_value(), *stencil.reference),
            stencil.compare.by,
        ),
        (
            "depth",
            fragments.depth,
            format!("the depth test is {}", context.depth.compare.to_value()),
            context.depth.compare.by.max(context.enables.get(Cap::DepthTest).by),
        ),
    ];
    let lost = all.into_iter().filter(|loss| loss.1 > 0);
    lost.map(|(reason, fragments, state, by)| Loss { reason, fragments, state, set_by: by.call() })
        .collect()
}

struct Watcher {
    plane: Plane,
    pixel: [u32; 2],
    before: [Option<Texel>; 2],
    touches: Vec<Touch>,
    earlier: usize,
}

impl Watcher {
    /// The pixel, its depth, and whether the draw framebuffer has it.
    fn read(&self, core: &mut Core, state: &State, stamp: Stamp) -> ([Option<Texel>; 2], bool) {
        let context = state.context(stamp.context);
        let mut targets = context.map(|context| targets(state, context)).unwrap_or_default();
        if context.is_some_and(|it| {
            *it.draw_framebuffer != it.defaults.framebuffer
                && state.surface(it.draw_surface).is_some()
        }) {
            targets.pop();
        }
        let is_target = targets.iter().any(|target| target.plane == self.plane);
        let depth =
            targets.iter().find(|target| target.is_depth && is_target).map(|target| target.plane);
        ([Some(self.plane), depth].map(|plane| texel(&core.image(plane?)?, self.pixel)), is_target)
    }

    fn look(&mut self, core: &mut Core, state: &State, stamp: Stamp, call: &Call, done: bool) {
        let name = call.function.name;
        if !is_draw(call.function) && !name.contains("Image") && !name.contains("Mipmap") {
            return;
        }
        if !done {
            self.before = self.read(core, state, stamp).0;
            return core.start_trial(Trial::Pixel(self.plane, self.pixel));
        }
        let fragments = core.end_trial().fragments;
        let ([after, depth_after], is_target) = self.read(core, state, stamp);
        let [before, depth_before] = std::mem::take(&mut self.before);
        let changed = before != after || depth_before != depth_after;
        let Some(context) = state
            .context(stamp.context)
            .filter(|_| changed || (is_target && fragments != Fragments::default()))
        else {
            return;
        };
        let lost = losses(context, state, fragments);
        let passed = fragments.passed.max(u64::from(changed && lost.is_empty()));
        self.touches.push(Touch {
            call: stamp.call,
            text: call.to_string(),
            before,
            after,
            depth_before,
            depth_after,
            passed,
            lost,
        });
        if self.touches.len() > 2 * MOST_TOUCHES {
            self.earlier += self.touches.drain(..MOST_TOUCHES).len();
        }
    }
}

impl Replayer {
    /// The history of a pixel of an image, from the start of a call's frame up to that call.
    pub fn history(
        &mut self,
        call: u64,
        source: Source,
        mut pixel: [u32; 2],
        from_top: bool,
        watch: Watch,
    ) -> Result<History, Error> {
        let mut frame = None;
        visit_calls(&self.trace, [call].into(), |stamp, _| frame = Some(stamp.frame))?;
        let frame = frame.ok_or(Error::OutOfRange {
            what: "call",
            wanted: call,
            count: self.trace.calls(),
        })?;
        let first = find(&self.trace, &Goal::Frame(frame), 0, true, watch)?.unwrap_or(0);
        // Going there first leaves a checkpoint, so that the frame is all that runs twice.
        self.go(first, watch)?;
        self.keep(first);
        self.go(call + 1, watch)?;
        let target = source.resolve(&self.state).ok_or(Error::NoImage(call))?;
        let image = self.core.image(target.plane).ok_or(Error::NoImage(call))?;
        let outside = Error::NoPixel { pixel, size: image.size() };
        if from_top {
            pixel[1] = image.size()[1].wrapping_sub(1).wrapping_sub(pixel[1]);
        }
        let value = Some(texel(&image, pixel).ok_or(outside)?);
        self.go(first, watch)?;
        let mut watcher = Watcher {
            plane: target.plane,
            pixel,
            before: Default::default(),
            touches: Vec::new(),
            earlier: 0,
        };
        self.run_on(
            call + 1,
            &mut |core, state, stamp, call, done| watcher.look(core, state, stamp, call, done),
            watch,
        )?;
        let unsupported =
            self.unsupported.iter().filter(|gap| gap.first_call <= call).cloned().collect();
        Ok(History {
            target: target.title,
            x: pixel[0],
            y: pixel[1],
            frame,
            call,
            value,
            draws: watcher.touches,
            earlier: watcher.earlier,
            unsupported,
        })
    }
}

fn change(label: &str, before: &Option<Texel>, after: &Option<Texel>) -> Option<Item> {
    Some(match (before, after.as_ref()?) {
        (Some(before), after) if before != after => {
            Item { tone: Tone::Changed, ..Item::new(label, format!("{before} → {after}")) }
        }
        (_, after) => Item { tone: Tone::Faint, ..Item::new(label, format!("stays {after}")) },
    })
}

impl History {
    /// A line for each draw, with what became of the pixel below it.
    pub fn items(&self) -> Vec<Item> {
        let item = |touch: &Touch| {
            let all = touch.passed + touch.lost.iter().map(|loss| loss.fragments).sum::<u64>();
            let lost = touch.lost.iter().map(|loss| {
                let count = if all == 1 {
                    String::new()
                } else {
                    format!(" ({} of {all} fragments)", loss.fragments)
                };
                let item = Item::new(
                    format!("lost to {}{count}", loss.reason.replace("culled", "culling")),
                    &loss.state,
                );
                Item { tone: Tone::Broken(Level::Hint), ..item.at(loss.set_by) }
            });
            let changes = [
                change("value", &touch.before, &touch.after),
                change("depth", &touch.depth_before, &touch.depth_after),
            ];
            Item::new(&touch.text, "")
                .at(Some(touch.call))
                .with(lost.chain(changes.into_iter().flatten()))
                .opened()
        };
        let none = self.draws.is_empty().then(|| {
            Item::remark(format!(
                "No draw of frame {} up to call {} touches it.",
                self.frame, self.call
            ))
        });
        let earlier = (self.earlier > 0)
            .then(|| Item::remark(format!("{} earlier draws are not listed.", self.earlier)));
        earlier.into_iter().chain(self.draws.iter().map(item)).chain(none).collect()
    }
}
