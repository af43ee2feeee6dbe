use crate::Status;
use crate::terminal::print;
use anyhow::Result;
use clap::{Args, Command};
use clap_complete::Shell;
use clap_mangen::Man;
use gltape_engine::Output;
use std::io::Write;
use std::path::PathBuf;

/// Print the completion script for a shell
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape completions bash > ~/.local/share/bash-completion/completions/gltape
  gltape completions fish > ~/.config/fish/completions/gltape.fish")]
pub struct Completions {
    #[arg(value_enum)]
    shell: Shell,
}

/// Print the man page, or write one for each command
#[derive(Args)]
#[command(after_help = "\
Examples:
  gltape man | man -l -
  gltape man --output ~/.local/share/man/man1")]
pub struct Manual {
    /// Write gltape.1, gltape-record.1 and so on to this folder
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

impl Completions {
    pub fn run(self, mut command: Command) -> Result<Status> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "gltape", &mut script);
        print(&String::from_utf8(script)?)?;
        Ok(Status::Fine)
    }
}

/// The examples are laid out already, so they must not be filled as prose is.
fn page(command: &Command) -> Result<String> {
    let mut page = Vec::new();
    Man::new(command.clone().after_help(None))
        .source(concat!("gltape ", env!("CARGO_PKG_VERSION")))
        .render(&mut page)?;
    let mut page = String::from_utf8(page)?;
    for line in command.get_after_help().map(ToString::to_string).unwrap_or_default().lines() {
        page += &match line.strip_suffix(':').filter(|_| !line.starts_with(' ')) {
            Some(title) => format!(".SH \"{}\"\n.nf\n", title.to_uppercase()),
            None => format!(
                "\\&{}\n",
                line.trim_start().replace('\\', "\\e").replace('-', "\\-").replace('\'', "\\(aq")
            ),
        };
    }
    Ok(page)
}

impl Manual {
    pub fn run(self, command: Command) -> Result<Status> {
        let mut command = command.disable_help_subcommand(true);
        command.build();
        let Some(folder) = self.output else {
            return print(&page(&command)?).map(|_| Status::Fine);
        };
        gltape_engine::create_folder(&folder)?;
        for command in std::iter::once(&command).chain(command.get_subcommands()) {
            let name = command.get_display_name().unwrap_or(command.get_name());
            let output = Output::create(&folder.join(format!("{name}.1")))?;
            output
                .file()
                .write_all(page(command)?.as_bytes())
                .map_err(|source| output.failed(source))?;
            output.keep()?;
        }
        Ok(Status::Fine)
    }
}
