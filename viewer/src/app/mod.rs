//! What the inspector is looking at, and how the answers of its workers reach the panes.

mod input;
mod jobs;

use crate::calls::CallList;
use crate::objects::{ObjectView, Part};
use crate::picture::{Graphics, PictureView};
use crate::prompt::Prompt;
use crate::theme::Theme;
use crate::tree::Tree;
use gltape_engine::inspect::{Moment, Only, Seeker, SharedSurvey, Snapshots, Source, Wanted};
use gltape_engine::{CheckOptions, Trace};
use jobs::{Jobs, Replay, Replayed};
use ratatui::layout::Rect;
use std::sync::Arc;

/// How the inspector starts.
pub struct Options {
    /// The trace's name, as the user gave it.
    pub name: String,
    /// It must be a call of the trace.
    pub call: Option<u64>,
    pub check: CheckOptions,
    pub color: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pane {
    State,
    Bindings,
    Objects,
    Picture,
    Findings,
}

impl Pane {
    pub const ALL: [Self; 5] =
        [Self::State, Self::Bindings, Self::Objects, Self::Picture, Self::Findings];
}

/// What the back key returns to.
#[derive(Clone, Copy, PartialEq)]
struct Place {
    call: u64,
    pane: Pane,
    in_calls: bool,
    in_object: bool,
}

/// Where things were last drawn, for the mouse.
#[derive(Default)]
pub(crate) struct Areas {
    pub timeline: Rect,
    pub calls: Rect,
    pub pane: Rect,
    pub tabs: [Rect; 5],
}

/// The inspector, without a terminal.
pub struct App {
    pub(crate) trace: Arc<Trace>,
    pub(crate) name: String,
    pub(crate) theme: Theme,
    pub(crate) survey: SharedSurvey,
    survey_revision: u64,
    pub(crate) jobs: Jobs,
    moment: Option<Moment>,
    /// Why there is no moment at the selected call.
    pub(crate) trouble: Option<String>,
    /// Why the survey stopped short.
    pub(crate) damage: Option<String>,

    pub(crate) calls: CallList,
    pub(crate) state: Tree,
    pub(crate) differences: Tree,
    pub(crate) bindings: Tree,
    pub(crate) objects: Tree,
    pub(crate) object: ObjectView,
    pub(crate) picture: PictureView,
    pub(crate) history: Tree,
    pub(crate) findings: Tree,

    pub(crate) pane: Pane,
    pub(crate) in_calls: bool,
    /// The objects pane shows one object, and not the list.
    pub(crate) in_object: bool,
    pub(crate) maximised: bool,
    pub(crate) mark: Option<u64>,
    pub(crate) comparing: bool,
    /// The object that the call list is filtered by.
    pub(crate) filter_name: String,
    target: usize,
    outline: bool,
    /// The pixel history that is open, and whether it has come.
    pub(crate) pixel: Option<(Replay, bool)>,
    /// The last search, and whether it was in the calls.
    pattern: Option<(regex::Regex, bool)>,
    trail: Vec<Place>,
    /// The user has pressed a key, so nothing may move by itself any more.
    touched: bool,
    pub(crate) prompt: Option<Prompt>,
    pub(crate) message: Option<String>,
    /// How far the help is scrolled, while it is shown.
    pub(crate) help: Option<usize>,
    pub(crate) areas: Areas,
    pub(crate) closed: bool,
}

impl App {
    /// The trace must have a call.
    pub fn new(trace: Trace, options: Options, graphics: Graphics) -> std::io::Result<Self> {
        let (trace, survey, snapshots) =
            (Arc::new(trace), SharedSurvey::default(), Snapshots::default());
        let list = || {
            CallList::new(
                Seeker::new(trace.clone(), snapshots.clone()),
                survey.clone(),
                [trace.calls(), trace.frames()],
            )
        };
        let (mut calls, mut state) = (list()?, Tree::default());
        (calls.cursor, state.hides_initial) = (options.call.unwrap_or(0), true);
        let mut app = Self {
            jobs: Jobs::new(&trace, &options.check, &survey, &snapshots)?,
            object: ObjectView::new(PictureView::new(graphics.clone())?, list()?),
            picture: PictureView::new(graphics)?,
            name: options.name,
            theme: Theme { color: options.color },
            pane: if options.call.is_some() { Pane::Bindings } else { Pane::Findings },
            touched: options.call.is_some(),
            trace,
            survey,
            calls,
            state,
            survey_revision: 0,
            moment: None,
            trouble: None,
            damage: None,
            differences: Tree::default(),
            bindings: Tree::default(),
            objects: Tree::default(),
            history: Tree::default(),
            findings: Tree::default(),
            in_calls: false,
            in_object: false,
            maximised: false,
            mark: None,
            comparing: false,
            filter_name: String::new(),
            target: 0,
            outline: false,
            pixel: None,
            pattern: None,
            trail: Vec::new(),
            prompt: None,
            message: None,
            help: None,
            areas: Areas::default(),
            closed: false,
        };
        app.update();
        Ok(app)
    }

    pub(crate) fn call(&self) -> u64 {
        self.calls.cursor
    }

    /// The selected call's, or while that is being read the last one's.
    pub(crate) fn frame(&self) -> u64 {
        self.calls
            .row()
            .map(|row| row.frame)
            .or(self.moment.as_ref().map(|it| it.frame))
            .unwrap_or(0)
    }

