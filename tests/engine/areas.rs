//! The FB's memory areas, behind a gateway whose window follows its selector late.

use std::time::Duration;

use tokio::time::Instant;
use zonetop::domain::{Edit, Freshness, Keys, Order, Outcome, Query};
use zonetop::sim::wire::Answer;

use crate::bench::{Bank, Bench, Heard};

const SELECTOR: u16 = 0x2000;
const WINDOW_SV: u16 = 0x20E0;
const WINDOW_P: u16 = 0x2100;

/// Area n has SV n × 10.0 and P n × 1.0. The selector reads back at once, the window's SV follows after `lag`,
/// and its P after half as long again.
fn gateway(lag: Duration) -> Bank {
    let mut bank = Bank::fb(1);
    let (mut before, mut selected_at) = (1, Instant::now());
    let mut set_values: Vec<u16> = (0..=8).map(|area| area * 100).collect();
    bank.hook = Some(Box::new(move |bank, _, heard| {
        let shown = |after| if selected_at.elapsed() >= after { bank.get(1, SELECTOR) } else { before };
        let (for_sv, for_p) = (shown(lag), shown(lag * 3 / 2));
        bank.set(WINDOW_SV, set_values[usize::from(for_sv)]).set(WINDOW_P, for_p * 10);
        match heard {
            Heard::Write(SELECTOR, _) => (before, selected_at) = (for_sv, Instant::now()),
            Heard::Write(WINDOW_SV, word) => {
                set_values[usize::from(for_sv)] = word;
                return Some(Ok(Answer::Done));
            }
            _ => {}
        }
        None
    }));
    bank
}

async fn area(bench: &Bench, number: u8) -> Result<Vec<String>, String> {
    let query = Query { area: Some(number), ..Query::new("a/1", Keys::of(&["sv", "p"]), Freshness::Fresh) };
    let settings = bench.service.settings(query).await.expect("an answer").remove(0).settings?;
    Ok(settings.iter().filter_map(zonetop::domain::Setting::shown).collect())
}

async fn set(bench: &Bench, number: u8, key: &str, value: &str) -> Outcome {
    let edit = Edit { area: Some(number), ..Edit::new("a/1", key, value) };
    bench.service.write(Order::from(edit)).await.outcome
}

#[tokio::test(start_paused = true)]
async fn an_area_is_believed_only_when_the_window_has_followed() {
    for lag in [0, 300, 1200, 2500].map(Duration::from_millis) {
        let bench = Bench::start("fb", "", gateway(lag)).await;
        assert_eq!(bench.zone("1").areas, 8);
        assert_eq!(area(&bench, 3).await.unwrap(), ["30.0 °C", "3.0 °C"], "{lag:?}");
        assert_eq!(area(&bench, 5).await.unwrap(), ["50.0 °C", "5.0 °C"], "{lag:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn editing_one_area_leaves_the_others_and_the_control_area_alone() {
    let bench = Bench::start("fb", "", gateway(Duration::from_secs(1))).await;
    let (written, neighbour) = tokio::join!(set(&bench, 4, "sv", "123"), area(&bench, 6));
    assert_eq!((written, neighbour.unwrap().remove(0)), (Outcome::Confirmed, "60.0 °C".into()));
    assert_eq!(area(&bench, 4).await.unwrap()[0], "123.0 °C");
    assert!(bench.bank().writes().iter().all(|(address, _)| [SELECTOR, WINDOW_SV].contains(address)));
}

#[tokio::test(start_paused = true)]
async fn a_selection_that_is_dropped_stops_the_write() {
    let mut bank = Bank::fb(1);
    bank.hook = Some(Box::new(|_, _, heard| matches!(heard, Heard::Write(..)).then_some(Ok(Answer::Done))));
    let bench = Bench::start("fb", "", bank).await;
    assert_eq!(set(&bench, 2, "sv", "123").await, Outcome::Unreachable);
    assert_eq!(bench.bank().writes(), [(SELECTOR, 2)]);
}

#[tokio::test(start_paused = true)]
async fn read_only_shows_the_control_area_and_selects_no_other() {
    let bench = Bench::start("fb", "read_only = true", gateway(Duration::ZERO)).await;
    assert_eq!(area(&bench, 1).await.unwrap()[0], "250.0 °C");
    assert!(area(&bench, 2).await.unwrap_err().contains("read-only"));
    assert_eq!(bench.bank().writes(), []);
}

#[tokio::test(start_paused = true)]
async fn only_what_areas_hold_can_be_written_to_one() {
    let bench = Bench::start("fb", "", gateway(Duration::ZERO)).await;
    assert_eq!([set(&bench, 9, "sv", "1").await, set(&bench, 2, "pv_bias", "1").await], [Outcome::Refused; 2]);
    assert_eq!(bench.set("1", "area_sv", "1").await.outcome, Outcome::Refused);
    assert_eq!(bench.bank().writes(), []);
}
