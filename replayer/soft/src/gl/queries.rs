//! Queries, conditional rendering and transform feedback.

use super::readback::Produced;
use super::samplers::span;
use super::{Core, Done, Missing};
use crate::device::{Counters, Device};
use gltape_api::EnumName;
use gltape_api::constants::*;
use gltape_state::{BufferKey, QueryKey, Step, TransformFeedbackKey};
use std::sync::Arc;

/// The greatest result of a query, if the core counts what it asks for.
fn greatest(step: &Step, query: QueryKey) -> Result<u64, Missing> {
    match step.objects.get(query).map_or(GL_NONE, |query| query.target.0) {
        GL_SAMPLES_PASSED | GL_PRIMITIVES_GENERATED | GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN => {
            Ok(u64::MAX)
        }
        GL_ANY_SAMPLES_PASSED | GL_ANY_SAMPLES_PASSED_CONSERVATIVE => Ok(1),
        other => Err(format!("the result of a {} query", EnumName(other)).into()),
    }
}

impl Core {
    pub(super) fn counters(&self, step: &Step) -> Option<Arc<Counters>> {
        let (context, mut counters) = (step.context, Counters::default());
        if context.capture(step.objects).is_some() {
            let buffers = &step.objects.get(*context.feedback)?.buffers;
            counters.feedback =
                Some((*context.feedback, [0, 1, 2, 3].map(|at| span(*buffers.get(at)))));
        } else if context.queries.is_empty() {
            return None;
        }
        for (key, query) in
            context.queries.iter().filter_map(|&key| Some((key, step.objects.get(key)?)))
        {
            match query.target.0 {
                GL_PRIMITIVES_GENERATED => counters.generated[query.index as usize % 4] = Some(key),
                GL_TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN => {
                    counters.written[query.index as usize % 4] = Some(key)
                }
                GL_SAMPLES_PASSED | GL_ANY_SAMPLES_PASSED | GL_ANY_SAMPLES_PASSED_CONSERVATIVE => {
                    counters.samples = Some(key)
                }
                _ => {}
            }
        }
        Some(Arc::new(counters))
    }

    pub(super) fn begin_feedback(&mut self, step: &Step, object: TransformFeedbackKey) {
        let buffers = step
            .objects
            .get(object)
            .into_iter()
            .flat_map(|it| it.buffers.iter())
            .filter_map(|it| it.1.buffer);
        self.produced.extend(buffers.map(|buffer| (buffer, Produced::Floats)));
        self.queue.push(move |device| device.rewind_feedback(object));
    }

    /// Sends a command that conditional rendering can discard, and that holds `bytes` of data.
    #[inline]
    pub(super) fn render(
        &mut self,
        step: &Step,
        bytes: usize,
        command: impl FnOnce(&mut Device) + Send + 'static,
    ) {
        let Some(condition) = *step.context.condition else {
            return self.queue.push_with(bytes, command);
        };
        greatest(step, condition.query).map_or_else(|missing| self.refuse(missing), drop);
        self.queue.push_with(bytes, move |device| {
            if (*device.query(condition.query) == 0) == condition.inverted {
                command(device);
            }
        });
    }

    /// Only a result that goes to a buffer can change what is drawn.
    pub(super) fn query_result(
        &mut self,
        step: &Step,
        query: QueryKey,
        (pname, bytes): (u32, u64),
        into: Option<(BufferKey, u64)>,
    ) -> Done {
        let Some((buffer, offset)) = into else { return Ok(()) };
        let (least, most) = match pname {
            GL_QUERY_RESULT_AVAILABLE => (1, 1),
            GL_QUERY_TARGET => step
                .objects
                .get(query)
                .map_or((0, 0), |it| (it.target.0.into(), it.target.0.into())),
            _ => (0, greatest(step, query)?),
        };
        let signed = !step.call.function.name.contains("ui");
        let most = most.min(u64::MAX >> (64 - 8 * bytes + u64::from(signed)));
        self.queue.push(move |device| {
            let result = (*device.query(query)).max(least).min(most);
            device.write_buffer(buffer, offset, &result.to_le_bytes()[..bytes as usize]);
        });
        Ok(())
    }
}
