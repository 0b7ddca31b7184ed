//! The keys of a list that can be narrowed by typing.

use super::{Command, Context, Screen};
use crate::ui::widgets::Search;

pub trait Finds: Screen {
    fn search(&mut self) -> &mut Search;

    /// Moves the cursor by the key.
    fn go(&mut self, cx: &mut Context<Self>);
}

pub fn while_typing<S: Finds>() -> Vec<Command<S>> {
    vec![
        Command::new("Enter", "keep", "Stop typing, and keep what was found", |screen: &mut S, _| {
            screen.search().typing = false;
        }),
        Command::new("↑ ↓", "move", "Move", S::go),
        show_all("cancel"),
    ]
}

pub fn show_all<S: Finds>(label: &'static str) -> Command<S> {
    Command::new("Esc", label, "Show all again", |screen: &mut S, _| *screen.search() = Search::default())
}
