//! Vertex arrays and index lists in the recorded program's own memory.
//!
//! The driver keeps such an array's recorded address, with its top bit set so that it leads nowhere.
//! That way vertex array objects and `glPushClientAttrib` carry it along. For the time of each draw,
//! the array is pointed at the bytes that the trace holds for that address.

use crate::Refusal;
use crate::arguments::{Scratch, Words};
use gltape_api::Id::*;
use gltape_api::Profile;
use gltape_api::constants::*;
use gltape_api::sizes::index_bytes;
use gltape_driver::{Array, Driver, Fetch, Memory};
use gltape_event::draw::{Draw, Form};
use gltape_event::{Call, Pointer};
use std::ops::Range;

const DISARMED: u64 = 1 << 63;
/// Drivers copy arrays in whole words or strides.
const SLACK: usize = 64;
const MAX_BYTES: usize = 4 << 30;
/// The room for each array of a `glBegin`. Pages that no element falls on are never touched.
const STAGE_BYTES: usize = 64 << 20;

/// What the driver is given for a client array's address: one that no process can have.
pub fn disarm(address: u64) -> u64 {
    if address < 1 << 16 { address } else { address & (u64::MAX >> 8) | DISARMED }
}

/// The recorded address for one that the driver was given.
pub fn as_address(disarmed: u64) -> u64 {
    disarmed & !DISARMED
}

/// An array as the recorded program had it, if it is in client memory.
fn as_recorded(array: &Array) -> Option<Array> {
    let mut recorded = *array;
    recorded.start = as_address(array.start);
    (array.buffer == 0 && array.start & DISARMED != 0).then_some(recorded)
}

/// The client memory of the next call.
#[derive(Default)]
pub struct Client {
    bytes: Vec<u8>,
    /// Each block's address in the program, and where it lies in `bytes`.
    blocks: Vec<(u64, Range<usize>)>,
}

impl Memory for Client {
    fn get(&self, range: Range<u64>) -> Option<&[u8]> {
        let after = self.blocks.partition_point(|(address, _)| *address <= range.start);
        let (address, block) = self.blocks.get(after.checked_sub(1)?)?;
        self.bytes[block.clone()]
            .get((range.start - address) as usize..range.end.checked_sub(*address)? as usize)
    }
}

/// Changes to the driver's arrays, to be undone after a draw.
#[derive(Default)]
pub struct Borrowed {
    pointed: Vec<Array>,
    disabled: Vec<Array>,
}

impl Borrowed {
    pub fn restore(self, driver: &Driver) {
        if !self.pointed.is_empty() {
            // SAFETY: the address is disarmed, and each draw is prepared first.
            let point_back = |array: &Array| unsafe { driver.point_array(array, array.start) };
            driver.with_array_buffer(0, || self.pointed.iter().for_each(point_back));
        }
        self.disabled.iter().for_each(|array| driver.switch_array(array.slot, true));
    }
}

/// Points arrays at memory, and disables those that have none: a shader that does not read such an
/// array never minded, and one that does would have crashed.
///
/// # Safety
/// Each address leads to all that will be fetched before the result is restored.
unsafe fn borrow(driver: &Driver, arrays: impl Iterator<Item = (Array, Option<u64>)>) -> Borrowed {
    let mut borrowed = Borrowed::default();
    // Only the compatibility profile lets a vertex array object point to client memory.
    let may_point = driver.features.profile == Profile::Compatibility
        || !driver.knows(GL_VERTEX_ARRAY_BINDING)
        || driver.int(GL_VERTEX_ARRAY_BINDING) == 0;
    driver.with_array_buffer(0, || {
        for (array, address) in arrays {
            match address.filter(|_| may_point) {
                Some(address) => {
                    // SAFETY: the caller's promise.
                    unsafe { driver.point_array(&array, address) };
                    borrowed.pointed.push(array);
                }
                None => {
                    driver.switch_array(array.slot, false);
                    borrowed.disabled.push(array);
                }
            }
        }
    });
    borrowed
}

impl Client {
    pub fn add(&mut self, address: u64, bytes: &[u8]) -> Result<(), Refusal> {
        // Keep the alignment that the program's data had.
        let start = (self.bytes.len() + SLACK).next_multiple_of(16) + address as usize % 16;
        let end = start + bytes.len();
        let in_order = self.blocks.last().is_none_or(|(last, _)| *last < address);
        if !in_order
            || end > MAX_BYTES
            || self.bytes.try_reserve(end + SLACK - self.bytes.len()).is_err()
        {
            return Err("its client memory is out of order, or too large".into());
        }
        self.bytes.resize(start, 0);
        self.bytes.extend_from_slice(bytes);
        self.blocks.push((address, start..end));
        Ok(())
    }

