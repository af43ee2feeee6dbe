//! Query objects, conditional rendering and sync objects (sections 4.1, 4.2 and 10.9).

use crate::arguments::Arguments;
use crate::exec::Exec;
use crate::fault::{Outcome, ensure, fault};
use crate::route::{ACCEPT, Route, listed, now};
use crate::*;
use gltape_api::constants::*;
use gltape_api::{Group, Id};
use gltape_event::Call;
use serde::{Deserialize, Serialize};

/// A query object. The model does not know results.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Query {
    pub target: Constant,
    /// The vertex stream.
    pub index: u32,
    pub active: Set<bool>,
}

/// Conditional rendering that is in effect.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Condition {
    pub query: QueryKey,
    pub inverted: bool,
}

fn is_occlusion(target: u32) -> bool {
    matches!(target, GL_SAMPLES_PASSED | GL_ANY_SAMPLES_PASSED | GL_ANY_SAMPLES_PASSED_CONSERVATIVE)
}

impl Exec<'_> {
    /// Checks a target that a query can be begun on, and its index.
    pub(crate) fn query_target(&self, target: u32, index: u32) -> Outcome<Constant> {
        let streamed = matches!(
            target,
            GL_PRIMITIVES_GENERATED
                | GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN
                | GL_TRANSFORM_FEEDBACK_STREAM_OVERFLOW
        );
        let other = matches!(
            target,
            GL_TIME_ELAPSED | GL_TRANSFORM_FEEDBACK_OVERFLOW
                ..=GL_CLIPPING_OUTPUT_PRIMITIVES | GL_GEOMETRY_SHADER_INVOCATIONS
        );
        ensure!(self, index == 0 || streamed => Value InvalidValue, "index is {}; for {} it must be 0", index, Constant(target));
        self.below("index", index, self.limits().vertex_streams);
        self.accept_enum("target", target, streamed || other || is_occlusion(target))
    }

    /// The active query of a target. The occlusion targets share one.
    fn running(&self, target: u32, index: u32) -> Option<(QueryKey, &Object<Query>)> {
        let mut all =
            self.context.queries.iter().filter_map(|&key| Some((key, self.objects.get(key)?)));
        all.find(|(_, it)| {
            it.index == index
                && (it.target.0 == target || (is_occlusion(it.target.0) && is_occlusion(target)))
        })
    }

    fn idle(&self, key: QueryKey) -> Outcome {
        let active = self.object(key)?.active;
        ensure!(self, !*active => Operation QueryActive, "{} is active", self.named(key); "begun" => active.by);
        Ok(())
    }
}

/// Passes the gate and gives the idle query of a name, which gets its target from its first use.
fn query_for(x: &mut Exec<'_>, name: u32, target: Constant) -> Outcome<QueryKey> {
    let invented = x.caps().is_compatibility() && target.0 != GL_TIMESTAMP;
    let key: QueryKey =
        x.bindable(name, invented, || Query { target, index: 0, active: Set::default() })?;
    let query = x.object(key)?;
    ensure!(x, query.target == target => Operation QueryTarget, "{} is a {} query", x.named(key), query.target; "created" => query.created);
    x.idle(key)?;
    x.gate().map(|()| key)
}

fn begin(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let index = if c.last() == 2 { c.uint(1) } else { 0 };
    let target = x.query_target(c.uint(0), index)?;
    if let Some((key, _)) = x.running(target.0, index) {
        x.idle(key)?;
    }
    let key = query_for(x, c.uint(c.last()), target)?;
    **x.change(key)? = Query { target, index, active: x.set(true) };
    x.context.queries.push(key);
    x.finish(Effect::BeginQuery(key))
}

fn stop(x: &mut Exec<'_>, key: QueryKey) {
    x.context.queries.retain(|&active| active != key);
    if let Some(query) = x.objects.change(key) {
        query.active = x.by.set(false);
    }
}

fn end(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let index = if c.last() == 1 { c.uint(1) } else { 0 };
    let target = x.query_target(c.uint(0), index)?;
    let running = x.running(target.0, index).filter(|it| it.1.target == target);
    let key =
        running.ok_or_else(|| fault!(x => Operation Unpaired, "no {} query is active", target))?.0;
    x.finish(Effect::EndQuery(key)).map(|()| stop(x, key))
}

fn result(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (pname, bytes) = (c.uint(c.last() - 1), if c.function.name.contains("64") { 8 } else { 4 });
    let known = matches!(
        pname,
        GL_QUERY_RESULT | GL_QUERY_RESULT_AVAILABLE | GL_QUERY_RESULT_NO_WAIT | GL_QUERY_TARGET
    );
    x.accept_enum("pname", pname, known).ok();
    let buffer = if c.last() == 3 {
        Some(x.existing(c.uint(1))?)
    } else {
        *x.context.buffer(x.objects, BufferTarget::Query)
    };
    let into = buffer.map(|key| (key, x.non_negative("offset", c.address(c.last()) as i64)));
    let query = x.existing(c.uint(0))?;
    x.idle(query)?;
    if let Some((key, offset)) = into {
        x.read_within(key, offset, bytes)?;
        x.write_buffer(key, offset..offset + bytes, Source::Gpu)?;
    }
    x.finish(Effect::QueryResult { query, pname, bytes, into })
}

