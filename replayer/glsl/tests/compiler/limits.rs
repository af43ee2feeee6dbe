//! Source that is made to exhaust time, memory or the stack gets an error instead.

use gltape_glsl::{Driver, Error, LinkOptions, StageKind, compile_accepted, link};

/// On no more stack than a spawned thread has by default.
fn build(globals: &str, body: &str) -> Result<(), Error> {
    let source =
        format!("#version 450\nuniform int u; out int o;\n{globals}\nvoid main() {{ {body} }}");
    let work = move || {
        link(&[&compile_accepted(StageKind::Vertex, &source, false)?], &LinkOptions::default())
            .map(drop)
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap()
}

/// `first`, then `next` for 1 to `count`, with `@` for its number and `$` for the one before.
fn series(first: &str, next: &str, count: usize) -> String {
    let numbered =
        |at: usize| next.replace('@', &at.to_string()).replace('$', &(at - 1).to_string());
    format!("{first}\n{}", (1..=count).map(numbered).collect::<Vec<_>>().join("\n"))
}

#[track_caller]
fn refused(globals: &str, body: &str, reason: &str) {
    let message = build(globals, body).unwrap_err().to_string();
    assert!(message.contains(reason), "{message}");
}

#[test]
fn nesting_is_bounded() {
    let nest = |open: &str, inner: &str, close: &str| {
        format!("{}{inner}{}", open.repeat(5000), close.repeat(5000))
    };
    for body in [
        nest("(", "1", ")"),
        nest("{", "", "}"),
        nest("-+", "u", ""),
        nest("abs(", "u", ")"),
        nest("if (u > 0) ", ";", ""),
        nest("o = ", "1", ""),
        nest("struct { ", "int a;", "} a;"),
    ] {
        refused("", &body, "nested more than");
    }
    refused("", &nest("", "o = u", " + u"), "operations deep");
    refused(&format!("#if {}\n#endif", nest("(", "1", ")")), "", "nested too deeply");
    refused(&format!("#define F(x) x\n{}", nest("F(", "", ")")), "", "");
    refused(&series("struct S0 { int a; };", "struct S@ { S$ a; };", 100), "", "nested too deeply");
    refused(
        &series("int f0() { return u; }", "int f@() { return f$(); }", 5000),
        "o = f5000();",
        "nested too deeply",
    );
    refused(
        &series(
            "int f0() { return u; }",
            "int f@() { for (;;) if (u > @) switch (u) { case 1: o += f$(); } return 1; }",
            500,
        ),
        "f500();",
        "nested too deeply",
    );
}

#[test]
fn growth_is_bounded() {
    refused(&series("#define M0 ;", "#define M@ M$ M$", 60), "M60", "macros expand");
    refused(
        &series("void f0() { o += u; }", "void f@() { f$(); f$(); }", 60),
        "f60();",
        "too large",
    );
    refused(&series("struct S0 { int a; };", "struct S@ { S$ a, b, c; };", 30), "", "too large");
    refused("int a[2000000000];", "", "too large");
    refused("out B { vec4 a[][100000]; };", "a[1][2].x = 1.0;", "too large");
    refused(&series("", "uniform mat4 m@[8000];", 100), "", "uniforms take more");
    refused("struct S { int a; }; uniform B { S s[4000000]; };", "", "too many members");
    refused("", "int a[60000], b[60000]; a[u] = b[u] = 1;", "arrays hold more");
    refused(&series("", "uniform B@ { int m@; };", 2000), "", "more than 1024 blocks");
    refused(&series("", "out float o@[4096];", 2000), "", "declarations and constant");
    let tables = series("int a[13];", "a[0] = @; o += a[u];", 10_000);
    refused("", &tables, "too large");
    let member = format!("struct S@ {{ S$ {}; }};", "n".repeat(1000));
    let long_names = series("struct I { int a; }; struct S0 { I i[50000]; };", &member, 20);
    refused(&format!("{long_names} uniform B {{ S20 s; }};"), "", "too many members");
}

#[test]
fn no_work_goes_uncounted() {
    let doubled = |first: &str| series(first, "#define M@ M$ M$", 60);
    refused(&doubled(&format!("#define M0 {}", "## ".repeat(500_000))), "M60", "macros expand");
    refused(&doubled(&format!("#define M0 {}", "n".repeat(1 << 21))), "M60", "macros expand");
    let idle = format!("void f0() {{ {}u; }}", "u, ".repeat(100_000));
    refused(&series(&idle, "void f@() { f$(); f$(); }", 60), "f60();", "too large");
}

#[test]
fn nested_structures_are_compared_at_once() {
    let shader = |length: u32, main: &str| {
        let first = format!("#version 450\nstruct S0 {{ int a[{length}]; }};");
        let types = series(&first, "struct S@ { S$ a, b; };", 22);
        let blocks = series("", "uniform B@ { S22 s@; int open@[]; };", 500);
        compile_accepted(StageKind::Vertex, &format!("{types}{blocks}{main}"), false).unwrap()
    };
    for (length, reason) in [(1, "too many members"), (2, "declared as both")] {
        let shaders = [&shader(1, "void main() {}"), &shader(length, "")];
        let message = link(&shaders, &LinkOptions::default()).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
    }
}

#[test]
fn built_in_names_keep_their_stages_and_types() {
    refused("in vec4 gl_FragCoord[10];", "", "not a built-in");
    refused("in vec4 gl_MultiTexCoord200;", "", "not a built-in");
    refused("out gl_PerVertex { vec4 gl_Position[10]; } x;", "", "instance name");
}

#[test]
fn half_precision_does_not_grow_with_nesting() {
    let source = format!(
        "precision mediump float; varying float x; void main() {{ gl_FragColor = vec4({}x{}); }}",
        "fract(3.0 * ".repeat(30),
        ")".repeat(30)
    );
    let driver = Driver { es: true, half_precision: true };
    compile_accepted(StageKind::Fragment, &source, driver).unwrap();
}

#[test]
fn large_but_sane_shaders_compile() {
    build("", &series("", "if (u == @) { o = @; return; }", 2000)).unwrap();
    build("", &series("if (u == 0) o = 0;", "else if (u == @) o = @;", 150)).unwrap();
    build("", "for (int i = 0; i < 60; i++) for (int j = 0; j < 60; j++) for (int k = 0; k < 60; k++) o += u * k;").unwrap();
    build("", "int a[20000]; for (int i = 0; i < 20000; i++) a[i] = u; o = a[u];").unwrap();
}
