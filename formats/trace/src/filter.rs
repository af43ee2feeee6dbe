//! Makes pixels and vertices compress better: each byte becomes its difference from the same byte of
//! the element before, and the bytes are then grouped by their position in the element.
//!
//! What a blob holds is guessed from a sample, so the format knows nothing of images or vertex formats.

use std::ops::Range;

/// Finding out whether to filter a shorter blob costs more than it gains.
pub const MIN_BYTES: usize = 12 << 10;
/// An entry of a chunk's table: offset, length and stride, each a little-endian `u32`.
pub const ENTRY_BYTES: usize = 12;
const STRIDES: [usize; 18] = [4, 3, 1, 2, 6, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 56, 64];
const MAX_STRIDE: usize = 64;
const GUESS_BYTES: usize = 768;

#[inline(always)]
fn forward_by(from: &[u8], to: &mut [u8], stride: usize) {
    let count = from.len() / stride;
    let whole = count * stride;
    to[whole..].copy_from_slice(&from[whole..]);
    for (lane, plane) in to[..whole].chunks_exact_mut(count.max(1)).enumerate() {
        // In a pixel, red and blue follow green closely.
        let less_green = matches!((stride, lane), (3 | 4, 0 | 2));
        let mut last = 0u8;
        for (out, element) in plane.iter_mut().zip(from.chunks_exact(stride)) {
            let value =
                if less_green { element[lane].wrapping_sub(element[1]) } else { element[lane] };
            (*out, last) = (value.wrapping_sub(last), value);
        }
    }
}

fn backward_by(from: &[u8], to: &mut [u8], stride: usize) {
    /// So many elements stay in the first cache while each of their bytes is written.
    const PART: usize = 256;
    let (count, mut sums) = (from.len() / stride, [0u8; MAX_STRIDE]);
    for (part, elements) in to.chunks_mut(PART * stride).enumerate() {
        for (lane, sum) in sums[..stride].iter_mut().enumerate() {
            let (plane, mut own) = (&from[lane * count + part * PART..], *sum);
            for (element, step) in elements.chunks_exact_mut(stride).zip(plane) {
                own = own.wrapping_add(*step);
                element[lane] = own;
            }
            *sum = own;
        }
    }
}

fn planes<const N: usize>(from: &[u8]) -> [&[u8]; N] {
    std::array::from_fn(|lane| &from[lane * (from.len() / N)..][..from.len() / N])
}

fn backward_rgb(from: &[u8], to: &mut [u8]) {
    let ([reds, greens, blues], [mut r, mut g, mut b]) = (planes(from), [0u8; 3]);
    for (((pixel, red), green), blue) in
        to.as_chunks_mut().0.iter_mut().zip(reds).zip(greens).zip(blues)
    {
        (r, g, b) = (r.wrapping_add(*red), g.wrapping_add(*green), b.wrapping_add(*blue));
        *pixel = [r.wrapping_add(g), g, b.wrapping_add(g)];
    }
}

/// Sums commute, so the planes are first woven together, many bytes at a time.
fn backward_rgba(from: &[u8], to: &mut [u8]) {
    let ([reds, greens, blues, alphas], pixels) = (planes(from), to.as_chunks_mut().0);
    for ((((pixel, r), &g), b), &a) in
        pixels.iter_mut().zip(reds).zip(greens).zip(blues).zip(alphas)
    {
        let bytes = [r.wrapping_add(g), g, b.wrapping_add(g), a].map(u32::from);
        *pixel = (bytes[0] | bytes[1] << 8 | bytes[2] << 16 | bytes[3] << 24).to_le_bytes();
    }
    // With a spare byte above each, two sums fit in a word.
    let [mut even, mut odd] = [0u32; 2];
    for pixel in pixels {
        let word = u32::from_le_bytes(*pixel);
        even = (even + (word & 0xff_00ff)) & 0xff_00ff;
        odd = odd.wrapping_add(word & 0xff00_ff00) & 0xff00_ff00;
        *pixel = (even | odd).to_le_bytes();
    }
}

/// Pixels are most of the data, and their loops are far quicker with the stride known.
fn forward(from: &[u8], to: &mut [u8], stride: usize) {
    match stride {
        3 => forward_by(from, to, 3),
        4 => forward_by(from, to, 4),
        _ => forward_by(from, to, stride),
    }
}

