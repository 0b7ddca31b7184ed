//! Replies that leave a write's outcome open, and the waits and the order that writes must keep.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::Instant;
use zonetop::domain::link::Refusal;
use zonetop::domain::{Edit, Order, Outcome};

use crate::bench::{Bank, Bench, Heard};

const SV: u16 = 0x0B00;
const INPUT_RANGE: u16 = 0x1480;
const RUN: u16 = 0x08C0;

fn answering_writes_with(refusal: Refusal, applies: bool) -> Bank {
    let mut bank = Bank::srj(1);
    bank.hook = Some(Box::new(move |bank, _, heard| {
        let Heard::Write(address, word) = heard else { return None };
        if applies {
            bank.set(address, word);
        }
        Some(Err(refusal))
    }));
    bank
}

#[tokio::test(start_paused = true)]
async fn a_write_that_gets_a_fault_or_an_unknown_exception_is_read_back() {
    for refusal in [Refusal::Failure, Refusal::Other(0x05), Refusal::Other(0x08)] {
        for (applies, outcome) in [(true, Outcome::Confirmed), (false, Outcome::NotApplied)] {
            let bench = Bench::start("srj", "", answering_writes_with(refusal, applies)).await;
            assert_eq!(bench.set("1", "sv", "650").await.outcome, outcome, "{refusal:?}");
            assert_eq!(bench.bank().writes(), [(SV, 6500)]);
        }
    }
    let bench = Bench::start("srj", "", answering_writes_with(Refusal::Value, false)).await;
    assert_eq!(bench.set("1", "sv", "650").await.outcome, Outcome::Rejected);
}

async fn stopped_srj() -> Bench {
    let mut bank = Bank::srj(1);
    bank.set(RUN, 1);
    Bench::start("srj", "", bank).await
}

fn written_at(bench: &Bench, wanted: u16) -> Instant {
    bench
        .bank()
        .log
        .iter()
        .find(|(.., heard)| matches!(heard, Heard::Write(address, _) if *address == wanted))
        .expect("a write")
        .0
}

#[tokio::test(start_paused = true)]
async fn a_change_of_range_needs_the_typed_word_and_lists_what_it_resets() {
    let proposal = stopped_srj().await.service.propose(Edit::new("a/1", "input_range", "0")).await.unwrap();
    assert!(proposal.typed_confirmation);
    let list = proposal.warnings.last().unwrap();
    assert!(list.starts_with("This may reset the zone's other settings: SV, ") && list.contains("Event 1"), "{list}");
}

#[tokio::test(start_paused = true)]
async fn run_follows_a_change_of_range_by_three_seconds() {
    let bench = stopped_srj().await;
    assert_eq!(bench.set("2", "input_range", "0").await.outcome, Outcome::Confirmed);
    assert_eq!(bench.set("1", "run", "run").await.outcome, Outcome::Confirmed);
    let wait = written_at(&bench, RUN) - written_at(&bench, INPUT_RANGE + 1);
    assert!((Duration::from_secs(3)..Duration::from_secs(4)).contains(&wait), "{wait:?}");
}

#[tokio::test(start_paused = true)]
async fn a_command_that_has_changed_a_range_keeps_the_link_until_run_is_allowed() {
    let bench = stopped_srj().await;
    assert_eq!(bench.set("1", "input_range", "0").await.outcome, Outcome::Confirmed);
    let changed = written_at(&bench, INPUT_RANGE);
    bench.service.close().await;
    assert!(changed.elapsed() >= Duration::from_secs(3));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn writes_to_one_item_go_out_in_the_order_given() {
    let bench = Bench::start("srj", "", Bank::srj(1)).await;
    let values: Vec<String> = (1..=20).map(|value: u16| value.to_string()).collect();
    let service = bench.service.clone();
    let orders = values.iter().map(|value| Order::from(Edit::new("a/1", "sv", value)));
    join_all(orders.map(|order| service.write(order))).await;
    assert_eq!(bench.bank().writes(), (1..=20).map(|value| (SV, value * 10)).collect::<Vec<_>>());
}
