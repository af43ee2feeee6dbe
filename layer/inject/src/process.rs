//! What `/proc` says about a process, and why it may not be entered.

use crate::{Error, Module};
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::FileExt;

/// Longer texts in the process's memory are cut.
const MAX_TEXT: usize = 1024;

pub struct Process {
    pub pid: u32,
    pub modules: Vec<Module>,
    /// The main thread's.
    pub(crate) stack: Range<u64>,
    pub(crate) memory: File,
}

fn field<'a>(status: &'a str, name: &str) -> &'a str {
    status
        .lines()
        .find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))
        .unwrap_or_default()
        .trim()
}

/// Why a process with this status may not be traced by one with that, under a `ptrace_scope`.
fn explain(status: &str, own: &str, scope: &str) -> String {
    let user = |status| field(status, "Uid").split_whitespace().nth(1).unwrap_or("?");
    let (owner, us) = (user(status), user(own));
    let lower = "`sudo sysctl kernel.yama.ptrace_scope=0`";
    match scope.trim() {
        "3" => "kernel.yama.ptrace_scope is 3, which forbids all attaching until the next boot; use `gltape record --armed`".to_owned(),
        _ if owner != us => format!("it belongs to user {owner} and gltape runs as user {us}; run gltape as its owner or as root"),
        "1" if us != "0" => format!("kernel.yama.ptrace_scope is 1, so only its ancestors and root may attach; run gltape as root, or first {lower}"),
        "2" if us != "0" => format!("kernel.yama.ptrace_scope is 2, so only root may attach; run gltape as root, or first {lower}"),
        _ => "it has the same owner and ptrace_scope is not in the way, so it has made itself not dumpable, is set-user-ID, \
              or a container or security policy forbids ptrace; attaching then needs CAP_SYS_PTRACE".to_owned(),
    }
}

fn status_of(pid: impl std::fmt::Display) -> io::Result<String> {
    fs::read(format!("/proc/{pid}/status"))
        .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
}

/// What an error of `/proc` or `ptrace` means for this process.
pub(crate) fn refusal(pid: u32, error: io::Error) -> Error {
    let Ok(status) = status_of(pid) else { return Error::NoProcess };
    match (field(&status, "State").get(..1), field(&status, "TracerPid").parse()) {
        (Some("Z" | "X"), _) => Error::Ended,
        (_, Ok(tracer @ 1..)) if tracer != std::process::id() => Error::Traced(tracer),
        _ if error.kind() == ErrorKind::PermissionDenied => {
            let scope =
                fs::read_to_string("/proc/sys/kernel/yama/ptrace_scope").unwrap_or_default();
            Error::Permission(explain(&status, &status_of("self").unwrap_or_default(), &scope))
        }
        _ => error.into(),
    }
}

impl Process {
    /// Looks at a process without disturbing it.
    pub fn open(pid: u32) -> Result<Self, Error> {
        let status = status_of(pid).map_err(|_| Error::NoProcess)?;
        match (field(&status, "Tgid").parse(), field(&status, "State").get(..1)) {
            (Ok(leader), _) if leader != pid => return Err(Error::Thread(leader)),
            (_, Some("Z" | "X")) => return Err(Error::Ended),
            (_, Some("T")) => return Err(Error::Stopped),
            _ if field(&status, "x86_Thread_features").contains("shstk") => {
                return Err(Error::Unsuitable(
                    "it has a shadow stack, which lets no code be called in it",
                ));
            }
            _ => {}
        }
        let open = |name: &str, write: bool| {
            File::options().read(true).write(write).open(format!("/proc/{pid}/{name}"))
        };
        let mut start = [0; 5];
        if open("exe", false).is_ok_and(|exe| exe.read_exact_at(&mut start, 0).is_ok())
            && start == *b"\x7fELF\x01"
        {
            return Err(Error::Is32Bit);
        }
        let memory = open("mem", true).map_err(|error| refusal(pid, error))?;
        let mut process = Self { pid, modules: Vec::new(), stack: 0..0, memory };
        process.read_maps()?;
        Ok(process)
    }

    /// Brings `modules` up to date.
    pub fn read_maps(&mut self) -> Result<(), Error> {
        let maps = fs::read(format!("/proc/{}/maps", self.pid))
            .map_err(|error| refusal(self.pid, error))?;
        self.modules.clear();
        for line in String::from_utf8_lossy(&maps).lines() {
            let [range, _, offset, _, _, path] = line.splitn(6, ' ').collect::<Vec<_>>()[..] else {
                continue;
            };
            let number = |text: &str| u64::from_str_radix(text, 16).unwrap_or(0);
            let Some(range) = range.split_once('-').map(|(start, end)| number(start)..number(end))
            else {
                continue;
            };
            let path = path.trim().trim_end_matches(" (deleted)");
            let name = path.rsplit('/').next().unwrap_or_default().to_owned();
            match self.modules.last_mut() {
                _ if path == "[stack]" => self.stack = range,
                _ if !path.starts_with('/') => {}
                Some(last) if last.name == name && number(offset) != 0 => {
                    last.range.end = range.end
                }
                _ => self.modules.push(Module { name, range }),
            }
        }
        Ok(())
    }

    /// The modules whose names start with one of these.
    pub fn modules_named<'a>(&'a self, starts: &'a [&str]) -> impl Iterator<Item = &'a Module> {
        self.modules
            .iter()
            .filter(|module| starts.iter().any(|start| module.name.starts_with(start)))
    }

    /// A function of its C library.
    pub fn c_function(&self, name: &str) -> Result<u64, Error> {
        let found = self
            .modules_named(&["libc.so.6", "libc-2.", "libdl"])
            .find_map(|module| module.symbol(self, name));
        found.ok_or(Error::Unsuitable("it does not use glibc, or cannot load libraries"))
    }

    pub(crate) fn read<const N: usize>(&self, address: u64) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.memory.read_exact_at(&mut bytes, address).ok().map(|()| bytes)
    }

    pub(crate) fn u32(&self, address: u64) -> Option<u32> {
        self.read(address).map(u32::from_le_bytes)
    }

    pub(crate) fn u64(&self, address: u64) -> Option<u64> {
        self.read(address).map(u64::from_le_bytes)
    }

    /// The C string at an address, as far as it can be read.
    pub fn text(&self, address: u64) -> String {
        let mut bytes = [0; MAX_TEXT];
        let len = self.memory.read_at(&mut bytes, address).unwrap_or(0);
        String::from_utf8_lossy(bytes[..len].split(|&byte| byte == 0).next().unwrap_or_default())
            .into_owned()
    }
}

#[test]
fn a_refusal_names_ownership_or_the_ptrace_scope() {
    let [user, other] = ["Uid:\t1000\t1000\t1000\t1000", "Uid:\t1001\t1001\t1001\t1001"];
    assert!(
        explain(user, other, "1\n").contains("belongs to user 1000 and gltape runs as user 1001")
    );
    assert!(explain(user, user, "1\n").contains("ptrace_scope is 1, so only its ancestors"));
    assert!(explain(user, user, "2\n").contains("ptrace_scope is 2, so only root"));
    assert!(explain(user, other, "3\n").contains("until the next boot"));
    assert!(explain(user, user, "").contains("not dumpable"));
}
