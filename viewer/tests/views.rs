//! Each view of a real trace, as it is on the screen. `cargo insta review` shows what has changed.

use gltape_engine::Trace;
use gltape_viewer::{App, Graphics, Options};
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::crossterm::event::{
    Event, KeyCode, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use std::path::{Path, PathBuf};

fn kept(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/traces").join(name)
}

struct Screen(App, Terminal<TestBackend>);

impl Screen {
    fn of(path: &Path, [width, height]: [u16; 2]) -> Self {
        let options = Options {
            name: "game.gltape".into(),
            call: None,
            check: Default::default(),
            color: true,
        };
        let app = App::new(Trace::open(path).unwrap(), options, Graphics::Text).unwrap();
        Self(app, Terminal::new(TestBackend::new(width, height)).unwrap()).settled()
    }

    fn new() -> Self {
        Self::of(&kept("black_screen.gltape"), [80, 24])
    }

    fn settled(mut self) -> Self {
        loop {
            let stale = self.0.update();
            self.1.draw(|frame| self.0.draw(frame)).unwrap();
            if !stale && !self.0.is_busy() {
                return self;
            }
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    }

    fn event(mut self, event: Event) -> Self {
        self.0.handle(&event);
        self.settled()
    }

    fn keys(self, keys: &str) -> Self {
        keys.chars().fold(self, |screen, key| {
            let code = match key {
                '\n' => KeyCode::Enter,
                '\t' => KeyCode::Tab,
                '\u{1b}' => KeyCode::Esc,
                _ => KeyCode::Char(key),
            };
            screen.event(Event::Key(code.into()))
        })
    }

    fn click(self, column: u16, row: u16) -> Self {
        let kind = MouseEventKind::Down(MouseButton::Left);
        self.event(Event::Mouse(MouseEvent { kind, column, row, modifiers: KeyModifiers::NONE }))
    }

    fn text(&self) -> String {
        let buffer = self.1.backend().buffer();
        let line = |cells: &[ratatui::buffer::Cell]| {
            cells.iter().map(|cell| cell.symbol()).collect::<String>().trim_end().to_owned() + "\n"
        };
        buffer.content.chunks(buffer.area.width.into()).map(line).collect()
    }

    fn title(&self) -> String {
        self.text().lines().next().unwrap().split_whitespace().skip(1).collect::<Vec<_>>().join(" ")
    }
}

macro_rules! views {
    ($($name:ident: $keys:literal,)*) => {$(
        #[test]
        fn $name() {
            insta::assert_snapshot!(Screen::new().keys($keys).text());
        }
    )*};
}

views! {
    findings: "",
    calls: "ee\tz",
    calls_folded: "]\tZz",
    calls_filtered: "f\tz",
    calls_of_an_object: "ee2Fz",
    state_changed_by_a_call: "/256, 32\n1z",
    state_compared: "]mddc1z",
    bindings_with_a_broken_link: "ee2z",
    bindings_with_vertices: "dd2jjjlz",
    objects: "ee3z",
    buffer_as_hex: "ee3/corners\n\n",
    buffer_as_floats: "ee3/lights\n\nt",
    texture: "ee3/tiles\n\n",
    shader: "ee3/program 1\n\nzjjjjjjjjj",
    object_history: "ee3/tiles\n\nww",
    picture: "]]4DDz",
    picture_outlined: "ee4oz",
    depth: "eed4tz",
    pixel_history: "eed4x160 100\n\nz",
    help: "?",
}

#[test]
fn wide() {
    insta::assert_snapshot!(Screen::of(&kept("black_screen.gltape"), [200, 60]).keys("ee").text());
}

#[test]
fn enter_leads_to_the_call_that_set_a_value_and_back() {
    let screen = Screen::new().keys("ee1");
    let start = screen.title();
    let screen = screen.keys("/GL_DEPTH_TEST\n\n\tz");
    assert!(screen.title() != start && screen.text().contains("glEnable(GL_DEPTH_TEST)"));
    assert_eq!(screen.keys("b").title(), start);
}

#[test]
fn the_mouse_picks_frames_calls_and_pixels() {
    let screen = Screen::new().click(79, 1);
    assert!(screen.title().starts_with("frame 2 of 3"));
    let (before, screen) = (screen.title(), screen.click(20, 3));
    assert_ne!(screen.title(), before);
    assert!(screen.keys("dd4z").click(40, 13).text().contains("0, 0, 0, "));
}

#[test]
fn a_picture_is_saved_and_a_bad_name_is_told() {
    let folder = tempfile::tempdir().unwrap();
    let screen = Screen::new().keys("dd4s").event(Event::Key(
        ratatui::crossterm::event::KeyEvent::new(KeyCode::Char('u'), KeyModifiers::CONTROL),
    ));
    let screen = screen.keys(&format!("{}/a.png\n", folder.path().display()));
    assert!(std::fs::read(folder.path().join("a.png")).unwrap().starts_with(b"\x89PNG"));
    assert!(screen.keys("s/no/a.png\n").text().contains("cannot write"));
}

#[test]
fn no_size_and_no_key_is_too_much() {
    let keys: Vec<char> =
        "12345\t\n\n\u{1b}jjkhlgGdDeE][.,fFZzvmcowtTyYa+-0pbn HJKL?".chars().collect();
    let mut seed = 1_u32;
    for size in [[1, 1], [29, 50], [30, 9], [41, 10], [80, 24], [141, 9], [300, 90]] {
        let mut screen = Screen::of(&kept("black_screen.gltape"), size);
        for _ in 0..150 {
            seed = seed.wrapping_mul(1664525).wrapping_add(1013904223);
            screen = screen.keys(&keys[(seed >> 8) as usize % keys.len()].to_string());
            screen = if seed >> 28 == 0 {
                screen.click(seed as u16 % size[0], (seed >> 12) as u16 % size[1])
            } else {
                screen
            };
            assert!(
                !screen.text().trim().is_empty()
                    && !screen.text().contains(|c: char| c.is_control() && c != '\n')
            );
        }
    }
}

#[test]
fn a_damaged_trace_shows_what_it_can_and_says_why() {
    let (mut bytes, file) =
        (std::fs::read(kept("format-1.gltape")).unwrap(), tempfile::NamedTempFile::new().unwrap());
    let last_events = bytes.windows(4).position(|tag| tag == b"SNAP").unwrap();
    let last_events =
        last_events + bytes[last_events..].windows(4).position(|tag| tag == b"EVTS").unwrap();
    bytes[last_events + 60] ^= 1;
    std::fs::write(file.path(), bytes).unwrap();
    let screen = Screen::of(file.path(), [80, 24]);
    let text = screen.text();
    assert!(
        ["(damaged)", "checksum does not match", "eglInitialize"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    assert!(screen.keys("\tG1").text().contains("checksum does not match"));
}
