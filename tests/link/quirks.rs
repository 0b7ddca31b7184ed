//! Servers that bend the Modbus specification, or use all the room that it gives.

use tokio::join;
use zonetop::domain::link::{LinkError, Quirk, Refusal, Settings};
use zonetop::sim::wire::{Fault, Options, Quirks};

use crate::rig::{ASCII, PV, RTU, Rig, STATUS, TCP, ms, read, scripted, sealed, settings, words};

fn without_ids(ignore_transaction_id: bool, delay: u64) -> Rig {
    let rig = Rig::new(
        Settings { ignore_transaction_id, ..settings(TCP) },
        Options { delay: ms(delay), ..Options::new(TCP) },
    );
    rig.faults.set_quirks(Quirks { zero_transaction_id: true, ..Quirks::default() });
    rig
}

#[tokio::test(start_paused = true)]
async fn transaction_id_0_is_not_believed_and_the_key_is_named() {
    let mut rig = without_ids(false, 2);
    assert!(rig.reads(1, PV, 1).await);
    let error = rig.call(1, read(STATUS, 1)).await.unwrap_err();
    assert!(error.to_string().contains("ignore_transaction_id = true"), "{error}");
    assert_eq!(rig.tap.since(1)[0].quirk, Some(Quirk::ZeroTransactionId));
}

#[tokio::test(start_paused = true)]
async fn a_late_reply_to_the_first_request_is_not_taken_for_that_quirk() {
    let mut rig = Rig::instant(TCP);
    rig.faults.inject(Fault::LateReply);
    rig.faults.inject(Fault::LostReply);
    for _ in 0..2 {
        assert_eq!(rig.call(1, read(PV, 1)).await, Err(LinkError::Timeout));
    }
}

#[tokio::test(start_paused = true)]
async fn with_the_id_ignored_no_late_or_repeated_reply_passes_for_another() {
    let faults = [Fault::LateReply, Fault::LostReply, Fault::Duplicate, Fault::Short, Fault::Corrupt, Fault::Reset];
    for (first, second) in faults.into_iter().flat_map(|first| faults.map(|second| (first, second))) {
        for count in [1, 60] {
            let mut rig = without_ids(true, 2);
            rig.scan(1..=2).await;
            rig.faults.inject(first);
            rig.faults.inject(second);
            for start in [0x100, 0x200, 0x300, 0x400] {
                rig.reads(1, start, count).await;
            }
            assert!(rig.reads(1, 0x100, count).await, "{first:?}, {second:?}, {count}");
        }
    }
    for delay in (330..2000).step_by(70) {
        let mut slow = without_ids(true, delay);
        for start in 0..20 {
            slow.reads(1, start, 1).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_unit_that_gives_one_register_is_sent_no_more_long_reads() {
    let mut rig = Rig::paced(RTU);
    rig.faults.set_quirks(Quirks { one_register: true, ..Quirks::default() });
    for _ in 0..2 {
        assert_eq!(rig.call(1, read(PV, 4)).await, Err(Quirk::OneRegister.into()));
    }
    rig.plant().heard.clear();
    assert_eq!(rig.call(1, read(PV, 4)).await, Err(Quirk::OneRegister.into()));
    assert_eq!(rig.plant().heard, []);
    assert!(rig.reads(1, STATUS, 1).await);
}

#[tokio::test(start_paused = true)]
async fn a_reply_that_follows_exception_05h_does_not_answer_the_next_read() {
    let (mut link, mut peer) = scripted(&settings(RTU));
    let (outcome, ()) = join!(link.call(1, read(PV, 1)), peer.answer(RTU, &[0x83, 5]));
    assert_eq!(outcome, Err(LinkError::Refused(Refusal::ACKNOWLEDGE)));
    let instrument = async {
        let proof = peer.hear().await;
        peer.say(&[sealed(&[1, 3, 2, 0, 11]), proof].concat()).await;
        peer.answer(RTU, &[3, 2, 0, 22]).await;
    };
    assert_eq!(join!(link.call(1, read(STATUS, 1)), instrument).0, Ok(words(&[22])));
}

#[tokio::test(start_paused = true)]
async fn modbus_ascii_may_take_a_second_between_characters_and_no_more() {
    for (gap, is_read) in [(1000, true), (1500, false)] {
        let (mut link, mut peer) = scripted(&settings(ASCII));
        let instrument = async {
            peer.hear().await;
            peer.say_in_pieces(b":0103020258A0\r\n", 1, ms(gap)).await;
        };
        assert_eq!(join!(link.call(1, read(PV, 1)), instrument).0.ok(), is_read.then(|| words(&[600])), "{gap} ms");
    }
}
