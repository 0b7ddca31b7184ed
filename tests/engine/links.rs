//! Links, controllers and units that go away and come back.

use std::time::Duration;

use zonetop::domain::link::Refusal;
use zonetop::domain::{LinkState, Quality};
use zonetop::sim::wire::{Fault, Trigger};

use crate::bench::{Bank, Bench, pass};

fn is_down(link: &zonetop::domain::LinkSnapshot) -> bool {
    matches!(link.state, LinkState::Down { .. })
}

#[tokio::test(start_paused = true)]
async fn a_dead_controller_goes_offline_alone_whatever_its_registers_hold() {
    let bench = Bench::start("fb", "", Bank::fb(3)).await;
    bench.bank().set(0xFA49, 3);
    bench.scans(1).await;
    let qualities: Vec<_> = bench.link().zones.iter().map(|zone| (zone.quality, zone.pv.is_some())).collect();
    assert_eq!(qualities, [(Quality::Good, true), (Quality::Offline, false), (Quality::Good, true)]);
    // It comes back with other decimals.
    bench.bank().set(0xFA49, 1).set(0xA81, 2);
    bench.scans(1).await;
    assert_eq!(bench.pv("2").unwrap(), "25.05");
}

#[tokio::test(start_paused = true)]
async fn a_silent_gateway_is_stale_after_one_timeout_and_down_after_two() {
    let bench = Bench::start("srj", "interval = '0s'", Bank::srj(1)).await;
    bench.bank().silent.insert(1);
    let stale = bench.until(|link| link.zones[0].quality == Quality::Stale).await;
    let down = stale + bench.until(is_down).await;
    assert!(stale < Duration::from_millis(1200) && down < Duration::from_millis(2200), "{stale:?} {down:?}");
    assert!(bench.link().zones.iter().all(|zone| zone.quality == Quality::Offline && zone.pv.is_none()));
}

#[tokio::test(start_paused = true)]
async fn a_lost_link_is_dialled_for_ever_with_backoff_and_surveyed_again() {
    let bench = Bench::start("srj", "", Bank::srj(1)).await;
    bench.bank().silent.insert(1);
    bench.bank().refuses_connections = true;
    pass(600).await;
    assert!((60..100).contains(&bench.bank().connections));
    *bench.bank() = Bank::srj(2);
    assert!(bench.until(|link| link.state == LinkState::Up).await < Duration::from_secs(10));
    assert_eq!(bench.link().zones.len(), 32);
}

#[tokio::test(start_paused = true)]
async fn busy_reads_as_gateway_starting() {
    let mut bank = Bank::srj(1);
    bank.hook = Some(Box::new(|_, _, _| Some(Err(Refusal::Busy))));
    let bench = Bench::start("srj", "", bank).await;
    assert_eq!(bench.link().state.word(), "gateway starting");
    pass(20).await;
    bench.bank().hook = None;
    assert!(bench.until(|link| link.state == LinkState::Up).await < Duration::from_secs(1));
    assert_eq!(bench.bank().connections, 1);
}

#[tokio::test(start_paused = true)]
async fn the_gateways_own_error_is_a_fault_of_the_link() {
    let mut bank = Bank::srj(1);
    bank.set(0xFA08, 2);
    assert_eq!(Bench::start("srj", "", bank).await.link().faults, ["COM-JL error code: RAM error"]);
}

#[tokio::test(start_paused = true)]
async fn one_dead_unit_of_31_costs_the_others_under_a_tenth_and_is_missed_for_under_15_s() {
    for protocol in ["shinko", "modbus-rtu", "modbus-ascii"] {
        let keys = format!("protocol = '{protocol}'\nunits = '1-31'");
        let bench = Bench::start("jir", &keys, crate::jir::standard(1..=31)).await;
        let readings_in_two_minutes = async || {
            bench.bank().log.clear();
            pass(120).await;
            (1..=31).filter(|&unit| unit != 7).map(|unit| bench.bank().reads_of(unit, 0x80).len()).sum::<usize>()
        };
        pass(90).await;
        let healthy = readings_in_two_minutes().await;
        bench.bank().silent.insert(7);
        let with_dead = readings_in_two_minutes().await;
        assert!(with_dead * 10 >= healthy * 9, "{protocol}: {with_dead} of {healthy}");
        assert_eq!(bench.link().zones.iter().filter(|zone| zone.quality != Quality::Good).count(), 1);
        // Just after a probe is the worst moment to come back.
        let probes = || bench.bank().log.iter().filter(|(_, unit, _)| *unit == 7).count();
        let before = probes();
        for _ in 0..150 {
            if probes() == before {
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
        bench.bank().silent.clear();
        let missed = bench.until(|link| link.zones[6].quality == Quality::Good).await;
        assert!(missed < Duration::from_secs(15), "{protocol}: {missed:?}");
        assert_eq!(bench.bank().connections, 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_pv_is_as_old_as_its_reading_and_not_as_the_end_of_its_scan() {
    let bench = Bench::start("srj", "", Bank::srj(1)).await;
    bench.faults.inject_when(Fault::LostReply, Trigger { address: Some(0xFA48), ..Trigger::READ });
    bench.scans(1).await;
    let age = chrono::Utc::now() - bench.zone("1").read_at.unwrap();
    assert!(age.num_milliseconds() >= 1000, "{age}");
}

#[tokio::test(start_paused = true)]
async fn scans_that_are_far_apart_read_nothing_twice() {
    let bench = Bench::start("srj", "interval = '4m'", Bank::srj(4)).await;
    bench.bank().log.clear();
    bench.scans(1).await;
    let bank = bench.bank();
    assert_eq!([0, 0xB40, 0x1500].map(|address| bank.reads_of(1, address).len()), [1; 3]);
}

#[tokio::test(start_paused = true)]
async fn registers_that_make_no_sense_for_a_plain_instrument_show_no_values() {
    let mut bank = Bank::default();
    bank.fill(1, 0, 0x300, 475);
    let link = Bench::start("hg-a", "given.decimals = 1", bank).await.link();
    assert!(matches!(&link.state, LinkState::Down { reason, .. } if reason.contains("make no sense")), "{link:?}");
    assert!(link.zones.iter().all(|zone| zone.pv.is_none()));
}

#[tokio::test(start_paused = true)]
async fn a_unit_that_answers_again_gets_its_retries_back_at_once() {
    let bench = Bench::start("jir", "protocol = 'shinko'\nunits = '1-2'", crate::jir::standard(1..=2)).await;
    bench.bank().silent.insert(2);
    pass(30).await;
    bench.bank().silent.clear();
    bench.faults.inject_when(Fault::LostReply, Trigger { unit: Some(2), address: Some(0x80), ..Trigger::READ });
    while bench.faults.waiting() > 0 {
        pass(1).await;
    }
    assert!(bench.until(|link| link.zones[1].quality == Quality::Good).await < Duration::from_secs(3));
}
