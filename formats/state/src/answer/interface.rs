//! The errors of program interface queries (section 7.3.1).

use super::errors::{resources, room};
use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::*;
use gltape_api::Id::*;
use gltape_api::constants::*;
use gltape_event::Call;

/// The families of interfaces, as bits.
const UNIFORM: u16 = 1;
const BLOCK: u16 = 2;
const COUNTER_BUFFER: u16 = 4;
const INPUT: u16 = 8;
const OUTPUT: u16 = 16;
const BUFFER_VARIABLE: u16 = 32;
const SUBROUTINE: u16 = 64;
const SUBROUTINE_UNIFORM: u16 = 128;
const VARYING: u16 = 256;
const FEEDBACK_BUFFER: u16 = 512;
const BUFFERS: u16 = BLOCK | COUNTER_BUFFER | FEEDBACK_BUFFER;
const NAMED: u16 = !(COUNTER_BUFFER | FEEDBACK_BUFFER);
const LOCATED: u16 = UNIFORM | INPUT | OUTPUT | SUBROUTINE_UNIFORM;

fn family(interface: u32) -> u16 {
    match interface {
        GL_UNIFORM => UNIFORM,
        GL_UNIFORM_BLOCK | GL_SHADER_STORAGE_BLOCK => BLOCK,
        GL_ATOMIC_COUNTER_BUFFER => COUNTER_BUFFER,
        GL_PROGRAM_INPUT => INPUT,
        GL_PROGRAM_OUTPUT => OUTPUT,
        GL_BUFFER_VARIABLE => BUFFER_VARIABLE,
        GL_VERTEX_SUBROUTINE..=GL_COMPUTE_SUBROUTINE => SUBROUTINE,
        GL_VERTEX_SUBROUTINE_UNIFORM..=GL_COMPUTE_SUBROUTINE_UNIFORM => SUBROUTINE_UNIFORM,
        GL_TRANSFORM_FEEDBACK_VARYING => VARYING,
        GL_TRANSFORM_FEEDBACK_BUFFER => FEEDBACK_BUFFER,
        _ => 0,
    }
}

/// The families whose resources have a property (table 7.2).
fn having(property: u32) -> u16 {
    let typed = UNIFORM | INPUT | OUTPUT | BUFFER_VARIABLE | VARYING;
    match property {
        GL_NAME_LENGTH => NAMED,
        GL_TYPE => typed,
        GL_ARRAY_SIZE => typed | SUBROUTINE_UNIFORM,
        GL_OFFSET => UNIFORM | BUFFER_VARIABLE | VARYING,
        GL_BLOCK_INDEX..=GL_IS_ROW_MAJOR => UNIFORM | BUFFER_VARIABLE,
        GL_ATOMIC_COUNTER_BUFFER_INDEX => UNIFORM,
        GL_BUFFER_BINDING | GL_NUM_ACTIVE_VARIABLES | GL_ACTIVE_VARIABLES => BUFFERS,
        GL_BUFFER_DATA_SIZE => BLOCK | COUNTER_BUFFER,
        GL_REFERENCED_BY_VERTEX_SHADER..=GL_REFERENCED_BY_COMPUTE_SHADER => {
            typed & !VARYING | BLOCK | COUNTER_BUFFER
        }
        GL_TOP_LEVEL_ARRAY_SIZE | GL_TOP_LEVEL_ARRAY_STRIDE => BUFFER_VARIABLE,
        GL_LOCATION => LOCATED,
        GL_LOCATION_INDEX => OUTPUT,
        GL_IS_PER_PATCH | GL_LOCATION_COMPONENT => INPUT | OUTPUT,
        GL_NUM_COMPATIBLE_SUBROUTINES | GL_COMPATIBLE_SUBROUTINES => SUBROUTINE_UNIFORM,
        GL_TRANSFORM_FEEDBACK_BUFFER_INDEX => VARYING,
        GL_TRANSFORM_FEEDBACK_BUFFER_STRIDE => FEEDBACK_BUFFER,
        _ => 0,
    }
}

fn asked(x: &Exec<'_>, interface: u32, property: u32, families: u16) {
    if x.accept_enum("the property", property, families != 0).is_ok() {
        ensure!(x, family(interface) & families != 0 => Operation InvalidEnum,
            "{} has no {}", Constant(interface), Constant(property));
    }
}

pub(super) fn query(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (id, interface) = (c.canonical(), c.uint(1));
    let taken = match id {
        glGetProgramResourceIndex | glGetProgramResourceName => NAMED,
        glGetProgramResourceLocation => LOCATED,
        glGetProgramResourceLocationIndex => OUTPUT,
        _ => u16::MAX,
    };
    x.accept_enum("programInterface", interface, family(interface) & taken != 0).ok();
    room(x, c);
    let key = x.program(c.uint(0))?;
    match id {
        glGetProgramResourceLocation | glGetProgramResourceLocationIndex => {
            return x.linked(key).map(drop);
        }
        glGetProgramResourceIndex => return Ok(()),
        glGetProgramInterfaceiv => {
            let families = match c.uint(2) {
                GL_ACTIVE_RESOURCES => u16::MAX,
                GL_MAX_NAME_LENGTH => NAMED,
                GL_MAX_NUM_ACTIVE_VARIABLES => BUFFERS,
                GL_MAX_NUM_COMPATIBLE_SUBROUTINES => SUBROUTINE_UNIFORM,
                _ => 0,
            };
            asked(x, interface, c.uint(2), families);
            return Ok(());
        }
        glGetProgramResourceiv => {
            let count = x.positive("propCount", c.int(3)) as usize;
            c.elements(4)
                .take(count)
                .for_each(|it| asked(x, interface, it as u32, having(it as u32)));
        }
        _ => {}
    }
    resources(x, c, [c.uint(2)], |it| match interface {
        GL_UNIFORM => Some(it.uniforms.len()),
        GL_UNIFORM_BLOCK => Some(it.uniform_blocks.len()),
        GL_SHADER_STORAGE_BLOCK => Some(it.storage_blocks.len()),
        GL_BUFFER_VARIABLE => Some(it.buffer_variables.len()),
        GL_ATOMIC_COUNTER_BUFFER => Some(it.atomic_buffers.len()),
        _ => None,
    })
}

/// `glGetProgramiv`, some of whose values only a program with a certain stage has (section 7.14).
pub(super) fn program_value(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let pname = x.accept_enum("pname", c.uint(1), c.uint(1) >= 256);
    let key = x.program(c.uint(0))?;
    let stage = match pname?.0 {
        GL_TESS_CONTROL_OUTPUT_VERTICES => Stage::TessControl,
        GL_TESS_GEN_MODE..=GL_TESS_GEN_POINT_MODE => Stage::TessEvaluation,
        GL_GEOMETRY_VERTICES_OUT..=GL_GEOMETRY_OUTPUT_TYPE | GL_GEOMETRY_SHADER_INVOCATIONS => {
            Stage::Geometry
        }
        GL_COMPUTE_WORK_GROUP_SIZE => Stage::Compute,
        _ => return Ok(()),
    };
    let executable = x.linked(key)?;
    ensure!(x, executable.has(stage) || !executable.has_sources() => Operation NoProgram,
        "{} has no {}", x.named(key), stage; "linked" => executable.link);
    Ok(())
}
