//! The write path.

use std::time::Duration;

use tokio::time::Instant;
use zonetop::domain::link::Refusal;
use zonetop::domain::{Command, Edit, Outcome};
use zonetop::sim::wire::{Answer, Fault, Trigger};

use crate::bench::{Bank, Bench, Heard, REPLY, longest_gap, pass};

fn on_write(mut react: impl FnMut(&mut Bank, u16) -> Result<Answer, Refusal> + Send + 'static) -> Bank {
    let mut bank = Bank::srj(1);
    bank.hook = Some(Box::new(move |bank, _, heard| match heard {
        Heard::Write(address, _) => Some(react(bank, address)),
        Heard::Read(..) => None,
    }));
    bank
}

#[tokio::test(start_paused = true)]
async fn a_write_is_sent_once_and_confirmed_by_reading_back() {
    let bench = Bench::start("srj", "", Bank::srj(4)).await;
    assert_eq!(bench.set("12", "sv", "650,5").await.to_string(), "a/12: SV 600.0 °C → 650.5 °C, confirmed");
    assert_eq!(bench.bank().writes(), [(0xB0B, 6505)]);
}

#[tokio::test(start_paused = true)]
async fn what_our_checks_stop_sends_nothing() {
    let mut bank = Bank::srj(1);
    bank.set(0x4CCF, 0);
    let bench = Bench::start("srj", "[[zone]]\nid = 'a/2'\nsv_limits = [0, 650]", bank).await;
    for (zone, key, value, outcome, why) in [
        ("1", "sv", "1400", Outcome::Refused, "SV 1400.0 is above the input range (0.0 to 1300.0 °C)"),
        ("2", "sv", "651", Outcome::Refused, "sv_limits"),
        ("1", "sv", "600.55", Outcome::Refused, "too many decimals"),
        ("1", "sv", "600", Outcome::Unchanged, "already"),
        ("1", "pv", "1", Outcome::Refused, "read-only"),
        ("1", "svv", "1", Outcome::Refused, "did you mean \"sv\""),
        ("1", "event1_type", "band", Outcome::Refused, "in RUN"),
        ("1", "run", "1", Outcome::Refused, "run, stop"),
        ("17", "sv", "1", Outcome::Refused, "no module 2"),
        ("16", "sv", "1", Outcome::Refused, "not in use (see operation_mode)"),
    ] {
        let report = bench.set(zone, key, value).await;
        assert!(report.outcome == outcome && report.message.contains(why), "{report:?}");
    }
    assert_eq!(bench.bank().writes(), []);
}

#[tokio::test(start_paused = true)]
async fn limits_and_decimals_are_read_afresh() {
    let bench = Bench::start("srj", "", Bank::srj(1)).await;
    bench.bank().set(0x1540, 4000);
    assert_eq!(bench.set("1", "sv", "500").await.outcome, Outcome::Refused);
    bench.bank().set(0x1500, 0);
    bench.set("1", "sv", "500").await;
    assert_eq!(bench.bank().writes(), [(0xB00, 500)]);
}

#[tokio::test(start_paused = true)]
async fn a_value_that_changed_since_the_proposal_is_not_overwritten() {
    let bench = Bench::start("srj", "", Bank::srj(1)).await;
    let proposal = bench.service.propose(Edit::new("a/1", "sv", "650")).await.unwrap();
    bench.bank().set(0xB00, 6100);
    let report = bench.service.write(proposal.confirm()).await;
    assert_eq!((report.outcome, report.old.as_deref()), (Outcome::Changed, Some("610.0 °C")));
    assert_eq!(bench.bank().writes(), []);
}

