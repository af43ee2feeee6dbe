//! The executable and the libraries of another process. They are read from its memory, as their files may
//! have been replaced since, or lie in a container.

use crate::Process;
use std::ops::Range;

const PT_LOAD: u32 = 1;
const PT_DYNAMIC: u32 = 2;
const PF_X: u32 = 1;
const DT_STRTAB: u64 = 5;
const DT_SYMTAB: u64 = 6;
const DT_GNU_HASH: u64 = 0x6fff_fef5;
/// Bounds on tables that the process could have scribbled on.
const MAX_ENTRIES: u64 = 4096;

pub struct Module {
    /// The last part of its path.
    pub name: String,
    /// From its first mapping to its last.
    pub range: Range<u64>,
}

struct Segment {
    kind: u32,
    flags: u32,
    range: Range<u64>,
}

impl Module {
    /// What is added to the addresses in its tables, and its segments.
    fn segments(&self, process: &Process) -> Option<(u64, Vec<Segment>)> {
        let start = self.range.start;
        (process.read(start)? == *b"\x7fELF\x02").then_some(())?;
        let (table, count) =
            (start.wrapping_add(process.u64(start + 32)?), process.u32(start + 56)? & 0xffff);
        let segment = |at: u64| {
            let address = process.u64(at.wrapping_add(16))?;
            Some(Segment {
                kind: process.u32(at)?,
                flags: process.u32(at + 4)?,
                range: address..address.checked_add(process.u64(at + 40)?)?,
            })
        };
        let segments: Vec<Segment> =
            (0..u64::from(count)).map_while(|n| segment(table.wrapping_add(n * 56))).collect();
        let first = segments.iter().find(|segment| segment.kind == PT_LOAD)?;
        Some((start.wrapping_sub(first.range.start & !4095), segments))
    }

    /// The address of a symbol that it defines.
    pub fn symbol(&self, process: &Process, name: &str) -> Option<u64> {
        let (bias, segments) = self.segments(process)?;
        let dynamic = bias
            .wrapping_add(segments.iter().find(|segment| segment.kind == PT_DYNAMIC)?.range.start);
        let table = |tag: u64| {
            let entries = (0..MAX_ENTRIES).map_while(|n| {
                Some((process.u64(dynamic.wrapping_add(n * 16))?, dynamic + n * 16 + 8))
            });
            let value = process
                .u64(entries.take_while(|entry| entry.0 != 0).find(|entry| entry.0 == tag)?.1)?;
            // The loader has added the bias, unless the section is read-only.
            Some(if value < bias { bias.wrapping_add(value) } else { value })
                .filter(|at| self.range.contains(at))
        };
        let (hashes, symbols, strings) =
            (table(DT_GNU_HASH)?, table(DT_SYMTAB)?, table(DT_STRTAB)?);
        let word = |at: u64| process.u32(at).map(u64::from);
        let (count, first, filter_words) = (word(hashes)?, word(hashes + 4)?, word(hashes + 8)?);
        let buckets = hashes + 16 + filter_words * 8;
        let hash = name
            .bytes()
            .fold(5381u32, |hash, byte| hash.wrapping_mul(33).wrapping_add(byte.into()));
        let chain = word(buckets + u64::from(hash).checked_rem(count)? * 4)?;
        for index in chain..chain + MAX_ENTRIES {
            let (link, symbol) =
                (word(buckets + (count + index.checked_sub(first)?) * 4)?, symbols + index * 24);
            let is_defined = word(symbol + 4)? >> 16 != 0;
            if is_defined && process.text(strings + word(symbol)?) == name {
                return Some(bias.wrapping_add(process.u64(symbol + 8)?));
            }
            (link & 1 == 0).then_some(())?;
        }
        None
    }

    /// The unused end of the last page of its code.
    pub(crate) fn slack(&self, process: &Process) -> Option<Range<u64>> {
        let (bias, segments) = self.segments(process)?;
        let loads = || segments.iter().filter(|segment| segment.kind == PT_LOAD);
        let end = loads().rfind(|segment| segment.flags & PF_X != 0)?.range.end;
        let slack = end.checked_next_multiple_of(16)?..end.checked_next_multiple_of(4096)?;
        let is_free =
            loads().all(|other| other.range.end <= slack.start || other.range.start >= slack.end);
        is_free.then(|| bias.wrapping_add(slack.start)..bias.wrapping_add(slack.end))
    }
}
