//! Instruments that are less obliging than ours: silent to 08H and 2BH, hanging up on them, or slow.

use tokio::io::{AsyncReadExt, AsyncWriteExt, duplex};
use tokio::time::sleep;
use zonetop::domain::link::{LinkError, Reply, Request, Settings};
use zonetop::protocol::{Dialer, Link};
use zonetop::sim::wire::{Fault, Options, Query, Trigger};

use crate::rig::{ASCII, PV, RTU, Rig, SERIAL, STATUS, ms, read, sealed, settings, words, write};

const MISSES: [Fault; 5] = [Fault::LateReply, Fault::LostReply, Fault::LostRequest, Fault::Corrupt, Fault::Short];

#[tokio::test(start_paused = true)]
async fn a_server_that_ignores_diagnostics_is_read_and_written_again_after_a_timeout() {
    for count in [1, 14] {
        for (name, mut rig) in Rig::each(&[RTU, ASCII]) {
            rig.plant().ignores_diagnostics = true;
            assert_eq!(rig.call(1, write(5, 6)).await, Ok(Reply::Acknowledged), "{name}");
            for fault in MISSES {
                rig.faults.inject(fault);
                assert!(!rig.reads(1, PV, count).await);
                assert!(rig.reads(1, STATUS, count).await || rig.reads(1, STATUS, count).await, "{name}: {fault:?}");

                rig.faults.inject(fault);
                assert!(!rig.reads(1, PV, count).await);
                assert_eq!(rig.call(1, write(5, 7)).await, Ok(Reply::Acknowledged), "{name}: {fault:?}");

                rig.faults.inject_when(fault, Trigger::WRITE);
                assert!(rig.call(1, write(5, 8)).await.is_err());
                assert_eq!(rig.call(1, write(5, 8)).await, Ok(Reply::Acknowledged), "{name}: {fault:?}");
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_unanswered_diagnostic_does_not_hold_up_a_read() {
    for (name, mut rig) in Rig::each(&[RTU, ASCII]) {
        rig.plant().ignores_diagnostics = true;
        for request in [Request::Echo(1), Request::Identify(0)] {
            assert_eq!(rig.call(1, request).await, Err(LinkError::Timeout));
            assert!(rig.reads(1, PV, 1).await, "{name}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn without_08h_two_misses_in_a_row_give_no_wrong_data() {
    for (first, second) in MISSES.into_iter().flat_map(|first| MISSES.map(|second| (first, second))) {
        let settings = Settings { echo: false, ..settings(RTU) };
        let mut rig = Rig::new(settings.clone(), Options { pace: settings.line, ..Options::new(RTU) });
        rig.faults.inject(first);
        rig.faults.inject(second);
        assert!(!rig.reads(1, PV, 1).await);
        assert!(rig.recovers(STATUS, 1).await, "{first:?}, {second:?}");
        rig.scan(1..=1).await;
        assert!(rig.plant().heard.iter().all(|(_, query)| matches!(query, Query::Read { .. })));
    }
}

#[tokio::test(start_paused = true)]
async fn an_instrument_that_no_longer_answers_08h_is_still_recovered() {
    let mut rig = Rig::instant(RTU);
    for ignores in [false, true] {
        rig.plant().ignores_diagnostics = ignores;
        rig.faults.inject(Fault::LostReply);
        assert!(!rig.reads(1, PV, 1).await);
        assert!(rig.recovers(PV, 1).await || rig.recovers(PV, 1).await);
    }
}

/// Each register holds its address. It misses a read of 0, and hangs up on anything but a read.
fn touchy_server(dialer: &Dialer, delay: u64) -> Box<dyn Link> {
    let (near, far) = duplex(4096);
    tokio::spawn(async move {
        let (mut peer, mut request) = (far, [0; 8]);
        while peer.read_exact(&mut request).await.is_ok() && request[1] == 3 {
            sleep(ms(delay)).await;
            if request[3] != 0 {
                let _ = peer.write_all(&sealed(&[1, 3, 2, 0, request[3]])).await;
            }
        }
    });
    dialer.over(near)
}

#[tokio::test(start_paused = true)]
async fn a_server_that_hangs_up_on_08h_is_sent_it_twice_at_most() {
    let dialer = Dialer::new(settings(RTU));
    let (mut link, mut hang_ups) = (touchy_server(&dialer, 0), 0);
    for _ in 0..3 {
        assert_eq!(link.call(1, read(0, 1)).await, Err(LinkError::Timeout));
        let mut outcome = link.call(1, read(7, 1)).await;
        while matches!(outcome, Err(LinkError::Closed(_))) && hang_ups < 2 {
            (link, hang_ups) = (touchy_server(&dialer, 0), hang_ups + 1);
            outcome = link.call(1, read(7, 1)).await;
        }
        assert_eq!(outcome, Ok(words(&[7])));
    }
}

#[tokio::test(start_paused = true)]
async fn an_instrument_that_is_always_slower_than_the_timeout_gives_no_wrong_data() {
    for delay in (330..2000).step_by(70) {
        for protocol in SERIAL {
            let mut rig = Rig::new(settings(protocol), Options { delay: ms(delay), ..Options::new(protocol) });
            for start in 0..20 {
                rig.reads(1, start, 1).await;
            }
        }
    }
    for delay in (330..2000).step_by(30) {
        let mut link = touchy_server(&Dialer::new(Settings { echo: false, ..settings(RTU) }), delay);
        for start in 1..20 {
            assert!(link.call(1, read(start, 1)).await.map_or(true, |reply| reply == words(&[start])), "{delay} ms");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_proof_touches_only_single_items_that_the_jir_standard_map_defines() {
    for ignores in [false, true] {
        for (name, mut rig) in Rig::each(&SERIAL) {
            rig.plant().ignores_diagnostics = ignores;
            rig.scan(1..=1).await;
            rig.faults.inject_at_rate(0.3, &[Fault::LostReply, Fault::Corrupt, Fault::Duplicate], 3);
            for request in [read(PV, 1), read(STATUS, 1), write(0x70, 1)].repeat(40) {
                let _ = rig.call(1, request).await;
            }
            for (_, query) in &rig.plant().heard {
                let defined = matches!(query, Query::Read { start: 1..=3 | PV | STATUS, count: 1 });
                assert!(defined || matches!(query, Query::Write { .. } | Query::Echo { code: 0 }), "{name}: {query:?}");
            }
        }
    }
}
