//! Finds the parts of the program's own memory that a draw reads.

use crate::memory::{self, Own};
use crate::process::Current;
use gltape_api::constants::GL_ELEMENT_ARRAY_BUFFER;
use gltape_api::sizes::index_bytes;
use gltape_event::draw::{Draw, Form};
use gltape_event::{Call, Pointer};
use std::ops::Range;

/// Ranges that can all be read, sorted and apart; and the reason if there should be more.
pub fn ranges(current: &mut Current, call: &Call) -> (Vec<Range<u64>>, Option<&'static str>) {
    let mut ranges = Vec::new();
    let mut gap = Draw::of(call).and_then(|draw| wanted(current, &draw, &mut ranges).err());
    let wanted = ranges.len();
    ranges.retain(memory::is_there);
    if ranges.len() < wanted {
        gap = Some("a vertex array points to memory that cannot be read");
    }
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|next, merged| {
        let joins = next.start <= merged.end;
        if joins {
            merged.end = merged.end.max(next.end);
        }
        joins
    });
    (ranges, gap)
}

fn wanted(
    current: &mut Current,
    draw: &Draw,
    ranges: &mut Vec<Range<u64>>,
) -> Result<(), &'static str> {
    let driver = &mut current.driver;
    if let (Form::Multi(_), Some(each)) = (draw.form, draw.index_type.and_then(index_bytes))
        && driver.can_ask()
        && driver.bound_buffer(GL_ELEMENT_ARRAY_BUFFER) == 0
    {
        ranges.extend(draw.runs().filter_map(|run| match run.indices {
            Pointer::Address(at @ 1..) if run.count > 0 => {
                Some(at..at.saturating_add(run.count as u64 * each))
            }
            _ => None,
        }));
    }
    let Some(arrays) = current.has_client_arrays.then(|| driver.enabled_arrays()).flatten() else {
        return Ok(());
    };
    let mut arrays = arrays.iter().filter(|array| array.is_in_client_memory()).peekable();
    if arrays.peek().is_some() {
        let fetch = driver.fetch(&driver.runs(draw)?, draw.index_type, &Own)?;
        ranges.extend(arrays.filter_map(|array| fetch.bytes_of(array)));
    }
    Ok(())
}
