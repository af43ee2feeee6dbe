//! What the threads share. Whichever of them has to wait for something draws in the meantime.

use super::Worker;
use super::bell::Bell;
use super::board::{Board, Piece};
use super::resources::Written;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(super) struct Crew {
    board: Mutex<Board>,
    pub bell: Bell,
    disbanded: AtomicBool,
}

/// A thread's part in a crew. When it is dropped, by a panic too, the others stop waiting.
pub(super) struct Member(pub std::sync::Arc<Crew>);

impl Drop for Member {
    fn drop(&mut self) {
        self.0.disbanded.store(true, Relaxed);
        self.0.bell.ring();
    }
}

impl Crew {
    pub fn new(threads: usize) -> Crew {
        let (bell, disbanded) = Default::default();
        Crew { board: Mutex::new(Board::new(threads)), bell, disbanded }
    }

    pub fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does one piece of work. False if there is none for this worker.
    pub fn work(&self, worker: &mut Worker, written: &Written) -> bool {
        let mut board = self.board();
        let (Some((number, mut piece)), shared) = (board.take(worker.home), board.homes() > 1)
        else {
            return false;
        };
        drop(board);
        match &mut piece {
            Piece::Task(_, task, target) => task.finish(worker, target, written, shared),
            Piece::Band(bin, work) => work.draw(*bin, worker, written),
        }
        self.board().hand_back(number, piece, worker);
        self.bell.ring();
        true
    }

    /// Works until `awaited` gives a value. It is told if there was nothing to do last time.
    /// `None` once a member has left.
    pub fn work_until<R>(
        &self,
        worker: &mut Worker,
        mut awaited: impl FnMut(bool) -> Option<R>,
    ) -> Option<R> {
        loop {
            let rings = self.bell.rings();
            if self.disbanded.load(Relaxed) {
                return None;
            }
            if let Some(value) = awaited(false) {
                return Some(value);
            }
            if !self.work(worker, &Written::default()) {
                match awaited(true) {
                    None => self.bell.wait(rings),
                    value => return value,
                }
            }
        }
    }
}
