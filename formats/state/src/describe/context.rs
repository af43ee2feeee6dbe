//! A context's part of the tree. Indexed state is listed as far as the program has used it.

use super::Node;
use crate::answer::{Reader, back_stencil_names};
use crate::variable::Variables;
use crate::*;
use gltape_api::{EnumName, Group};

/// The entries of indexed state that were set on their own, and then one for all the others.
fn indexed<T: Variables + Clone>(name: &str, slots: &Slots<T>) -> Vec<Node> {
    let own = slots.iter().map(|(index, entry)| Node::of(format!("{name} {index}"), entry));
    let rest = match slots.iter().count() {
        0 => name.to_owned(),
        next => format!("{name} {next} and up"),
    };
    own.chain([Node::of(rest, slots.get(u32::MAX))]).collect()
}

fn renamed(mut node: Node, rename: impl Fn(&str) -> String) -> Node {
    node.children.iter_mut().for_each(|child| child.name = rename(&child.name));
    node
}

impl Reader<'_> {
    pub(super) fn context_node(&self, is_current: bool) -> Node {
        let (it, caps) = (self.context, &self.context.capabilities);
        let fact = |name, value: Value| Node::leaf(name, value, Origin::INITIAL, false);
        let surface = |id| {
            self.state
                .surface(id)
                .map(|it| format!("surface {id}, {}x{}", it.width, it.height))
                .to_value()
        };
        let groups = it
            .debug_groups
            .iter()
            .enumerate()
            .map(|(depth, group)| Node::leaf(depth, &group.value, group.by, false));
        let switches = Cap::ALL.iter().filter(|cap| caps.switches & cap.bit() != 0);
        let mut children = vec![
            fact("current", is_current.to_value()),
            fact("version", caps.features.to_string().to_value()),
            fact("renderer", Value::text(&caps.info.renderer)),
            fact("share group", it.group.to_value()),
            fact("draw surface", surface(it.draw_surface)),
            fact("read surface", surface(it.read_surface)),
            Node::group("debug groups", groups),
            self.buffer_bindings(),
            self.other_bindings(),
            self.texture_bindings(),
            Node::group(
                "enables",
                switches.map(|&cap| {
                    Node::variable(
                        cap.to_value(),
                        &it.enables.get(cap),
                        &Enables::default().is(cap),
                    )
                }),
            ),
            self.rasterization(),
            self.fragments(),
            Node::group(
                "pixels",
                [
                    Node::of("unpack", &it.unpack),
                    renamed(Node::of("pack", &it.pack), |name| name.replace("UNPACK", "PACK")),
                    Node::of("transfer", &it.pixel_transfer),
                    Node::group(
                        "maps",
                        (gltape_api::constants::GL_PIXEL_MAP_I_TO_I..).zip(&it.pixel_maps).map(
                            |(name, map)| {
                                Node::leaf(EnumName(name), map.as_slice(), map.by, map.is_empty())
                            },
                        ),
                    ),
                ],
            ),
            self.current_values(),
            Node::of("hints", &it.hints),
        ];
        if caps.features.is_fixed_function() {
            children.push(self.fixed_function());
        }
        children.extend(self.own_objects());
        Node::group(
            format!("context {}{}", it.id, if is_current { " (current)" } else { "" }),
            children,
        )
    }

    /// The parts of an indexed binding.
    pub(super) fn range_node(&self, name: impl ToString, range: &Set<BufferRange>) -> Node {
        let part = |name, value: u64| Node::plain(name, &range.by.set(value));
        let buffer = self.bound::<BufferKey>("buffer", range.buffer, range.by);
        Node::group(name, [buffer, part("offset", range.offset), part("size", range.size)])
    }

    fn buffer_bindings(&self) -> Node {
        let (it, objects) = (self.context, self.objects);
        let targets = BufferTarget::ALL
            .iter()
            .filter(|&&target| it.capabilities.buffer_targets >> target as u32 & 1 != 0);
        let generic = targets.map(|&target| {
            let binding = it.buffer(objects, target);
            self.bound::<BufferKey>(target.to_value(), *binding, binding.by)
        });
        let indexed = IndexedTarget::ALL.iter().flat_map(|&target| {
            let slots = it.indexed_buffers(objects, target).into_iter().flat_map(Slots::iter);
            slots.map(move |(index, range)| {
                self.range_node(format!("{}[{index}]", target.to_value()), range)
            })
        });
        Node::group("buffer bindings", generic.chain(indexed))
    }

    fn other_bindings(&self) -> Node {
        let it = self.context;
        let queries = it.queries.iter().filter_map(|&key| {
            let query = self.objects.get(key)?;
            Some(self.bound(query.target.to_value(), key, query.active.by))
        });
        let bindings = [
            self.bound("GL_VERTEX_ARRAY_BINDING", *it.vertex_array, it.vertex_array.by),
            self.bound::<ProgramKey>("GL_CURRENT_PROGRAM", *it.program, it.program.by),
            self.bound::<ProgramPipelineKey>(
                "GL_PROGRAM_PIPELINE_BINDING",
                *it.pipeline,
                it.pipeline.by,
            ),
            self.bound("GL_DRAW_FRAMEBUFFER_BINDING", *it.draw_framebuffer, it.draw_framebuffer.by),
            self.bound("GL_READ_FRAMEBUFFER_BINDING", *it.read_framebuffer, it.read_framebuffer.by),
            self.bound::<RenderbufferKey>(
                "GL_RENDERBUFFER_BINDING",
                *it.renderbuffer,
                it.renderbuffer.by,
            ),
            self.bound("GL_TRANSFORM_FEEDBACK_BINDING", *it.feedback, it.feedback.by),
            self.bound::<QueryKey>(
                "conditional rendering",
                it.condition.map(|it| it.query),
                it.condition.by,
            ),
            Node::plain("GL_PRIMITIVE_RESTART_INDEX", &it.client.restart_index),
        ];
        Node::group("bindings", bindings.into_iter().chain(queries))
    }

    fn texture_bindings(&self) -> Node {
        let it = self.context;
        let units = it.units.iter().map(|(index, unit)| {
            let used = TextureTarget::ALL
                .iter()
                .zip(&unit.textures)
                .filter(|(_, binding)| binding.by != Origin::INITIAL);
            let textures = used.map(|(&target, binding)| {
                self.bound(target.to_value(), *it.texture(index, target), binding.by)
            });
            Node::group(
                format!("unit {index}"),
                textures.chain([self.bound::<SamplerKey>(
                    "sampler",
                    *unit.sampler,
                    unit.sampler.by,
                )]),
            )
        });
        let images = it.images.iter().map(|(index, unit)| {
            let part =
                |name, value: Value| Node::leaf(name, value, unit.by, unit.texture.is_none());
            Node::group(
                format!("image unit {index}"),
                [
                    self.bound::<TextureKey>("texture", unit.texture, unit.by),
                    part("level", unit.level.to_value()),
                    part("layered", unit.layered.to_value()),
                    part("layer", unit.layer.to_value()),
                    part("access", unit.access.to_value()),
                    part("format", unit.format.to_value()),
                ],
            )
        });
        Node::group(
            "texture bindings",
            [Node::plain("active unit", &it.active_texture)].into_iter().chain(units).chain(images),
        )
    }

    fn rasterization(&self) -> Node {
        let it = self.context;
        let sized = [indexed("viewport", &it.viewports), indexed("scissor", &it.scissors)].concat();
        Node::group(
            "rasterization",
            sized.into_iter().map(Node::unless_set).chain([
                Node::of("assembly", &it.assembly),
                Node::of("points", &it.points),
                Node::of("lines", &it.lines),
                Node::of("polygons", &it.polygons),
                Node::plain("polygon stipple", &it.stipple),
                Node::of("multisampling", &it.multisample),
            ]),
        )
    }

    fn fragments(&self) -> Node {
        let (it, [front, back]) = (self.context, self.context.stencil_faces());
        let for_back = |name: &str| {
            let names = back_stencil_names()
                .into_iter()
                .map(|(front, back)| (EnumName(front).to_string(), back));
            names
                .into_iter()
                .find(|names| names.0 == name)
                .map_or(name.to_owned(), |names| EnumName(names.1).to_string())
        };
        let nodes = [
            Node::of("depth", &it.depth),
            Node::of("stencil", &it.stencil),
            Node::of("front stencil", front),
            renamed(Node::of("back stencil", back), for_back),
            Node::of("color", &it.colors),
            Node::plain("GL_ACCUM_CLEAR_VALUE", &it.clear_accum),
        ];
        Node::group(
            "fragment operations",
            nodes.into_iter().chain(indexed("draw buffer", &it.targets)),
        )
    }

    fn current_values(&self) -> Node {
        let (initial, current) = (CurrentValues::default(), &self.context.current);
        let given = Attribute::in_mask((1 << Attribute::COUNT) - 1)
            .filter(|&it| current.get(it).by != Origin::INITIAL);
        Node::group(
            "current attributes",
            given.map(|it| Node::variable(it, current.get(it), initial.get(it))),
        )
    }

    fn fixed_function(&self) -> Node {
        let (it, matrices) = (self.context, &self.context.matrices);
        let stack = |name: String, stack: &MatrixStack| {
            let pushed =
                stack.below.last().map(|below| below.by).unwrap_or_default().set(stack.below.len());
            Node::group(
                name,
                [Node::variable("top", &stack.top, &IDENTITY), Node::plain("pushed", &pushed)],
            )
        };
        let frame = |name, mask: &Set<u32>, group| {
            Node::leaf(name, Value::Bits(group, **mask), mask.by, false)
        };
        let mut nodes = vec![
            Node::plain("begun", &it.begun),
            Node::plain("client active unit", &it.client.texture),
            Node::variable("GL_MATRIX_MODE", &matrices.mode, &MatrixMode::Modelview),
            stack("modelview matrix".to_owned(), &matrices.modelview),
            stack("projection matrix".to_owned(), &matrices.projection),
        ];
        nodes.extend(
            matrices.texture.iter().map(|(unit, it)| stack(format!("texture matrix {unit}"), it)),
        );
        nodes.extend(
            it.clip_planes
                .iter()
                .map(|(index, plane)| Node::plain(format!("clip plane {index}"), plane)),
        );
        nodes.push(Node::of("lighting", &it.lighting));
        nodes.extend(
            it.lights
                .iter()
                .enumerate()
                .map(|(index, light)| Node::of(format!("light {index}"), light).unless_set()),
        );
        nodes.extend([
            Node::of("front material", &it.materials[0]),
            Node::of("back material", &it.materials[1]),
            Node::of("fog", &it.fog),
        ]);
        nodes.extend(it.fixed_units.iter().map(|(index, unit)| fixed_unit(index, unit)));
        nodes.extend(it.evaluators.maps.iter().map(|(&target, map)| {
            Node::leaf(EnumName(target), map.points.as_slice(), map.by, false)
        }));
        nodes.extend([
            Node::of("evaluator grid", &it.evaluators.grid),
            Node::of("selection", &it.selection),
            Node::plain("GL_LIST_BASE", &it.list_base),
            self.bound::<DisplayListKey>(
                "GL_LIST_INDEX",
                it.compiling.map(|it| it.list),
                it.compiling.by,
            ),
            Node::group(
                "attribute stack",
                it.attrib_stack
                    .iter()
                    .enumerate()
                    .map(|(depth, it)| frame(depth, &it.mask, Group::AttribMask)),
            ),
            Node::group(
                "client attribute stack",
                it.client_stack
                    .iter()
                    .enumerate()
                    .map(|(depth, it)| frame(depth, &it.mask, Group::ClientAttribMask)),
            ),
        ]);
        Node::group("fixed function", nodes)
    }
}

