//! The objects' part of the tree.

use super::Node;
use crate::answer::Reader;
use crate::variable::Variables;
use crate::*;
use gltape_api::Group;

/// A buffer's contents are listed up to this many extents.
const LISTED_EXTENTS: usize = 16;

fn fact(name: impl ToString, value: impl ToValue, by: Origin) -> Node {
    Node::leaf(name, value, by, false)
}

fn status(name: &str, status: &Set<Status>) -> [Node; 2] {
    [
        Node::plain(name, &status.by.set(status.succeeded)),
        Node::leaf("log", Value::text(&status.log), status.by, status.log.is_empty()),
    ]
}

impl Reader<'_> {
    /// The objects of a class: the default ones, those that have a name, and those that lost it.
    fn class<K: Key>(
        &self,
        title: &str,
        unnamed: impl IntoIterator<Item = K>,
        parts: impl Fn(&Object<K::Data>) -> Vec<Node>,
    ) -> Node {
        let mut keys: Vec<K> = unnamed.into_iter().collect();
        keys.extend(self.state.names::<K>(self.context).map(Names::sorted).unwrap_or_default());
        Node::group(
            title,
            keys.into_iter().filter_map(|key| {
                let object = self.objects.get(key)?;
                let mut children = vec![Node::plain("label", &object.label)];
                children.extend(object.deleted.map(|by| fact("deleted", true, by)));
                children.extend(parts(object));
                let named = self.objects.named(key);
                let node = Node::group(&named, children);
                Some(Node {
                    object: if let Value::Object(named) = named { Some(named) } else { None },
                    set_by: object.created.call(),
                    default: node.default && object.name == 0,
                    ..node
                })
            }),
        )
    }

    pub(super) fn own_objects(&self) -> [Node; 6] {
        let (it, defaults) = (self.context, &self.context.defaults);
        let changed = defaults.textures.into_iter().filter(|&key| {
            self.objects.get(key).is_some_and(|it| {
                it.images().next().is_some() || it.sampler.min_filter.by != Origin::INITIAL
            })
        });
        let default_textures = changed
            .filter_map(|key| self.objects.get(key))
            .map(|it| Node::group(it.target.to_value(), self.texture_parts(it)));
        [
            self.class(
                "vertex arrays",
                (!it.capabilities.is_core()).then_some(defaults.vertex_array),
                |it| self.array_parts(it),
            ),
            self.class("framebuffers", [defaults.framebuffer], |it| self.framebuffer_parts(it)),
            self.class::<ProgramPipelineKey>("program pipelines", [], |it| {
                let stages = Stage::ALL
                    .iter()
                    .zip(&it.stages)
                    .map(|(stage, it)| self.bound::<ProgramKey>(stage.to_value(), **it, it.by));
                stages
                    .chain([self.bound::<ProgramKey>(
                        "GL_ACTIVE_PROGRAM",
                        *it.active,
                        it.active.by,
                    )])
                    .collect()
            }),
            self.class("transform feedbacks", [defaults.feedback], |it| {
                let active =
                    Node::plain("active", &it.active.by.set(it.active.map(|it| it.primitive)));
                let paused =
                    Node::plain("paused", &it.active.by.set(it.active.is_some_and(|it| it.paused)));
                let buffers = it
                    .buffers
                    .iter()
                    .map(|(index, range)| self.range_node(format!("binding {index}"), range));
                [active, paused].into_iter().chain(buffers).collect()
            }),
            self.class::<QueryKey>("queries", [], |it| {
                vec![fact("target", it.target, it.created), Node::plain("active", &it.active)]
            }),
            Node::group("default textures", default_textures),
        ]
    }

    /// The deleted objects that this share group's contexts and their containers still hold.
    fn held(&self) -> Vec<AnyKey> {
        let mut held = Vec::new();
        for context in self.state.contexts().iter().filter(|it| it.group == self.context.group) {
            context.holds(&mut |key| held.push(key));
            for key in [context.names.keys(), context.defaults.keys()].concat() {
                self.objects.held_by(key, &mut |key| held.push(key));
            }
        }
        let held: rustc_hash::FxHashSet<_> = held.into_iter().collect();
        self.objects.orphans.iter().copied().filter(|key| held.contains(key)).collect()
    }

    pub(super) fn group_node(&self) -> Node {
        let held = self.held();
        macro_rules! deleted {
            ($class:ident) => {
                held.iter()
                    .filter_map(|key| if let AnyKey::$class(key) = key { Some(*key) } else { None })
            };
        }
        let group = self.state.groups().iter().find(|group| group.id == self.context.group);
        let syncs = group
            .into_iter()
            .flat_map(|it| &it.syncs)
            .map(|(handle, &by)| fact(format!("sync {handle:#x}"), "fence", by));
        Node::group(
            format!("share group {}", self.context.group),
            [
                self.class("buffers", deleted!(Buffer), |it| buffer_parts(it)),
                self.class("textures", deleted!(Texture), |it| self.texture_parts(it)),
                self.class("samplers", deleted!(Sampler), |it| it.nodes()),
                self.class("renderbuffers", deleted!(Renderbuffer), |it| {
                    vec![Node::plain("storage", &it.storage)]
                }),
                self.class::<ShaderKey>("shaders", [], |it| {
                    let about = [
                        fact("type", it.stage, it.created),
                        fact("source lines", it.source.lines().count(), it.source.by),
                    ];
                    [about, status("compiled", &it.status)].concat()
                }),
                self.class::<ProgramKey>("programs", [], |it| self.program_parts(it)),
                self.class::<DisplayListKey>("display lists", [], |it| {
                    vec![fact("calls", it.calls.len(), it.created)]
                }),
                Node::group("syncs", syncs),
            ],
        )
    }

    fn array_parts(&self, array: &VertexArray) -> Vec<Node> {
        let mut nodes = vec![self.bound::<BufferKey>(
            "GL_ELEMENT_ARRAY_BUFFER",
            *array.elements,
            array.elements.by,
        )];
        for attribute in Attribute::in_mask((1 << Attribute::COUNT) - 1) {
            let (it, initial, binding) = (
                array.attribute(attribute),
                VertexAttribute::initial(attribute),
                array.binding(attribute),
            );
            let format = |name, part: fn(&VertexFormat) -> Value| {
                Node::variable(name, &it.format.by.set(part(&it.format)), &part(&initial.format))
            };
            let source = |name, part: fn(&VertexSource) -> Value| {
                Node::variable(
                    name,
                    &binding.source.by.set(part(&binding.source)),
                    &part(&VertexSource::default()),
                )
            };
            let mut parts = vec![
                Node::plain("enabled", &it.enabled),
                format(
                    "size",
                    |it| if it.bgra { "GL_BGRA".to_value() } else { it.size.to_value() },
                ),
                format("type", |it| it.ty.to_value()),
                format("read as", |it| format!("{:?}", it.kind).to_lowercase().to_value()),
            ];
            let located = [
                self.bound::<BufferKey>("buffer", binding.source.buffer, binding.source.by),
                source(if binding.source.client { "client address" } else { "offset" }, |it| {
                    it.offset.to_value()
                }),
                source("stride", |it| it.stride.to_value()),
                Node::plain("divisor", &binding.divisor),
            ];
            if attribute.is_generic() {
                parts.push(format("relative offset", |it| it.relative_offset.to_value()));
                parts.push(Node::variable(
                    "binding",
                    &it.binding.by.set(it.binding.slot()),
                    &attribute.slot(),
                ));
                nodes.extend((it != initial).then(|| Node::group(attribute, parts)));
                nodes.extend(
                    (*binding != VertexBinding::default())
                        .then(|| Node::group(format!("binding {}", attribute.slot()), located)),
                );
            } else if it != initial {
                nodes.push(Node::group(attribute, parts.into_iter().chain(located)));
            }
        }
        nodes
    }

    fn framebuffer_parts(&self, it: &Object<Framebuffer>) -> Vec<Node> {
        let mut nodes = vec![
            fact("draw buffers", it.draw_buffers.as_slice(), it.draw_buffers.by).unless_set(),
            fact("read buffer", *it.read_buffer, it.read_buffer.by).unless_set(),
        ];
        nodes.extend(it.attachments().map(|(point, attachment)| {
            let (by, image) = (attachment.by, attachment.image(self.objects));
            Node::group(
                point.to_value(),
                [
                    fact("object", attachment.named(self.objects), by),
                    fact("image", *image, image.by),
                    Node::plain("level", &by.set(attachment.level)),
                    Node::plain("layer", &by.set(attachment.layer)),
                    Node::plain("layered", &by.set(attachment.layered)),
                ],
            )
        }));
        if let Some(key) = self.state.lookup(self.context, it.name) {
            let why = self
                .context
                .completeness(self.objects, key)
                .err()
                .map(|it| format!("{}: {}", it.status.to_value(), it.why));
            nodes.push(fact(
                "status",
                why.as_deref().unwrap_or("GL_FRAMEBUFFER_COMPLETE"),
                Origin::INITIAL,
            ));
            nodes.extend(it.defaults.nodes());
        }
        nodes
    }

    fn texture_parts(&self, it: &Object<Texture>) -> Vec<Node> {
        let mut nodes = vec![
            fact("target", it.target, it.created),
            Node::plain("immutable levels", &it.immutable),
        ];
        nodes.extend(it.images().map(|(face, level, image)| match it.target {
            TextureTarget::Cube => fact(format!("level {level}, face {face}"), *image, image.by),
            _ => fact(format!("level {level}"), *image, image.by),
        }));
        if let Some((range, format)) = *it.buffer {
            nodes.extend([
                self.range_node("store", &it.buffer.by.set(range)),
                fact("format", format, it.buffer.by),
            ]);
        }
        if let Some(view) = it.view {
            nodes.extend([
                self.bound("view of", view.of, it.created),
                fact("first level", view.first_level, it.created),
                fact("first layer", view.first_layer, it.created),
            ]);
        }
        let parameters = it.sampler.nodes().into_iter().chain(it.parameters.nodes());
        nodes.extend(
            parameters.map(|node| Node { default: node.default || node.set_by.is_none(), ..node }),
        );
        nodes
    }

    fn program_parts(&self, it: &Program) -> Vec<Node> {
        let shaders: Vec<_> = it.shaders.iter().map(|&key| self.objects.named(key)).collect();
        let mut nodes =
            vec![Node::leaf("shaders", shaders.as_slice(), Origin::INITIAL, shaders.is_empty())];
        nodes.extend(status("linked", &it.status));
        let Some(executable) = &it.executable else { return nodes };
        let (reflection, link) = (&executable.reflection, executable.link);
        nodes.push(Node::group(
            "attribute locations",
            reflection.attributes.iter().map(|it| fact(Value::text(&it.name), it.location, link)),
        ));
        let uniforms = reflection
            .uniforms
            .iter()
            .enumerate()
            .filter(|(_, uniform)| !uniform.locations.is_empty());
        nodes.push(Node::group(
            "uniforms",
            uniforms.map(|(index, uniform)| {
                let mut values = it.uniforms.values(executable, index);
                let value = if values.len() == 1 { values.remove(0) } else { Value::List(values) };
                fact(Value::text(&uniform.name), value, it.uniforms.origin(index)).unless_set()
            }),
        ));
        for (title, blocks, bindings) in [
            ("uniform block bindings", &reflection.uniform_blocks, &it.uniform_bindings),
            ("storage block bindings", &reflection.storage_blocks, &it.storage_bindings),
        ] {
            nodes.push(Node::group(
                title,
                blocks
                    .iter()
                    .zip(bindings)
                    .map(|(block, at)| fact(Value::text(&block.name), **at, at.by)),
            ));
        }
        nodes
    }
}

