use gltape_api::{Function, Scalar, constants::*};
use gltape_event::{Arg, Audit, Event, Note, OwnedCall, Stamp, call};
use gltape_trace::{Error, Metadata, Position, Trace, Writer};
use std::ops::ControlFlow;
use tempfile::NamedTempFile;

fn write(fill: impl FnOnce(&mut Writer)) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    let metadata = Metadata { command: vec!["game".into()], ..Metadata::default() };
    let mut writer = Writer::new(file.reopen().unwrap(), &metadata).unwrap();
    fill(&mut writer);
    assert_eq!(writer.finish().unwrap().bytes, file.as_file().metadata().unwrap().len());
    file
}

fn put(writer: &mut Writer, call: &OwnedCall) {
    writer.write((0, 1), Event::Call(&call.as_call()), |_, _| ()).unwrap();
}

fn events(trace: &Trace, from: Position) -> Result<Vec<(Stamp, String)>, Error> {
    let mut all = Vec::new();
    trace.read(from, |stamp, event| {
        all.push((stamp, format!("{event:?}")));
        ControlFlow::<()>::Continue(())
    })?;
    Ok(all)
}

fn noise(seed: u64, len: usize) -> Vec<u8> {
    let next =
        |x: &u64| Some(x.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407));
    std::iter::successors(Some(seed), next).skip(1).take(len).map(|x| (x >> 56) as u8).collect()
}

fn upload(data: &[u8]) -> OwnedCall {
    call!(glBufferData(GL_ARRAY_BUFFER, data.len() as u64, data, GL_STATIC_DRAW))
}

/// Five frames of three calls, a chunk and a snapshot each.
fn five_frames() -> NamedTempFile {
    write(|writer| {
        for frame in 0..5 {
            put(writer, &call!(glClear(GL_COLOR_BUFFER_BIT)));
            put(writer, &upload(&noise(frame, 300)));
            put(writer, &call!(glXSwapBuffers(1, 2)));
            writer.write((0, 1), Event::Note(&Note::FrameEnd(1)), |_, _| ()).unwrap();
            writer.snapshot(7, vec![frame as u8]).unwrap();
        }
    })
}

#[test]
fn every_function_and_every_kind_of_event_comes_back() {
    let mut expected = Vec::new();
    let file = write(|writer| {
        let mut put = |origin, event: Event| {
            writer
                .write(origin, event, |stamp, event| expected.push((stamp, format!("{event:?}"))))
                .unwrap();
        };
        for (n, function) in Function::all().iter().enumerate() {
            let args = function.params.iter().chain(&function.result).enumerate().map(
                |(at, param)| match (param.pointee, param.ty, (n + at) % 5) {
                    (Some(_), _, 0) => Arg::Omitted,
                    (Some(_), _, 1) => Arg::Missing,
                    (Some(_), _, 2) => noise(n as u64 % 7, 300).as_slice().into(),
                    (Some(_), _, 3) => noise(n as u64, 9).as_slice().into(),
                    (_, Scalar::F32 | Scalar::F64, _) if param.pointee.is_none() => {
                        Arg::Number(-0.1)
                    }
                    _ => Arg::Word(u64::from_le_bytes(noise(n as u64, 8).try_into().unwrap())),
                },
            );
            let call = OwnedCall::new(function.id, args.collect());
            put((n as u32 % 3, n as u32 % 2), Event::Call(&call.as_call()));
        }
        let bytes = noise(1, 600);
        let data = bytes.as_slice().into();
        put((0, 1), Event::ClientMemory { address: 1 << 40, data });
        put((0, 1), Event::MapWrite { buffer: 3, offset: 64, data });
        put((0, 1), Event::Backtrace(data));
        put((0, 1), Event::Audit(Audit::Error(GL_INVALID_ENUM)));
        put((0, 1), Event::Audit(Audit::Mapped(data)));
        put((0, 1), Event::Audit(Audit::Picture { width: 20, height: 10, rgb: data }));
        put(
            (0, 1),
            Event::Audit(Audit::Probe(&call!(glGetIntegerv(GL_VIEWPORT, [0, 0, 4, 4])).as_call())),
        );
        put((0, 1), Event::Note(&Note::Gap { function: "glX".into(), reason: "why".into() }));
    });
    let trace = Trace::open(file.path()).unwrap();
    assert_eq!(events(&trace, Position::default()).unwrap(), expected);
    assert_eq!(trace.calls(), Function::all().len() as u64);
    assert_eq!(trace.metadata().command, ["game"]);
    assert_eq!(trace.summary().unwrap().gaps[0].reason, "why");
}