fn fixed_unit(index: u32, unit: &FixedUnit) -> Node {
    let initial = FixedUnit::default();
    let combiner = |name, it: &Combiner, initial: &Combiner| {
        let arguments = (0..4).flat_map(|n| {
            [
                Node::variable(format!("source {n}"), &it.sources[n], &initial.sources[n]),
                Node::variable(format!("operand {n}"), &it.operands[n], &initial.operands[n]),
            ]
        });
        let whole = [
            Node::variable("function", &it.function, &initial.function),
            Node::variable("scale", &it.scale, &1.0),
        ];
        Node::group(name, whole.into_iter().chain(arguments))
    };
    let mut nodes: Vec<_> = TextureTarget::ALL
        .iter()
        .zip(&unit.enabled)
        .map(|(target, on)| Node::plain(target.to_value(), on))
        .collect();
    nodes.extend(unit.env.nodes());
    nodes.extend([
        combiner("color combiner", &unit.rgb, &initial.rgb),
        combiner("alpha combiner", &unit.alpha, &initial.alpha),
    ]);
    nodes.extend(["S", "T", "R", "Q"].iter().zip(&unit.generation).map(|(axis, it)| {
        renamed(Node::of(format!("generation of {axis}"), it).unless_set(), |name| {
            name.replace("GEN_S", &format!("GEN_{axis}"))
        })
    }));
    Node::group(format!("texture environment {index}"), nodes)
}
