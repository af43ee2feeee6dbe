//! Decides which file each process's trace ends up in.
//!
//! Each trace starts under the requested name with its process id before the extension. The first
//! process to draw earns the name itself: at once if it is free, and otherwise only when its trace is
//! whole, so that a failed recording never replaces a good one.

use crate::Error;
use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

pub struct Files {
    wanted: PathBuf,
    /// It is a device or a pipe, which cannot be renamed onto.
    is_stream: bool,
    awarded: bool,
}

/// A trace's file.
pub struct Slot {
    pub path: PathBuf,
    /// It has earned the requested name.
    pub is_main: bool,
}

impl Files {
    /// Fails if no trace could be written there, before the program has been started for nothing.
    pub fn new(wanted: &Path) -> Result<Self, Error> {
        let refused = |source: io::Error| Error::Output { path: wanted.to_owned(), source };
        let kind = fs::metadata(wanted).map(|about| about.file_type()).ok();
        if kind.is_some_and(|kind| kind.is_dir())
            || wanted.file_name().is_none()
            || wanted.to_string_lossy().ends_with('/')
        {
            return Err(refused(io::ErrorKind::IsADirectory.into()));
        }
        let is_stream = kind.is_some_and(|kind| !kind.is_file());
        // Write through a link, not over it.
        let linked = wanted.is_symlink() && !is_stream;
        let target = linked.then(|| fs::canonicalize(wanted).ok()).flatten();
        let files =
            Self { wanted: target.unwrap_or_else(|| wanted.to_owned()), is_stream, awarded: false };
        if !is_stream {
            let (_, path) = files.create_beside(std::process::id()).map_err(refused)?;
            fs::remove_file(path).map_err(refused)?;
        }
        Ok(files)
    }

    pub fn wanted(&self) -> &Path {
        &self.wanted
    }

    pub fn is_awarded(&self) -> bool {
        self.awarded
    }

    fn create_beside(&self, pid: u32) -> io::Result<(File, PathBuf)> {
        let extension =
            self.wanted.extension().map(|extension| format!(".{}", extension.to_string_lossy()));
        let mut attempt = 0;
        loop {
            // A process that calls `exec` has a trace for each program.
            let number = if attempt == 0 { pid.to_string() } else { format!("{pid}-{attempt}") };
            let path =
                self.wanted.with_extension(number + extension.as_deref().unwrap_or_default());
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
                result => return result.map(|file| (file, path)),
            }
        }
    }

    pub fn create(&mut self, pid: u32) -> io::Result<(File, Slot)> {
        if !self.is_stream {
            return self
                .create_beside(pid)
                .map(|(file, path)| (file, Slot { path, is_main: false }));
        }
        if std::mem::replace(&mut self.awarded, true) {
            return Err(io::Error::other(
                "it is no regular file, and another process is writing to it",
            ));
        }
        let file = OpenOptions::new().write(true).open(&self.wanted)?;
        Ok((file, Slot { path: self.wanted.clone(), is_main: true }))
    }

    /// Gives the requested name to this trace, unless another has it.
    pub fn award(&mut self, slot: &mut Slot) {
        if !std::mem::replace(&mut self.awarded, true) {
            slot.is_main = true;
            if fs::symlink_metadata(&self.wanted).is_err() {
                self.settle(slot);
            }
        }
    }

    /// Moves the main trace to the requested name. If that fails, it stays where it is.
    pub fn settle(&self, slot: &mut Slot) {
        if slot.is_main && slot.path != self.wanted && fs::rename(&slot.path, &self.wanted).is_ok()
        {
            slot.path = self.wanted.clone();
        }
    }

    /// Gives a trace that is not the main one the first free name from FILE-2 on.
    pub fn number(&self, slot: &mut Slot) {
        let (stem, extension) =
            (self.wanted.file_stem().unwrap_or_default(), self.wanted.extension());
        let name = |number: u32| {
            let mut name = stem.to_owned();
            name.push(format!("-{number}"));
            extension.into_iter().for_each(|extension| name.extend([".".as_ref(), extension]));
            self.wanted.with_file_name(name)
        };
        if let Some(path) = (2..).map(name).find(|path| fs::symlink_metadata(path).is_err())
            && !slot.is_main
            && fs::rename(&slot.path, &path).is_ok()
        {
            slot.path = path;
        }
    }

    pub fn discard(&self, slot: &Slot) {
        if !self.is_stream {
            // A leftover file is all that a failure here costs.
            let _ = fs::remove_file(&slot.path);
        }
    }
}
