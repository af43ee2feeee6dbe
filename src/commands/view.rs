use crate::Status;
use crate::options::Rules;
use crate::terminal::has_color;
use anyhow::{Result, anyhow, bail};
use clap::{Args, ValueEnum};
use gltape_viewer::{GraphicsChoice, Options};
use std::io::IsTerminal;
use std::path::PathBuf;

/// Inspect a trace in the terminal: calls, state, bindings, objects, pictures and findings
///
/// It needs no GL driver. Press ? inside it for the keys.
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape view game.gltape
  gltape view game.gltape --call 48211
  gltape view game.gltape --graphics sixel")]
pub struct View {
    file: PathBuf,
    /// Start at this call
    #[arg(long, value_name = "N")]
    call: Option<u64>,
    /// How to show pictures
    #[arg(long, value_enum, default_value = "auto", value_name = "HOW")]
    graphics: Graphics,
    #[command(flatten)]
    rules: Rules,
}

#[derive(Clone, Copy, ValueEnum)]
enum Graphics {
    /// Ask the terminal
    Auto,
    Kitty,
    Sixel,
    Iterm2,
    /// Coloured half blocks
    Blocks,
    /// Shades as characters
    Text,
}

impl View {
    pub fn run(self) -> Result<Status> {
        let (check, trace) = (self.rules.options()?, self.rules.open(&self.file)?);
        let (wanted, count) = (self.call.unwrap_or(0), trace.calls());
        if wanted >= count {
            bail!(gltape_engine::Error::OutOfRange { what: "call", wanted, count });
        }
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        if is_dumb || !std::io::stdin().is_terminal() || !std::io::stdout().is_terminal() {
            bail!(
                "view needs a terminal (over ssh, use -t); without one, try check, dump, state and pixel"
            );
        }
        let graphics = match self.graphics {
            Graphics::Auto => GraphicsChoice::Auto,
            Graphics::Kitty => GraphicsChoice::Kitty,
            Graphics::Sixel => GraphicsChoice::Sixel,
            Graphics::Iterm2 => GraphicsChoice::Iterm2,
            Graphics::Blocks => GraphicsChoice::Blocks,
            Graphics::Text => GraphicsChoice::Text,
        };
        let name = self.file.file_name().unwrap_or_default().to_string_lossy().into_owned();
        gltape_viewer::run(
            trace,
            Options { name, call: self.call, check, color: has_color() },
            graphics,
        )
        .map_err(|error| anyhow!("cannot use the terminal: {error}"))?;
        Ok(Status::Fine)
    }
}