fn backward(from: &[u8], to: &mut [u8], stride: usize) {
    match stride {
        3 => backward_rgb(from, to),
        4 => backward_rgba(from, to),
        _ => backward_by(from, to, stride),
    }
}

fn middle(bytes: &[u8], len: usize) -> &[u8] {
    // A multiple of every stride that has a green byte.
    let start = bytes.len().saturating_sub(len) / 2 / 12 * 12;
    &bytes[start..bytes.len().min(start + len)]
}

/// The stride at which bytes are most alike, if filtering by it pays on a sample.
fn choose(bytes: &[u8], compressor: &mut zstd::bulk::Compressor) -> Option<usize> {
    let sample = middle(bytes, (bytes.len() / 16).clamp(6 << 10, 256 << 10));
    let unlikeness = |&stride: &usize| -> u32 {
        let bits =
            |(a, b): (&u8, &u8)| 8 - (a.wrapping_sub(*b) as i8).unsigned_abs().leading_zeros();
        let pieces = sample
            .chunks_exact(sample.len() / 3)
            .map(|piece| &piece[..GUESS_BYTES / 3 + MAX_STRIDE]);
        pieces
            .flat_map(|piece| piece[MAX_STRIDE..].iter().zip(&piece[MAX_STRIDE - stride..]))
            .map(bits)
            .sum()
    };
    let stride = STRIDES.into_iter().min_by_key(unlikeness)?;
    let mut filtered = vec![0; sample.len()];
    forward(sample, &mut filtered, stride);
    let mut size = |bytes: &[u8]| compressor.compress(bytes).map(|packed| packed.len()).ok();
    (size(&filtered)? * 20 < size(sample)? * 19).then_some(stride)
}

/// Filters those `blobs` of a chunk that gain by it, each at least [`MIN_BYTES`] long, and appends the
/// table. Gives the number of its entries and of the bytes filtered.
pub fn apply(pack: &mut Vec<u8>, blobs: &[Range<usize>]) -> std::io::Result<(u32, usize)> {
    let mut compressor = zstd::bulk::Compressor::new(1)?;
    let (mut table, mut filtered) = (Vec::new(), 0);
    for blob in blobs {
        let bytes = &mut pack[blob.clone()];
        if let Some(stride) = choose(bytes, &mut compressor) {
            let original = bytes.to_vec();
            forward(&original, bytes, stride);
            table.extend(
                [blob.start, blob.len(), stride]
                    .into_iter()
                    .flat_map(|number| (number as u32).to_le_bytes()),
            );
            filtered += blob.len();
        }
    }
    pack.reserve_exact(table.len());
    pack.extend(&table);
    Ok(((table.len() / ENTRY_BYTES) as u32, filtered))
}

/// Undoes [`apply`]. `None` if the table makes no sense.
pub fn undo(pack: &mut Vec<u8>, entries: u32) -> Option<()> {
    let table = pack.split_off(pack.len().checked_sub(entries as usize * ENTRY_BYTES)?);
    let mut done = 0;
    for entry in table.as_chunks::<4>().0.as_chunks::<3>().0 {
        let [start, len, stride] = entry.map(|bytes| u32::from_le_bytes(bytes) as usize);
        (start >= done && (1..=MAX_STRIDE).contains(&stride)).then_some(())?;
        done = start + len;
        let bytes = pack.get_mut(start..done)?;
        let filtered = bytes.to_vec();
        backward(&filtered, bytes, stride);
    }
    Some(())
}

#[test]
fn a_ramp_of_any_stride_is_filtered_and_comes_back() {
    for stride in STRIDES {
        let value = |n: usize| {
            ((n / stride) * (n / stride) / 700
                + (n / stride) * (n % stride % 3)
                + 37 * (n % stride).pow(2)) as u8
        };
        let original: Vec<u8> = (0..100_003).map(value).collect();
        let mut pack = original.clone();
        let (entries, _) = apply(&mut pack, &[0..50_001, 50_008..100_003]).unwrap();
        assert_eq!(entries, 2, "stride {stride}");
        undo(&mut pack, entries).unwrap();
        assert!(pack == original, "stride {stride}");
    }
}
