//! Styles by meaning, and the last pass over a frame for terminals without colour or Unicode.
//!
//! Only the 16 standard colours are used, and yellow only as a background, so one theme suits dark and light alike.
//! Screens always draw in colour and Unicode. A new symbol needs a line in [`plain`].

use ratatui::buffer::{Buffer, Cell};
use ratatui::style::{Color, Modifier, Style};
use unicode_width::UnicodeWidthChar;

pub const PLAIN: Style = Style::new();
/// Labels, rules, and whatever else should not catch the eye.
pub const FAINT: Style = Style::new().fg(Color::DarkGray);
pub const STRONG: Style = Style::new().add_modifier(Modifier::BOLD);
pub const CURSOR: Style = Style::new().fg(Color::Reset).bg(Color::Reset).add_modifier(Modifier::REVERSED);
pub const ALARM: Style = STRONG.fg(Color::Red);
pub const ALARM_BADGE: Style = STRONG.fg(Color::White).bg(Color::Red);
/// Not to be trusted, or to be read before going on.
pub const CAUTION: Style = Style::new().fg(Color::Black).bg(Color::Yellow);
/// Not the usual state, but somebody chose it: manual, stopped, tuning, marked.
pub const UNUSUAL: Style = STRONG.fg(Color::Cyan);
pub const SIMULATED: Style = STRONG.fg(Color::White).bg(Color::Magenta);

/// What the terminal can show.
#[derive(Clone, Copy, Debug, Default)]
pub struct Look {
    pub ascii: bool,
    pub no_colour: bool,
}

impl Look {
    pub(super) fn adapt(self, frame: &mut Buffer) {
        for cell in &mut frame.content {
            if !cell.symbol().is_ascii() {
                self.adapt_symbol(cell);
            }
            if self.no_colour {
                if cell.bg != Color::Reset {
                    cell.modifier |= Modifier::REVERSED;
                }
                (cell.fg, cell.bg) = (Color::Reset, Color::Reset);
            }
        }
    }

    fn adapt_symbol(self, cell: &mut Cell) {
        let mut characters = cell.symbol().chars();
        let (Some(first), more) = (characters.next(), characters.next().is_some()) else { return };
        if self.ascii && !first.is_alphanumeric() && first.width() == Some(1) {
            cell.set_char(plain(first, cell.fg == Color::DarkGray));
        } else if more && crate::domain::text::printable(cell.symbol()) != cell.symbol() {
            cell.set_char('?');
        } else if more && !first.is_alphabetic() && cell.symbol().contains(joins_emoji) {
            // Terminals give a composed emoji from 1 to 8 columns, which would overwrite the PV beside a name.
            cell.set_char(first);
        }
    }
}

/// The joiner, the two variation selectors, and the skin tones.
fn joins_emoji(c: char) -> bool {
    matches!(c, '\u{200D}' | '\u{FE0E}' | '\u{FE0F}' | '\u{1F3FB}'..='\u{1F3FF}')
}

/// The ASCII for a symbol. Letters never come here: a zone's name stays as its owner wrote it.
fn plain(symbol: char, faint: bool) -> char {
    match symbol {
        '─' | '╌' | '·' | '−' | '–' | '—' | '▃' | '▄' => '-',
        '│' | '┤' | '┊' => '|',
        '╭' | '╮' | '╰' | '╯' | '┼' | '┬' | '±' => '+',
        '▁' | '▂' => '_',
        '━' | '▅' | '▆' => '=',
        '▇' | '█' | '┃' | '▀' => '#',
        '→' | '›' | '▶' => '>',
        '←' | '‹' | '◀' => '<',
        '↑' | '▲' => '^',
        '↓' | '▼' => 'v',

        '◆' => '@',
        '✗' | '×' => 'x',
        '…' | '┈' => '.',
        '°' => ' ',
        '\u{2800}'..='\u{28FF}' if faint => '-',
        '\u{2800}'..='\u{28FF}' | '●' | '✓' => '*',
        _ => '?',
    }
}
