//! Runs the IR of `gltape-glsl` on batches of 16-lane groups.
//!
//! Make a [`Kernel`] once for each combination of shader and state, [`Kernel::prepare`] its
//! constants once a draw, and [`Kernel::run`] it on as many groups at a time as there are. Kernels
//! and constants can be shared between threads; each thread needs a [`Scratch`].
//!
//! ```
//! use gltape_glsl::ir::{Access, Builder, Width};
//! use gltape_shade::{Backend, Batch, Bytes, Constants, Group, Kernel, Scratch};
//!
//! // Writes `scale * (record[0] + lane)` to the covered pixels of a block.
//! let b = Builder::new();
//! let (uniforms, tile) = (b.region(0, Access::Constant), b.region(1, Access::Write));
//! let value = b.mul(b.load(uniforms, Width::Word, 0), b.add(b.record(0), b.lane()));
//! b.store_block(tile, b.group_word(1), value, b.mask_from_bits(b.group_word(0)));
//! let kernel = Kernel::new(b.finish(), Backend::fastest());
//!
//! let (scale, mut pixels) = (3u32.to_le_bytes(), [0u8; 128]);
//! let regions = [Bytes::Read(&scale), Bytes::write(&mut pixels)];
//! let mut constants = Constants::default();
//! kernel.prepare(&regions, &mut constants);
//! let groups = [Group { record: 1, words: [0b100, 64, 0, 0, 0, 0, 0] }];
//! let batch = Batch { groups: &groups, records: &[0, 10], regions: &regions, ..Batch::default() };
//! kernel.run(&constants, batch, &mut Scratch::default())?;
//! assert_eq!(pixels[64 + 2 * 4], 36);
//! # Ok::<(), gltape_shade::Endless>(())
//! ```

mod batch;
mod interpreter;
mod kernel;
mod memory;
mod prologue;
mod x86;

pub use batch::{Batch, Group, Host, Lanes};
pub use kernel::{Backend, Endless, Kernel, Scratch};
pub use memory::Bytes;
pub use prologue::Constants;
