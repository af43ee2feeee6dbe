//! The loader's audit interface: rewrites the symbol table of each GL library as it is mapped.

use crate::stubs;
use gltape_api::Function;
use libc::{Elf64_Ehdr, Elf64_Phdr, Elf64_Sym};
use std::ffi::{CStr, c_char, c_long, c_uint};

/// Each with the version in its name.
pub const GL_LIBRARIES: [(&str, u8); 6] = [
    ("libGL.so", 1),
    ("libGLX.so", 0),
    ("libOpenGL.so", 0),
    ("libEGL.so", 1),
    ("libGLESv2.so", 2),
    ("libGLESv1_CM.so", 1),
];

const DT_HASH: i64 = 4;
const DT_STRTAB: i64 = 5;
const DT_SYMTAB: i64 = 6;
const DT_SONAME: i64 = 14;
const DT_GNU_HASH: i64 = 0x6fff_fef5;
const STT_FUNC: u8 = 2;

/// The public start of glibc's `struct link_map`.
#[repr(C)]
pub struct LinkMap {
    pub base: usize,
    pub name: *const c_char,
    dynamic: *const [i64; 2],
}

#[unsafe(no_mangle)]
extern "C" fn la_version(_newest: c_uint) -> c_uint {
    crate::process::remember_link();
    1
}

/// Called once a library is mapped, and before anything is bound to it.
#[unsafe(no_mangle)]
extern "C" fn la_objopen(library: &LinkMap, _namespace: c_long, _cookie: *mut usize) -> c_uint {
    // SAFETY: the loader has mapped this library, and holds its lock.
    unsafe {
        if library.is_named(&GL_LIBRARIES.map(|library| library.0)) && library.redirect().is_none()
        {
            crate::process::missed("a GL library's symbol table could not be changed");
        }
    }
    0
}

/// A library's cookie is its link map, unless an auditor changes it.
#[unsafe(no_mangle)]
extern "C" fn la_objclose(library: &&LinkMap) -> c_uint {
    // SAFETY: the library is still mapped.
    unsafe {
        if library.is_named(&["libGL", "libEGL", "libOpenGL"]) {
            let end =
                library.segments().iter().map(|segment| segment.p_vaddr + segment.p_memsz).max();
            stubs::retire(library.base..library.base + end.unwrap_or(0) as usize);
        }
    }
    0
}

/// All of these need a library that is mapped, and trust its headers as the loader does.
impl LinkMap {
    unsafe fn entry(&self, tag: i64) -> Option<usize> {
        // SAFETY: the dynamic section ends with a zero tag.
        let entries = (0..).map_while(|n| unsafe { self.dynamic.wrapping_add(n).as_ref() });
        entries
            .take_while(|entry| entry[0] != 0)
            .find(|entry| entry[0] == tag)
            .map(|entry| entry[1] as usize)
    }

    unsafe fn table<T>(&self, tag: i64) -> Option<*mut T> {
        // SAFETY: passed on from the caller.
        let value = unsafe { self.entry(tag) }?;
        // The loader has added the base, unless the section is read-only.
        Some(if value < self.base { self.base + value } else { value } as *mut T)
    }

    unsafe fn string(&self, offset: usize) -> Option<&str> {
        // SAFETY: the offset comes from the library's own tables.
        unsafe { CStr::from_ptr(self.table::<c_char>(DT_STRTAB)?.add(offset)) }.to_str().ok()
    }

    unsafe fn is_named(&self, prefixes: &[&str]) -> bool {
        // SAFETY: passed on from the caller.
        let name = unsafe { self.entry(DT_SONAME).and_then(|offset| self.string(offset)) };
        name.is_some_and(|name| prefixes.iter().any(|prefix| name.starts_with(prefix)))
    }

    unsafe fn segments(&self) -> &[Elf64_Phdr] {
        // SAFETY: a shared library's first segment starts with its ELF and program headers.
        unsafe {
            let header = &*(self.base as *const Elf64_Ehdr);
            std::slice::from_raw_parts(
                (self.base + header.e_phoff as usize) as *const _,
                header.e_phnum.into(),
            )
        }
    }

    /// Only the hash table says how many symbols there are.
    unsafe fn symbol_count(&self) -> Option<usize> {
        // SAFETY: this follows the layout of the two kinds of hash table.
        unsafe {
            let Some(table) = self.table::<u32>(DT_GNU_HASH) else {
                return Some(*self.table::<u32>(DT_HASH)?.add(1) as usize);
            };
            let [buckets, first, filter_words] = [0, 1, 2].map(|at| *table.add(at) as usize);
            let buckets = std::slice::from_raw_parts(table.add(4 + 2 * filter_words), buckets);
            let chains = buckets.as_ptr_range().end;
            match *buckets.iter().max()? as usize {
                0 => Some(first),
                last => (last..)
                    .find(|symbol| *chains.add(symbol - first) & 1 != 0)
                    .map(|last| last + 1),
            }
        }
    }

    /// Points each GL symbol at a stub.
    unsafe fn redirect(&self) -> Option<()> {
        // SAFETY: the table has this many entries, is writable while it changes, and is not in use yet.
        unsafe {
            let (table, count) = (self.table::<Elf64_Sym>(DT_SYMTAB)?, self.symbol_count()?);
            let at = (table as usize - self.base) as u64;
            let holds = |s: &&Elf64_Phdr| {
                s.p_type == libc::PT_LOAD && (s.p_vaddr..s.p_vaddr + s.p_memsz).contains(&at)
            };
            let flags = self.segments().iter().find(holds)?.p_flags;
            let allowed = |flag: u32, access: i32| if flags & flag != 0 { access } else { 0 };
            let access = libc::PROT_READ
                | allowed(libc::PF_W, libc::PROT_WRITE)
                | allowed(libc::PF_X, libc::PROT_EXEC);
            let page = table as usize & !4095;
            let protect = |access: i32| {
                libc::mprotect(page as *mut _, table.add(count) as usize - page, access) == 0
            };
            protect(libc::PROT_READ | libc::PROT_WRITE).then_some(())?;
            for symbol in std::slice::from_raw_parts_mut(table, count) {
                let defined = symbol.st_shndx != 0 && symbol.st_info & 0xf == STT_FUNC;
                if let Some(function) = self
                    .string(symbol.st_name as usize)
                    .filter(|_| defined)
                    .and_then(Function::by_name)
                {
                    let stub =
                        stubs::for_function(function.id, self.base + symbol.st_value as usize);
                    symbol.st_value = stub.wrapping_sub(self.base) as u64;
                }
            }
            protect(access).then_some(())
        }
    }
}
