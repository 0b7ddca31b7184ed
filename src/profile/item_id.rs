//! The number by which a profile and its expressions refer to an item.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ItemId(pub(super) u16);

impl ItemId {
    pub fn index(self) -> usize {
        self.0.into()
    }
}
