//! A file that takes its name only once all of it is written.

use crate::Error;
use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use tempfile::TempPath;

/// Dropping it leaves whatever had the name before.
pub struct Output {
    path: PathBuf,
    file: File,
    /// A pipe or a device is written directly, since renaming would replace it.
    draft: Option<TempPath>,
}

impl Output {
    pub fn create(path: &Path) -> Result<Self, Error> {
        Self::open(path).map_err(|source| Error::Write { path: path.to_owned(), source })
    }

    fn open(path: &Path) -> io::Result<Self> {
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Ok(Self { path: path.to_owned(), file: File::create(path)?, draft: None });
        }
        let path = if path.is_symlink() { path.canonicalize()? } else { path.to_owned() };
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let (file, draft) = tempfile::Builder::new()
            .prefix(".gltape")
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder.unwrap_or(Path::new(".")))
            .map_err(|error| io::Error::from(error.kind()))?
            .into_parts();
        Ok(Self { path, file, draft: Some(draft) })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn failed(&self, source: io::Error) -> Error {
        Error::Write { path: self.path.clone(), source }
    }

    pub fn keep(mut self) -> Result<(), Error> {
        let renamed = self.draft.take().map_or(Ok(()), |draft| draft.persist(&self.path));
        renamed.map_err(|error| self.failed(error.error))
    }
}

pub fn create_folder(path: &Path) -> Result<(), Error> {
    std::fs::create_dir_all(path).map_err(|source| Error::Write { path: path.to_owned(), source })
}
