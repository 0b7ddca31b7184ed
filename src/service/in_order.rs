//! Keeps writes in the order given, where each then runs as a task of its own.

use futures_util::FutureExt;
use futures_util::future::{Either, ready};
use tokio::task::coop::unconstrained;

/// Runs `work` up to its first wait, here and now, so that it has its place in whatever queue it waits in.
/// Spawned tasks alone start in any order.
pub fn begun<F: Future>(work: F) -> impl Future<Output = F::Output> {
    // Tokio could otherwise make it yield before it has joined the queue.
    let mut work = Box::pin(unconstrained(work));
    match work.as_mut().now_or_never() {
        Some(output) => Either::Left(ready(output)),
        None => Either::Right(work),
    }
}
