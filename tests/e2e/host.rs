//! The host back end on traces that have been changed after recording.

use crate::support::*;
use gltape_api::{Class, Id, constants::*};
use gltape_event::{Audit, Call, Event, Note, Pointer};
use gltape_trace::{Position, Trace, Writer};
use std::ops::ControlFlow;

/// Copies `t.gltape` to `changed.gltape`. `change` passes on what each event is to become.
fn rewrite(scratch: &Scratch, mut change: impl FnMut(Event, &mut dyn FnMut(Event))) {
    let trace = Trace::open(&scratch.path("t.gltape")).unwrap();
    let mut writer = Writer::new(
        std::fs::File::create(scratch.path("changed.gltape")).unwrap(),
        trace.metadata(),
    )
    .unwrap();
    let copy = trace.read(Position::default(), |stamp, event| {
        change(event, &mut |event| {
            writer.write((stamp.thread, stamp.context), event, |_, _| ()).unwrap()
        });
        ControlFlow::<()>::Continue(())
    });
    copy.unwrap();
    writer.finish().unwrap();
}

/// What a driver with other habits would have answered.
fn renumbered(class: Class, number: u64) -> u64 {
    match class {
        Class::Location => number + 40,
        Class::UniformBlock => 1 - number,
        _ if number == 0 => 0,
        Class::Sync => number ^ 0x5550,
        // The small names change places, so that each is another object's on the host.
        _ => 4u64.wrapping_sub(number) & 0xff,
    }
}

#[test]
fn names_locations_indices_and_syncs_of_another_driver_are_remapped() {
    let scratch = Scratch::new();
    let recorded =
        expect(scratch.gltape_on("record -o t.gltape", &program("objects"), "from_source"), 0);
    rewrite(&scratch, |event, put| match event {
        Event::Call(call) => {
            let mut words = call.words.to_vec();
            let mut names = Vec::new();
            for (at, param) in call.function.params.iter().chain(&call.function.result).enumerate()
            {
                match (param.class, param.pointee) {
                    (Some(class), None) => words[at] = renumbered(class, words[at]),
                    (Some(class), Some(_)) => {
                        names = call
                            .elements(at)
                            .flat_map(|n| (renumbered(class, n) as u32).to_le_bytes())
                            .collect()
                    }
                    _ if call.function.name.contains("VertexAttrib") && at == 0 => {
                        words[at] = 7 - words[at]
                    }
                    _ => {}
                }
            }
            let mut call = Call { words: &words, ..call.clone() };
            if !names.is_empty() {
                call.pointers[0] = Pointer::Data(names[..].into());
            }
            put(Event::Call(&call));
        }
        Event::Note(Note::Compiled { .. }) => {}
        Event::Note(Note::Linked(reflection)) => {
            let mut other = reflection.clone();
            other.program = renumbered(Class::Program, other.program.into()) as u32;
            other
                .attributes
                .iter_mut()
                .for_each(|attribute| attribute.location = 7 - attribute.location);
            other
                .uniforms
                .iter_mut()
                .flat_map(|uniform| &mut uniform.locations)
                .for_each(|location| *location += 40);
            other.uniform_blocks.reverse();
            put(Event::Note(&Note::Linked(other)));
        }
        other => put(other),
    });
    assert_eq!(scratch.replayed_frames("changed.gltape", "host"), drawn_frames(&recorded));
}

#[test]
fn a_program_binary_replays_on_the_driver_that_made_it() {
    let scratch = Scratch::new();
    let recorded =
        expect(scratch.gltape_on("record -o t.gltape", &program("objects"), "from_binary"), 0);
    assert_eq!(scratch.replayed_frames("t.gltape", "host"), drawn_frames(&recorded));
}

#[test]
fn a_second_driver_gives_the_same_pictures() {
    let scratch = Scratch::new();
    let recorded =
        expect(scratch.gltape_on("record -o t.gltape", &program("objects"), "from_source"), 0);
    let scratch = scratch.with("GALLIUM_DRIVER", "softpipe");
    assert_eq!(
        json(&scratch.gltape("replay t.gltape --backend host --json"))["renderer"],
        "softpipe"
    );
    assert_eq!(scratch.replayed_frames("t.gltape", "host"), drawn_frames(&recorded));
}

/// Records a case, changes it, and gives the first thing that the host refuses.
fn refusal(name: &str, case: &str, change: impl FnMut(Event, &mut dyn FnMut(Event))) -> String {
    let scratch = Scratch::new();
    expect(scratch.gltape_on("record -o t.gltape", &program(name), case), 0);
    rewrite(&scratch, change);
    let replayed = json(&expect(scratch.gltape("replay changed.gltape --backend host --json"), 2));
    let first = &replayed["unsupported"][0];
    format!("{}: {}", first["function"].as_str().unwrap(), first["reason"].as_str().unwrap())
}

