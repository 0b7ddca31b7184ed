//! Holds the layout that gives the numbers their meaning, which in a client has the server's profiles.

use std::sync::Arc;

use crate::domain::Failure;
use crate::layout::{Layout, LinkLayout};

#[derive(Clone)]
pub struct InForce {
    pub layout: Arc<Layout>,
    /// Why the server's profiles are not known, with the cure. The layout is then this process's own.
    pub unknown: Option<String>,
    /// A sentence for each link of which this process's own layout states something else.
    pub overruled: Vec<String>,
}

impl InForce {
    pub fn known(layout: Arc<Layout>) -> Self {
        Self { layout, unknown: None, overruled: Vec::new() }
    }

    /// Whether settings that the server has read mean the same by this layout.
    pub fn check(&self, layout: &Layout) -> Result<(), Failure> {
        if let Some(why) = &self.unknown {
            return Err(Failure::Refused(why.clone()));
        }
        match layout.links.iter().zip(&self.layout.links).find(|(one, other)| !mean_the_same(one, other)) {
            Some((link, _)) => Err(Failure::Failed(format!(
                "{} is now read by another profile or other given values; try again",
                link.name
            ))),
            None => Ok(()),
        }
    }
}

fn mean_the_same(one: &LinkLayout, other: &LinkLayout) -> bool {
    let givens = |link: &LinkLayout| {
        let of_zones = link.zones.iter().filter(|(_, zone)| !zone.given.is_empty());
        (link.given.clone(), of_zones.map(|(&place, zone)| (place, zone.given.clone())).collect::<Vec<_>>())
    };
    let mut profiles = one.device.profiles.iter().zip(&other.device.profiles);
    profiles.all(|(one, other)| one.is_same(other)) && givens(one) == givens(other)
}
