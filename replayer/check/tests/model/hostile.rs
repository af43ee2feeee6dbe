//! Every function, with arguments that no program would pass. `GLTAPE_RANDOM_CALLS` and
//! `GLTAPE_RANDOM_SEED` make a longer or another run.

use crate::{Session, Store};
use gltape_api::constants::*;
use gltape_api::{Function, Id, Param, Scalar};
use gltape_check::{DrawBindings, Options};
use gltape_event::*;
use gltape_state::{Skipped, State, is_modelled};

struct Random(u64);

#[rustfmt::skip]
const ENUMS: &[u32] = &[
    GL_ARRAY_BUFFER, GL_ELEMENT_ARRAY_BUFFER, GL_UNIFORM_BUFFER, GL_SHADER_STORAGE_BUFFER, GL_DRAW_INDIRECT_BUFFER,
    GL_PARAMETER_BUFFER, GL_TEXTURE_2D, GL_TEXTURE_3D, GL_TEXTURE_CUBE_MAP, GL_TEXTURE_2D_ARRAY, GL_FRAMEBUFFER,
    GL_RENDERBUFFER, GL_COLOR_ATTACHMENT0, GL_RGBA, GL_RGBA8, GL_COMPRESSED_RED_RGTC1, GL_DEPTH_COMPONENT,
    GL_UNSIGNED_BYTE, GL_UNSIGNED_SHORT, GL_UNSIGNED_INT, GL_FLOAT, GL_POINTS, GL_STATIC_DRAW, GL_FRONT, GL_LIGHT0,
];

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }

    fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.below(all.len())]
    }

    fn number(&mut self) -> u64 {
        let extremes = [
            -1,
            16,
            256,
            1 << 16,
            i32::MAX.into(),
            i32::MIN.into(),
            i64::MAX,
            i64::MAX - 255,
            i64::MIN,
        ];
        if self.below(5) == 0 { self.pick(&extremes) as u64 } else { self.below(5) as u64 }
    }

    /// The enums that the model took for a parameter are tried again, so that calls get deep.
    fn word(&mut self, param: &Param, taken: &[u64]) -> u64 {
        match param.ty {
            Scalar::Enum(_) if !taken.is_empty() && self.below(8) != 0 => self.pick(taken),
            Scalar::Enum(_) if self.below(2) == 0 => self.pick(ENUMS).into(),
            Scalar::Enum(_) => {
                (self.pick(&[0, 0xb00, 0xd00, 0x1200, 0x2200, 0x2800, 0x8000, 0x8800, 0x8c00])
                    + self.below(0x400)) as u64
            }
            _ => self.number(),
        }
    }

    fn pointer(&mut self) -> Arg {
        let len = self.pick(&[0, 1, 5, 16]);
        let bytes: Vec<u8> = (0..len).flat_map(|_| (self.number() as u32).to_le_bytes()).collect();
        match self.below(8) {
            0 => Arg::Missing,
            1 => Arg::Data(bytes, Some(Place { offset: self.number(), len: self.number() })),
            2..5 => Arg::Word(self.number()),
            _ => Arg::Data(bytes, None),
        }
    }

    fn reflection(&mut self) -> Reflection {
        let mut int = || self.number() as i32;
        let (size, location, offset) = (int(), int(), int());
        let block =
            Block { name: "b".to_owned(), binding: int() as u32, size: int() as u32, stages: 1 };
        let mut ty = || {
            self.pick(&[
                GL_FLOAT,
                GL_FLOAT_MAT4,
                GL_DOUBLE_VEC3,
                GL_INT,
                GL_SAMPLER_2D,
                GL_IMAGE_2D,
            ])
        };
        let variable = |ty, at| Variable {
            ty,
            size,
            offset,
            array_stride: offset,
            locations: vec![at, at + 2],
            ..Default::default()
        };
        Reflection {
            linked: true,
            attributes: vec![Resource { name: "a".to_owned(), ty: ty(), size, location }],
            uniforms: vec![variable(ty(), 0), variable(ty(), 1)],
            buffer_variables: vec![variable(ty(), 0)],
            uniform_blocks: vec![block.clone()],
            storage_blocks: vec![block],
            ..Reflection::default()
        }
    }
}