    /// The part of the open object that is on screen.
    pub(crate) fn object_part(&self) -> Option<Part> {
        self.object.showing().filter(|_| self.pane == Pane::Objects && self.in_object)
    }

    /// Whether an answer is still to come.
    pub fn is_busy(&self) -> bool {
        let lists = self.calls.is_busy()
            || (self.object_part() == Some(Part::History) && self.object.history.is_busy());
        lists || self.jobs.is_busy() || self.picture.is_busy() || self.object.picture.is_busy()
    }

    fn take_moment(&mut self, mut moment: Moment) {
        let moved = self.moment.as_ref().is_none_or(|old| old.wanted.call != moment.wanted.call);
        // A user who is working in a tree keeps their place in it.
        let follows = |pane: Pane| moved && (self.in_calls || self.pane != pane);
        self.state.show(std::mem::take(&mut moment.state), follows(Pane::State));
        self.bindings.show(std::mem::take(&mut moment.bindings), moved);
        self.objects.show(std::mem::take(&mut moment.objects), false);
        self.differences.show(std::mem::take(&mut moment.differences), false);
        if moment.wanted.object.is_some_and(|(id, _)| Some(id) == self.object.id) {
            self.object.show(moment.detail.take(), self.theme);
            self.jobs.replay.forget();
        }
        (self.moment, self.trouble) = (Some(moment), None);
    }

    fn take_replayed(&mut self, request: &Replay, answer: Result<Replayed, String>) {
        let view = match request {
            Replay::Image { source: Source::Object(..), .. } => &mut self.object.picture,
            _ => &mut self.picture,
        };
        match (request, answer) {
            (_, Ok(Replayed::Image(shown))) => view.show(Ok(shown)),
            (Replay::Image { .. }, Err(why)) => view.show(Err(why)),
            (_, Ok(Replayed::Page(page))) => self.object.bytes.page = page,
            (_, Ok(Replayed::History(items))) => {
                self.history = Tree::default();
                self.history.show(items, false);
                self.pixel.iter_mut().for_each(|pixel| pixel.1 = true);
            }
            (_, Err(why)) => (self.pixel, self.message) = (None, Some(why)),
        }
    }

    fn take_survey(&mut self) -> bool {
        let ended =
            self.jobs.survey.poll().map(|(outcome, _)| self.damage = outcome.err()).is_some();
        let survey = self.survey.read();
        let grown =
            std::mem::replace(&mut self.survey_revision, survey.revision) != survey.revision;
        if grown {
            self.findings.show(survey.items.clone(), false);
        }
        if ended && !self.touched && self.findings.is_empty() && self.damage.is_none() {
            (self.pane, self.in_calls) = (Pane::State, true);
        }
        ended || grown
    }

    /// What the pane in view needs of the software core.
    fn replay_wanted(&self) -> Option<Replay> {
        let call = self.call();
        match (self.pane, self.object_part().zip(self.object.id), &self.pixel) {
            (Pane::Picture, _, Some((history, false))) => Some(history.clone()),
            (Pane::Picture, ..) => Some(Replay::Image {
                call,
                source: Source::Target(self.target),
                alpha: self.picture.alpha,
                outline: self.outline,
            }),
            (_, Some((Part::Image, id)), _) => Some(Replay::Image {
                call,
                source: Source::Object(id, self.object.slice()),
                alpha: self.object.picture.alpha,
                outline: false,
            }),
            (_, Some((Part::Bytes, object)), _) if self.object.bytes.page.needs_replay => {
                Some(Replay::Page { call, object, offset: self.object.bytes.page.offset })
            }
            _ => None,
        }
    }

    /// Takes the answers that have come, and asks for what is missing. True if the screen is stale.
    pub fn update(&mut self) -> bool {
        let mut stale = self.take_survey() | self.picture.update() | self.object.picture.update();
        if let Some((found, true)) = self.jobs.search.poll() {
            stale = true;
            match found {
                Ok(call) => self.jump(call),
                Err(why) => self.message = Some(why),
            }
        }
        if let Some((moment, latest)) = self.jobs.moment.poll() {
            stale = true;
            match moment {
                Ok(moment) => self.take_moment(*moment),
                Err(why) => self.trouble = Some(why).filter(|_| latest),
            }
        }
        if let Some(((request, answer), latest)) = self.jobs.replay.poll()
            && (latest || matches!(request, Replay::Image { source: Source::Target(_), .. }))
        {
            stale = true;
            self.take_replayed(&request, answer);
        }
        stale |= self.calls.update(self.survey_revision);
        if self.object_part() == Some(Part::History) {
            stale |= self.object.history.update(0);
        }
        let object = self
            .object
            .id
            .filter(|_| self.in_object)
            .map(|id| (id, self.object.bytes.page_offset()));
        self.jobs.moment.want(Wanted {
            call: self.call(),
            mark: self.mark.filter(|_| self.comparing),
            object,
        });
        match self.replay_wanted() {
            Some(request) => self.jobs.replay.want(request),
            None => drop(self.jobs.replay.cancel()),
        }
        stale
    }

    pub(crate) fn filter_title(&self) -> String {
        match self.calls.filter.only {
            Only::All => "Calls".to_owned(),
            Only::Draws => "Calls: only draws".to_owned(),
            Only::Bindings => "Calls: only bindings".to_owned(),
            Only::Findings => "Calls: only findings".to_owned(),
            Only::Object(_) => format!("Calls: only {}", self.filter_name),
        }
    }
}
