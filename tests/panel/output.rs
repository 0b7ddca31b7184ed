//! The bytes that reach the terminal: few, and right.

use std::sync::Arc;
use std::time::Duration;

use zonetop::domain::decimal::Decimal;
use zonetop::ui::Encoder;

use crate::driver::text;
use crate::pty::emulator;
use crate::screens::{TOUR, line};
use crate::scripted::{furnace, open, plant};

/// Bytes a second, over 20 s of scans every 500 ms whose time jitters.
async fn rate(noise: i64) -> usize {
    let (mut panel, plant) = open(plant([furnace("furnace", 64)]), (80, 24)).await;
    let (mut encoder, mut random, mut bytes) = (Encoder::default(), fastrand::Rng::with_seed(1), 0);
    encoder.encode(panel.frame());
    let steady = furnace("furnace", 64);
    for _ in 0..40 {
        plant.change_link(0, |link| {
            link.scan_time = Duration::from_millis(random.u64(150..180));
            for (zone, steady) in link.zones.iter_mut().zip(&steady.zones) {
                let mut shaken =
                    |value: Option<Decimal>, by: i64| value?.checked_add(Decimal::new(random.i64(-by..=by), 1));
                let zone = Arc::make_mut(zone);
                (zone.pv, zone.mv) = (shaken(steady.pv, noise), shaken(steady.mv, 10 * noise));
            }
        });
        panel.wait(500).await;
        bytes += encoder.encode(panel.frame()).len();
    }
    bytes / 20
}

#[tokio::test(start_paused = true)]
async fn noisy_zones_stay_under_3_kb_a_second() {
    let rate = rate(20).await;
    println!("{rate} bytes a second");
    assert!((500..3000).contains(&rate), "{rate}");
}

#[tokio::test(start_paused = true)]
async fn only_the_clock_is_written_when_nothing_changes() {
    let rate = rate(0).await;
    println!("{rate} bytes a second");
    assert!((1..12).contains(&rate), "{rate}");
}

#[tokio::test(start_paused = true)]
async fn a_terminal_shows_exactly_what_was_drawn() {
    let (mut panel, _plant) = open(line(), (100, 30)).await;
    let (mut encoder, mut terminal) = (Encoder::default(), emulator((100, 30)));
    for key in TOUR.split(' ') {
        panel.press(key).await;
        let frame = panel.frame();
        terminal.process(encoder.encode(frame.clone()).as_bytes());
        let shown: Vec<String> = terminal.screen().rows(0, 100).map(|row| row.trim_end().into()).collect();
        assert_eq!(shown.join("\n"), text(&frame), "after {key}");
    }
}

#[tokio::test(start_paused = true)]
async fn control_characters_in_a_name_never_reach_the_terminal() {
    let (mut panel, plant) = open(line(), (160, 48)).await;
    plant.change_zone(1, |zone| zone.name = "a\x1b]0;x\x07\u{9b}\u{202e}z".into());
    panel.wait(10).await;
    let bytes = Encoder::default().encode(panel.frame());
    assert!(bytes.contains("]0;x"));
    assert!(!bytes.contains("\x1b]") && !bytes.contains(['\x07', '\u{9b}', '\u{202e}']));
}
