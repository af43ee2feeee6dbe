//! Attaching and deleting. A deleted shader or program keeps its name while it is in use (section 5.1.3).

use crate::exec::Exec;
use crate::fault::{Outcome, ensure};
use crate::{Context, Objects, Origin, ProgramKey, ShaderKey, ShareGroup};
use gltape_event::Call;

fn release_shader(group: &mut ShareGroup, objects: &mut Objects, key: ShaderKey, detached: bool) {
    let Some(shader) = objects.get_mut(key) else { return };
    shader.attachments = shader.attachments.saturating_sub(detached.into());
    if let (0, Some(by)) = (shader.attachments, shader.deleted) {
        group.names.shaders.remove(shader.name, by);
        objects.retire(key, by);
    }
}

pub(super) fn attach(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (program, key) = (x.program(c.uint(0)), x.shader(c.uint(1))?);
    let (program, stage) = (program?, x.object(key)?.stage);
    let same_stage = |other: ShaderKey| {
        x.caps().is_es() && x.objects.get(other).is_some_and(|it| it.stage == stage)
    };
    let rival =
        x.object(program)?.shaders.iter().copied().find(|&other| other == key || same_stage(other));
    ensure!(x, rival.is_none() => Operation ShaderAttachment, "{} has {} attached already", x.named(program), x.objects.named::<ShaderKey>(rival));
    x.change(program)?.shaders.push(key);
    let shader = x.change(key)?;
    shader.attachments = shader.attachments.saturating_add(1);
    Ok(())
}

pub(super) fn detach(x: &mut Exec<'_>, c: &Call<'_>) -> Outcome {
    let (program, key) = (x.program(c.uint(0)), x.shader(c.uint(1))?);
    let program = program?;
    ensure!(x, x.object(program)?.shaders.contains(&key) => Operation ShaderAttachment,
        "{} is not attached to {}", x.named(key), x.named(program));
    x.change(program)?.shaders.retain(|&attached| attached != key);
    release_shader(x.group, x.objects, key, true);
    Ok(())
}

pub(super) fn delete_shader(x: &mut Exec<'_>, name: u32) -> Outcome {
    if name != 0 {
        let (by, key) = (x.by, x.shader(name)?);
        x.change(key)?.deleted.get_or_insert(by);
        release_shader(x.group, x.objects, key, false);
    }
    Ok(())
}

pub(super) fn delete_program(x: &mut Exec<'_>, name: u32) -> Outcome {
    if name != 0 {
        let (by, key) = (x.by, x.program(name)?);
        if x.change(key)?.deleted.is_none() {
            x.change(key)?.deleted = Some(by);
            x.group.doomed.push(key);
        }
    }
    Ok(())
}

impl ShareGroup {
    /// Takes the names from the deleted programs that nothing uses any longer.
    pub(crate) fn release_programs(&mut self, contexts: &[Context], objects: &mut Objects) {
        let uses = |context: &Context, objects: &Objects, key: ProgramKey| {
            let mut pipelines =
                context.names.pipelines.sorted().into_iter().filter_map(|it| objects.get(it));
            *context.program == Some(key)
                || pipelines.any(|pipeline| pipeline.programs().any(|it| it == key))
        };
        for key in std::mem::take(&mut self.doomed) {
            if contexts.iter().any(|context| uses(context, objects, key)) {
                self.doomed.push(key);
            } else if let Some(program) = objects.get_mut(key) {
                let by = program.deleted.unwrap_or(Origin::INITIAL);
                self.names.programs.remove(program.name, by);
                for shader in std::mem::take(&mut program.shaders) {
                    release_shader(self, objects, shader, true);
                }
                objects.retire(key, by);
            }
        }
    }
}
