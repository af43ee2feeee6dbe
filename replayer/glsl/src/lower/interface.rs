//! Global variables, and the stage's inputs and outputs.

use super::place::{Place, Root};
use super::{DISCARDED, Key, Lowerer};
use crate::error::{Result, invalid};
use crate::interface::Request;
use crate::ir::{Op, Value};
use crate::link::{Home, fragment_ports, varyings};
use crate::tree::{Storage, Variable};
use crate::{Input, Layout, Stage, StageKind, System};

impl Lowerer<'_> {
    pub(super) fn input(&mut self, input: Input) -> Value {
        let slot = *self.input_slots.entry(input.clone()).or_insert_with(|| {
            self.inputs.push((input, self.b.input(self.inputs.len() + 1)));
            self.inputs.len() - 1
        });
        // The first value may be that of a branch which has ended.
        self.b.input(slot + 1)
    }

    pub(super) fn bind_globals(&mut self) -> Result<()> {
        let mut shared_bytes = 0;
        for (index, variable) in self.unit.globals.iter().enumerate().filter(|it| it.1.used) {
            let (key, ty) = (Key::Global(index), variable.ty.clone());
            let place = match variable.qualifiers.storage {
                Storage::Uniform | Storage::Buffer => self.resource(variable),
                Storage::Shared => {
                    let mut place = Place::new(Root::Shared, ty);
                    place.offset = shared_bytes;
                    shared_bytes += 4 * variable.ty.words();
                    place
                }
                Storage::In => {
                    self.spend(ty.words() as usize)?;
                    Place::new(Root::Values(self.inputs_of(variable)?.into()), ty)
                }
                Storage::Out => {
                    let cells = self.allocate(ty.words() as usize)?;
                    self.add_outputs(variable, cells.start);
                    Place::new(Root::Cells(cells.start, None), ty)
                }
                Storage::Local | Storage::Global if variable.value.is_some() => continue,
                Storage::Local | Storage::Global => self.bind(key, &ty)?,
            };
            self.places.insert(key, place);
        }
        self.written = vec![false; self.cells.len()];
        Ok(())
    }

    fn resource(&self, variable: &Variable) -> Place {
        let (home, ty) = self.resources.home(variable);
        let mut place = Place::new(Root::Uniforms, ty.clone());
        match home {
            Home::Uniforms(offset) => place.offset = *offset,
            Home::Counters { binding, offset } => {
                (place.root, place.offset) = (Root::Counters(*binding), *offset)
            }
            Home::Block(first, laid) => {
                place.root =
                    Root::Block { first: *first, count: ty.elements(), which: self.b.int(0) };
                (place.laid, place.is_block_array) = (Some(laid.clone()), ty.length().is_some());
            }
        }
        place
    }

    fn add_outputs(&mut self, variable: &Variable, first: usize) {
        let ports = match self.unit.kind {
            StageKind::Fragment => fragment_ports(variable),
            _ => varyings(variable, &variable.ty).into_iter().map(|varying| varying.port).collect(),
        };
        let size = variable.ty.innermost().words() as usize;
        for (at, port) in ports.into_iter().enumerate().filter(|_| variable.assigned) {
            let element = first + at / size * size;
            self.outputs.push((port, first + at, element..element + size));
        }
    }

    fn inputs_of(&mut self, variable: &Variable) -> Result<Vec<Value>> {
        let (b, words) = (self.b, variable.ty.words());
        if let Some(values) =
            (0..words).map(|at| self.system_input(&variable.name, at as u8)).collect()
        {
            return Ok(values);
        }
        Ok(match (self.unit.layout, variable.ty.element(), variable.ty.innermost().shape()) {
            (Layout::Geometry { input, .. }, Some((element, length)), _) => {
                let ports = varyings(variable, &element);
                let all = (0..length)
                    .flat_map(|vertex| ports.iter().map(move |it| (vertex, it.port.clone())));
                let last = input.vertices() - 1;
                all.map(|(vertex, port)| {
                    self.input(Input::PerVertex { vertex: vertex.min(last) as u8, port })
                })
                .collect()
            }
            (Layout::Fragment { .. }, ..) => varyings(variable, &variable.ty)
                .into_iter()
                .map(|it| {
                    self.input(Input::Varying {
                        port: it.port,
                        interpolation: it.interpolation,
                        sampling: it.sampling,
                    })
                })
                .collect(),
            (Layout::Vertex, _, Some(shape)) => {
                let (layout, rows) = (&variable.qualifiers.layout, u32::from(shape.rows));
                // The driver found it to be inactive, and no location was left for it.
                let Some(first) = layout.get("location") else {
                    return Ok(vec![b.int(0); words as usize]);
                };
                let attribute = |at: u32| Input::Attribute {
                    location: (first + at / rows) as u8,
                    component: (at % rows + layout.get("component").unwrap_or(0)).min(3) as u8,
                    scalar: shape.scalar,
                };
                (0..words).map(|at| self.input(attribute(at))).collect()
            }
            _ => invalid!(0, "`{}` cannot be an input of this stage", variable.name),
        })
    }

    /// A component of a built-in input that is not a varying.
    fn system_input(&mut self, name: &str, component: u8) -> Option<Value> {
        let b = self.b;
        let name = name.strip_prefix("gl_")?.trim_end_matches("ARB").trim_end_matches("EXT");
        let input = match (name, self.unit.layout) {
            ("Vertex", _) => Input::Vertex(component),
            ("Normal", _) => Input::Normal(component),
            ("Color", Layout::Vertex) => Input::Color(component),
            ("SecondaryColor", Layout::Vertex) => Input::SecondaryColor(component),
            ("FogCoord", _) => Input::FogCoord,
            ("HelperInvocation", _) => return Some(b.not(self.active)),
            ("LocalInvocationID" | "GlobalInvocationID", Layout::Compute { local_size, .. }) => {
                let (index, axis) = (
                    self.input(Input::System(System::LocalInvocationIndex)),
                    usize::from(component),
                );
                let size = *local_size.get(axis)?;
                let local = b.urem(b.udiv(index, local_size[..axis].iter().product::<u32>()), size);
                let group = self.input(Input::System(System::WorkGroupId(component)));
                return Some(if name == "LocalInvocationID" {
                    local
                } else {
                    b.add(b.mul(group, size), local)
                });
            }
            _ => match name.strip_prefix("MultiTexCoord") {
                Some(unit) => Input::MultiTexCoord { unit: unit.parse().ok()?, component },
                None => Input::System(system(name, component)?),
            },
        };
        Some(self.input(input))
    }

    pub(super) fn into_stage(mut self) -> Stage {
        let b = self.b;
        if self.unit.kind != StageKind::Geometry {
            self.outputs.retain(|output| self.written[output.2.clone()].contains(&true));
            self.outputs
                .iter()
                .enumerate()
                .for_each(|(at, output)| b.output(at + 1, self.cells[output.1]));
        }
        let discards = b.known(self.cells[DISCARDED]) != Some(0);
        b.output(0, b.and_not(self.active, self.cells[DISCARDED]));
        let mut function = b.take_function();
        let inputs = function
            .compact_inputs()
            .into_iter()
            .map(|slot| self.inputs[slot - 1].0.clone())
            .collect();
        let sampler = |op: Op| match op {
            Op::Call { id, .. } => match &self.requests[id as usize] {
                Request::Texture(request) => Some(request.sampler),
                _ => None,
            },
            _ => None,
        };
        let mut samplers: Vec<usize> =
            function.code().iter().filter_map(|it| sampler(it.op)).collect();
        samplers.sort_unstable();
        samplers.dedup();
        Stage {
            layout: self.unit.layout,
            inputs,
            outputs: self.outputs.into_iter().map(|output| output.0).collect(),
            samplers,
            discards,
            writes_memory: self.writes_memory,
            function,
            requests: self.requests,
            memory: self.memory,
        }
    }
}

fn system(name: &str, component: u8) -> Option<System> {
    Some(match name {
        "VertexID" => System::VertexId,
        "InstanceID" => System::InstanceId,
        "BaseVertex" => System::BaseVertex,
        "BaseInstance" => System::BaseInstance,
        "DrawID" => System::DrawId,
        "PrimitiveIDIn" => System::PrimitiveIdIn,
        "InvocationID" => System::InvocationId,
        "FragCoord" => System::FragCoord(component),
        "FrontFacing" => System::FrontFacing,
        "PointCoord" => System::PointCoord(component),
        "SampleID" => System::SampleId,
        "SamplePosition" => System::SamplePosition(component),
        "SampleMaskIn" => System::SampleMaskIn,
        "NumSamples" => System::SampleCount,
        "NumWorkGroups" => System::NumWorkGroups(component),
        "WorkGroupID" => System::WorkGroupId(component),
        "LocalInvocationIndex" => System::LocalInvocationIndex,
        _ => return None,
    })
}
