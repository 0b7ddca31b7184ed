//! Encodes each part of a snapshot once for all clients, and sends it only to those that lack it.

use std::sync::Arc;

use super::frame::{self, Fault};
use super::protocol::{NOTICE_LIMIT, Notice};
use crate::domain::{LinkSnapshot, Snapshot, ZoneSnapshot};

/// A part of a snapshot with the notice that carries it.
struct Framed<T> {
    source: Arc<T>,
    frame: Vec<u8>,
}

struct EncodedLink {
    head: Framed<LinkSnapshot>,
    zones: Vec<Arc<Framed<ZoneSnapshot>>>,
}

#[derive(Clone, Default)]
pub struct Encoded {
    plant: Option<Arc<Framed<Snapshot>>>,
    links: Vec<Arc<EncodedLink>>,
}

impl<T> Framed<T> {
    fn new(source: &Arc<T>, notice: &Notice) -> Result<Self, Fault> {
        Ok(Self { source: Arc::clone(source), frame: frame::encode(notice, NOTICE_LIMIT)? })
    }
}

impl Encoded {
    /// Encodes the parts that are not the ones of last time.
    pub fn follow(&mut self, snapshot: &Snapshot) -> Result<(), Fault> {
        let plant = Arc::new(Snapshot { links: Vec::new(), ..snapshot.clone() });
        if self.plant.as_ref().is_none_or(|old| old.source != plant) {
            self.plant = Some(Arc::new(Framed::new(&plant, &Notice::Plant(Arc::clone(&plant)))?));
        }
        let links = snapshot.links.iter().enumerate().map(|(index, link)| match self.links.get(index) {
            Some(old) if Arc::ptr_eq(&old.head.source, link) => Ok(Arc::clone(old)),
            old => EncodedLink::new(index, link, old.map_or(&[], |old| &old.zones)).map(Arc::new),
        });
        self.links = links.collect::<Result<_, _>>()?;
        Ok(())
    }

    /// The notices that bring a client who has `sent` up to date.
    pub fn since(&self, sent: &Self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (_, plant) in changed(self.plant.as_slice(), sent.plant.as_slice()) {
            bytes.extend_from_slice(&plant.frame);
        }
        for (old, link) in changed(&self.links, &sent.links) {
            bytes.extend_from_slice(&link.head.frame);
            for (_, zone) in changed(&link.zones, old.map_or(&[], |old| &old.zones)) {
                bytes.extend_from_slice(&zone.frame);
            }
        }
        bytes
    }
}

/// The parts that are another allocation than the old one in their place, each after that old one.
fn changed<'a, T>(new: &'a [Arc<T>], old: &'a [Arc<T>]) -> impl Iterator<Item = (Option<&'a Arc<T>>, &'a Arc<T>)> {
    let pairs = new.iter().enumerate().map(|(index, part)| (old.get(index), part));
    pairs.filter(|(old, part)| old.is_none_or(|old| !Arc::ptr_eq(old, part)))
}

impl EncodedLink {
    fn new(link: usize, source: &Arc<LinkSnapshot>, old: &[Arc<Framed<ZoneSnapshot>>]) -> Result<Self, Fault> {
        let zones = source.zones.iter().enumerate().map(|(index, zone)| match old.get(index) {
            Some(old) if Arc::ptr_eq(&old.source, zone) => Ok(Arc::clone(old)),
            _ => Framed::new(zone, &Notice::Zone { link, index, zone: Arc::clone(zone) }).map(Arc::new),
        });
        let bare = Box::new(LinkSnapshot { zones: Vec::new(), ..(**source).clone() });
        let head = Framed::new(source, &Notice::Link { index: link, zones: source.zones.len(), link: bare })?;
        Ok(Self { head, zones: zones.collect::<Result<_, _>>()? })
    }
}

/// The server's links, as a client rebuilds them.
#[derive(Default)]
pub struct Mirror {
    pub links: Vec<Arc<LinkSnapshot>>,
}

impl Mirror {
    pub fn link(&mut self, index: usize, zones: usize, mut link: LinkSnapshot) -> Result<(), Fault> {
        link.zones = self.links.get(index).map_or_else(Vec::new, |old| old.zones.iter().take(zones).cloned().collect());
        put(&mut self.links, index, Arc::new(link))
    }

    pub fn zone(&mut self, link: usize, index: usize, zone: Arc<ZoneSnapshot>) -> Result<(), Fault> {
        put(&mut Arc::make_mut(self.links.get_mut(link).ok_or_else(out_of_order)?).zones, index, zone)
    }
}

