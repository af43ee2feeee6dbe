//! Buffers, shared variables and atomic operations.

use crate::harness::{Outcome, program, run};
use gltape_glsl::{Memory, Site, StageKind};
use gltape_shade::Lanes;

fn dispatch(size: u32, source: &str, buffer: &[u32]) -> Outcome {
    let source = format!(
        "#version 430\nlayout(local_size_x = {size}) in; uint i = gl_LocalInvocationID.x;\n{source}"
    );
    run(&program(StageKind::Compute, &[&source]), Lanes::default(), buffer).unwrap()
}

#[test]
fn a_barrier_orders_the_groups_of_a_work_group() {
    let source = "buffer B { uint total; }; shared uint parts[128];
        void main() {
            parts[i] = i;
            for (uint step = 64u; step > 0u; step /= 2u) {
                barrier();
                if (i < step && i + step < 100u) parts[i] += parts[i + step];
            }
            if (i == 0u) total = parts[0];
        }";
    assert_eq!(dispatch(100, source, &[0]).buffer, [4950]);
}

#[test]
fn atomics_take_their_turns_in_order() {
    let source = "layout(binding = 0, offset = 4) uniform atomic_uint next;
        layout(std430) buffer B { int least; uint count; uint order[]; };
        void main() { if (i % 8u == 1u) order[atomicCounterIncrement(next)] = i; atomicMin(least, -int(i)); }";
    assert_eq!(dispatch(20, source, &[0; 5]).buffer, [-19i32 as u32, 3, 1, 9, 17]);
}

#[test]
fn blocks_are_read_and_written_by_their_layouts() {
    let source = "layout(std140, row_major) uniform U { bool flag; mat2 m; float list[2]; } u;
        layout(std430) buffer B { bool flag; vec2 column; uint rest[]; };
        void main() { flag = u.flag; column = u.m[i + 1u]; rest[0] = floatBitsToUint(u.list[1]); rest[1] = rest.length(); }";
    let buffer: Vec<u32> = (100..120).collect();
    assert_eq!(dispatch(1, source, &buffer).buffer[..6], [1, 101, 105, 109, 116, 16]);
}

#[test]
fn an_access_outside_a_buffer_is_harmless_and_reported() {
    let source =
        "layout(std430) buffer B { uint data[]; }; layout(std140) uniform U { uvec4 a, b; };
        void main() {
            if (i > 99u) data[i] = b.x;
            uint far = data[i + 0x40000000u];
            data[i] = 5u + far + b.y;
        }";
    let outcome = dispatch(5, source, &[9; 4]);
    let site = |memory, line, writes| Site { memory, stage: StageKind::Compute, line, writes };
    assert_eq!(outcome.buffer, [5; 4]);
    let (storage, uniforms) = (Memory::StorageBlock(0), Memory::UniformBlock(0));
    assert_eq!(
        outcome.sites,
        [site(storage, 6, false), site(uniforms, 7, false), site(storage, 7, true)]
    );
}
