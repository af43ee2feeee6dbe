//! From a texture function's arguments to requests.

use super::Lowerer;
use crate::builtins::{Level, Purpose, TextureFunction};
use crate::error::{Result, invalid};
use crate::evaluate::Operand;
use crate::interface::Request;
use crate::ir::Value;
use crate::types::Type;
use crate::{Lod, StageKind, TextureOperation, TextureRequest};

impl Lowerer<'_> {
    pub(super) fn texture(
        &mut self,
        function: &TextureFunction,
        operands: &[Operand],
        result: &Type,
        line: u32,
    ) -> Result<Vec<Value>> {
        let (b, sampler) = (self.b, operands[0].values[0]);
        let requests = self.requests_of(function, &operands[1..], line)?;
        let candidates = self.resources.samplers_like(function.sampler, b.known(sampler));
        self.dispatch(sampler, &candidates, result.words() as usize, &mut |this, offset| {
            let (sampler, mask) =
                (this.resources.sampler(function.sampler, offset), b.and(this.path, this.running));
            let mut texels = requests.iter().map(|request| {
                let mut arguments = Vec::new();
                let shape =
                    TextureRequest { sampler, mask, ..*request }.map(|value| arguments.push(value));
                this.requests.push(Request::Texture(shape));
                b.call(this.requests.len() as u32 - 1, &arguments, 4, mask)
            });
            // With four offsets, each gives the texel at its own lower left.
            Ok(if function.offsets == 4 {
                texels.map(|four| four[3]).collect()
            } else {
                texels.next().unwrap_or_default()
            })
        })
    }

    /// One request for each offset, without its sampler and mask.
    fn requests_of(
        &self,
        function: &TextureFunction,
        operands: &[Operand],
        line: u32,
    ) -> Result<Vec<TextureRequest>> {
        let (b, ty, zero) = (self.b, function.sampler, self.b.int(0));
        let axes = ty.dimension.coordinates();
        let padded = |values: &[Value]| {
            [0, 1, 2].map(|at| values.get(at).filter(|_| at < axes).copied().unwrap_or(zero))
        };
        let mut rest = operands.iter().map(|operand| &operand.values[..]);
        let mut next_if =
            |present: bool| if present { rest.next().unwrap_or_default() } else { &[] };
        let first = |values: &[Value]| values.first().copied().unwrap_or(zero);

        let has_position =
            !matches!(function.purpose, Purpose::Size | Purpose::Levels | Purpose::Samples);
        let mut position = next_if(has_position).to_vec();
        if let Some(divisor) = position.pop_if(|_| function.projective) {
            position.iter_mut().for_each(|value| *value = b.fmul(*value, b.fdiv(1.0, divisor)));
        }
        let part = |present: bool, at: usize| {
            position.get(at).filter(|_| present).copied().unwrap_or(zero)
        };
        let reference = match next_if(function.reference_apart) {
            [apart] => *apart,
            _ => part(ty.shadow, (axes + usize::from(ty.arrayed)).max(2)),
        };
        let level = next_if(function.level != Level::Unsaid);
        let along_y = next_if(function.level == Level::Gradient);
        let (offsets, last) = (next_if(function.offsets > 0), next_if(true));
        let operation = match function.purpose {
            Purpose::Sample => TextureOperation::Sample(match (function.level, last) {
                (Level::Gradient, _) => Lod::Gradient(padded(level), padded(along_y)),
                (Level::Unsaid, []) if self.unit.kind == StageKind::Fragment => Lod::Implicit,
                (Level::Unsaid, [bias]) if self.unit.kind == StageKind::Fragment => {
                    Lod::Bias(*bias)
                }
                _ => Lod::Explicit(first(level)),
            }),
            Purpose::Gather => match b.known(first(last)) {
                Some(component @ 0..4) => TextureOperation::Gather(component as u8),
                _ => invalid!(line, "the component to gather must be a constant from 0 to 3"),
            },
            Purpose::Fetch => TextureOperation::Fetch(first(level)),
            Purpose::Size => TextureOperation::Size(first(level)),
            Purpose::Levels => TextureOperation::Levels,
            Purpose::Samples => TextureOperation::Samples,
            Purpose::QueryLod => TextureOperation::QueryLod,
        };
        let (coordinates, layer) = (padded(&position), part(ty.arrayed, axes));
        let request = |at: u32| {
            let offset = padded(offsets.get(at as usize * axes..).unwrap_or_default());
            TextureRequest {
                sampler: 0,
                ty,
                operation,
                coordinates,
                layer,
                reference,
                offset,
                mask: zero,
            }
        };
        Ok((0..function.offsets.max(1)).map(request).collect())
    }
}
