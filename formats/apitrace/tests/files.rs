//! Files of every version and container. apitrace itself writes only the newest version, and no zstd
//! here, so these are put together by hand.

use gltape_apitrace::{Error, Survey, Target, translate};
use gltape_event::{ContextId, Event, Note, Reflection, Stamp};
use gltape_state::{Capabilities, LinkInputs, State};
use std::io::Write;

enum V {
    Int(i64),
    Enum(u64),
    Mask(u64),
    Double(f64),
    Blob(&'static [u8]),
    Pointer(u64),
    Raw(Vec<u8>),
}
use V::*;

struct File {
    version: u64,
    bytes: Vec<u8>,
    defined: Vec<String>,
    calls: u64,
}

impl File {
    fn new(version: u64) -> Self {
        let mut file = Self { version, bytes: Vec::new(), defined: Vec::new(), calls: 0 };
        file.uint(version);
        if version >= 6 {
            file.uint(version);
            ["process.name", "game.exe", ""].into_iter().for_each(|it| file.text(it.as_bytes()));
        }
        file
    }

    fn uint(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    fn text(&mut self, text: &[u8]) {
        self.uint(text.len() as u64);
        self.bytes.extend(text);
    }

    /// Writes the id of a signature, and says whether it is new.
    fn id(&mut self, name: String) -> bool {
        let known = self.defined.iter().position(|it| *it == name);
        self.uint(known.unwrap_or(self.defined.len()) as u64);
        self.defined.extend(known.is_none().then_some(name));
        known.is_none()
    }

    fn value(&mut self, value: &V) {
        self.bytes.extend(match value {
            Int(number) => Some(if *number < 0 { 3 } else { 4 }),
            Double(_) => Some(6),
            Blob(_) => Some(8),
            Enum(_) => Some(9),
            Mask(_) => Some(10),
            Pointer(_) => Some(13),
            Raw(_) => None,
        });
        match value {
            Int(number) => self.uint(number.unsigned_abs()),
            Double(number) => self.bytes.extend(number.to_le_bytes()),
            Blob(bytes) => self.text(bytes),
            Pointer(address) => self.uint(*address),
            Raw(bytes) => self.bytes.extend(bytes),
            Enum(number) if self.version < 3 => {
                if self.id(format!("enum {number}")) {
                    self.text(b"NAME");
                    self.value(&Int(*number as i64));
                }
            }
            Enum(number) => {
                if self.id("enum".into()) {
                    self.bytes.extend(b"\x01\x04NAME\x04\x07");
                }
                self.value(&Int(*number as i64));
            }
            Mask(bits) => {
                if self.id("mask".into()) {
                    self.bytes.extend(b"\x01\x03BIT\x02");
                }
                self.uint(*bits);
            }
        }
    }

    fn enter(&mut self, thread: u64, name: &str, args: &[V]) -> u64 {
        self.bytes.push(0);
        if self.version >= 4 {
            self.uint(thread);
        }
        if self.id(name.into()) {
            self.text(name.as_bytes());
            self.uint(args.len() as u64);
            args.iter().for_each(|_| self.text(b"arg"));
        }
        for (at, arg) in args.iter().enumerate() {
            self.bytes.extend([1, at as u8]);
            self.value(arg);
        }
        self.bytes.push(0);
        self.calls += 1;
        self.calls - 1
    }

    fn leave(&mut self, call: u64, result: u64) {
        self.bytes.push(1);
        self.uint(call);
        self.bytes.push(2);
        self.value(&Pointer(result));
        self.bytes.push(0);
    }

    fn call(&mut self, name: &str, args: &[V], result: u64) {
        let call = self.enter(7, name, args);
        self.leave(call, result);
    }

    fn snappy(&self) -> Vec<u8> {
        let block = |part: &[u8]| {
            let block = snap::raw::Encoder::new().compress_vec(part).unwrap();
            [&(block.len() as u32).to_le_bytes()[..], &block].concat()
        };
        b"at".iter().copied().chain(self.bytes.chunks(50).flat_map(block)).collect()
    }
}

#[derive(Default)]
struct Log {
    state: State,
    calls: u64,
    lines: Vec<String>,
}

impl Target for Log {
    type Error = Error;

    fn write(&mut self, (thread, context): (u32, ContextId), event: Event) -> Result<(), Error> {
        self.state.apply(Stamp { call: self.calls, frame: 0, thread, context }, event);
        self.calls += u64::from(matches!(event, Event::Call(_)));
        self.lines.push(match event {
            Event::Call(call) => format!("{call}"),
            Event::Note(Note::Surface(it)) => format!("surface {}x{}", it.width, it.height),
            Event::Note(Note::ContextDescribed(info)) => info.features().to_string(),
            Event::Note(note) => format!("{note:?}"),
            Event::MapWrite { buffer, offset, data } => {
                format!("{:?} to {offset} of {buffer}", data.bytes)
            }
            Event::ClientMemory { data, .. } => format!("client {:?}", data.bytes),
            _ => unreachable!(),
        });
        Ok(())
    }

    fn state(&self) -> &State {
        &self.state
    }

