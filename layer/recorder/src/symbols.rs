//! Gives a backtrace its functions, files and lines while the program's files are at hand, so that the
//! trace needs them no more.

use addr2line::Loader;
use gltape_event::StackFrame;
use rustc_hash::FxHashMap;

const MAX_STACKS: usize = 1 << 14;

#[derive(Default)]
pub struct Symbols {
    modules: FxHashMap<String, Option<Loader>>,
    stacks: FxHashMap<Vec<u8>, Vec<u8>>,
}

impl Symbols {
    /// From the data of a backtrace as the shim sends it to that of the trace.
    pub fn resolve(&mut self, addresses: &[u8]) -> &[u8] {
        if !self.stacks.contains_key(addresses) {
            if self.stacks.len() == MAX_STACKS {
                self.stacks.clear();
            }
            let bare: Vec<StackFrame> = postcard::from_bytes(addresses).unwrap_or_default();
            let named: Vec<StackFrame> =
                bare.into_iter().flat_map(|frame| self.name(frame)).collect();
            self.stacks.insert(addresses.to_vec(), postcard::to_stdvec(&named).unwrap_or_default());
        }
        &self.stacks[addresses]
    }

    /// One frame, or several where functions were inlined.
    fn name(&mut self, frame: StackFrame) -> Vec<StackFrame> {
        let loader = self
            .modules
            .entry(frame.module.clone())
            .or_insert_with(|| Loader::new(&frame.module).ok());
        let Some(loader) = loader else { return vec![frame] };
        let symbol = loader
            .find_symbol(frame.address)
            .map(|name| addr2line::demangle_auto(name.into(), None).into_owned());
        let mut found = loader.find_frames(frame.address).ok();
        let named = std::iter::from_fn(|| found.as_mut()?.next().ok()?).map(|inlined| StackFrame {
            function: inlined
                .function
                .and_then(|name| Some(name.demangle().ok()?.into_owned()))
                .or(symbol.clone()),
            file: inlined.location.as_ref().and_then(|place| place.file).map(str::to_owned),
            line: inlined.location.and_then(|place| place.line),
            ..frame.clone()
        });
        let named: Vec<StackFrame> = named.collect();
        if named.is_empty() { vec![StackFrame { function: symbol, ..frame }] } else { named }
    }
}
