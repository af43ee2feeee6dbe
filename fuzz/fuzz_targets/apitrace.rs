//! The reader of apitrace's files. After a zero byte the input is the stream of calls; otherwise it
//! is a whole file.
#![no_main]

use gltape_apitrace::{Error, Survey, Target, translate};
use gltape_event::{ContextId, Event, Reflection, Stamp};
use gltape_state::{Capabilities, LinkInputs, State};

#[derive(Default)]
struct Model(State, u64);

impl Target for Model {
    type Error = Error;

    fn write(&mut self, (thread, context): (u32, ContextId), event: Event) -> Result<(), Error> {
        self.0.apply(Stamp { call: self.1, frame: 0, thread, context }, event);
        self.1 += u64::from(matches!(event, Event::Call(_)));
        Ok(())
    }

    fn state(&self) -> &State {
        &self.0
    }

    fn reflect(
        &self,
        inputs: &LinkInputs,
        capabilities: &Capabilities,
        known: &dyn Fn(&str) -> bool,
    ) -> Option<Reflection> {
        gltape_engine::reflect(inputs, capabilities, known)
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let wrapped = |stream: &[u8]| {
        let block = snap::raw::Encoder::new().compress_vec(stream).expect("a short stream");
        [b"at", &(block.len() as u32).to_le_bytes()[..], &block].concat()
    };
    let file = bytes.strip_prefix(&[0]).map_or_else(|| bytes.to_vec(), wrapped);
    if let Ok(survey) = Survey::read(&file[..]) {
        translate(&file[..], &survey, &[], &mut Model::default()).expect("it was read once");
    }
});
