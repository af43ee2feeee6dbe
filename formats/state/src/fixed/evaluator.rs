//! Evaluators, selection and feedback (sections 21.1 to 21.3).

use crate::arguments::Arguments;
use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::route::{ACCEPT, Route, listed, now};
use crate::variable::{gl_enum, variables};
use crate::{Area, Effect, Set};
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_api::sizes::control_point_values;
use gltape_event::Call;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A polynomial map. One of one dimension has order 1 in v.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EvaluatorMap {
    /// u1, u2, v1 and v2.
    pub domain: [f32; 4],
    pub order: [u32; 2],
    /// Tightly packed, with v varying fastest.
    pub points: Vec<f32>,
}

variables! {
    Grid {
        segments_1: u32 = 1 => GL_MAP1_GRID_SEGMENTS,
        domain_1: [f32; 2] = [0.0, 1.0] => GL_MAP1_GRID_DOMAIN,
        segments_2: [u32; 2] = [1; 2] => GL_MAP2_GRID_SEGMENTS,
        domain_2: [f32; 4] = [0.0, 1.0, 0.0, 1.0] => GL_MAP2_GRID_DOMAIN,
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Evaluators {
    /// By target, such as `GL_MAP2_VERTEX_3`.
    pub maps: BTreeMap<u32, Set<EvaluatorMap>>,
    pub grid: Grid,
}

gl_enum! { RenderMode { Render = GL_RENDER, Select = GL_SELECT, Feedback = GL_FEEDBACK } }

variables! {
    Selection {
        /// Nothing reaches the framebuffer unless it is `Render`.
        mode: RenderMode = RenderMode::Render => GL_RENDER_MODE,
        names: u32 = 0 => GL_NAME_STACK_DEPTH,
    }
}

fn map(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (target, axes) = (c.uint(0), c.last() / 4);
    let values =
        control_point_values(target).filter(|_| (target >= GL_MAP2_COLOR_4) == (axes == 2));
    let values = values.ok_or_else(|| x.bad_enum("target", target))? as usize;
    let mut map = EvaluatorMap { domain: [0.0, 1.0, 0.0, 1.0], order: [1; 2], points: Vec::new() };
    let mut strides = [0; 2];
    for (axis, stride) in strides.iter_mut().enumerate().take(axes) {
        let ([from, to], at) = (c.reals(1 + 4 * axis), 3 + 4 * axis);
        ensure!(x, from != to => Value InvalidValue, "the domain from {} to {} is empty", from, to);
        ensure!(x, c.int(at) >= values as i32 => Value InvalidValue, "the stride is {}; a point has {} values", c.int(at), values);
        x.at_most("the order", x.positive("the order", c.int(at + 1)), x.limits().eval_order);
        (map.domain[2 * axis], map.domain[2 * axis + 1]) = (from, to);
        (*stride, map.order[axis]) = (c.uint(at) as usize, c.uint(at + 1));
    }
    x.gate()?;
    let (numbers, [across, down]) =
        (c.numbers(c.last()).collect::<Vec<_>>(), map.order.map(|it| it as usize));
    let at =
        |n: usize| n / values / down * strides[0] + n / values % down * strides[1] + n % values;
    map.points = (0..across * down * values)
        .map(|n| numbers.get(at(n)).map_or(0.0, |&it| it as f32))
        .collect();
    x.context.evaluators.maps.insert(target, x.by.set(map));
    Ok(())
}

fn grid(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (across, [u1, u2]) = (x.positive("un", c.int(0)) as u32, c.reals(1));
    if c.last() == 2 {
        x.put(|it| &mut it.evaluators.grid.segments_1, across)?;
        return x.put(|it| &mut it.evaluators.grid.domain_1, [u1, u2]);
    }
    let (down, [v1, v2]) = (x.positive("vn", c.int(3)) as u32, c.reals(4));
    x.put(|it| &mut it.evaluators.grid.segments_2, [across, down])?;
    x.put(|it| &mut it.evaluators.grid.domain_2, [u1, u2, v1, v2])
}

/// The name stack changes only in selection mode.
fn names(x: &mut Exec<'_>, needs: u32, depth: impl Fn(u32) -> u32) -> Outcome {
    let (now, limit) = (*x.context.selection.names, x.limits().name_depth);
    if *x.context.selection.mode != RenderMode::Select {
        return Ok(());
    }
    ensure!(x, now >= needs => Underflow StackUnderflow, "the name stack is empty");
    ensure!(x, depth(now) <= limit.value => Overflow StackOverflow, "the name stack is at {}", limit);
    x.put(|it| &mut it.selection.names, depth(now))
}

pub(super) fn route(id: Id) -> Option<Route> {
    use Id::*;
    let fixed = |run| listed(Area::FixedFunction, run);
    Some(match id {
        glMap1f | glMap1d | glMap2f | glMap2d => fixed(map),
        glMapGrid1f | glMapGrid1d | glMapGrid2f | glMapGrid2d => fixed(grid),
        glEvalMesh1 | glEvalMesh2 => listed(Area::None, |x, c| {
            x.parse::<crate::PolygonMode>("mode", c.uint(0))?;
            x.finish(Effect::Evaluate)
        }),
        glEvalPoint1 | glEvalPoint2 => {
            listed(Area::None, |x, _| x.finish(Effect::Evaluate)).with(Route::INSIDE)
        }
        glRenderMode => now(Area::FixedFunction, |x, c| {
            x.put(|it| &mut it.selection.mode, x.parse("mode", c.uint(0))?)?;
            x.put(|it| &mut it.selection.names, 0)
        }),
        glSelectBuffer | glFeedbackBuffer => now(Area::None, |x, c| {
            x.non_negative("size", c.int(0));
            Ok(())
        }),
        glInitNames => fixed(|x, _| names(x, 0, |_| 0)),
        glPushName => fixed(|x, _| names(x, 0, |depth| depth.saturating_add(1))),
        glPopName => fixed(|x, _| names(x, 1, |depth| depth.saturating_sub(1))),
        glLoadName | glPassThrough => fixed(ACCEPT),
        _ => return None,
    })
}