fn put<T>(list: &mut Vec<T>, index: usize, part: T) -> Result<(), Fault> {
    if index == list.len() {
        list.push(part);
    } else {
        *list.get_mut(index).ok_or_else(out_of_order)? = part;
    }
    Ok(())
}

pub fn out_of_order() -> Fault {
    Fault::Malformed("it does not fit those before it".into())
}

#[cfg(test)]
mod tests {
    use super::super::frame::Reader;
    use super::*;

    /// Returns how many zones the bytes carried.
    async fn apply(mirror: &mut Mirror, bytes: &[u8]) -> Result<usize, Fault> {
        let (mut reader, mut carried) = (Reader::new(bytes), 0);
        loop {
            match reader.next(NOTICE_LIMIT).await {
                Ok(Notice::Link { index, zones, link }) => mirror.link(index, zones, *link)?,
                Ok(Notice::Zone { link, index, zone }) => mirror.zone(link, index, zone).map(|()| carried += 1)?,
                Ok(_) => {}
                Err(Fault::Closed) => return Ok(carried),
                Err(fault) => return Err(fault),
            }
        }
    }

    fn zone(pv: i64) -> Arc<ZoneSnapshot> {
        Arc::new(ZoneSnapshot { id: "a/1".into(), pv: Some(pv.into()), ..ZoneSnapshot::default() })
    }

    fn plant() -> (Snapshot, Encoded) {
        let link = |_| Arc::new(LinkSnapshot { zones: (0..4).map(zone).collect(), ..LinkSnapshot::default() });
        let snapshot = Snapshot { links: (0..3).map(link).collect(), ..Snapshot::default() };
        let mut encoded = Encoded::default();
        encoded.follow(&snapshot).unwrap();
        (snapshot, encoded)
    }

    #[tokio::test]
    async fn a_client_that_skips_any_snapshots_still_ends_up_with_the_servers() {
        let mut random = fastrand::Rng::with_seed(3);
        let (mut snapshot, mut encoded) = plant();
        let (mut mirror, mut sent) = (Mirror::default(), Encoded::default());
        for step in 0..1000 {
            let zones = &mut Arc::make_mut(&mut snapshot.links[random.usize(..3)]).zones;
            let at = random.usize(..=zones.len());
            match random.u8(..4) {
                0 => zones.truncate(at),
                1 if at < zones.len() => zones[at] = zone(step),
                _ => zones.insert(at, zone(step)),
            }
            encoded.follow(&snapshot).unwrap();
            if random.u8(..3) == 0 {
                apply(&mut mirror, &encoded.since(&sent)).await.unwrap();
                sent = encoded.clone();
                assert_eq!(mirror.links, snapshot.links);
            }
        }
    }

    #[tokio::test]
    async fn only_what_changed_is_sent_and_the_rest_keeps_its_allocation() {
        let (mut snapshot, mut encoded) = plant();
        let mut mirror = Mirror::default();
        assert_eq!(apply(&mut mirror, &encoded.since(&Encoded::default())).await, Ok(12));
        let (sent, before) = (encoded.clone(), mirror.links.clone());
        encoded.follow(&snapshot).unwrap();
        assert_eq!(encoded.since(&sent), b"");

        Arc::make_mut(&mut snapshot.links[1]).zones[2] = zone(99);
        encoded.follow(&snapshot).unwrap();
        assert_eq!(apply(&mut mirror, &encoded.since(&sent)).await, Ok(1));
        assert!(Arc::ptr_eq(&before[0], &mirror.links[0]));
        assert!(Arc::ptr_eq(&before[1].zones[3], &mirror.links[1].zones[3]));
    }

    #[tokio::test]
    async fn damaged_updates_end_in_a_fault_and_never_in_more_zones() {
        let mut random = fastrand::Rng::with_seed(4);
        let whole = plant().1.since(&Encoded::default());
        let mut faults = 0;
        for _ in 0..600 {
            let (mut bytes, mut mirror) = (whole.clone(), Mirror::default());
            bytes[random.usize(..whole.len())] = if random.bool() { random.u8(..) } else { random.u8(b'0'..=b'9') };
            faults += usize::from(apply(&mut mirror, &bytes).await.is_err());
            assert!(mirror.links.iter().map(|link| link.zones.len()).sum::<usize>() <= 12);
        }
        assert!(faults > 300, "{faults}");
    }
}