fn buffer_parts(it: &Buffer) -> Vec<Node> {
    let (store, by) = (*it.store, it.store.by);
    let mut nodes = vec![
        Node::plain("size", &by.set(store.size)),
        Node::variable("usage", &by.set(store.usage), &BufferUsage::StaticDraw),
        Node::plain("immutable", &by.set(store.immutable)),
        Node::leaf(
            "flags",
            Value::Bits(Group::BufferStorageMask, store.flags),
            by,
            !store.immutable,
        ),
        Node::plain("mapped", &it.mapping.by.set(it.mapping.is_some())),
    ];
    if let (Some(mapping), by) = (*it.mapping, it.mapping.by) {
        let access = Value::Bits(Group::MapBufferAccessMask, mapping.access);
        nodes.extend([
            fact("map offset", mapping.offset, by),
            fact("map length", mapping.length, by),
            fact("map access", access, by),
        ]);
    }
    let mut extents = it.contents.extents(0..store.size);
    let mut contents: Vec<_> = extents
        .by_ref()
        .take(LISTED_EXTENTS)
        .map(|extent| {
            let what = match extent.source {
                Source::NeverWritten => "never written",
                Source::Invalidated => "invalidated",
                Source::Stored(_) | Source::Bytes(_) => "uploaded",
                Source::Zeros => "zeros",
                Source::Gpu => "written by the GPU",
                Source::Unknown => "open to the program",
            };
            fact(format!("bytes {}-{}", extent.range.start, extent.range.end - 1), what, extent.by)
        })
        .collect();
    contents.extend(
        Some(extents.count())
            .filter(|&more| more > 0)
            .map(|more| fact("more extents", more, Origin::INITIAL)),
    );
    nodes.push(Node::group("contents", contents));
    nodes
}
