//! Puts the shim, which the executable carries, where the loader can find it.

use rustix::fs::{MemfdFlags, StatVfsMountFlags};
use std::fs::{self, File};
use std::hash::BuildHasher;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::PathBuf;

pub const LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/shim.so"));
/// How the file name of any gltape's shim starts.
pub const PREFIX: &str = "gltape-shim-";

fn hash() -> u64 {
    rustc_hash::FxBuildHasher.hash_one(LIBRARY)
}

/// The name of this shim's file in a process that it was attached to.
pub fn attached_name() -> String {
    format!("gltape-attached-{:016x}", hash())
}

pub struct Shim {
    pub path: PathBuf,
    /// Keeps an anonymous copy alive.
    _file: Option<File>,
}

impl Shim {
    /// The user's cache is the better place, as the file outlives us there: processes that the program
    /// starts later still find it. Without a usable cache it goes in an anonymous file.
    pub fn provide() -> io::Result<Self> {
        if let Some(path) = cached() {
            return Ok(Self { path, _file: None });
        }
        let mut file = File::from(rustix::fs::memfd_create(PREFIX, MemfdFlags::CLOEXEC)?);
        file.set_permissions(fs::Permissions::from_mode(0o500))?;
        file.write_all(LIBRARY)?;
        Ok(Self {
            path: format!("/proc/{}/fd/{}", std::process::id(), file.as_raw_fd()).into(),
            _file: Some(file),
        })
    }
}

fn cached() -> Option<PathBuf> {
    let from =
        |name: &str| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let home = || from("HOME").filter(|home| home.is_dir()).map(|home| home.join(".cache"));
    let folder = from("XDG_CACHE_HOME").or_else(home)?.join("gltape");
    fs::DirBuilder::new().recursive(true).mode(0o700).create(&folder).ok()?;
    let about = fs::symlink_metadata(&folder).ok()?;
    let private = about.is_dir()
        && about.uid() == rustix::process::geteuid().as_raw()
        && about.mode() & 0o077 == 0;
    let executable = !rustix::fs::statvfs(&folder).ok()?.f_flag.contains(StatVfsMountFlags::NOEXEC);
    // The loader splits its list at colons, expands `$` and passes over long names.
    let listable =
        folder.to_str().is_some_and(|text| !text.contains([':', '$']) && text.len() < 200);
    (private && executable && listable).then_some(())?;
    let path = folder.join(format!("{PREFIX}{:016x}.so", hash()));
    if !fs::read(&path).is_ok_and(|bytes| bytes == LIBRARY) {
        let mut file = tempfile::NamedTempFile::new_in(&folder).ok()?;
        file.write_all(LIBRARY).ok()?;
        file.persist(&path).ok()?;
    }
    Some(path)
}
