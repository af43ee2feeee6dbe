//! The JSON Lines form keeps every bit, and takes files as people save them.

use gltape_api::Function;
use gltape_api::constants::*;
use gltape_event::{Arg, Event, Note, OwnedCall, Stamp, call};
use gltape_trace::json::{JsonReader, looks_like_json, write_event};
use proptest::prelude::*;

fn calls(text: &[u8]) -> Result<Vec<OwnedCall>, String> {
    let mut reader = JsonReader::new(text).map_err(|error| error.to_string())?;
    let mut calls = Vec::new();
    let mut keep = |_, event: Event| {
        if let Event::Call(call) = event {
            calls.push(call.into());
        }
    };
    while reader.next(&mut keep).map_err(|error| error.to_string())?.is_some() {}
    Ok(calls)
}

fn line(call: &OwnedCall) -> String {
    let mut line = String::new();
    write_event(&mut line, Stamp::default(), Event::Call(&call.as_call()));
    line
}

fn any_word() -> impl Strategy<Value = u64> {
    prop_oneof![0..4u64, 0..0x10000u64, any::<u32>().prop_map(u64::from), any::<u64>()]
}

fn any_arg() -> impl Strategy<Value = Arg> {
    prop_oneof![
        8 => any_word().prop_map(Arg::Word),
        2 => prop::collection::vec(any::<u8>(), 0..33).prop_map(|bytes| Arg::Data(bytes, None)),
        1 => ".{0,8}".prop_map(|text| Arg::from(text.as_str())),
        1 => Just(Arg::Omitted),
        1 => Just(Arg::Missing),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(8)
    })]

    #[test]
    fn any_call_of_any_function_comes_back(args in prop::collection::vec(any_arg(), 200)) {
        for (n, function) in Function::all().iter().enumerate() {
            let call = OwnedCall::new(function.id, args[n % 170..][..24].to_vec());
            prop_assert_eq!(calls(line(&call).as_bytes()), Ok(vec![call]));
        }
    }
}

#[test]
fn a_float_that_rounds_twice_comes_back() {
    let call = call!(glUniform2f(0, f32::from_bits(0x15ae_43fd), -0.0f32));
    assert_eq!(calls(line(&call).as_bytes()), Ok(vec![call]));
}

const TWO: &str = r#"{"function":"glClear","args":{"mask":"GL_COLOR_BUFFER_BIT | 256"}}
{"function":"glPushGroupMarkerEXT","args":{"length":0,"marker":"é\"}"}}
"#;

#[test]
fn files_are_read_as_people_save_them() {
    let expected =
        vec![call!(glClear(GL_COLOR_BUFFER_BIT | 256)), call!(glPushGroupMarkerEXT(0, "é\"}"))];
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{TWO}");
    let variants: [Vec<u8>; 9] = [
        TWO.trim_end().into(),
        TWO.replace('\n', "\r\n").into(),
        TWO.replace('\n', "\r").into(),
        format!("\n \n{}", TWO.replace('\n', " \n\n\t")).into(),
        TWO.replace(",\"args\":{", ",\n  \"args\": {\n    ").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(TWO, u16::to_le_bytes),
        marked.into(),
    ];
    for variant in variants {
        assert!(looks_like_json(&variant));
        assert_eq!(calls(&variant).as_ref(), Ok(&expected), "{variant:?}");
    }
}

#[test]
fn an_edited_shader_needs_no_new_length() {
    let edited = r#"{"function":"glShaderSource","args":{"shader":1,"count":2,"string":["abc","de"],"length":[99,-1]}}"#;
    let calls = calls(edited.as_bytes()).unwrap();
    assert_eq!(calls[0].as_call().numbers(3).collect::<Vec<_>>(), [3.0, -1.0]);
}

#[test]
fn a_mistake_gets_its_line_and_its_cause() {
    let cases: [(&[u8], &str); 9] = [
        (br#"{"function":"glClear","args":{"mask":1}"#, "EOF while parsing an object"),
        (br#"{"function":"glClean"}"#, r#"there is no function "glClean""#),
        (br#"{"function":"glClear"}"#, r#"glClear lacks its argument "mask""#),
        (
            br#"{"function":"glClear","args":{"mask":"GL_COLOUR"}}"#,
            r#"glClear, mask: "GL_COLOUR" is no"#,
        ),
        (br#"{"function":"glClear","args":{"mask":1e10}}"#, "does not fit 32 bits"),
        (br#"{"function":"glFlush","args":{"mask":1}}"#, r#"glFlush has no parameter "mask""#),
        (br#"{"function":"glFlush","treads":1}"#, r#"a call has no key "treads""#),
        (b"{\"comment\":\"\xe9\"}", "not UTF-8"),
        (b"glFlush()", "expected value"),
    ];
    for (mistake, cause) in cases {
        let start = TWO.replace('\n', "\r\n\r\n");
        let error =
            calls(&[start.as_bytes(), mistake, b"\r\n", TWO.as_bytes()].concat()).unwrap_err();
        assert!(error.starts_with("line 5: ") && error.contains(cause), "{error}");
    }
}

#[test]
fn limits_may_come_in_any_order() {
    let line = r#"{"note":{"ContextDescribed":{"api":"Core","version":45,"flags":0,"vendor":"",
        "renderer":"","version_text":"","shading_language":"","extensions":[],"limits":[
        {"pname":3,"values":[30]},{"pname":2,"values":[20]},{"pname":1,"values":[10]}]}}}"#;
    let found = JsonReader::new(line.as_bytes()).unwrap().next(|_, event| match event {
        Event::Note(Note::ContextDescribed(info)) => [1, 2, 3].map(|it| info.limit(it)).concat(),
        _ => Vec::new(),
    });
    assert_eq!(found.unwrap(), Some(vec![10.0, 20.0, 30.0]));
}
