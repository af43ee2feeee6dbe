//! Compresses chunks on worker threads and writes them in order.

use crate::Summary;
use crate::chunk::{self, HEADER_BYTES, Header, Kind, MAX_CHUNK, Span};
use crossbeam_channel::{Receiver, Sender, bounded};
use std::io::{self, Write};
use std::ops::Range;
use std::thread::JoinHandle;
use zstd::bulk::Compressor;
use zstd::zstd_safe::CParameter;

/// zstd's levels: the usual one, and one that is several times as quick.
const LEVEL: i32 = 3;
const HURRIED_LEVEL: i32 = -60;
/// Short matches are of no use in filtered data, so this is both smaller and quicker there.
const FILTERED_LEVEL: i32 = 1;

type Packed = io::Result<(Header, Vec<u8>)>;

struct Job {
    kind: Kind,
    span: Span,
    raw: Vec<u8>,
    /// The blobs in `raw` that may be worth filtering.
    long_blobs: Vec<Range<usize>>,
    level: i32,
    done: Sender<Packed>,
}

enum Step {
    Chunk(Receiver<Packed>),
    Finish(Box<Summary>),
}

fn pack(compressor: &mut Compressor, kind: Kind, span: Span, raw: &[u8], level: i32) -> Packed {
    // A frame repeats much of the one before it, so matches must reach across the whole chunk.
    compressor.set_parameter(CParameter::WindowLog(24))?;
    compressor.set_parameter(CParameter::EnableLongDistanceMatching(kind == Kind::Blobs))?;
    compressor.set_parameter(CParameter::CompressionLevel(level))?;
    let stored = compressor.compress(raw)?;
    if raw.len().max(stored.len()) > MAX_CHUNK {
        return Err(io::Error::other(format!("a chunk of {} bytes is past the limit", raw.len())));
    }
    Ok((Header::of(kind, span, raw.len(), &stored), stored))
}

impl Job {
    fn run(&mut self, compressor: &mut Compressor) -> Packed {
        if !self.long_blobs.is_empty() {
            let (entries, filtered) = crate::filter::apply(&mut self.raw, &self.long_blobs)?;
            self.span.calls = entries;
            if filtered > self.raw.len() / 4 * 3 {
                self.level = FILTERED_LEVEL;
            }
        }
        pack(compressor, self.kind, self.span, &self.raw, self.level)
    }
}

fn compress_jobs(jobs: &Receiver<Job>) {
    let mut compressor = Compressor::default();
    for mut job in jobs {
        let packed = job.run(&mut compressor);
        // The receiver is gone only if writing has failed already.
        let _ = job.done.send(packed);
    }
}

fn start_workers(count: usize, prepare: fn()) -> io::Result<Sender<Job>> {
    let (jobs, waiting) = bounded(1);
    for _ in 0..count {
        let waiting = waiting.clone();
        std::thread::Builder::new().name("compress".into()).spawn(move || {
            prepare();
            compress_jobs(&waiting);
        })?;
    }
    Ok(jobs)
}

/// Gives the number of bytes written.
fn write_steps(mut file: impl Write, steps: &Receiver<Step>) -> io::Result<u64> {
    file.write_all(&chunk::file_header())?;
    let mut offset = chunk::FILE_HEADER_BYTES;
    let mut headers = Vec::new();
    for step in steps {
        let (header, stored) = match step {
            Step::Chunk(packed) => packed.recv().map_err(io::Error::other)??,
            Step::Finish(summary) => {
                let index = crate::index::encode(&headers, &summary)?;
                let (header, mut stored) =
                    pack(&mut Compressor::default(), Kind::Index, Span::default(), &index, LEVEL)?;
                stored.extend(crate::index::footer(offset));
                (header, stored)
            }
        };
        file.write_all(&header.to_bytes())?;
        file.write_all(&stored)?;
        offset += (HEADER_BYTES + stored.len()) as u64;
        headers.push(header);
    }
    file.flush()?;
    Ok(offset)
}

/// The way to the file. Its queues are short, so a slow disk holds the producer back.
pub struct Output {
    /// Compress events quickly rather than well.
    pub hurried: bool,
    jobs: Sender<Job>,
    blob_jobs: Sender<Job>,
    writer: Option<(Sender<Step>, JoinHandle<io::Result<u64>>)>,
}

impl Output {
    pub fn new(file: impl Write + Send + 'static, prepare: fn()) -> io::Result<Self> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let workers = (cores / 2).clamp(1, 3);
        let (jobs, blob_jobs) = (start_workers(workers, || ())?, start_workers(workers, prepare)?);
        let (steps, ordered) = bounded(workers + 3);
        let writer = std::thread::Builder::new().name("write".into());
        Ok(Self {
            hurried: false,
            jobs,
            blob_jobs,
            writer: Some((steps, writer.spawn(move || write_steps(file, &ordered))?)),
        })
    }

    pub fn put(&mut self, kind: Kind, span: Span, raw: Vec<u8>) -> io::Result<()> {
        self.put_blobs(kind, span, raw, Vec::new())
    }

    pub fn put_blobs(
        &mut self,
        kind: Kind,
        span: Span,
        raw: Vec<u8>,
        long_blobs: Vec<Range<usize>>,
    ) -> io::Result<()> {
        let (done, packed) = bounded(1);
        let level = if self.hurried && kind == Kind::Events { HURRIED_LEVEL } else { LEVEL };
        let jobs = if kind == Kind::Blobs { &self.blob_jobs } else { &self.jobs };
        jobs.send(Job { kind, span, raw, long_blobs, level, done }).map_err(|_| stopped())?;
        self.send(Step::Chunk(packed))
    }

    /// Writes the index and gives the size of the file.
    pub fn finish(mut self, summary: Summary) -> io::Result<u64> {
        self.send(Step::Finish(Box::new(summary)))?;
        self.close()
    }

    fn send(&mut self, step: Step) -> io::Result<()> {
        match &self.writer {
            Some((steps, _)) if steps.send(step).is_ok() => Ok(()),
            _ => Err(self.close().err().unwrap_or_else(stopped)),
        }
    }

    fn close(&mut self) -> io::Result<u64> {
        let (steps, thread) = self.writer.take().ok_or_else(stopped)?;
        drop(steps);
        thread.join().map_err(|_| stopped())?
    }
}

/// What was handed over still reaches the file, which then opens as a trace that was cut.
impl Drop for Output {
    fn drop(&mut self) {
        let _ = self.close();
    }
}

fn stopped() -> io::Error {
    io::Error::other("the trace writer has stopped")
}
