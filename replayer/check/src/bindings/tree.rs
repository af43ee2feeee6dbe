//! A draw's bindings in the shape of the state tree.

use super::{BlockBinding, DrawBindings, Input, SamplerBinding};
use gltape_state::*;
use std::ops::Range;

fn leaf(name: &str, value: impl ToValue, by: Origin) -> Node {
    Node { value: Some(value.to_value()), set_by: by.call(), ..group(name, Vec::new()) }
}

/// A value that no one call set.
fn derived(name: &str, value: impl ToValue) -> Node {
    leaf(name, value, Origin::INITIAL)
}

fn group(name: impl ToString, children: Vec<Node>) -> Node {
    Node {
        name: name.to_string(),
        value: None,
        set_by: None,
        default: false,
        children,
        object: None,
    }
}

fn inclusive(range: &Range<i64>) -> String {
    format!("{} to {}", range.start, range.end - 1)
}

fn size(buffer: Option<(BufferKey, &Object<Buffer>)>) -> Option<Node> {
    buffer.map(|(_, it)| leaf("buffer size", it.size(), it.store.by))
}

fn input(
    it: &Input<'_>,
    fetched: Option<&Range<i64>>,
    context: &Context,
    objects: &Objects,
) -> Node {
    let (format, source) = (it.array.format, it.binding.source);
    let mut parts = vec![leaf("enabled", *it.array.enabled, it.array.enabled.by)];
    if !*it.array.enabled {
        let current = context.current.get(it.attribute);
        parts.push(leaf("current value", **current, current.by));
        return group(it.title(objects), parts);
    }
    let kind = format!("{:?}", format.kind).to_lowercase();
    parts.push(leaf(
        "format",
        format!("{} x {}, {kind}", format.size, format.ty.to_value()),
        format.by,
    ));
    if it.attribute.is_generic() {
        parts.push(leaf("binding", it.array.binding.slot(), it.array.binding.by));
    }
    parts.push(leaf("buffer", objects.named::<BufferKey>(source.buffer), source.by));
    parts.extend(size(it.buffer));
    parts.extend([
        leaf(if source.client { "client address" } else { "offset" }, it.start(), source.by),
        leaf("stride", source.stride, source.by),
        leaf("divisor", *it.binding.divisor, it.binding.divisor.by),
    ]);
    parts.extend(fetched.map(|bytes| derived("bytes fetched", inclusive(bytes))));
    group(it.title(objects), parts)
}

fn block(it: &BlockBinding<'_>, objects: &Objects) -> Node {
    let (held, by) = (it.held(), it.range.by);
    let mut parts = vec![
        leaf("binding", it.place(), it.point.by),
        leaf("buffer", objects.named::<BufferKey>(it.range.buffer), by),
    ];
    parts.extend(size(it.buffer));
    parts.extend([
        leaf("offset", it.range.offset, by),
        leaf("bytes held", held.end - held.start, by),
        derived("bytes needed", it.needed),
    ]);
    group(it.title(objects), parts)
}

fn sampler(it: &SamplerBinding<'_>, context: &Context, objects: &Objects) -> Node {
    let image = it.texture.image(0, it.texture.level_limits().0);
    let complete = match it.completeness(context) {
        Ok(levels) => format!("yes, levels {} to {}", levels.start(), levels.end()),
        Err(why) => format!("no: {why}"),
    };
    let parts = vec![
        leaf("unit", *it.unit, it.unit.by),
        derived("target", it.texture.target),
        leaf("texture", objects.named(*it.key), it.key.by),
        leaf("base image", *image, image.by),
        leaf(
            "sampler object",
            objects.named::<SamplerKey>(*it.sampler_object),
            it.sampler_object.by,
        ),
        derived("complete", complete),
    ];
    group(it.title(objects), parts)
}

impl DrawBindings<'_> {
    /// The context and the objects must be those that it was resolved with.
    pub fn describe(&self, context: &Context, objects: &Objects) -> Vec<Node> {
        let mut nodes = Vec::new();
        if let Some(it) = &self.indices {
            let mut parts = vec![
                leaf("buffer", objects.named::<BufferKey>(*it.buffer), it.buffer.by),
                derived("type", Constant(it.ty)),
            ];
            parts.extend(size(it.buffer.and_then(|key| Some((key, objects.get(key)?)))));
            parts.extend(
                it.bytes
                    .as_ref()
                    .map(|it| derived("bytes fetched", format!("{} to {}", it.start, it.end - 1))),
            );
            nodes.push(group("indices", parts));
        }
        nodes.extend(
            self.vertices
                .as_ref()
                .map(|it| derived("vertices", format!("{} to {}", it.start(), it.end()))),
        );
        nodes.extend(
            self.inputs.iter().map(|(it, fetched)| input(it, fetched.as_ref(), context, objects)),
        );
        nodes.extend(self.blocks.iter().map(|it| block(it, objects)));
        nodes.extend(self.samplers.iter().map(|it| sampler(it, context, objects)));
        nodes
    }
}
