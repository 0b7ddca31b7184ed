//! Settings that somebody else changes.

use zonetop::domain::Outcome;
use zonetop::domain::link::Refusal;

use crate::bench::{Bank, Bench, Heard, pass};

#[tokio::test(start_paused = true)]
async fn no_value_stays_scaled_the_old_way() {
    let bench = Bench::start("fb", "", Bank::fb(4)).await;
    pass(60).await;
    bench.bank().set(0xA81, 0).set(0xAA1, 400).set(1, 251).set(0x61, 250).set(0x581, 250);
    let end = bench.link().rounds + 20;
    bench
        .until(|link| {
            let shown = link.zones[1].pv.unwrap().to_string();
            assert!(shown == "250.5" || shown == "251", "{shown}");
            link.rounds == end
        })
        .await;
    assert_eq!(bench.pv("2").unwrap(), "251");
    assert_eq!(bench.zone("2").range.unwrap().1.to_string(), "400");
    assert_eq!(bench.known("2", "sv").await.unwrap(), "250 °C");
}

#[tokio::test(start_paused = true)]
async fn a_zone_whose_sv_jumps_is_read_first_and_the_change_reported() {
    let bench = Bench::start("srj", "", Bank::srj(4)).await;
    pass(25).await;
    bench.bank().set(0xC4, 6500).set(0xB04, 6500).set(0xB44, 125);
    pass(5).await;
    assert_eq!(bench.changes().await, ["a/5 sv 600.0 °C → 650.0 °C", "a/5 p 10.0 °C → 12.5 °C"]);
}

#[tokio::test(start_paused = true)]
async fn our_own_write_is_no_outside_change() {
    let bench = Bench::start("srj", "", Bank::srj(1)).await;
    pass(60).await;
    assert!(bench.set("1", "p", "20").await.outcome.is_done());
    pass(70).await;
    assert_eq!(bench.changes().await, [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn a_change_made_while_the_link_was_down_is_reported() {
    let bench = Bench::start("srj", "", Bank::srj(1)).await;
    pass(60).await;
    bench.bank().silent.insert(1);
    pass(10).await;
    bench.bank().set(0xB40, 300).silent.clear();
    pass(70).await;
    assert_eq!(bench.changes().await, ["a/1 p 10.0 °C → 30.0 °C"]);
}

#[tokio::test(start_paused = true)]
async fn what_our_own_write_resets_is_no_outside_change() {
    let mut bank = crate::jir::standard(1..=1);
    bank.hook = Some(Box::new(|bank, _, heard| {
        if heard == Heard::Write(0x0D, 1) {
            bank.set(0x01, 0);
        }
        None
    }));
    let bench = Bench::start("jir", "protocol = 'modbus-rtu'", bank).await;
    pass(10).await;
    assert!(bench.set("1", "event1_type", "high").await.outcome.is_done());
    pass(10).await;
    assert_eq!(bench.known("1", "event1").await.unwrap(), "0.0 °C");
    assert_eq!(bench.changes().await, [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn a_change_that_our_write_overwrites_is_still_reported() {
    let bench = Bench::start("srj", "", Bank::srj(1)).await;
    pass(60).await;
    bench.bank().set(0xB40, 300);
    assert!(bench.set("1", "p", "20").await.outcome.is_done());
    pass(70).await;
    assert_eq!(bench.changes().await, ["a/1 p 10.0 °C → 30.0 °C"]);
}

#[tokio::test(start_paused = true)]
async fn a_write_of_unknown_fate_that_did_arrive_is_no_outside_change() {
    let bench = Bench::start("srj", "", Bank::srj(1)).await;
    pass(60).await;
    bench.bank().hook = Some(Box::new(|bank, unit, heard| {
        bank.silent.extend(matches!(heard, Heard::Write(..)).then_some(unit));
        None
    }));
    assert_eq!(bench.set("1", "p", "20").await.outcome, Outcome::Unknown);
    bench.bank().silent.clear();
    pass(70).await;
    assert_eq!(bench.known("1", "p").await.unwrap(), "20.0 °C");
    assert_eq!(bench.changes().await, [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn a_write_that_a_gateway_passed_on_without_an_answer_is_read_back() {
    let mut bank = Bank::srj(1);
    bank.hook = Some(Box::new(|bank, _, heard| {
        let Heard::Write(address, word) = heard else { return None };
        bank.set(address, word);
        Some(Err(Refusal::Unreachable))
    }));
    assert_eq!(Bench::start("srj", "", bank).await.set("1", "p", "20").await.outcome, Outcome::Confirmed);
}

#[tokio::test(start_paused = true)]
async fn the_end_of_a_single_start_up_tuning_is_nobodys_change() {
    let bench = Bench::start("fb", "", Bank::fb(1)).await;
    for word in [0, 1, 0, 2, 0] {
        bench.bank().set(0x1960, word);
        pass(150).await;
    }
    let steps = ["off → once", "off → always", "always → off"];
    assert_eq!(bench.changes().await, steps.map(|step| format!("a/1 startup_tuning {step}")));
}
