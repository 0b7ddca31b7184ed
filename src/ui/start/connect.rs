//! The pages that ask for an address and search it.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;
use tokio::sync::watch;
use tokio::time::Instant;

use super::stage::{Page, Quit, Stage, trouble};
use super::{Opened, found};
use crate::jobs::discover::{Found, Narrowing, Progress, Search};
use crate::ui::widgets::spans::{faint, strong};
use crate::ui::widgets::{Field, gauge, prompt, text};

/// Each field's label, and what it takes.
const FIELDS: [(&str, &str); 5] = [
    ("address", "A gateway's host or host:port, or a serial port such as /dev/ttyUSB0"),
    ("protocol", "Only modbus-tcp, modbus-rtu, modbus-ascii or shinko"),
    ("baud", "Only this speed; for a host, the speed of the line behind it"),
    ("units", "Only these numbers, such as 1-4,7. Leave out other makers' equipment"),
    ("timeout", "How long to wait for each reply, such as 500ms"),
];

#[derive(Default)]
struct Form {
    fields: [Field; FIELDS.len()],
    cursor: usize,
    trouble: String,
}

pub async fn run(stage: &mut Stage<'_>, read_only: bool) -> Result<Option<Opened>, Quit> {
    let mut form = Form::default();
    loop {
        match stage.key(&mut form).await?.name.as_str() {
            "Esc" => return Ok(None),
            "Tab" | "↓" => form.cursor = (form.cursor + 1) % FIELDS.len(),
            "Shift-Tab" | "↑" => form.cursor = (form.cursor + FIELDS.len() - 1) % FIELDS.len(),
            "Enter" => {
                let (found, why) = match form.search() {
                    Ok(search) => follow(stage, &search, form.fields[0].text()).await?,
                    Err(why) => (None, why),
                };
                // The search speaks of the command's flags, which are fields here.
                form.trouble = FIELDS.iter().fold(why, |why, (name, _)| why.replace(&format!("--{name}"), name));
                if let Some(found) = found
                    && let Some(opened) = found::run(stage, found, std::mem::take(&mut form.trouble), read_only).await?
                {
                    return Ok(Some(opened));
                }
            }
            _ => {}
        }
    }
}

/// What was found, and why the search did not go to its end.
async fn follow(stage: &mut Stage<'_>, search: &Search, address: &str) -> Result<(Option<Found>, String), Quit> {
    let (progress, now) = watch::channel(Progress::default());
    let mut page = Searching { address: address.trim().into(), now, stage: (String::new(), Instant::now()) };
    let outcome = stage.during(&mut page, search.run(&progress)).await?;
    let so_far = progress.borrow().found.clone();
    Ok(match outcome {
        Some(Ok(found)) => (Some(found), String::new()),
        Some(Err(failure)) => (so_far, failure.to_string()),
        None if so_far.is_some() => (so_far, "the search was stopped, so there may be more units".into()),
        None => (None, "stopped before anything was found\nprotocol, baud and units narrow the search".into()),
    })
}

impl Form {
    fn search(&self) -> Result<Search, String> {
        let typed = |field: &Field| Some(field.text().trim().to_owned()).filter(|text| !text.is_empty());
        let [address, protocol, baud, units, timeout] = self.fields.each_ref().map(typed);
        Search::new(
            &address.ok_or("type an address first")?,
            &Narrowing { protocol, baud, units, timeout, open_delay: None },
        )
    }
}

impl Page for Form {
    const TITLE: &str = "Connect";

    fn keys(&self) -> Vec<(&'static str, &'static str)> {
        vec![("Enter", "search"), ("Tab", "next field"), ("Esc", "back")]
    }

    fn draw(&mut self, mut area: Rect, frame: &mut Buffer) {
        let columns = area.width;
        let line = |(index, field): (usize, &Field)| {
            let label = format!("{} {:10}", if index == self.cursor { "›" } else { " " }, FIELDS[index].0);
            match field.text() {
                _ if index == self.cursor => prompt(&label, field, columns.into()),
                "" => faint(label + if index == 0 { "" } else { "(optional)" }).into(),
                typed => Line::from(vec![label.into(), strong(typed)]),
            }
        };
        let trouble = trouble(&self.trouble, columns);
        // On a small terminal the fields that are not in use make way for what went wrong.
        let is_cramped = usize::from(area.height) < FIELDS.len() + 3 + trouble.len() && !trouble.is_empty();
        let shown = self.fields.iter().enumerate().filter(|&(index, _)| !is_cramped || index == self.cursor);
        text::lines(shown.map(line), &mut area, frame);
        if !is_cramped {
            text::paragraph(&["".into(), FIELDS[self.cursor].1.into(), "".into()], &mut area, frame);
        }
        if trouble.is_empty() {
            let promise = "The search only reads, and only at this one address.";
            text::paragraph(&[faint(promise)], &mut area, frame);
        }
        text::lines(trouble, &mut area, frame);
    }

    fn field(&mut self) -> Option<&mut Field> {
        self.fields.get_mut(self.cursor)
    }
}

struct Searching {
    address: String,
    now: watch::Receiver<Progress>,
    /// The present stage, and since when.
    stage: (String, Instant),
}

impl Page for Searching {
    const TITLE: &str = "Searching…";

    fn keys(&self) -> Vec<(&'static str, &'static str)> {
        vec![("Esc", "stop, and keep what was found")]
    }

    fn draw(&mut self, mut area: Rect, frame: &mut Buffer) {
        let now = self.now.borrow().clone();
        if now.stage != self.stage.0 {
            self.stage = (now.stage.clone(), Instant::now());
        }
        text::paragraph(&[strong(&self.address), now.stage.as_str().into(), faint(&now.trying)], &mut area, frame);
        let bar = now.time_left().map(|left| {
            let spent = self.stage.1.elapsed();
            let (full, empty) = gauge::bar(spent.div_duration_f64(spent + now.remaining), usize::from(area.width / 2));
            Line::from(vec![full.into(), faint(empty), format!("  {left}").into()])
        });
        text::lines([bar.unwrap_or_default(), Line::default()], &mut area, frame);
        let found: Vec<_> = now.found.iter().flat_map(Found::summary).map(strong).collect();
        text::paragraph(&found, &mut area, frame);
    }
}
