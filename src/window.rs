//! A window that shows the frames of a replay.

use anyhow::{Result, anyhow};
use gltape_engine::Picture;
use minifb::{Key, KeyRepeat, ScaleMode, WindowOptions};

const FRAMES_PER_SECOND: usize = 60;

/// It opens with the first frame, and takes each new size of the frames.
pub struct Window {
    title: String,
    open: Option<(minifb::Window, [u32; 2])>,
    paused: bool,
    pub closed: bool,
}

impl Window {
    pub fn new(title: String) -> Result<Self> {
        if std::env::var_os("DISPLAY").is_none_or(|display| display.is_empty()) {
            return Err(anyhow!(
                "--window needs an X display (on Wayland, Xwayland), and DISPLAY is not set"
            ));
        }
        Ok(Self { title, open: None, paused: false, closed: false })
    }

    /// Space pauses, the right arrow then steps, and Escape or Q closes.
    pub fn show(&mut self, frame: u64, picture: &Picture) -> Result<()> {
        let failed = |error: minifb::Error| anyhow!("cannot show the window: {error:?}");
        let [width, height] = picture.size().map(|side| side as usize);
        if picture.rgb.is_empty() {
            return Ok(());
        }
        let (window, _) = match self.open.take().filter(|(_, size)| *size == picture.size()) {
            Some(open) => self.open.insert(open),
            None => {
                let options = WindowOptions {
                    resize: true,
                    scale_mode: ScaleMode::AspectRatioStretch,
                    ..Default::default()
                };
                let mut window =
                    minifb::Window::new(&self.title, width, height, options).map_err(failed)?;
                window.set_target_fps(FRAMES_PER_SECOND);
                self.open.insert((window, picture.size()))
            }
        };
        let rows = picture.rgb.as_chunks().0.chunks(width).rev().flatten();
        let pixels: Vec<u32> =
            rows.map(|&[red, green, blue]| u32::from_be_bytes([0, red, green, blue])).collect();
        window.set_title(&format!("{}, frame {frame}", self.title));
        loop {
            window.update_with_buffer(&pixels, width, height).map_err(failed)?;
            self.closed =
                !window.is_open() || window.is_key_down(Key::Escape) || window.is_key_down(Key::Q);
            self.paused ^= window.is_key_pressed(Key::Space, KeyRepeat::No);
            if self.closed || !self.paused || window.is_key_pressed(Key::Right, KeyRepeat::Yes) {
                return Ok(());
            }
        }
    }
}
