//! A framebuffer's images while scenes are drawn to them: out of the store, and cut into bands.

use super::band::Band;
use super::scene::Target;
use super::{Attachment, ImageId, Store};
use crate::image::{Level, Texture};
use crate::raster::BAND_ROWS;
use self_cell::{MutBorrow, self_cell};
use std::sync::{Arc, Mutex, PoisonError};

type Images = Vec<(ImageId, Arc<Texture>)>;

struct Cut<'a> {
    /// By bin. There are none if nothing is attached.
    bands: Vec<Mutex<Band<'a>>>,
    /// By attachment, its first plane in a band.
    firsts: Vec<usize>,
}

self_cell!(
    pub(super) struct Canvas {
        owner: MutBorrow<Images>,
        #[not_covariant]
        dependent: Cut,
    }
);

fn cut<'a>(target: &Target, images: &'a mut Images) -> Cut<'a> {
    let attachments = target.framebuffer.iter().flat_map(|it| &it.attachments).zip(&target.levels);
    let attachments: Vec<_> =
        attachments.map(|(attachment, level)| attachment.zip(*level)).collect();
    let (count, layers) = (target.bands(), target.size[2] as usize);
    let mut bands: Vec<Band> = Vec::new();
    let (mut firsts, mut planes) = (vec![usize::MAX; attachments.len()], 0);
    for (id, texture) in images {
        let start =
            |(attachment, level): (Attachment, Level)| level.row(0, attachment.at.layer, 0) / 16;
        let own = attachments
            .iter()
            .enumerate()
            .filter_map(|(at, it)| Some((at, it.filter(|it| it.0.image == *id)?)));
        let mut own: Vec<_> = own.map(|(at, it)| (start(it), at, it.1)).collect();
        own.sort_by_key(|it| it.0);
        let (mut rest, mut taken) = (&mut Arc::make_mut(texture).blocks[..], 0);
        for same in own.chunk_by(|a, b| a.0 == b.0) {
            let (start, _, level) = same[0];
            let len = level.plane_blocks() * level.planes() * layers;
            // Layered attachments that overlap without being the same are left out.
            let Some(skipped) = start.checked_sub(taken) else { continue };
            let blocks;
            (blocks, rest) = rest[skipped..].split_at_mut(len);
            taken = start + len;
            same.iter().for_each(|it| firsts[it.1] = planes);
            planes += level.planes();
            bands.resize_with(count * layers, Band::default);
            for (index, plane) in blocks.chunks_mut(level.plane_blocks()).enumerate() {
                let parts = plane.chunks_mut(level.columns() * BAND_ROWS as usize / 4).take(count);
                for (band, part) in bands[index / level.planes() * count..].iter_mut().zip(parts) {
                    band.add_plane(part);
                }
            }
        }
    }
    Cut { bands: bands.into_iter().map(Mutex::new).collect(), firsts }
}

impl Canvas {
    pub fn take(store: &mut Store, target: &Target) -> Canvas {
        let attachments = target.framebuffer.iter().flat_map(|it| it.attachments.iter().flatten());
        let images = attachments.filter_map(|it| store.images.remove_entry(&it.image)).collect();
        Canvas::new(MutBorrow::new(images), |images| cut(target, images.borrow_mut()))
    }

    pub fn put_back(self, store: &mut Store) {
        store.images.extend(self.into_owner().into_inner());
    }

    /// `draw` is also given each attachment's first plane.
    pub fn with_band(&self, bin: usize, draw: impl FnOnce(&mut Band, &[usize])) {
        self.with_dependent(|_, Cut { bands, firsts }| match bands.get(bin) {
            Some(band) => draw(&mut band.lock().unwrap_or_else(PoisonError::into_inner), firsts),
            None => draw(&mut Band::default(), firsts),
        });
    }
}
