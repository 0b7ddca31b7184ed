//! The open screens, each with the cursor that it had when another covered it.

use super::context::{Kind, Layer};
use crate::ui::view::{Cursor, Focus};

#[derive(Default)]
pub struct Stack {
    /// The first stays for good.
    open: Vec<(Box<dyn Layer>, Option<Cursor>)>,
    /// Closed, but still waiting for the outcome of a write.
    finishing: Vec<Box<dyn Layer>>,
}

impl Stack {
    pub fn top(&mut self) -> Option<&mut Box<dyn Layer>> {
        self.open.last_mut().map(|(layer, _)| layer)
    }

    /// The top page, and the dialogs over it.
    pub fn visible(&mut self) -> impl Iterator<Item = &mut Box<dyn Layer>> {
        let page = self.open.iter().rposition(|(layer, _)| layer.kind() == Kind::Page).unwrap_or(0);
        self.open[page..].iter_mut().map(|(layer, _)| layer)
    }

    pub fn all(&mut self) -> impl Iterator<Item = &mut Box<dyn Layer>> {
        self.open.iter_mut().map(|(layer, _)| layer).chain(&mut self.finishing)
    }

    /// A page that is already open is replaced, so that going to and fro does not pile pages up.
    pub fn push(&mut self, layer: Box<dyn Layer>, focus: &Focus) {
        let same = self.open.iter().position(|(open, _)| open.screen_type() == layer.screen_type());
        self.open.truncate(same.filter(|_| layer.kind() == Kind::Page).unwrap_or(usize::MAX));
        if let Some((_, cursor)) = self.open.last_mut() {
            cursor.get_or_insert_with(|| focus.cursor());
        }
        self.open.push((layer, None));
    }

    /// The screen that is uncovered gets its cursor back, so that a look elsewhere changes nothing that its keys mean.
    pub fn remove_closed(&mut self, focus: &mut Focus) {
        self.finishing.extend(
            self.open.extract_if(1.min(self.open.len()).., |(layer, _)| layer.is_closed()).map(|(layer, _)| layer),
        );
        self.finishing.retain(|layer| layer.is_writing());
        if let Some(cursor) = self.open.last_mut().and_then(|(_, cursor)| cursor.take()) {
            focus.go_back_to(cursor);
        }
    }

    /// Leaves the first screen, with the cursor where the person has just put it.
    pub fn go_home(&mut self) {
        self.open.truncate(1);
        self.open.iter_mut().for_each(|(_, cursor)| *cursor = None);
    }
}
