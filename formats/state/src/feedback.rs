//! Transform feedback (section 13.3).

use crate::exec::Exec;
use crate::fault::{Outcome, ensure, fault};
use crate::route::{Route, listed, now};
use crate::*;
use gltape_api::Id;
use gltape_api::constants::GL_TRANSFORM_FEEDBACK;
use gltape_event::Call;
use serde::{Deserialize, Serialize};

/// Transform feedback between its begin and its end.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Capture {
    /// Points, lines or triangles.
    pub primitive: Primitive,
    pub program: ProgramKey,
    pub paused: bool,
    /// The vertices that still fit. Only ES without geometry shaders counts them.
    pub(crate) room: u64,
}

/// A transform feedback object.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TransformFeedback {
    pub buffers: Slots<Set<BufferRange>>,
    pub active: Set<Option<Capture>>,
    /// It has been ended at least once, so it can be drawn.
    pub ended: bool,
}

impl TransformFeedback {
    pub(crate) fn holds(&self, hold: &mut dyn FnMut(AnyKey)) {
        self.buffers.iter().filter_map(|(_, range)| range.buffer).for_each(|key| hold(key.into()));
    }
}

impl Context {
    /// Transform feedback, if it is active and not paused.
    #[inline]
    pub fn capture(&self, objects: &Objects) -> Option<Set<Capture>> {
        let active = &objects.get(*self.feedback)?.active;
        active.filter(|capture| !capture.paused).map(|capture| active.by.set(capture))
    }

    /// The last stage before the rasterizer.
    pub fn last_vertex_stage<'s>(
        &self,
        objects: &'s Objects,
    ) -> Option<(ProgramKey, &'s Object<Program>, &'s Executable)> {
        [Stage::Geometry, Stage::TessEvaluation, Stage::Vertex]
            .into_iter()
            .find_map(|stage| self.stage(objects, stage))
    }
}

impl Exec<'_> {
    pub(crate) fn not_capturing(&self) -> Outcome {
        if let Some(capture) = self.context.capture(self.objects) {
            fault!(self => Operation FeedbackActive, "transform feedback is active and not paused"; "begun" => capture.by);
        }
        Ok(())
    }
}

fn begin(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let primitive = Primitive::from_gl(c.uint(0)).filter(|&it| it == it.reduced());
    let primitive = primitive.ok_or_else(|| x.bad_enum("primitiveMode", c.uint(0)));
    let key = *x.context.feedback;
    let feedback = x.object(key)?;
    ensure!(x, feedback.active.is_none() => Operation FeedbackActive,
        "transform feedback is active already"; "begun" => feedback.active.by);
    let Some((program, _, executable)) = x.context.last_vertex_stage(x.objects) else {
        return Err(
            fault!(x => Operation NoProgram, "no program is in use"; "unbound" => x.context.program.by),
        );
    };
    let in_shader = || executable.inputs.shaders.iter().any(|it| it.1.contains("xfb_"));
    let strides = executable.feedback_strides();
    ensure!(x, strides != [0] || !executable.is_reflected() || in_shader() => Operation FeedbackSetup,
        "{} was linked with no varyings to capture", x.named(program); "linked" => executable.link);
    let mut room = u64::MAX;
    for (index, stride) in (0..).zip(strides).filter(|it| it.1 != 0 && !in_shader()) {
        let range = feedback.buffers.get(index);
        ensure!(x, range.buffer.is_some() => Operation FeedbackSetup,
            "{} captures to binding {}, which has no buffer", x.named(program), index; "unbound" => range.by);
        let bytes =
            range.within(range.buffer.and_then(|key| x.objects.get(key)).map_or(0, |it| it.size()));
        room = room.min((bytes.end - bytes.start) / stride);
    }
    x.change(key)?.active =
        x.set(Some(Capture { primitive: primitive?, program, paused: false, room }));
    x.finish(Effect::BeginFeedback(key))
}

fn active(x: &Exec<'_>) -> Outcome<Capture> {
    let active = x.object(*x.context.feedback)?.active;
    active.ok_or_else(|| fault!(x => Operation Unpaired, "transform feedback is not active"; "ended" => active.by))
}

fn end(x: &mut Exec<'_>, _: &Call<'_>) -> Outcome {
    let (key, by) = (*x.context.feedback, x.by);
    active(x)?;
    let feedback = x.change(key)?;
    (feedback.active, feedback.ended) = (by.set(None), true);
    x.finish(Effect::EndFeedback(key))
}

fn pause(x: &mut Exec<'_>, paused: bool) -> Outcome {
    let capture = active(x)?;
    ensure!(x, capture.paused != paused => Operation Unpaired,
        "transform feedback is {}", if paused { "paused already" } else { "not paused" });
    let same = x.context.last_vertex_stage(x.objects).is_some_and(|it| it.0 == capture.program);
    ensure!(x, paused || same => Operation FeedbackSetup, "{}, which it began with, is not in use", x.named(capture.program));
    x.change(*x.context.feedback)?.active.value = Some(Capture { paused, ..capture });
    Ok(())
}

fn bind(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    x.accept_enum("target", c.uint(0), c.uint(0) == GL_TRANSFORM_FEEDBACK).ok();
    x.not_capturing()?;
    let key = match c.uint(1) {
        0 => x.context.defaults.feedback,
        name => x.bindable(name, false, TransformFeedback::default)?,
    };
    x.put(|it| &mut it.feedback, key)
}

fn delete(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    for key in x.name_list(c)?.filter_map(|name| x.names::<TransformFeedbackKey>().get(name)) {
        let active = x.object(key)?.active;
        ensure!(x, active.is_none() => Operation FeedbackActive, "{} is active", x.named(key); "begun" => active.by);
    }
    x.delete(c, |x, key: TransformFeedbackKey| {
        if *x.context.feedback == key {
            x.context.feedback = x.set(x.context.defaults.feedback);
        }
    })
}

pub(crate) fn route(id: Id) -> Option<Route> {
    use Id::*;
    Some(match id {
        glGenTransformFeedbacks => now(Area::None, |x, c| x.generate::<TransformFeedbackKey>(c)),
        glCreateTransformFeedbacks => now(Area::None, |x, c| {
            x.create_all::<TransformFeedbackKey>(c, TransformFeedback::default)
        }),
        glDeleteTransformFeedbacks => now(Area::Feedback, delete),
        glBindTransformFeedback => listed(Area::Feedback, bind),
        glBeginTransformFeedback => listed(Area::Feedback, begin),
        glEndTransformFeedback => listed(Area::Feedback, end),
        glPauseTransformFeedback => listed(Area::Feedback, |x, _| pause(x, true)),
        glResumeTransformFeedback => listed(Area::Feedback, |x, _| pause(x, false)),
        _ => return None,
    })
}
