//! The model and the checker on events that are made up, with no driver.

mod converted;
mod findings;
mod hostile;
mod lists;

use gltape_check::{Checker, Finding, Options};
use gltape_event::*;
use gltape_state::State;

/// A blob's bytes are all the low byte of its offset.
struct Store;

impl Blobs for Store {
    fn read(&self, place: Place) -> Option<Vec<u8>> {
        (place.len < 1 << 20).then(|| vec![place.offset as u8; place.len as usize])
    }
}

/// A current context with a surface, whose trace holds no limits.
struct Session {
    state: State,
    checker: Checker,
    stamp: Stamp,
}

impl Session {
    fn new(api: Api, version: u8, options: Options) -> Self {
        let stamp = Stamp { context: 1, ..Stamp::default() };
        let mut it = Self { state: State::default(), checker: Checker::new(options), stamp };
        let format =
            SurfaceFormat { color: [8; 4], depth: 24, double_buffered: true, ..Default::default() };
        it.note(Note::ContextDescribed(Box::new(ContextInfo {
            api,
            version,
            flags: 0,
            vendor: String::new(),
            renderer: String::new(),
            version_text: String::new(),
            shading_language: String::new(),
            extensions: vec!["GL_EXT_direct_state_access".to_owned()],
            limits: Vec::new(),
            format: Some(format),
        })));
        it.note(Note::Surface(Surface { id: 1, width: 64, height: 64, format }));
        it.note(Note::Current { draw: 1, read: 1 });
        it
    }

    /// The names under which calls were taken on trust, with the first call and the count.
    fn unmodelled(&self) -> Vec<(&'static str, u64, u64)> {
        self.checker.unmodelled().iter().map(|it| (it.function, it.first_call, it.count)).collect()
    }

    fn note(&mut self, note: Note) {
        self.checker.step(&mut self.state, self.stamp, Event::Note(&note), &Store);
    }

    fn run(&mut self, calls: impl IntoIterator<Item = OwnedCall>) {
        for call in calls {
            self.checker.step(&mut self.state, self.stamp, Event::Call(&call.as_call()), &Store);
            self.stamp.call += 1;
        }
    }

    /// Links a program and puts it to use, in calls 0 to 2 if they are the first.
    fn use_program(&mut self, reflection: Reflection) {
        let name = reflection.program;
        self.run([call!(glCreateProgram() = name), call!(glLinkProgram(name))]);
        self.note(Note::Linked(Box::new(Reflection { linked: true, ..reflection })));
        self.run([call!(glUseProgram(name))]);
    }

    fn findings(&self) -> Vec<Finding> {
        self.checker.findings()
    }

    fn rules(&self) -> Vec<&'static str> {
        self.findings().iter().map(|finding| finding.rule).collect()
    }
}
