//! Compares the frames of two replays.

use crate::player::Player;
use crate::{BackendKind, Error, Picture, Progress};
use crossbeam_channel::Sender;
use gltape_event::{Event, Note};
use gltape_trace::{Gap, Trace};
use serde::Serialize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// How pictures are compared.
#[derive(Clone, Copy)]
pub struct Comparison<'a> {
    /// Pictures with at least this peak signal-to-noise ratio count as equal, in decibels.
    pub least_psnr: f64,
    /// Where difference images go.
    pub folder: Option<&'a Path>,
    /// How many differences are described.
    pub most: usize,
}

#[derive(Debug, Serialize)]
pub struct PictureDifference {
    pub frame: u64,
    pub sizes: [[u32; 2]; 2],
    /// These two need pictures of one size.
    pub pixels: Option<u64>,
    pub psnr: Option<f64>,
    pub image: Option<PathBuf>,
}

#[derive(Default)]
pub struct PictureDifferences {
    pub compared: u64,
    pub different: u64,
    pub first: Vec<PictureDifference>,
    pub unsupported: Vec<Gap>,
}

impl Comparison<'_> {
    pub(super) fn differs(&self, [first, second]: &[Picture; 2]) -> bool {
        first.size() != second.size() || first.psnr(second) < self.least_psnr
    }

    /// Writes the difference image as `NAME.png`.
    pub(super) fn describe(
        &self,
        frame: u64,
        name: &str,
        pictures: &[Picture; 2],
    ) -> Result<PictureDifference, Error> {
        let [first, second] = pictures;
        let image = self.folder.map(|folder| folder.join(format!("{name}.png")));
        if let Some((folder, path)) = self.folder.zip(image.as_ref()) {
            crate::output::create_folder(folder)?;
            first.beside(second).save_png(path)?;
        }
        let alike = first.size() == second.size();
        let pixels = first.rgb.chunks(3).zip(second.rgb.chunks(3)).filter(|(a, b)| a != b);
        Ok(PictureDifference {
            frame,
            sizes: pictures.each_ref().map(Picture::size),
            pixels: alike.then(|| pixels.count() as u64),
            psnr: alike.then(|| first.psnr(second)),
            image,
        })
    }
}

fn send_frames(
    trace: &Trace,
    backend: BackendKind,
    frames: &Sender<(u64, Picture)>,
) -> Result<Vec<Gap>, Error> {
    let mut player = Player::new(trace, backend, None)?;
    player.play(&mut |_| {}, |player, stamp, event| {
        let Event::Note(&Note::FrameEnd(surface)) = event else {
            return Ok(ControlFlow::Continue(()));
        };
        let picture = player.backend.picture(surface)?.unwrap_or_default();
        Ok(if frames.send((stamp.call, picture)).is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        })
    })?;
    player.backend.finish(&mut player.model, &mut player.unsupported);
    Ok(player.unsupported)
}

/// Compares the frames that both replays have. It stops after `until` differences.
pub fn diff_pictures(
    replays: [(&Trace, BackendKind); 2],
    how: Comparison,
    until: u64,
    progress: Progress,
) -> Result<PictureDifferences, Error> {
    std::thread::scope(|scope| {
        let (mut found, mut players) = (PictureDifferences::default(), Vec::new());
        let [first, second] = replays.map(|(trace, backend)| {
            let (sender, receiver) = crossbeam_channel::bounded(1);
            players.push(scope.spawn(move || send_frames(trace, backend, &sender)));
            receiver
        });
        for ((call, first), (_, second)) in first.into_iter().zip(second) {
            let (frame, pictures) = (found.compared, [first, second]);
            progress(call);
            found.compared += 1;
            if how.differs(&pictures) {
                found.different += 1;
                if found.first.len() < how.most {
                    found.first.push(how.describe(frame, &format!("{frame:06}"), &pictures)?);
                }
            }
            if found.different >= until {
                break;
            }
        }
        for gap in players.into_iter().map(crate::joined).collect::<Result<Vec<_>, _>>()?.concat() {
            if !found.unsupported.contains(&gap) {
                found.unsupported.push(gap);
            }
        }
        Ok(found)
    })
}