    fn reflect(
        &self,
        _: &LinkInputs,
        _: &Capabilities,
        _: &dyn Fn(&str) -> bool,
    ) -> Option<Reflection> {
        None
    }
}

fn read(file: &[u8]) -> Result<(Vec<String>, bool), Error> {
    let (survey, mut log) = (Survey::read(file)?, Log::default());
    translate(file, &survey, &[], &mut log)?;
    Ok((log.lines, survey.cut))
}

fn game(version: u64) -> File {
    let mut file = File::new(version);
    file.call("wglCreateContext", &[Pointer(5)], 0x100);
    file.call("wglMakeCurrent", &[Pointer(5), Pointer(0x100)], 1);
    file.call("glViewport", &[Int(-2), Int(0), Int(66), Int(48)], 0);
    file.call("glClearDepth", &[Double(0.25)], 0);
    file.call("glClear", &[Mask(0x4100)], 0);
    file.call("glVertexPointer", &[Int(2), Enum(0x1402), Int(0), Blob(&[1, 0, 2, 0])], 0);
    file.call("glDrawArrays", &[Enum(0), Int(0), Int(1)], 0);
    file.call("glBindBuffer", &[Enum(0x8892), Int(3)], 0);
    file.call("glBufferData", &[Enum(0x8892), Int(64), Raw(vec![0]), Enum(0x88e4)], 0);
    file.call("glMapBufferRange", &[Enum(0x8892), Int(16), Int(8), Mask(2)], 0x7000);
    file.call("memcpy", &[Pointer(0x7004), Blob(&[9]), Int(1)], 0);
    file.call("glUnmapBuffer", &[Enum(0x8892)], 1);
    file.call("memcpy", &[Pointer(0x7004), Blob(&[9]), Int(1)], 0);
    file.call("glViewport", &[Int(0), Int(0), Int(80), Int(40)], 0);
    file.call("wglSwapBuffers", &[Pointer(5)], 1);
    file.enter(7, "glFinish", &[]);
    file
}

const GAME: [&str; 21] = [
    "ContextCreated { context: 1, group: 1 }",
    "surface 64x48",
    "OpenGL 4.6 compatibility",
    "Current { draw: 1, read: 1 }",
    "glViewport(-2, 0, 66, 48)",
    "glClearDepth(0.25)",
    "glClear(GL_DEPTH_BUFFER_BIT | GL_COLOR_BUFFER_BIT)",
    "Added",
    "glVertexPointer(2, GL_SHORT, 0, 0x100000000000)",
    "client [1, 0, 2, 0]",
    "glDrawArrays(GL_POINTS, 0, 1)",
    "glBindBuffer(GL_ARRAY_BUFFER, 3)",
    "glBufferData(GL_ARRAY_BUFFER, 64, NULL, GL_STATIC_DRAW)",
    "glMapBufferRange(GL_ARRAY_BUFFER, 16, 8, GL_MAP_WRITE_BIT) = 0x7000",
    "[9] to 20 of 3",
    "glUnmapBuffer(GL_ARRAY_BUFFER) = GL_TRUE",
    r#"Gap { function: "memcpy", reason: "it writes to memory that is no mapped buffer" }"#,
    "surface 80x48",
    "glViewport(0, 0, 80, 40)",
    "FrameEnd(1)",
    "glFinish()",
];

#[test]
fn every_version_gives_the_same_events() {
    for version in 0..=6 {
        assert_eq!(
            read(&game(version).snappy()).unwrap(),
            (GAME.map(String::from).to_vec(), false),
            "{version}"
        );
    }
    assert!(matches!(read(&game(7).snappy()), Err(Error::NewerVersion(7))));
}

#[test]
fn zstd_in_several_frames_and_gzip_without_its_end() {
    let bytes = game(6).bytes;
    let frames: Vec<u8> =
        bytes.chunks(90).flat_map(|part| zstd::encode_all(part, 1).unwrap()).collect();
    assert_eq!(read(&frames).unwrap().0, GAME);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&bytes).and_then(|()| gzip.flush()).unwrap();
    assert_eq!(read(gzip.get_ref()).unwrap().0, GAME);
}

#[test]
fn a_file_cut_anywhere_gives_the_calls_before_the_cut() {
    let (file, mut most) = (game(6).snappy(), 0);
    for len in 2..file.len() {
        let lines = match read(&file[..len]) {
            Err(Error::CutHeader) => Vec::new(),
            other => other.unwrap().0,
        };
        assert!(lines.len() >= most, "{len}");
        most = lines.len();
    }
    assert_eq!(most, GAME.len() - 1);
    assert!(read(&file[..file.len() - 1]).unwrap().1);
}

#[test]
fn calls_come_in_the_order_in_which_they_returned() {
    let mut file = File::new(4);
    let (slow, quick) = (file.enter(1, "glFinish", &[]), file.enter(2, "glFlush", &[]));
    file.leave(quick, 0);
    file.leave(slow, 0);
    // One that a signal handler interrupted for good stays where it was.
    file.enter(7, "glEnd", &[]);
    file.call("glFlush", &[], 0);
    assert_eq!(
        read(&file.snappy()).unwrap().0,
        ["glFlush()", "glFinish()", "glEnd()", "glFlush()"]
    );
}

#[test]
fn direct3d_and_hostile_sizes_are_refused_by_name() {
    let refusal = |name: &str, arg: V| {
        let mut file = File::new(6);
        file.call("glFlush", &[], 0);
        file.call(name, &[arg], 0);
        read(&file.snappy()).unwrap_err().to_string()
    };
    let huge = |kind: u8| Raw([&[kind][..], &[0xff; 8], &[1]].concat());
    assert!(
        refusal("Direct3DCreate9", Int(32)).contains("Direct3D trace (it calls Direct3DCreate9)")
    );
    assert!(refusal("glClear", huge(8)).contains("past the limit of 4294967296"));
    assert!(refusal("glClear", huge(11)).contains("more than 4194304 values"));
    assert!(refusal("glClear", Raw([11, 1].repeat(100))).contains("nested more than 16 deep"));
}
