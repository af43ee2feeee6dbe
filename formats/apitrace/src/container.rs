//! The compression around the stream of calls.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

/// apitrace writes blocks of 1 MiB.
const MOST_BLOCK: usize = 16 << 20;
/// A zstd frame may ask for a window of up to 2 to this power.
const MOST_WINDOW_LOG: u32 = 28;

/// The stream, and whether the container has a signature. A file that is cut short ends with
/// [`ErrorKind::UnexpectedEof`], or just ends.
pub fn open<'a>(input: impl Read + 'a) -> io::Result<(Box<dyn Read + 'a>, bool)> {
    let mut input = BufReader::with_capacity(1 << 16, input);
    let stream: Box<dyn Read> = match input.fill_buf()? {
        [b'a', b't', ..] => {
            input.consume(2);
            Box::new(Snappy { input, block: io::Cursor::default(), cut: false })
        }
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(input)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            let mut decoder = zstd::Decoder::with_buffer(input)?;
            decoder.window_log_max(MOST_WINDOW_LOG)?;
            Box::new(decoder)
        }
        _ => {
            let decoder =
                brotli_decompressor::Decompressor::new(Ended { input, ended: false }, 1 << 16);
            return Ok((Box::new(Brotli(decoder)), false));
        }
    };
    Ok((stream, true))
}

/// Remembers that its input has ended.
struct Ended<R> {
    input: R,
    ended: bool,
}

impl<R: Read> Read for Ended<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.input.read(into).inspect(|&len| self.ended |= len == 0 && !into.is_empty())
    }
}

/// The decoder itself does not tell a cut from damage.
struct Brotli<R: Read>(brotli_decompressor::Decompressor<Ended<R>>);

impl<R: Read> Read for Brotli<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(into);
        read.map_err(
            |error| if self.0.get_ref().ended { ErrorKind::UnexpectedEof.into() } else { error },
        )
    }
}

/// Raw snappy blocks, each after its length.
struct Snappy<R> {
    input: R,
    block: io::Cursor<Vec<u8>>,
    cut: bool,
}

/// A block of those elements of `block` that are whole.
fn whole_part(block: &[u8]) -> Option<Vec<u8>> {
    let elements = &block[block.iter().position(|&byte| byte < 0x80)? + 1..];
    let element = |at: usize| {
        let tag = usize::from(*elements.get(at)?);
        let (stored, made) = match (tag & 3, tag >> 2) {
            (0, short @ ..60) => (short + 2, short + 1),
            (0, long) => {
                let digits = elements.get(at + 1..)?.get(..long - 59)?;
                let len = digits.iter().rfold(0, |len, &byte| len << 8 | usize::from(byte)) + 1;
                (1 + digits.len() + len, len)
            }
            (1, bits) => (2, (bits & 7) + 4),
            (2, bits) => (3, bits + 1),
            (_, bits) => (5, bits + 1),
        };
        (at + stored <= elements.len()).then_some((stored, made))
    };
    let (mut at, mut len) = (0, 0);
    while let Some((stored, made)) = element(at) {
        (at, len) = (at + stored, len + made);
    }
    let mut mended = Vec::new();
    while len >= 0x80 {
        mended.push(len as u8 | 0x80);
        len >>= 7;
    }
    mended.push(len as u8);
    mended.extend(&elements[..at]);
    Some(mended)
}

impl<R: BufRead> Snappy<R> {
    /// False at the end.
    fn next_block(&mut self) -> io::Result<bool> {
        if self.cut {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        if self.input.fill_buf()?.is_empty() {
            return Ok(false);
        }
        let mut len = [0; 4];
        self.input.read_exact(&mut len)?;
        let len = u32::from_le_bytes(len) as usize;
        let too_long = || io::Error::other("a snappy block is too long");
        if len > MOST_BLOCK {
            return Err(too_long());
        }
        let mut stored = Vec::with_capacity(len);
        self.cut = (&mut self.input).take(len as u64).read_to_end(&mut stored)? < len;
        if self.cut {
            stored = whole_part(&stored).ok_or(ErrorKind::UnexpectedEof)?;
        }
        if snap::raw::decompress_len(&stored)? > MOST_BLOCK {
            return Err(too_long());
        }
        if len > 0 {
            self.block = io::Cursor::new(snap::raw::Decoder::new().decompress_vec(&stored)?);
        }
        Ok(len > 0)
    }
}

impl<R: BufRead> Read for Snappy<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.block.fill_buf()?.is_empty() && self.next_block()? {}
        self.block.read(into)
    }
}

#[test]
fn a_cut_snappy_block_gives_its_start() {
    let text: Vec<u8> = (0..3000u32).flat_map(|n| (n * n % 701).to_string().into_bytes()).collect();
    let block = snap::raw::Encoder::new().compress_vec(&text).unwrap();
    let file = [b"at", &(block.len() as u32).to_le_bytes()[..], &block].concat();
    let mut longest = 0;
    for len in 3..file.len() {
        let mut read = Vec::new();
        let error = open(&file[..len]).unwrap().0.read_to_end(&mut read).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::UnexpectedEof);
        assert!(text.starts_with(&read) && read.len() >= longest);
        longest = read.len();
    }
    assert!(longest > text.len() - 100);
}
