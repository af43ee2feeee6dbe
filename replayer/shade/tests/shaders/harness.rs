//! The least pipeline that can run a stage.

use gltape_glsl::ir::{Builder, LANES, Region, Value};
use gltape_glsl::{
    Environment, Input, Layout, LinkOptions, Memory, Program, Site, StageKind, System,
    TextureRequest, compile, link,
};
use gltape_shade::{Backend, Batch, Bytes, Constants, Endless, Group, Kernel, Lanes, Scratch};

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// The first group's, by column.
    pub outputs: Vec<Lanes>,
    pub buffer: Vec<u32>,
    pub sites: Vec<Site>,
}

/// Binds one buffer to every block and counter.
struct OneBuffer;

impl Environment for OneBuffer {
    fn region(&mut self, b: &Builder, memory: Memory) -> Region {
        let slot = match memory {
            Memory::Uniforms => 0,
            Memory::Shared => 1,
            Memory::UniformBlock(_) => 2,
            Memory::StorageBlock(_) | Memory::Counters(_) => 3,
        };
        b.region(slot, memory.access())
    }

    /// A texel tells which sampler it came from, and where.
    fn texture(&mut self, b: &Builder, request: &TextureRequest) -> [Value; 4] {
        [b.float(request.sampler as f32), request.coordinates[0], request.layer, request.reference]
    }
}

pub fn program(kind: StageKind, sources: &[&str]) -> Program {
    let compiled = |source: &&str| {
        compile(kind, source, false).unwrap_or_else(|error| panic!("{error} in\n{source}"))
    };
    let shaders: Vec<_> = sources.iter().map(compiled).collect();
    link(&shaders.iter().collect::<Vec<_>>(), &LinkOptions::default()).unwrap()
}

/// Runs a vertex shader on 16 vertices, or one work group, and checks that the back ends agree.
/// Every attribute's components are `attribute`.
pub fn run(program: &Program, attribute: Lanes, buffer: &[u32]) -> Result<Outcome, Endless> {
    let stage = program.vertex.as_ref().or(program.compute.as_ref()).unwrap();
    let (count, shared_bytes) = match stage.layout {
        Layout::Compute { local_size, shared_bytes } => (local_size.iter().product(), shared_bytes),
        _ => (LANES as u32, 0),
    };
    let b = Builder::new();
    let index = b.add(b.group_word(0), b.lane());
    let input = |input: &Input| match input {
        Input::System(System::VertexId | System::LocalInvocationIndex) => index,
        Input::System(_) => b.int(1),
        _ => b.input(0),
    };
    let inputs: Vec<Value> = stage.inputs.iter().map(input).collect();
    let outputs = stage.inline(&b, &inputs, b.ult(index, count), &mut OneBuffer).outputs;
    outputs.iter().enumerate().for_each(|(slot, &value)| b.output(slot, value));
    let function = b.finish();
    let groups: Vec<Group> =
        (0..count).step_by(LANES).map(|first| Group { record: 0, words: [first; 7] }).collect();
    let original: Vec<u8> = buffer.iter().flat_map(|word| word.to_le_bytes()).collect();
    let outcome = |backend| {
        let (kernel, mut constants, mut scratch) =
            (Kernel::new(function.clone(), backend), Constants::default(), Scratch::default());
        let (mut shared, mut written) = (vec![0; shared_bytes as usize], original.clone());
        let regions = [
            Bytes::Read(&program.uniform_data),
            Bytes::write(&mut shared),
            Bytes::Read(&original),
            Bytes::write(&mut written),
        ];
        let (inputs, mut outputs) =
            (vec![attribute; groups.len()], vec![Lanes::default(); outputs.len() * groups.len()]);
        kernel.prepare(&regions, &mut constants);
        let batch = Batch {
            groups: &groups,
            inputs: &inputs,
            outputs: &mut outputs,
            regions: &regions,
            ..Batch::default()
        };
        kernel.run(&constants, batch, &mut scratch)?;
        let buffer = written.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)).collect();
        let sites =
            scratch.take_reports().into_iter().map(|site| program.sites[site as usize]).collect();
        Ok(Outcome { outputs, buffer, sites })
    };
    let outcomes: Vec<_> = Backend::available().map(outcome).collect();
    assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{function}{outcomes:x?}");
    outcomes[0].clone()
}

/// Checks that conditions hold in a vertex shader, where `i` is from 0 to 15.
#[track_caller]
pub fn holds(globals: &str, statements: &str, conditions: &[&str]) {
    for condition in conditions {
        let source = format!(
            "#version 450\nout int ok; int i = gl_VertexID; {globals}
             void main() {{ {statements} ok = int({condition}); }}"
        );
        let outcome = run(&program(StageKind::Vertex, &[&source]), Lanes::default(), &[]).unwrap();
        assert_eq!(outcome.outputs[0].0, [1; LANES], "{condition}");
    }
}