#[tokio::test(start_paused = true)]
async fn a_dropped_clamped_refused_or_unreadable_write_is_never_confirmed() {
    let clamps = on_write(|bank, address| {
        bank.set(address, 6200);
        Ok(Answer::Done)
    });
    let dies = on_write(|bank, address| {
        bank.set(address, 6500).silent.insert(1);
        Ok(Answer::Done)
    });
    let loses_its_module = on_write(|bank, address| {
        bank.set(address, 6500).set(0xFA48, 3);
        Ok(Answer::Done)
    });
    for (bank, outcome, why) in [
        (on_write(|_, _| Ok(Answer::Done)), Outcome::NotApplied, "still reads 600.0 °C after 3s"),
        (clamps, Outcome::NotApplied, "620.0 °C"),
        (on_write(|_, _| Err(Refusal::Value)), Outcome::Rejected, "outside its range"),
        (dies, Outcome::Unknown, "check the value"),
        (loses_its_module, Outcome::Unknown, "does not answer the gateway"),
    ] {
        let bench = Bench::start("srj", "", bank).await;
        let report = bench.set("1", "sv", "650").await;
        assert!(report.outcome == outcome && report.message.contains(why), "{report:?}");
        assert_eq!(bench.bank().writes().len(), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_value_that_reads_back_late_is_confirmed() {
    let bench = Bench::start("srj", "", on_write(|_, _| Ok(Answer::Done))).await;
    let collect = async {
        pass(2).await;
        bench.bank().set(0xB00, 6500);
    };
    assert_eq!(tokio::join!(bench.set("1", "sv", "650"), collect).0.outcome, Outcome::Confirmed);
}

#[tokio::test(start_paused = true)]
async fn a_write_whose_reply_is_lost_is_read_and_not_resent() {
    let bench = Bench::start("srj", "", Bank::srj(1)).await;
    bench.faults.inject_when(Fault::LostReply, Trigger::WRITE);
    assert_eq!(bench.set("1", "sv", "650").await.outcome, Outcome::Confirmed);
    assert_eq!(bench.bank().writes().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn run_stop_reaches_its_own_module_and_names_its_channels() {
    let mut packed = Bank::srj(4);
    packed.fill(1, 0x740, 64, 0).fill(1, 0x740, 4, 107);
    for (bank, address) in [(Bank::srj(4), 0x8D0), (packed, 0x8C1)] {
        let bench = Bench::start("srj", "", bank).await;
        let proposal = bench.service.propose(Edit::new("a/20", "run", "stop")).await.unwrap();
        assert!(proposal.affects.len() == 16 && proposal.warnings[0].contains("channels 17-32"), "{proposal:?}");
        bench.service.write(proposal.confirm()).await;
        assert_eq!(bench.bank().writes(), [(address, 1)]);
        bench.scans(1).await;
        assert_eq!(["16", "17", "32", "33"].map(|zone| bench.zone(zone).run.unwrap()), [true, false, false, true]);
    }
}

#[tokio::test(start_paused = true)]
async fn module_words_that_cannot_be_placed_are_not_written() {
    let mut bank = Bank::srj(4);
    bank.fill(1, 0x740, 64, 0);
    let bench = Bench::start("srj", "", bank).await;
    let report = bench.set("20", "run", "stop").await;
    assert!(report.outcome == Outcome::Refused && report.message.contains("ROM version"), "{report:?}");
    assert_eq!(bench.set("20", "sv", "1").await.outcome, Outcome::Confirmed);
}

#[tokio::test(start_paused = true)]
async fn a_write_waits_for_one_poll_at_most() {
    let bench = Bench::start("srj", "interval = '0s'", Bank::srj(4)).await;
    tokio::time::sleep(REPLY * 5 / 2).await;
    bench.bank().log.clear();
    bench.set("1", "sv", "650").await;
    let log: Vec<Heard> = bench.bank().log.iter().map(|&(.., heard)| heard).collect();
    let before = &log[..log.iter().position(|heard| matches!(heard, Heard::Write(..))).unwrap()];
    let validates = |heard: &&Heard| matches!(heard, Heard::Read(0xB00 | 0x1500..=0x1580, _));
    assert!(before.iter().filter(|heard| !validates(heard)).count() <= 1 && before.len() <= 4, "{before:?}");
}

#[tokio::test(start_paused = true)]
async fn writing_every_zone_does_not_stop_the_scan() {
    let bench = Bench::start("srj", "", Bank::srj(4)).await;
    let zones: Vec<String> = (1..=64).map(|zone| zone.to_string()).collect();
    let reports = futures_util::future::join_all(zones.iter().map(|zone| bench.set(zone, "sv", "650"))).await;
    assert!(reports.iter().all(|report| report.outcome == Outcome::Confirmed), "{reports:?}");
    let scans = [bench.bank().reads_of(1, 0), vec![Instant::now()]].concat();
    assert!(longest_gap(&scans) < Duration::from_secs(4), "{:?}", longest_gap(&scans));
}

#[tokio::test(start_paused = true)]
async fn read_only_refuses_also_while_the_link_is_down() {
    let bank = Bank { refuses_connections: true, ..Bank::default() };
    assert_eq!(Bench::start("srj", "read_only = true", bank).await.set("1", "sv", "1").await.outcome, Outcome::Refused);
}

#[tokio::test(start_paused = true)]
async fn polls_make_way_for_an_announced_write_and_go_on_if_none_comes() {
    let bench = Bench::start("srj", "interval = '0s'", Bank::srj(4)).await;
    let announce = async || {
        bench.scans(2).await;
        tokio::time::sleep(REPLY * 9 / 10).await;
        bench.service.call(Command::MakeWay { zone: "a/1".into() }).await.unwrap();
        bench.bank().log.clear();
        Instant::now()
    };
    announce().await;
    // The request in flight ends while the audit entry is being synced.
    tokio::time::sleep(REPLY / 2).await;
    assert_eq!(bench.bank().log, []);
    let handed_over = Instant::now();
    assert_eq!(bench.set("1", "sv", "650").await.outcome, Outcome::Confirmed);
    assert!(bench.bank().log[0].0 - handed_over < Duration::from_millis(2));

    let announced = announce().await;
    bench.scans(1).await;
    assert!(bench.bank().log[0].0 - announced < REPLY * 2);
}