#[test]
fn a_repeated_blob_is_stored_once_even_one_of_several_chunks() {
    let blobs = [noise(1, 50_001), noise(2, 9 << 20)];
    let file = write(|writer| {
        for data in blobs.iter().cycle().take(6) {
            put(writer, &upload(data));
            writer.flush().unwrap();
        }
    });
    let trace = Trace::open(file.path()).unwrap();
    assert!(trace.bytes() < (9 << 20) + 60_000, "{}", trace.bytes());
    trace.read_ahead();
    let mut expected = blobs.iter().cycle();
    let differs = trace.read(Position::default(), |stamp, event| match event {
        Event::Call(call) if call.bytes(2) == expected.next().map(Vec::as_slice) => {
            ControlFlow::Continue(())
        }
        _ => ControlFlow::Break(stamp),
    });
    assert_eq!(differs.unwrap(), None);
}

#[test]
fn reading_can_start_near_any_call_frame_or_snapshot() {
    let trace = Trace::open(five_frames().path()).unwrap();
    let first = |from| events(&trace, from).unwrap()[0].0.call;
    assert_eq!(first(trace.before_call(10)), 9);
    assert_eq!(first(trace.before_frame(3)), 6);
    let (position, state) = trace.snapshot_before(10, 7).unwrap().unwrap();
    assert_eq!((first(position), state), (9, vec![2]));
    assert_eq!(trace.snapshot_before(10, 8).unwrap(), None);
    assert_eq!(trace.snapshot_before(2, 7).unwrap(), None);
}

#[test]
fn reading_ahead_changes_no_event_and_no_error() {
    let file = five_frames();
    let bytes = std::fs::read(file.path()).unwrap();
    let read = |ahead: bool| {
        let trace = Trace::open(file.path()).map_err(|error| error.to_string())?;
        if ahead {
            trace.read_ahead();
        }
        let starts = [trace.before_frame(3), Position::default(), trace.before_call(10)];
        Ok::<_, String>(starts.map(|from| events(&trace, from).map_err(|error| error.to_string())))
    };
    assert_eq!(read(true).unwrap()[1].as_ref().unwrap().len(), 20);
    assert_eq!(read(true), read(false));
    for at in (0..bytes.len()).step_by(37) {
        let mut changed = bytes.clone();
        changed[at] ^= 0x10;
        std::fs::write(file.path(), changed).unwrap();
        assert_eq!(read(true), read(false), "byte {at}");
    }
}

#[test]
fn a_trace_cut_at_any_byte_opens_up_to_its_last_whole_chunk() {
    let file = five_frames();
    let whole = events(&Trace::open(file.path()).unwrap(), Position::default()).unwrap();
    let mut frames = Vec::new();
    for len in (1..file.as_file().metadata().unwrap().len()).rev() {
        file.as_file().set_len(len).unwrap();
        let trace = Trace::open(file.path()).unwrap();
        assert!(!trace.is_complete());
        assert_eq!(
            events(&trace, Position::default()).unwrap(),
            whole[..trace.frames() as usize * 4]
        );
        frames.push(trace.frames());
    }
    frames.dedup();
    assert_eq!(frames, [5, 4, 3, 2, 1, 0]);
}

#[test]
fn a_changed_byte_never_gives_other_events() {
    let file = five_frames();
    let bytes = std::fs::read(file.path()).unwrap();
    let whole = events(&Trace::open(file.path()).unwrap(), Position::default()).unwrap();
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 0x10;
        std::fs::write(file.path(), changed).unwrap();
        if let Ok(read) = Trace::open(file.path()).and_then(|t| events(&t, Position::default())) {
            assert_eq!(read, whole, "byte {at}");
        }
    }
}

#[test]
fn other_files_and_newer_versions_are_refused_by_name() {
    let refusal = |bytes: &[u8]| {
        let file = NamedTempFile::new().unwrap();
        std::fs::write(file.path(), bytes).unwrap();
        Trace::open(file.path()).err().unwrap().to_string()
    };
    assert!(refusal(b"").contains("empty"));
    assert!(refusal(b"#!/bin/sh\necho hello\n").contains("not a gltape trace"));
    assert!(refusal(b"\x89GLTAPE\n\x63\0\0\0").contains("format version 99"));
}

#[test]
fn a_full_disk_is_an_error() {
    let full = std::fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
    let result = Writer::new(full, &Metadata::default()).and_then(Writer::finish);
    assert_eq!(result.unwrap_err().kind(), std::io::ErrorKind::StorageFull);
}