fn begin_condition(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let inverted =
        (GL_QUERY_WAIT_INVERTED..=GL_QUERY_BY_REGION_NO_WAIT_INVERTED).contains(&c.uint(1));
    x.accept_enum(
        "mode",
        c.uint(1),
        inverted || (GL_QUERY_WAIT..=GL_QUERY_BY_REGION_NO_WAIT).contains(&c.uint(1)),
    )
    .ok();
    ensure!(x, x.context.condition.is_none() => Operation QueryActive,
        "conditional rendering is active already"; "begun" => x.context.condition.by);
    let query: QueryKey = x.existing_or(GlError::Value, c.uint(0))?;
    let target = x.object(query)?.target;
    let overflow =
        matches!(target.0, GL_TRANSFORM_FEEDBACK_OVERFLOW | GL_TRANSFORM_FEEDBACK_STREAM_OVERFLOW);
    ensure!(x, is_occlusion(target.0) || overflow => Operation QueryTarget, "{} is a {} query", x.named(query), target);
    x.idle(query)?;
    x.put(|it| &mut it.condition, Some(Condition { query, inverted }))
}

fn sync(x: &Exec<'_>, c: &Call<'_>) -> Outcome {
    ensure!(x, x.group.syncs.contains_key(&c.words[0]) => Value NoSuchObject, "the sync object does not exist");
    x.gate()
}

fn fence(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    x.only_bits("flags", Group::Any, c.uint(1), 0);
    x.accept_enum("condition", c.uint(0), c.uint(0) == GL_SYNC_GPU_COMMANDS_COMPLETE)?;
    x.gate()?;
    x.group.syncs.insert(c.result(), x.by);
    Ok(())
}

pub(crate) fn route(id: Id) -> Option<Route> {
    use Id::*;
    let (change, at_once) = (|run| listed(Area::Feedback, run), |run| now(Area::None, run));
    Some(match id {
        glGenQueries => at_once(|x, c| x.generate::<QueryKey>(c)),
        glCreateQueries => at_once(|x, c| {
            let target = if c.uint(0) == GL_TIMESTAMP {
                Constant(GL_TIMESTAMP)
            } else {
                x.query_target(c.uint(0), 0)?
            };
            x.create_all::<QueryKey>(c, || Query { target, index: 0, active: Set::default() })
        }),
        glDeleteQueries => now(Area::Feedback, |x, c| x.delete(c, stop)),
        glBeginQuery | glBeginQueryIndexed => change(begin),
        glEndQuery | glEndQueryIndexed => change(end),
        glQueryCounter => change(|x, c| {
            query_for(x, c.uint(0), x.accept_enum("target", c.uint(1), c.uint(1) == GL_TIMESTAMP)?)
                .map(drop)
        }),
        glGetQueryObjectiv
        | glGetQueryObjectuiv
        | glGetQueryObjecti64v
        | glGetQueryObjectui64v
        | glGetQueryBufferObjectiv
        | glGetQueryBufferObjectuiv
        | glGetQueryBufferObjecti64v
        | glGetQueryBufferObjectui64v => at_once(result),
        glBeginConditionalRender => change(begin_condition),
        glEndConditionalRender => change(|x, _| {
            ensure!(x, x.context.condition.is_some() => Operation Unpaired, "conditional rendering is not active");
            x.put(|it| &mut it.condition, None)
        }),
        glFenceSync => at_once(fence),
        glDeleteSync => at_once(|x, c| match c.words[0] {
            0 => Ok(()),
            handle => sync(x, c).map(|()| {
                x.group.syncs.remove(&handle);
            }),
        }),
        glClientWaitSync => at_once(|x, c| {
            x.only_bits("flags", Group::Any, c.uint(1), GL_SYNC_FLUSH_COMMANDS_BIT);
            sync(x, c)
        }),
        glWaitSync => at_once(|x, c| {
            ensure!(x, c.uint(1) == 0 && c.words[2] == u64::MAX => Value InvalidValue,
                "flags must be 0, and timeout GL_TIMEOUT_IGNORED");
            sync(x, c)
        }),
        glGetSynciv => at_once(|x, c| {
            x.non_negative("count", c.int(2));
            x.accept_enum(
                "pname",
                c.uint(1),
                (GL_OBJECT_TYPE..=GL_SYNC_FLAGS).contains(&c.uint(1)),
            )
            .ok();
            sync(x, c)
        }),
        glObjectPtrLabel | glGetObjectPtrLabel => at_once(|x, c| sync(x, c)),
        glFlush
        | glFinish
        | glMemoryBarrier
        | glMemoryBarrierByRegion
        | glFramebufferFetchBarrierEXT => at_once(ACCEPT),
        _ => return None,
    })
}
