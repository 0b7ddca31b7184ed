//! One driver for each instrument family, holding what a profile cannot say as data.

mod com_jl;
mod interface;
mod jir;
mod plain;

use crate::profile::{Family, Profile};
pub use interface::Driver;

/// This is the only place in the engine that looks at the family.
pub fn for_profile(profile: &Profile) -> Box<dyn Driver> {
    match profile.link.family {
        Family::ComJl => Box::new(com_jl::ComJl::default()),
        Family::Jir => Box::new(jir::Jir::default()),
        Family::Plain => Box::new(plain::Plain),
    }
}
