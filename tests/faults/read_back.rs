//! Scans go on while a write is read back, and may lose the unit at any point of it.

use std::time::Duration;

use zonetop::domain::Outcome;
use zonetop::sim::wire::Query;

use crate::plant::{Lie, Line, Medium, Plant};

const REQUESTS: u32 = 7;

/// Of the reads that follow the next write, leaves unanswered those whose bit is set.
fn deaf_after_write(mut pattern: u32) -> Lie {
    let mut written = false;
    Box::new(move |query, honest| {
        written |= matches!(query, Query::Write { .. });
        if !written || !matches!(query, Query::Read { .. }) {
            return honest(query);
        }
        let deaf = pattern & 1 == 1;
        pattern >>= 1;
        if deaf { None } else { honest(query) }
    })
}

#[tokio::test(start_paused = true)]
async fn our_write_is_never_taken_for_anothers_whichever_reads_are_lost() {
    for line in Line::all().into_iter().filter(|line| line.device == "jir").take(2) {
        let mut plant = Plant::start(line.simulator(Some(2)), Medium::Pipe, 1, |_| {}).await;
        let (zone, mut confirmed) = (plant.zones().remove(0), 0);
        for pattern in 0..1 << REQUESTS {
            plant.judge().lie = Some(deaf_after_write(pattern));
            confirmed += u32::from(plant.write(&zone).await == Outcome::Confirmed);
            tokio::time::sleep(Duration::from_secs(20)).await;
        }
        assert_eq!(plant.finish().await.breaches, [""; 0], "{line}");
        assert!(confirmed > 20, "{line}: {confirmed}");
    }
}