    #[inline]
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.blocks.clear();
    }

    /// The address to give an array so that what it fetches lies in our memory. `None` if the
    /// trace has nothing for it, and a refusal if it has too little.
    fn base(&self, array: &Array, fetch: &Fetch) -> Result<Option<u64>, Refusal> {
        let Some((array, range)) =
            as_recorded(array).and_then(|array| Some((array, fetch.bytes_of(&array)?)))
        else {
            return Ok(None);
        };
        match self.get(range.clone()) {
            Some(bytes) => Ok(Some(
                (bytes.as_ptr() as u64).wrapping_sub(range.start).wrapping_add(array.start),
            )),
            None if self.get(range.start..range.start.saturating_add(1)).is_none() => Ok(None),
            None => Err("a client array in the trace is too short for it".into()),
        }
    }

    /// Readies the driver and `words` for a draw.
    pub fn prepare(
        &self,
        driver: &mut Driver,
        primitive: &mut Primitive,
        scratch: &mut Scratch,
        call: &Call,
        words: &mut Words,
    ) -> Result<Borrowed, Refusal> {
        let Some(draw) = Draw::of(call) else { return Ok(Borrowed::default()) };
        if !driver.can_ask() {
            return match call.canonical() {
                glArrayElement => {
                    primitive.stage_element(driver, &draw, self).map(|()| Borrowed::default())
                }
                _ => Err("it draws between glBegin and glEnd".into()),
            };
        }
        if let (Form::Multi(_), Some(ty)) = (draw.form, draw.index_type)
            && driver.bound_buffer(GL_ELEMENT_ARRAY_BUFFER) == 0
        {
            words[3] = self.index_lists(scratch, &draw, index_bytes(ty).unwrap_or(0))?;
        }
        let arrays = driver.enabled_arrays().unwrap_or_default();
        let loose = || arrays.iter().filter(|array| array.buffer == 0);
        if loose().next().is_none() {
            return Ok(Borrowed::default());
        }
        let mut fetch = Fetch::default();
        if loose().any(|array| as_recorded(array).is_some()) {
            fetch = driver.fetch(&driver.runs(&draw)?, draw.index_type, self)?;
        }
        // A driver may copy all of the range that it is promised, and the trace has only what is used.
        if let (Form::Single { range: Some((start, end)), run, .. }, Some(vertices)) =
            (draw.form, fetch.vertices())
            && start <= end
        {
            words[1] = (vertices.start - i64::from(run.first)) as u64;
            words[2] = (vertices.end - 1 - i64::from(run.first)) as u64;
        }
        let bases = loose()
            .map(|array| Ok((*array, self.base(array, &fetch)?)))
            .collect::<Result<Vec<_>, Refusal>>()?;
        // SAFETY: `base` has checked what the draw fetches against the block that it points into.
        Ok(unsafe { borrow(driver, bases.into_iter()) })
    }

    fn index_lists(&self, scratch: &mut Scratch, draw: &Draw, each: u64) -> Result<u64, Refusal> {
        let mut addresses = Vec::new();
        for run in draw.runs() {
            let list = match run.indices {
                _ if run.count <= 0 || each == 0 => Some(&[][..]),
                Pointer::Address(at) => self.get(at..at.saturating_add(run.count as u64 * each)),
                _ => None,
            };
            addresses.extend(
                (list.ok_or("its indices are not in the trace")?.as_ptr() as u64).to_le_bytes(),
            );
        }
        scratch.copy(&addresses)
    }
}

/// The client arrays of a context's primitive in progress. Their pointers cannot change before `glEnd`, so each
/// element is copied to where they point.
#[derive(Default)]
pub struct Primitive {
    rooms: Vec<(Array, Vec<u8>)>,
    /// To be restored after `glEnd`.
    pub borrowed: Option<Borrowed>,
}

impl Primitive {
    /// Before `glBegin`.
    pub fn stage(&mut self, driver: &mut Driver) {
        let arrays = driver.enabled_arrays().unwrap_or_default();
        let loose: Vec<Array> = arrays.iter().filter(|array| array.buffer == 0).copied().collect();
        if loose.is_empty() {
            return self.rooms.clear();
        }
        self.rooms.resize_with(loose.len(), || (loose[0], vec![0; STAGE_BYTES]));
        self.rooms.iter_mut().zip(loose).for_each(|(room, array)| room.0 = array);
        let rooms =
            self.rooms.iter_mut().map(|(array, room)| (*array, Some(room.as_mut_ptr() as u64)));
        // SAFETY: `stage_element` refuses an element that lies outside its room.
        self.borrowed = Some(unsafe { borrow(driver, rooms) });
    }

    fn stage_element(
        &mut self,
        driver: &Driver,
        draw: &Draw,
        client: &Client,
    ) -> Result<(), Refusal> {
        let fetch = driver.fetch(&driver.runs(draw)?, None, client)?;
        for (array, room) in &mut self.rooms {
            let mut array = as_recorded(array).unwrap_or(*array);
            array.divisor = 0;
            let range = fetch.bytes_of(&array).ok_or("its index is negative")?;
            let offsets = range.start.wrapping_sub(array.start) as usize
                ..range.end.wrapping_sub(array.start) as usize;
            let place = room
                .get_mut(offsets)
                .ok_or("its element lies more than 64 MB into a client array")?;
            client.get(range).into_iter().for_each(|bytes| place.copy_from_slice(bytes));
        }
        Ok(())
    }
}
