//! Reads a replay back from the driver part of the way through, as the start of another trace.

use crate::client::{self, Client};
use crate::contexts::Current;
use crate::{Error, Host, Refusal};
use gltape_api::Class;
use gltape_api::Id::{glDrawBuffer, glReadBuffer};
use gltape_api::constants::*;
use gltape_driver::Memory;
use gltape_event::{ContextId, Event, Note, Stamp, Surface, call};
use gltape_rebuild::{Journal, Selection, Source, Step};
use std::ops::Range;

/// A call's client memory, at the addresses that the driver has for it.
struct Disarmed<'a>(&'a Client);

impl Memory for Disarmed<'_> {
    fn get(&self, range: Range<u64>) -> Option<&[u8]> {
        self.0.get(client::as_address(range.start)..client::as_address(range.end))
    }
}

/// Runs `work` on the current context, with the trace's names.
fn with_source<T>(
    mut current: Current,
    selection: &mut Selection,
    work: impl FnOnce(&mut Source) -> T,
) -> Option<T> {
    let mut candidates: Vec<u32> =
        selection.objects().map(|(class, name)| current.host_name(class, name)).collect();

    candidates.sort_unstable();
    candidates.dedup();
    let (journal, shared, own) =
        (&current.shared.journal, &current.shared.names, &current.live.names);
    let rename = &|class: Class, name: u32| crate::names::in_trace(shared, own, class, name);
    let driver = Some(&mut current.live.driver).filter(|driver| !driver.is_compiling())?;
    driver.quietly(|driver| {
        work(&mut Source {
            driver,
            journal,
            rename,
            readdress: client::as_address,
            selection: Some(selection),
            candidates: &candidates,
        })
    })
}

impl Host {
    /// As [`Host::step`], and keeps what a rebuild cannot ask the driver for. `is_listed` says whether the
    /// event is a call of a function that goes into display lists.
    pub fn step_with_journal(
        &mut self,
        stamp: Stamp,
        event: Event,
        is_listed: bool,
    ) -> Result<Result<(), Refusal>, Error> {
        if let (Event::Call(call), true) = (event, is_listed)
            && let Some(Current { live, shared }) = self.contexts.enter(stamp.context)?
            && live.driver.is_compiling()
        {
            shared.journal.listed(
                stamp.context,
                &mut live.driver,
                call,
                &Disarmed(&self.executor.client),
            );
        }
        let outcome = self.step(stamp, event)?;
        match (event, self.contexts.current()) {
            (Event::Call(call), Some(mut current)) if Journal::follows(call.function) => {
                let program = call
                    .words
                    .first()
                    .filter(|_| call.function.params[0].class == Some(Class::Program));
                let program =
                    program.map_or(0, |&name| current.host_name(Class::Program, name as u32));
                current.shared.journal.called(stamp.context, &current.live.driver, call, program);
            }
            (Event::Note(Note::Linked(reflection)), Some(current)) => {
                current.shared.journal.linked(stamp.context, reflection)
            }
            _ => {}
        }
        Ok(outcome)
    }

    /// The steps that rebuild a context and the contents of its surface. What they name is added to the
    /// selection. `None` if it is in the middle of a primitive or a display list.
    pub fn rebuild_context(
        &mut self,
        context: ContextId,
        surface: Option<&Surface>,
        selection: &mut Selection,
    ) -> Result<Option<Vec<Step>>, Error> {
        let Some(current) = self.contexts.enter(context)? else { return Ok(None) };
        // The pbuffer's one colour buffer stands for both, so the driver cannot say which the trace has chosen.
        let choices = [call!(glDrawBuffer(GL_FRONT)), call!(glReadBuffer(GL_FRONT))]
            .into_iter()
            .zip(current.live.uses_front);
        let chosen = choices.filter(|choice| choice.1).map(|choice| Step::Call(choice.0));
        let is_hosts_choice = |step: &Step| {
            matches!(step, Step::Call(call) if matches!(call.as_call().canonical(), glDrawBuffer | glReadBuffer)
                && matches!(call.as_call().uint(0), GL_FRONT | GL_FRONT_LEFT | GL_BACK | GL_BACK_LEFT))
        };
        let steps = with_source(current, selection, |source| source.context(surface));
        Ok(steps.map(|steps| {
            chosen.chain(steps.into_iter().filter(|step| !is_hosts_choice(step))).collect()
        }))
    }

    /// Gives `put` the steps that rebuild the selected objects of a context's share group.
    pub fn rebuild_shared(
        &mut self,
        context: ContextId,
        selection: &mut Selection,
        put: impl FnMut(Step),
    ) -> Result<(), Error> {
        if let Some(current) = self.contexts.enter(context)? {
            with_source(current, selection, |source| source.shared(put));
        }
        Ok(())
    }
}