fn with_first_pointer(
    id: Id,
    change: impl Fn(Pointer) -> Pointer,
) -> impl FnMut(Event, &mut dyn FnMut(Event)) {
    move |event, put| match event {
        Event::Call(call) if call.function.id == id => {
            let mut call = call.clone();
            call.pointers[0] = change(call.pointers[0]);
            put(Event::Call(&call));
        }
        other => put(other),
    }
}

fn one_byte_less(pointer: Pointer) -> Pointer {
    match pointer {
        Pointer::Data(blob) => Pointer::Data(blob.bytes[1..].into()),
        other => other,
    }
}

#[test]
fn data_that_is_too_short_never_reaches_the_driver() {
    assert_eq!(
        refusal("client", "pixel_store", with_first_pointer(Id::glTexImage2D, one_byte_less)),
        "glTexImage2D: its data is too short: 75 bytes where the driver would read 76"
    );
    assert!(
        refusal("objects", "from_source", with_first_pointer(Id::glShaderSource, one_byte_less))
            .contains("0 texts")
    );
    let short_arrays = refusal("client", "ranged", |event, put| match event {
        Event::ClientMemory { address, data } => {
            put(Event::ClientMemory { address, data: data.bytes[1..].into() })
        }
        other => put(other),
    });
    assert_eq!(short_arrays, "glDrawArrays: a client array in the trace is too short for it");
}

#[test]
fn an_address_from_the_file_never_reaches_the_driver() {
    for (case, id) in [("pixel_store", Id::glTexImage2D), ("ranged", Id::glDrawRangeElements)] {
        let refused =
            refusal("client", case, with_first_pointer(id, |_| Pointer::Address(0x7000_0000_0000)));
        assert_eq!(
            refused,
            format!("{id:?}: it has an address where the driver would read memory")
        );
    }
    let past_the_map = refusal("mapped", "ordinary", |event, put| match event {
        Event::MapWrite { buffer, offset, data } => {
            put(Event::MapWrite { buffer, offset: offset + 1, data })
        }
        other => put(other),
    });
    assert!(past_the_map.contains("not mapped"));
}

#[test]
fn verify_counts_each_kind_of_difference() {
    let scratch = Scratch::new();
    expect(scratch.gltape_on("record --audit -o t.gltape", &program("process"), "late_errors"), 0);
    let wrong = |bytes: &[u8]| bytes.iter().map(|byte| byte ^ 0x40).collect::<Vec<u8>>();
    let mut probes = 0;
    rewrite(&scratch, |event, put| match event {
        Event::Audit(Audit::Error(GL_INVALID_VALUE)) => put(Event::Audit(Audit::Error(0))),
        Event::Audit(Audit::Picture { width, height, rgb }) => {
            put(Event::Audit(Audit::Picture { width, height, rgb: wrong(rgb.bytes)[..].into() }));
        }
        Event::Audit(Audit::Probe(call))
            if call.uint(0) == GL_ARRAY_BUFFER_BINDING && probes == 0 =>
        {
            probes += 1;
            put(Event::Audit(Audit::Probe(
                &gltape_event::call!(glGetIntegerv(GL_ARRAY_BUFFER_BINDING, [9])).as_call(),
            )));
        }
        Event::Call(call) if call.function.id == Id::glReadPixels => {
            let pixels = wrong(call.bytes(6).unwrap());
            put(Event::Call(&Call {
                pointers: [Pointer::Data(pixels[..].into())].into_iter().collect(),
                ..call.clone()
            }));
        }
        other => put(other),
    });
    let verified = json(&expect(scratch.gltape("verify changed.gltape --backend host --json"), 1));
    for kind in ["errors", "state", "readbacks", "frames"] {
        assert_eq!(verified[kind]["different"], 1, "{kind}: {verified}");
    }
}

#[test]
fn two_contexts_can_be_within_a_primitive_at_once() {
    let begin = r#"{"function":"glBegin","args":{"mode":"GL_POINTS"}}"#;
    let first = r#"
        {"function":"glVertexPointer","args":{"size":2,"type":"GL_FLOAT","stride":0,"pointer":1048576}}
        {"function":"glEnableClientState","args":{"array":"GL_VERTEX_ARRAY"}}"#;
    let rest = r#"
        {"context":1,"client_memory":{"address":1048576,"data":{"base64":"AAAAPwAAAD8="}}}
        {"function":"glArrayElement","args":{"i":0}}
        {"function":"glEnd","args":{}}
        {"client_memory":{"address":1048576,"data":{"base64":"AAAAvwAAAL8="}}}
        {"function":"glDrawArrays","args":{"mode":"GL_POINTS","first":0,"count":1}}
        {"note":{"FrameEnd":1}}"#;
    let frames = |between: &str| {
        let scratch = Scratch::new();
        scratch.write_trace(&format!("{first}\n{begin}\n{between}{rest}"));
        scratch.replayed_frames("t.jsonl", "host")
    };
    assert_eq!(frames(&(new_context(2) + begin)), frames(""));
}
