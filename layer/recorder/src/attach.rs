//! Puts the shim into a running process, and records some of its frames.
//!
//! The process makes both shared files itself, and we open them through `/proc`. That works for a process of
//! another user or in a container, and leaves nothing on any disk.

use crate::files::Files;
use crate::session::Session;
use crate::{Attachment, Error, Recorded, shim};
use gltape_inject::{Guest, Process};
use gltape_link::{ATTACH_BUSY, ATTACH_FUNCTION, ATTACH_TAKEN, LINK_NAME, Link, Options};
use rustix::fs::{MemfdFlags, SealFlags};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use std::fs::{File, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

const WINDOW_SYSTEMS: [&str; 3] = ["libGL.so", "libGLX.so", "libEGL.so"];
/// These have locks that attaching takes.
const LOCKING: [&str; 5] = ["libGL.so", "libGLX.so", "libEGL.so", "libGLdispatch", "memfd:gltape"];
const RTLD_NOW: u64 = 2;
/// How often a shim is asked that is still dealing with its last recorder.
const TRIES: u32 = 40;

/// A failure, as the end of "cannot attach to process 12: ".
type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// A new anonymous file of the process's: its descriptor there, and the same file here.
fn make_file(guest: &mut Guest, process: &Process, name: &str) -> Outcome<(u64, File)> {
    let args = [guest.text(name)?, (MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING).bits().into()];
    let descriptor = guest.call(process.c_function("memfd_create")?, &args)? as i32;
    let descriptor = u64::try_from(descriptor).map_err(|_| "it cannot create a file in memory")?;
    let file = File::options()
        .read(true)
        .write(true)
        .open(format!("/proc/{}/fd/{descriptor}", process.pid))?;
    // Memory that was taken away under our mapping would end us with `SIGBUS`.
    rustix::fs::fcntl_add_seals(&file, SealFlags::SHRINK)?;
    Ok((descriptor, file))
}

/// Runs `work` with such a file and the process's path to it, and closes it there afterwards.
fn with_file<T>(
    guest: &mut Guest,
    process: &Process,
    name: &str,
    work: impl FnOnce(&mut Guest, &str, File) -> Outcome<T>,
) -> Outcome<T> {
    let (descriptor, file) = make_file(guest, process, name)?;
    // The loader knows a library by its path, so this is one that no other library has had or will have.
    let detour = "./".repeat(process.modules_named(&["memfd:gltape"]).take(64).count() + 1);
    let result = work(guest, &format!("/proc/self/fd/{detour}{descriptor}"), file);
    guest.call(process.c_function("close")?, &[descriptor])?;
    result
}

/// The shim's entry point, once it is loaded. It stays for the next time.
fn load_shim(guest: &mut Guest, process: &mut Process) -> Outcome<u64> {
    let name = shim::attached_name();
    let entry = |process: &Process| {
        process
            .modules_named(&[&format!("memfd:{name}")])
            .find_map(|module| module.symbol(process, ATTACH_FUNCTION))
    };
    if let Some(entry) = entry(process) {
        return Ok(entry);
    }
    with_file(guest, process, &name, |guest, path, mut file| {
        file.write_all(shim::LIBRARY)?;
        file.set_permissions(Permissions::from_mode(0o500))?;
        drop(file);
        let path = guest.text(path)?;
        if guest.call(process.c_function("dlopen")?, &[path, RTLD_NOW])? == 0 {
            let why = guest.call(process.c_function("dlerror")?, &[])?;
            return Err(format!("it cannot load the shim: {}", process.text(why)).into());
        }
        Ok(())
    })?;
    process.read_maps()?;
    Ok(entry(process).ok_or("the shim is not where it was loaded")?)
}

/// A link that the process has connected to; `None` if it is worth trying again.
fn connect(pid: u32, options: Options) -> Outcome<Option<Link>> {
    let mut process = Process::open(pid)?;
    let has = |start: &str| process.modules_named(&[start]).next().is_some();
    if has(shim::PREFIX) || has(&format!("memfd:{}", shim::PREFIX)) {
        return Err("it was started by `gltape record`, and is already being recorded; if that was with --armed, use `gltape trigger`".into());
    }
    if !WINDOW_SYSTEMS.into_iter().any(has) {
        return Err(
            "it has no GL library loaded; if it is a launcher, attach to the game's own process"
                .into(),
        );
    }
    let link_name = LINK_NAME.to_string_lossy();
    if has(&format!("memfd:{link_name}")) && !has(&format!("memfd:{}", shim::attached_name())) {
        return Err(ATTACH_TAKEN.to_string_lossy().into());
    }
    let mut guest = Guest::borrow(&process, &LOCKING)?;
    let entry = load_shim(&mut guest, &mut process)?;
    with_file(&mut guest, &process, &link_name, |guest, path, file| {
        let link = Link::in_file(file, options, gltape_state::is_listed)?;
        let address = guest.text(&link.address_at(path))?;
        match guest.call(entry, &[address])? {
            0 => Ok(Some(link)),
            why if process.text(why).as_bytes() == ATTACH_BUSY.to_bytes() => Ok(None),
            why => Err(process.text(why).into()),
        }
    })
}

/// Records the next frames of a running process, and lets it go. `say` is as for [`crate::record`].
pub fn run(attachment: &Attachment, say: &mut dyn FnMut(&str)) -> Result<Recorded, Error> {
    let &Attachment { pid, count, audit, backtrace, timeout, .. } = attachment;
    let refused = |why: &dyn std::fmt::Display| Error::Attach { pid, why: why.to_string() };
    let files = Files::new(&attachment.output)?;
    let interrupted = Arc::new(AtomicBool::new(false));
    // Past a limit on file size, a write just has to fail.
    signal_hook::flag::register(SIGXFSZ, Arc::default()).map_err(Error::Setup)?;
    // The frame that is under way is let pass.
    let options = Options { audit, backtrace, armed: false, skipped: 1, count };
    let attempt = |tries: u32| {
        std::thread::sleep(tries * Duration::from_millis(1));
        connect(pid, options).transpose()
    };
    let link = (0..TRIES)
        .find_map(attempt)
        .ok_or_else(|| refused(&ATTACH_TAKEN.to_string_lossy()))?
        .map_err(|why| refused(&why))?;
    for signal in [SIGHUP, SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, interrupted.clone()).map_err(Error::Setup)?;
    }

    let mut session = Session::new(&link, files, options, Vec::new(), Some(pid));
    let (mut active, mut timed_out) = (Instant::now(), false);
    loop {
        let stop = interrupted.load(Relaxed) || timed_out;
        if session.round(stop, say).map_err(Error::Setup)? {
            active = Instant::now();
        }
        if stop || session.has_trace() || session.is_idle() {
            break;
        }
        timed_out = active.elapsed() > timeout;
        session.rest();
    }
    if timed_out && session.has_trace() {
        say(&format!("process {pid} made no GL call for {timeout:?}, so the trace ends early"));
    }
    session.into_traces().pop().ok_or_else(|| match (timed_out, interrupted.load(Relaxed)) {
        (true, _) => refused(&format!("it finished no frame in {timeout:?}; it may be paused or hidden, or not draw with GL (see --timeout)")),
        (_, true) => refused(&"interrupted before it finished a frame"),
        _ => refused(&"it ended before it finished a frame"),
    })
}
