//! A PV that is no measurement, and alarm words that cannot be read.

use serde_json::{Value, json};
use zonetop::domain::json;
use zonetop::domain::link::Refusal;

use crate::bench::{Bank, Bench, Heard, Hook, pass};

fn fields<const N: usize>(bench: &Bench, zone: &str, keys: [&str; N]) -> Value {
    let zone = json::zone(&bench.zone(zone), chrono::Utc::now());
    keys.iter().map(|&key| zone[key].clone()).collect()
}

fn refusing(address: u16) -> Hook {
    Box::new(move |_, _, heard| match heard {
        Heard::Read(start, count) if (start..start + count).contains(&address) => Some(Err(Refusal::Address)),
        _ => None,
    })
}

#[tokio::test(start_paused = true)]
async fn a_pv_outside_its_range_is_marked_and_further_out_is_an_alarm() {
    let mut bank = Bank::srj(1);
    bank.set(0x1480, 0).set(0x1540, 4000).set(0, 2000);
    let bench = Bench::start("srj", "", bank).await;
    for (word, expected) in [
        (4000_i16, json!([400.0, null, []])),
        (4001, json!([400.1, "above", []])),
        (4199, json!([419.9, "above", []])),
        (4200, json!([null, null, ["overscale"]])),
        (9999, json!([null, null, ["overscale"]])),
        (32767, json!([null, null, ["overscale"]])),
        (0, json!([0.0, null, []])),
        (-199, json!([-19.9, "below", []])),
        (-200, json!([null, null, ["underscale"]])),
        (-9999, json!([null, null, ["underscale"]])),
        (-32765, json!([null, null, ["underscale"]])),
        (-32768, json!([null, null, ["underscale"]])),
    ] {
        bench.bank().set(0, word.cast_unsigned());
        bench.scans(3).await;
        assert_eq!(fields(&bench, "1", ["pv", "beyond_range", "alarms"]), expected, "{word}");
    }
    bench.bank().set(1, 9999);
    bench.scans(3).await;
    assert_eq!(fields(&bench, "2", ["pv", "alarms"]), json!([999.9, []]), "on a range to 1300.0");
}

#[tokio::test(start_paused = true)]
async fn a_burnout_is_the_only_alarm_for_its_pv() {
    let mut bank = Bank::srj(1);
    bank.set(0, 13650).set(0x140, 1);
    let bench = Bench::start("srj", "", bank).await;
    assert_eq!(fields(&bench, "1", ["pv", "alarms"]), json!([null, ["burnout"]]));
    bench.bank().set(0x140, 0);
    bench.until(|link| !link.zones[0].has_alarm("burnout")).await;
    assert_eq!(fields(&bench, "1", ["pv", "alarms"]), json!([null, []]), "the PV may be from before the repair");
    bench.scans(2).await;
    assert_eq!(fields(&bench, "1", ["pv", "alarms"]), json!([null, ["overscale"]]));
}

#[tokio::test(start_paused = true)]
async fn an_hg_with_a_converter_error_has_no_pv() {
    let mut bank = Bank::default();
    bank.set(0, 2505).set(0x01B8, 3).set(0x058C, 46);
    let bench = Bench::start("hg-j", "", bank).await;
    assert_eq!(bench.pv("1.1").as_deref(), Some("250.5"));
    bench.bank().set(0x0079, 5);
    bench.scans(2).await;
    assert_eq!(fields(&bench, "1.1", ["pv", "alarms"]), json!([null, ["device-error"]]));
}

#[tokio::test(start_paused = true)]
async fn an_alarm_whose_word_is_refused_stays_on_and_no_zone_is_called_free_of_it() {
    let mut bank = Bank::srj(1);
    bank.set(0x01C0, 1);
    let bench = Bench::start("srj", "", bank).await;
    assert_eq!(fields(&bench, "1", ["alarms", "alarms_known"]), json!([["event1"], true]));
    bench.bank().hook = Some(refusing(0x01C0));
    pass(30).await;
    assert_eq!(fields(&bench, "1", ["pv", "alarms", "alarms_known"]), json!([600.5, ["event1"], false]));
    assert_eq!(bench.link().faults, ["unit 1 refuses to give some alarm states"]);
}

#[tokio::test(start_paused = true)]
async fn a_gateway_whose_error_word_is_refused_is_not_called_sound() {
    let bench = Bench::start("srj", "", Bank::srj(1)).await;
    assert!(!bench.link().faults_unreadable);
    bench.bank().hook = Some(refusing(0xFA08));
    pass(30).await;
    assert!(bench.link().faults_unreadable, "{:?}", bench.link());
    assert_eq!(bench.link().faults, ["unit 1 refuses to give some alarm states"]);
}
