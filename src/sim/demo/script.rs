//! Repeats a fixed list of operator actions on the demo's line.

use std::time::Duration;

use crate::sim::{Trouble, Zone};

/// Seconds of furnace time.
const PERIOD: u64 = 1200;
const ACTIONS: [(u64, Action); 10] = [
    (10, Action::Door(true)),
    (50, Action::Door(false)),
    (90, Action::SettingMode(true)),
    (96, Action::FlueAlarm("390")),
    (102, Action::SettingMode(false)),
    (610, Action::Door(true)),
    (650, Action::Door(false)),
    (810, Action::SettingMode(true)),
    (816, Action::FlueAlarm("380")),
    (822, Action::SettingMode(false)),
];

#[derive(Clone, Copy)]
enum Action {
    /// Loading the furnace chills the zone by the door enough for its deviation alarm.
    Door(bool),
    SettingMode(bool),
    FlueAlarm(&'static str),
}

pub struct Script {
    by_the_door: Zone,
    flue: Zone,
    /// When the present round began, and its next action.
    round: u64,
    next: usize,
}

impl Script {
    pub fn new(by_the_door: Zone, flue: Zone) -> Self {
        Self { by_the_door, flue, round: 0, next: 0 }
    }

    /// Runs every action that is due.
    pub fn run_due(&mut self, now: Duration) {
        while self.round + ACTIONS[self.next].0 <= now.as_secs() {
            // The user may have set the indicator so that an action no longer fits. It is then skipped.
            let _ = self.act(ACTIONS[self.next].1);
            self.next = (self.next + 1) % ACTIONS.len();
            if self.next == 0 {
                self.round += PERIOD;
            }
        }
    }

    fn act(&self, action: Action) -> Result<(), String> {
        match action {
            Action::Door(true) => self.by_the_door.inject(Trouble::OpenDoor),
            Action::Door(false) => self.by_the_door.clear(Trouble::OpenDoor),
            Action::SettingMode(on) => self.flue.setting_mode(on)?,
            Action::FlueAlarm(value) => self.flue.keypad("event1", value)?,
        }
        Ok(())
    }
}
