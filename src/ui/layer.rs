//! An open screen with its calls in flight, and with its type hidden so that the panel can stack it.

use std::any::TypeId;
use std::task::{self, Poll};

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use tokio::task::JoinSet;

use super::context::{Context, Effect, Then};
use super::keys::Key;
use super::routes;
use super::screen::{Command, Hint, Kind, Screen, State};
use super::view::View;
use crate::domain::Report;
use crate::service::Service;

/// All that the screens share.
pub struct Desk {
    pub view: View,
    pub key: Key,
    pub service: Service,
    pub effects: Vec<Effect>,
}

pub enum Message<'a> {
    Opened,
    Drawn,
    /// The desk's key.
    Key,
    Paste(&'a str),
    Click(Position),
    Written(&'a [Report]),
    Quitting,
}

pub trait Layer {
    fn kind(&self) -> Kind;
    fn screen_type(&self) -> TypeId;
    fn is_closed(&self) -> bool;
    fn is_writing(&self) -> bool;
    fn hints(&mut self, view: &View) -> Vec<Hint>;
    fn draw(&mut self, area: Rect, frame: &mut Buffer, view: &View);
    fn tell(&mut self, message: &Message, desk: &mut Desk);
    /// Hands the screen one answer, if one has come.
    fn take_answer(&mut self, waker: &mut task::Context, desk: &mut Desk) -> bool;
}

pub fn of<S: Screen>(screen: S) -> Box<dyn Layer> {
    Box::new(Open { screen, tasks: JoinSet::new(), closed: false })
}

struct Open<S> {
    screen: S,
    tasks: JoinSet<Then<S>>,
    closed: bool,
}

impl<S: Screen> Open<S> {
    fn with(&mut self, desk: &mut Desk, action: impl FnOnce(&mut S, &mut Context<S>)) {
        let Desk { view, key, service, effects } = desk;
        let mut cx = Context { view, key, service, effects, tasks: &mut self.tasks, closed: &mut self.closed };
        action(&mut self.screen, &mut cx);
    }

    fn commands(&mut self, view: &View) -> Vec<Command<S>> {
        let mut commands = self.screen.commands(view);
        if S::KIND == Kind::Page && self.screen.field().is_none() {
            commands.extend(routes::commands(view));
        }
        commands
    }

    fn press(&mut self, desk: &mut Desk) {
        if self.screen.field().is_some_and(|field| field.press(&desk.key.name)) {
            return;
        }
        let found = self.commands(&desk.view).into_iter().find(|command| command.hint.takes(&desk.key.name));
        match found {
            Some(Command { hint: Hint { state: State::Barred(why), .. }, .. }) => {
                desk.effects.push(Effect::Refuse(why));
            }
            Some(command) => {
                desk.effects.push(Effect::EndRefusal);
                self.with(desk, command.run);
            }
            None => {}
        }
    }
}

impl<S: Screen> Layer for Open<S> {
    fn kind(&self) -> Kind {
        S::KIND
    }

    fn screen_type(&self) -> TypeId {
        TypeId::of::<S>()
    }

    fn is_closed(&self) -> bool {
        self.closed
    }

    fn is_writing(&self) -> bool {
        // After a call has panicked, there is no answer to wait for.
        self.screen.is_writing() && !self.tasks.is_empty()
    }

    fn hints(&mut self, view: &View) -> Vec<Hint> {
        let mut hints: Vec<Hint> = Vec::new();
        for Command { hint, .. } in self.commands(view) {
            if hint.state != State::Absent && !hints.iter().any(|earlier| earlier.takes(hint.first_key())) {
                hints.push(hint);
            }
        }
        hints.retain(|hint| hint.state == State::Works && !hint.help.is_empty());
        hints
    }

    fn draw(&mut self, area: Rect, frame: &mut Buffer, view: &View) {
        self.screen.draw(area, frame, view);
    }

    fn tell(&mut self, message: &Message, desk: &mut Desk) {
        match *message {
            Message::Opened => self.with(desk, S::opened),
            Message::Drawn => self.with(desk, S::drawn),
            Message::Key => self.press(desk),
            Message::Paste(text) => {
                if let Some(field) = self.screen.field() {
                    field.paste(text);
                }
            }
            Message::Click(at) => self.with(desk, |screen, cx| screen.clicked(at, cx)),
            Message::Written(reports) => self.with(desk, |screen, cx| screen.written(reports, cx)),
            Message::Quitting => self.with(desk, S::quitting),
        }
        if matches!(message, Message::Key | Message::Paste(_) | Message::Click(_)) {
            self.with(desk, S::handled);
        }
    }

    fn take_answer(&mut self, waker: &mut task::Context, desk: &mut Desk) -> bool {
        let Poll::Ready(Some(joined)) = self.tasks.poll_join_next(waker) else { return false };
        // A call that panicked has already ended the panel, through the terminal's panic hook.
        if let Ok(then) = joined {
            self.with(desk, then);
        }
        true
    }
}
