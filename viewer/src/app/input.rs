//! What keys and the mouse do.

use super::jobs::{Replay, Search};
use super::{App, Pane, Place};
use crate::keys::{Key, Motion};
use crate::objects::Part;
use crate::picture::PictureView;
use crate::prompt::{self, Prompt, Question};
use crate::timeline;
use crate::tree::Tree;
use gltape_engine::inspect::{Folds, Goal, ObjectId, Only, Source};
use ratatui::crossterm::event::{Event, KeyEventKind, MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;
use std::path::Path;

const MOST_TRAIL: usize = 1000;
const WHEEL_LINES: isize = 3;

/// An error is a message for the user.
type Done = Result<(), String>;

impl App {
    pub fn handle(&mut self, event: &Event) {
        let done = match event {
            Event::Key(event) if event.kind != KeyEventKind::Release => {
                (self.touched, self.message) = (true, None);
                match self.prompt.take() {
                    Some(mut prompt) => match prompt.key(*event) {
                        Some(answered) => {
                            if answered {
                                self.answer(&prompt)
                            } else {
                                Ok(())
                            }
                        }
                        None => {
                            self.prompt = Some(prompt);
                            Ok(())
                        }
                    },
                    None => Key::of(*event).map_or(Ok(()), |key| self.key(key)),
                }
            }
            Event::Mouse(event) if self.prompt.is_none() => self.mouse(*event),
            _ => Ok(()),
        };
        self.message = done.err().or(self.message.take());
        self.update();
    }

    fn place(&self) -> Place {
        Place {
            call: self.call(),
            pane: self.pane,
            in_calls: self.in_calls,
            in_object: self.in_object,
        }
    }

    fn remember(&mut self) {
        self.trail.drain(..self.trail.len().saturating_sub(MOST_TRAIL));
        self.trail.push(self.place());
    }

    /// Selects a call in a way that the back key undoes.
    pub(super) fn jump(&mut self, call: u64) {
        if call != self.call() && call < self.trace.calls() {
            self.remember();
            self.calls.cursor = call;
        }
    }

    fn back(&mut self) -> Done {
        let place = self.trail.pop().ok_or("there is nowhere to go back to")?;
        (self.calls.cursor, self.pane, self.in_calls, self.in_object) =
            (place.call, place.pane, place.in_calls, place.in_object);
        Ok(())
    }

    /// The tree that the pane shows, if it shows one.
    pub(crate) fn tree(&mut self) -> Option<&mut Tree> {
        Some(match self.pane {
            Pane::State if self.comparing => &mut self.differences,
            Pane::State => &mut self.state,
            Pane::Bindings => &mut self.bindings,
            Pane::Objects if !self.in_object => &mut self.objects,
            Pane::Objects if self.object_part() == Some(Part::State) => &mut self.object.state,
            Pane::Picture if self.pixel.is_some() => &mut self.history,
            Pane::Findings => &mut self.findings,
            Pane::Objects | Pane::Picture => return None,
        })
    }

    fn picture_view(&mut self) -> Option<&mut PictureView> {
        match (self.pane, self.object_part()) {
            (Pane::Picture, _) => Some(&mut self.picture),
            (_, Some(Part::Image)) => Some(&mut self.object.picture),
            _ => None,
        }
    }

    /// The object of the selected line or of one that it is in, or else the one that is open.
    fn selected_object(&mut self) -> Result<(ObjectId, String), String> {
        let named = self
            .tree()
            .and_then(|tree| tree.lineage().find_map(|it| Some((it.object.clone()?, it.call))));
        match (named, &self.moment, self.object.id.filter(|_| self.object_part().is_some())) {
            (Some((name, created)), Some(moment), _) => {
                let id = moment
                    .identify(&name, created)
                    .ok_or_else(|| format!("{name} has lost its name: go to a call before that"))?;
                Ok((id, name.to_string()))
            }
            (_, _, Some(id)) => Ok((id, self.object.title.clone())),
            _ => {
                Err("select a line that names an object, in State, Bindings or Objects".to_owned())
            }
        }
    }

    fn open_object(&mut self) -> Done {
        let (id, title) = self.selected_object()?;
        self.remember();
        self.object.open(id, title, self.calls.cursor);
        (self.pane, self.in_object, self.in_calls) = (Pane::Objects, true, false);
        Ok(())
    }

    fn filter(&mut self, only: Only) {
        self.calls.filter.only = only;
        self.calls.reload();
    }

    fn enter(&mut self) -> Done {
        match (self.pane, self.object_part()) {
            _ if self.in_calls && self.calls.row().is_some_and(|row| row.opens_group) => {
                self.calls.fold(None)
            }
            _ if self.in_calls => {
                self.in_calls = false;
                self.pane = if self.pane == Pane::Findings { Pane::Bindings } else { self.pane };
            }
            (_, Some(Part::History)) => self.jump(self.object.history.cursor),
            (Pane::Picture, _) if self.pixel.is_none() => self.ask_history(),
            (Pane::Objects, _)
                if !self.in_object
                    && self.objects.selected().is_some_and(|it| it.object.is_some()) =>
            {
                self.open_object()?
            }
            (pane, _) => match self.tree().and_then(|tree| tree.selected()?.call) {
                Some(call) if pane == Pane::Findings => {
                    self.remember();
                    (self.calls.cursor, self.pane) =
                        (call.min(self.trace.calls() - 1), Pane::Bindings);
                }
                Some(call) if call != self.call() => self.jump(call),
                _ => self.tree().into_iter().for_each(Tree::toggle),
            },
        }
        Ok(())
    }

    fn ask_history(&mut self) {
        let (call, source) = (self.call(), Source::Target(self.target));
        self.pixel =
            self.picture.pixel().map(|pixel| (Replay::History { call, source, pixel }, false));
        self.history = Tree::default();
    }

    fn find(&mut self, goal: Goal, forward: bool) {
        let is_same = |it: &&Search| {
            it.forward == forward
                && std::mem::discriminant(&it.goal) == std::mem::discriminant(&goal)
        };
        let times = self.jobs.search.pending().filter(is_same).map_or(1, |it| it.times + 1);
        self.jobs.search.ask(Search { goal, from: self.call(), forward, times });
    }

    fn step_frame(&mut self, forward: bool) {
        let frame = match self.jobs.search.pending() {
            Some(&Search { goal: Goal::Frame(frame), .. }) => frame,
            _ => self.frame(),
        };
        let frame = if forward { frame.saturating_add(1) } else { frame.saturating_sub(1) };
        self.find(Goal::Frame(frame), true);
    }

    fn search(&mut self, forward: bool) -> Done {
        let (pattern, in_calls) =
            self.pattern.clone().ok_or("nothing has been searched for yet: press /")?;
        let found = match self.object_part() {
            _ if in_calls => {
                self.find(Goal::Text(pattern), forward);
                return Ok(());
            }
            Some(Part::Source) => self.object.source.search(&pattern, forward),
            _ => self.tree().is_some_and(|tree| tree.search(&pattern, forward)),
        };
        found.then_some(()).ok_or_else(|| format!("nothing in this pane matches {pattern}"))
    }

    fn save(&mut self, name: &str) -> Done {
        let shown = self
            .picture_view()
            .and_then(|view| view.shown())
            .ok_or("there is no picture to save")?;
        shown.picture.save_png(Path::new(name)).map_err(|error| error.to_string())?;
        self.message = Some(format!("wrote {name}"));
        Ok(())
    }

    fn answer(&mut self, prompt: &Prompt) -> Done {
        let text = prompt.text.as_str();
        match prompt.question {
            _ if text.trim().is_empty() => {}
            Question::SearchCalls | Question::SearchTree => {
                self.pattern =
                    Some((prompt::pattern(text)?, prompt.question == Question::SearchCalls));
                self.search(true)?;
            }
            Question::Call if text == "q" => self.closed = true,
            Question::Call if !text.starts_with('f') => {
                match (prompt::number(text)?, self.trace.calls()) {
                    (call, calls) if call < calls => self.jump(call),
                    (call, calls) => {
                        return Err(format!(
                            "there is no call {call}: the trace has {calls}, counted from 0"
                        ));
                    }
                }
            }
            Question::Call | Question::Frame => self.find(Goal::Frame(prompt::number(text)?), true),
            Question::Pixel => {
                let numbers = text
                    .split([' ', ',', 'x'])
                    .filter(|it| !it.is_empty())
                    .map(|it| it.parse().ok());
                let pixel = numbers.collect::<Option<Vec<u32>>>().and_then(|it| it.try_into().ok());
                let pixel = pixel.ok_or("a pixel is two numbers, such as 320 240")?;
                self.picture_view().into_iter().for_each(|view| view.pick(pixel));
                self.pixel = None;
            }
            Question::Save => self.save(text.trim())?,
        }
        Ok(())
    }

    fn ask(&mut self, question: Question, text: String) {
        self.prompt = Some(Prompt { question, text });
    }

    /// Whether the list or the pane that has the focus took the key.
    fn focused_key(&mut self, key: Key) -> bool {
        let calls = self.trace.calls();
        match key {
            Key::Move(motion @ (Motion::First | Motion::Last)) if self.in_calls => {
                self.remember();
                self.calls.go(motion, calls);
            }
            Key::Move(motion) if self.in_calls => self.calls.go(motion, calls),
            Key::Left | Key::Right if self.in_calls => self.calls.fold(Some(key == Key::Left)),
            Key::Char(' ') if self.in_calls => self.calls.fold(None),
            _ if self.pane == Pane::Objects && self.in_object => {
                return self.object.key(key, calls);
            }
            _ => {
                return self.tree().is_some_and(|tree| tree.key(key))
                    || (self.pane == Pane::Picture && self.picture.key(key));
            }
        }
        true
    }

    fn escape(&mut self) {
        match self.pane {
            _ if self.jobs.search.cancel() => {}
            Pane::Picture if self.pixel.is_some() => self.pixel = None,
            Pane::Objects if self.in_object => self.in_object = false,
            Pane::State if self.comparing => self.comparing = false,
            _ if self.maximised => self.maximised = false,
            _ if self.calls.filter.only != Only::All => self.filter(Only::All),
            _ => self.in_calls = true,
        }
    }

    fn letter(&mut self, letter: char) -> Done {
        let (call, forward) = (self.call(), letter.is_lowercase());
        match letter {
            '1'..='5' => {
                (self.pane, self.in_calls) = (Pane::ALL[letter as usize - '1' as usize], false)
            }
            '?' => self.help = Some(0),
            'z' => self.maximised ^= true,
            '.' | ',' => {
                self.calls.go(Motion::Lines(if letter == '.' { 1 } else { -1 }), self.trace.calls())
            }
            'd' | 'D' => self.find(Goal::Draw, forward),
            'e' | 'E' => {
                let next = self.survey.read().next_mark(call, forward);
                self.jump(next.ok_or(if forward {
                    "no later call has a finding"
                } else {
                    "no earlier call has a finding"
                })?);
                self.pane = if self.pane == Pane::Findings { Pane::Bindings } else { self.pane };
            }
            ']' | '[' => self.step_frame(letter == ']'),
            ':' => self.ask(Question::Call, String::new()),
            '@' => self.ask(Question::Frame, String::new()),
            '/' if !self.in_calls && matches!(self.pane, Pane::State | Pane::Objects) => {
                self.ask(Question::SearchTree, String::new())
            }
            '/' => self.ask(Question::SearchCalls, String::new()),
            'n' | 'N' => self.search(forward)?,
            'f' => self.filter(match self.calls.filter.only {
                Only::All => Only::Draws,
                Only::Draws => Only::Bindings,
                Only::Bindings => Only::Findings,
                Only::Findings | Only::Object(_) => Only::All,
            }),
            'F' => {
                let (id, name) = self.selected_object()?;
                (self.filter_name, self.in_calls) = (name, true);
                self.filter(Only::Object(id));
            }
            'Z' => {
                self.calls.filter.folds =
                    Folds { all: !self.calls.filter.folds.all, ..Folds::default() };
                self.filter(Only::All);
            }
            'v' => {
                self.state.hides_initial ^= true;
                self.state.flatten();
            }
            'm' => {
                self.mark = Some(call).filter(|_| self.mark != Some(call));
                self.comparing &= self.mark.is_some();
                self.message = self.mark.map(|call| {
                    format!(
                        "marked call {call}: select another, and press c to compare their state"
                    )
                });
            }
            'c' => {
                self.mark.ok_or("mark a call with m first")?;
                (self.comparing, self.pane) =
                    (!self.comparing || self.pane != Pane::State, Pane::State);
            }
            'o' if self.pane == Pane::Picture => self.outline ^= true,
            'o' => self.open_object()?,
            // A multiple of every number of targets that there can be.
            't' | 'T' if self.pane == Pane::Picture => {
                self.target = (self.target + if forward { 1 } else { 2519 }) % 2520
            }
            'p' if self.pane == Pane::Picture => self.ask_history(),
            'x' if self.picture_view().is_some() => self.ask(Question::Pixel, String::new()),
            's' if self.picture_view().is_some() => {
                self.ask(Question::Save, format!("call-{call}.png"))
            }
            _ => {}
        }
        Ok(())
    }

    fn key(&mut self, key: Key) -> Done {
        match (key, self.help) {
            (Key::Move(motion), Some(scroll)) => self.help = Some(motion.apply(scroll, 100, 10)),
            (_, Some(_)) => self.help = None,
            (Key::Quit, _) => self.closed = true,
            _ if self.focused_key(key) => {}
            (Key::Tab, _) => self.in_calls ^= true,
            (Key::Enter, _) => self.enter()?,
            (Key::Escape, _) => self.escape(),
            (Key::Back, _) => self.back()?,
            (Key::Char(letter), _) => self.letter(letter)?,
            _ => {}
        }
        Ok(())
    }

    /// True for a click on what was selected already.
    fn click(&mut self, at: Position) -> bool {
        if self.picture_view().is_some_and(|view| view.contains(at)) {
            self.pixel = None;
            return self.picture_view().is_some_and(|view| view.click(at));
        }
        match self.object_part() {
            _ if self.in_calls => self.calls.click(at),
            Some(Part::History) => self.object.history.click(at),
            _ => self.tree().is_some_and(|tree| tree.click(at)),
        }
    }

    fn mouse(&mut self, event: MouseEvent) -> Done {
        let (at, areas) = (Position::new(event.column, event.row), &self.areas);
        let (tab, timeline) = (areas.tabs.iter().position(|tab| tab.contains(at)), areas.timeline);
        let over = [(areas.calls, true), (areas.pane, false)]
            .into_iter()
            .find(|(area, _)| area.contains(at));
        let wheel = match event.kind {
            MouseEventKind::Down(MouseButton::Left) => 0,
            MouseEventKind::ScrollUp => -WHEEL_LINES,
            MouseEventKind::ScrollDown => WHEEL_LINES,
            _ => return Ok(()),
        };
        (self.touched, self.message) = (true, None);
        self.in_calls = over.map_or(self.in_calls, |(_, in_calls)| in_calls);
        match (wheel, tab) {
            (0, _) if self.help.take().is_some() => {}
            (0, Some(tab)) => (self.pane, self.in_calls) = (Pane::ALL[tab], false),
            (0, _) if timeline.contains(at) => self.find(
                Goal::Frame(timeline::first_in(
                    at.x - timeline.x,
                    timeline.width,
                    self.trace.frames(),
                )),
                true,
            ),
            (0, _) if over.is_some() && self.click(at) => self.enter()?,
            (0, _) => {}
            _ if self.picture_view().is_some_and(|view| view.contains(at)) => {
                self.key(Key::Char(if wheel < 0 { '+' } else { '-' }))?
            }
            _ => self.key(Key::Move(Motion::Lines(wheel)))?,
        }
        Ok(())
    }
}