/// Also requires that a state which went through a snapshot ends as one that did not.
fn survives(api: Api, version: u8) {
    let setting =
        |name, default: u64| std::env::var(name).map_or(default, |it| it.parse().unwrap());
    let (calls, mut random) =
        (setting("GLTAPE_RANDOM_CALLS", 150_000), Random(setting("GLTAPE_RANDOM_SEED", 1)));
    let mut it = Session::new(api, version, Options { portable: true, ..Options::default() });
    let features = it.state.current().unwrap().capabilities.features.clone();
    let functions: Vec<&Function> = Function::all()
        .iter()
        .filter(|it| is_modelled(it) && features.has(&it.availability))
        .collect();
    let words = [
        "glDraw",
        "glMultiDraw",
        "BindBuffer",
        "BufferData",
        "BufferSubData",
        "VertexAttribPointer",
        "glEnableVertex",
        "eProgram",
        "glLink",
        "BindVertex",
    ];
    let central: Vec<_> = (0..functions.len())
        .filter(|&at| words.iter().any(|word| functions[at].name.contains(word)))
        .collect();
    let mut taken = vec![vec![Vec::new(); gltape_api::MAX_PARAMS]; functions.len()];
    let (mut restored, mut accepted) = (it.state.clone(), 0);
    for n in 0..calls {
        let at = if n % 2 == 0 { random.below(functions.len()) } else { random.pick(&central) };
        let function = functions[at];
        let params = function.params.iter().chain(&function.result).zip(&taken[at]);
        let args = params.map(|(param, taken)| match param.pointee {
            Some(_) => random.pointer(),
            None => Arg::Word(random.word(param, taken)),
        });
        // Without these, most calls would be refused for being made inside a primitive or a list.
        let call = match n % 16 {
            0 => call!(glEnd()),
            1 => call!(glEndList()),
            _ => OwnedCall::new(function.id, args.collect()),
        };
        let view = call.as_call();
        restored.apply(it.stamp, Event::Call(&view));
        it.run([call.clone()]);
        if it.state.faults().is_empty() && view.function.id == function.id {
            accepted += 1;
            taken[at].iter_mut().zip(view.words).for_each(|(taken, &word)| taken.push(word));
        }
        it.state.compare_answer(1, &view);
        if view.canonical() == Id::glLinkProgram {
            let note =
                Note::Linked(Box::new(Reflection { program: view.uint(0), ..random.reflection() }));
            restored.apply(it.stamp, Event::Note(&note));
            it.note(note);
        }
        if DrawBindings::applies_to(&view) {
            let (context, objects) = (it.state.current().unwrap(), it.state.objects());
            DrawBindings::resolve(context, objects, &view, &Store).describe(context, objects);
        }
        if n % 10_000 == 9_999 {
            assert!(
                format!("{:?}", restored.describe()) == format!("{:?}", it.state.describe()),
                "at call {n}"
            );
            let snapshot = it.state.snapshot();
            assert!(snapshot.len() < 4 << 20, "{} bytes at call {n}", snapshot.len());
            restored = State::restore(&snapshot).unwrap();
        }
    }
    assert!(accepted > calls / 10, "only {accepted} were accepted");
}

#[test]
fn compatibility() {
    survives(Api::Compatibility, 46);
}

#[test]
fn core() {
    survives(Api::Core, 46);
}

#[test]
fn es() {
    survives(Api::Es, 32);
    survives(Api::Es, 11);
}

#[test]
fn a_snapshot_does_not_grow_with_the_size_of_buffers() {
    let mut it = Session::new(Api::Compatibility, 46, Options::default());
    let stored = |offset| Arg::Data(vec![0; 64], Some(Place { offset, len: 64 }));
    it.run([
        call!(glBindBuffer(GL_ARRAY_BUFFER, 1)),
        call!(glBufferData(GL_ARRAY_BUFFER, 1i64 << 60, 0, GL_STATIC_DRAW)),
    ]);
    it.run(
        (0..50_000u64)
            .map(|n| call!(glBufferSubData(GL_ARRAY_BUFFER, n << 30, 64, stored(n * 64)))),
    );
    it.run((2..1000).flat_map(|name| {
        [
            call!(glBindBuffer(GL_COPY_WRITE_BUFFER, name)),
            call!(glBufferData(GL_COPY_WRITE_BUFFER, 1i64 << 60, 0, GL_STATIC_DRAW)),
            call!(glCopyBufferSubData(GL_ARRAY_BUFFER, GL_COPY_WRITE_BUFFER, 0, 0, 1i64 << 60)),
        ]
    }));
    assert_eq!(it.findings(), []);
    assert!(it.state.snapshot().len() < 300_000, "{}", it.state.snapshot().len());
}

#[test]
fn ranges_of_display_lists_make_a_bounded_number_of_objects() {
    let mut it = Session::new(Api::Compatibility, 46, Options::default());
    it.run((1..1000u32).map(|n| call!(glGenLists(1 << 20) = n << 20)));
    assert!((4096..=1 << 18).contains(&it.state.objects().count()));
}

#[test]
fn calls_on_contexts_that_the_model_lacks_are_named() {
    let mut it = Session::new(Api::Core, 46, Options::default());
    let info = it.state.current().unwrap().capabilities.info.clone();
    for context in 2..=1025 {
        it.stamp.context = context;
        it.note(Note::ContextDescribed(Box::new(info.clone())));
    }
    it.note(Note::ContextDestroyed(2));
    for context in [1024, 1025, 1025, 1026, 1] {
        it.stamp.context = context;
        it.run([call!(glFlush()), call!(glXWaitGL())]);
    }
    assert_eq!(
        it.unmodelled(),
        [(Skipped::TooManyContexts.calls(), 2, 2), (Skipped::UndescribedContext.calls(), 6, 1)]
    );
}

#[test]
fn display_lists_that_are_cut_short_are_named() {
    let mut it = Session::new(Api::Compatibility, 46, Options::default());
    // Names without a list spend the budget as calls do, and take less time.
    let names = Arg::Data(vec![0; (1 << 24) + 1], None);
    it.run([
        call!(glCallLists(1 << 24, GL_UNSIGNED_BYTE, names.clone())),
        call!(glCallLists((1 << 24) + 1, GL_UNSIGNED_BYTE, names)),
        call!(glCallList(1)),
    ]);
    assert_eq!(it.unmodelled(), [(Skipped::LongLists.calls(), 1, 1)]);
}
