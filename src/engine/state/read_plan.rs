//! Finds the cheapest reads that cover a set of addresses.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use crate::domain::format::RegisterAddress;
use crate::domain::link::{Cost, Refusal, Request, Settings};
use crate::profile::LinkFacts;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Read {
    pub start: RegisterAddress,
    pub count: u16,
}

#[derive(Clone, Debug)]
pub struct Planner {
    cost: Cost,
    longest: u16,
    /// Whether a read may cover addresses that nobody asked for.
    gaps: bool,
    never: Vec<(u16, u16)>,
}

impl Read {
    pub fn one(address: RegisterAddress) -> Self {
        Self { start: address, count: 1 }
    }

    pub fn addresses(self) -> RangeInclusive<RegisterAddress> {
        self.start..=self.start.saturating_add(self.count.saturating_sub(1))
    }

    pub fn covers(self, other: Self) -> bool {
        self.start <= other.start && other.addresses().end() <= self.addresses().end()
    }
}

impl From<Read> for Request {
    fn from(Read { start, count }: Read) -> Self {
        Self::Read { start, count }
    }
}

impl Planner {
    pub fn new(settings: &Settings, facts: &LinkFacts) -> Self {
        let longest = facts.max_read.min(settings.protocol.longest_read());
        Self { cost: settings.cost(), longest, gaps: facts.read_gaps, never: facts.never_read.clone() }
    }

    pub fn price(&self, read: Read) -> Duration {
        self.cost.request + self.cost.register * read.count.into()
    }

    pub fn allows(&self, read: Read) -> bool {
        read.count <= self.longest && !self.forbids(read.start, *read.addresses().end())
    }

    /// Learns from a server that is stricter than the manual: it may have all that we want, and only lack what lies
    /// between, or take shorter reads. Returns whether other reads are worth trying.
    pub fn narrow(&mut self, refused: Read, refusal: Refusal) -> bool {
        if refusal == Refusal::Value && refused.count > 1 {
            self.longest = self.longest.min(refused.count.next_power_of_two() / 2);
            return true;
        }
        refused.count > 1 && std::mem::take(&mut self.gaps)
    }

    /// For a server that gives one register at a time.
    pub fn read_singly(&mut self) {
        self.longest = 1;
    }

    /// In ascending order. Some best plan starts and ends every read on a wanted address, so it is enough
    /// to find the best way to cut the sorted list, from its end backwards.
    pub fn plan(&self, wanted: &BTreeSet<RegisterAddress>) -> Vec<Read> {
        let wanted: Vec<u16> = wanted.iter().copied().collect();
        let (request, register) = (self.cost.request.as_nanos(), self.cost.register.as_nanos());
        let joins: Vec<bool> = wanted.windows(2).map(|pair| self.joins(pair[0], pair[1])).collect();
        // For each index: the cost of all from there on, and the index at which its first read ends.
        let mut best = vec![(0, 0); wanted.len() + 1];
        for first in (0..wanted.len()).rev() {
            best[first].0 = u128::MAX;
            for last in first..wanted.len() {
                let extent = wanted[last] - wanted[first];
                if last > first && (extent >= self.longest || !joins[last - 1]) {
                    break;
                }
                let cost = request + register * (u128::from(extent) + 1) + best[last + 1].0;
                if cost <= best[first].0 {
                    best[first] = (cost, last);
                }
            }
        }
        let (mut reads, mut first) = (Vec::new(), 0);
        while first < wanted.len() {
            let last = best[first].1;
            reads.push(Read { start: wanted[first], count: wanted[last] - wanted[first] + 1 });
            first = last + 1;
        }
        reads
    }

    fn joins(&self, low: u16, high: u16) -> bool {
        high - low == 1 || (self.gaps && !self.forbids(low, high))
    }

    fn forbids(&self, low: u16, high: u16) -> bool {
        self.never.iter().any(|&(first, last)| first <= high && low <= last)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const SPACE: u16 = 14;

    fn legal(planner: &Planner, wanted: &BTreeSet<u16>, read: Read) -> bool {
        let readable = |address| {
            let forbidden = planner.never.iter().any(|&(first, last)| (first..=last).contains(&address));
            !forbidden && (planner.gaps || wanted.contains(&address))
        };
        read.count <= planner.longest && read.addresses().all(readable)
    }

    /// Tries every legal read that holds the lowest uncovered address, overlapping and overshooting ones too.
    fn brute_force(planner: &Planner, wanted: &BTreeSet<u16>, from: u16) -> Duration {
        let Some(&next) = wanted.range(from..).next() else { return Duration::ZERO };
        let ends = (next..SPACE).map(|end| (end, brute_force(planner, wanted, end + 1)));
        let reads =
            ends.flat_map(|(end, rest)| (0..=next).map(move |start| (Read { start, count: end - start + 1 }, rest)));
        reads
            .filter(|&(read, _)| legal(planner, wanted, read))
            .map(|(read, rest)| planner.price(read) + rest)
            .min()
            .unwrap()
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn no_legal_set_of_reads_is_cheaper(
            mut wanted in prop::collection::btree_set(0..SPACE, 0..9),
            (request, register) in (0u64..30, 0u64..8),
            (longest, gaps) in (1u16..12, any::<bool>()),
            never in prop::collection::vec((0..SPACE, 0u16..2).prop_map(|(low, more)| (low, low + more)), 0..3),
        ) {
            wanted.retain(|address| !never.iter().any(|(first, last)| (first..=last).contains(&address)));
            let cost = Cost { request: Duration::from_millis(request), register: Duration::from_millis(register) };
            let planner = Planner { cost, longest, gaps, never };
            let plan = planner.plan(&wanted);
            prop_assert!(plan.iter().all(|&read| legal(&planner, &wanted, read)));
            prop_assert!(wanted.iter().all(|&address| plan.iter().any(|read| read.covers(Read::one(address)))));
            let cost: Duration = plan.iter().map(|&read| planner.price(read)).sum();
            prop_assert_eq!(cost, brute_force(&planner, &wanted, 0));
        }
    }
}
