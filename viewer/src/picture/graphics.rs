//! How the terminal shows pixels.

use image::{DynamicImage, RgbImage};
use ratatui::buffer::Buffer;
use ratatui::layout::{Rect, Size};
use ratatui::widgets::Widget;
use ratatui_image::picker::cap_parser::QueryStdioOptions;
use ratatui_image::picker::{Picker, ProtocolType};
use ratatui_image::protocol::Protocol;
use ratatui_image::protocol::halfblocks::Halfblocks;
use ratatui_image::{Image, Resize};

/// A terminal that has not answered by then is taken to have no graphics.
const QUERY_MILLISECONDS: i32 = 350;
const SHADES: &[u8] = b" .:-=+*#%@";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GraphicsChoice {
    /// Ask the terminal.
    Auto,
    Kitty,
    Sixel,
    Iterm2,
    Blocks,
    Text,
}

#[derive(Clone)]
pub enum Graphics {
    /// Kitty's protocol, sixels, or iTerm2's.
    Pixels(Picker),
    /// Two pixels in each cell.
    Blocks,
    /// Shades as characters, for a terminal without colours.
    Text,
}

pub enum Encoded {
    Protocol(Box<Protocol>),
    Text(Vec<String>),
}

impl Graphics {
    /// It talks to the terminal, so nothing else may be reading from that.
    pub(crate) fn detect(choice: GraphicsChoice, color: bool) -> Self {
        let wanted = match choice {
            GraphicsChoice::Text => return Self::Text,
            GraphicsChoice::Auto | GraphicsChoice::Blocks if !color => return Self::Text,
            GraphicsChoice::Blocks => return Self::Blocks,
            GraphicsChoice::Auto => None,
            GraphicsChoice::Kitty => Some(ProtocolType::Kitty),
            GraphicsChoice::Sixel => Some(ProtocolType::Sixel),
            GraphicsChoice::Iterm2 => Some(ProtocolType::Iterm2),
        };
        let options =
            QueryStdioOptions { timeout_ms: QUERY_MILLISECONDS, ..QueryStdioOptions::default() };
        let mut picker =
            Picker::from_query_stdio_with_options(options).unwrap_or_else(|_| Picker::halfblocks());
        wanted.into_iter().for_each(|protocol| picker.set_protocol_type(protocol));
        if picker.protocol_type() == ProtocolType::Halfblocks {
            Self::Blocks
        } else {
            Self::Pixels(picker)
        }
    }

    /// The pixels of one cell.
    pub(super) fn cell(&self) -> [u32; 2] {
        match self {
            Self::Pixels(picker) => [picker.font_size().width, picker.font_size().height]
                .map(|side| u32::from(side).max(1)),
            Self::Blocks | Self::Text => [1, 2],
        }
    }

    pub(super) fn encode(&self, canvas: &RgbImage) -> Result<Encoded, String> {
        let [across, down] = self.cell();
        let cells = Size::new(
            canvas.width().div_ceil(across) as u16,
            canvas.height().div_ceil(down) as u16,
        );
        // Whole cells, so that nothing is scaled again.
        let mut whole =
            RgbImage::new(u32::from(cells.width) * across, u32::from(cells.height) * down);
        image::imageops::replace(&mut whole, canvas, 0, 0);
        let protocol = match self {
            Self::Pixels(picker) => {
                picker.new_protocol(DynamicImage::from(whole), cells, Resize::Fit(None))
            }
            Self::Blocks => Halfblocks::new(whole.into(), cells).map(Protocol::Halfblocks),
            Self::Text => {
                let grey = image::imageops::grayscale(&whole);
                let shade = |x: u32, y: u32| {
                    let sum =
                        usize::from(grey[(x, 2 * y)].0[0]) + usize::from(grey[(x, 2 * y + 1)].0[0]);
                    char::from(SHADES[sum * SHADES.len() / 511])
                };
                return Ok(Encoded::Text(
                    (0..grey.height() / 2)
                        .map(|y| (0..grey.width()).map(|x| shade(x, y)).collect())
                        .collect(),
                ));
            }
        };
        protocol.map(|it| Encoded::Protocol(Box::new(it))).map_err(|error| error.to_string())
    }
}

impl Encoded {
    pub fn draw(&self, buffer: &mut Buffer, area: Rect) {
        match self {
            Self::Protocol(protocol) => Image::new(protocol).render(area, buffer),
            Self::Text(rows) => rows
                .iter()
                .zip(area.rows())
                .for_each(|(row, place)| row.as_str().render(place, buffer)),
        }
    }
}
