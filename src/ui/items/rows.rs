//! Arranges the items of a list in rows.

use indexmap::IndexMap;

use crate::domain::ItemInfo;

pub struct Row {
    pub group: String,
    pub name: String,
    /// Indexes of items. A row of a table has several.
    pub items: Vec<usize>,
}

/// One row for each item, with each group's rows together.
pub fn plain(items: &[ItemInfo], wanted: impl Fn(&ItemInfo) -> bool) -> Vec<Row> {
    let mut groups = IndexMap::<&str, Vec<Row>>::new();
    for (index, item) in items.iter().enumerate().filter(|(_, item)| wanted(item)) {
        let row = Row { group: item.group.clone(), name: item.name.clone(), items: vec![index] };
        groups.entry(&item.group).or_default().push(row);
    }
    groups.into_values().flatten().collect()
}

/// The same, but items whose names start alike up to a number share a row: "Controller 3" has state, address and type.
pub fn tabled(items: &[ItemInfo], wanted: impl Fn(&ItemInfo) -> bool) -> Vec<Row> {
    let mut table = IndexMap::<&str, Vec<usize>>::new();
    for (index, item) in items.iter().enumerate().filter(|(_, item)| wanted(item)) {
        if let Some(name) = numbered(item) {
            table.entry(name).or_default().push(index);
        }
    }
    let mut rows = plain(items, |item| wanted(item) && numbered(item).is_none());
    rows.extend(table.into_iter().map(|(name, items)| {
        let group = format!("{} table", name.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end());
        Row { group, name: name.into(), items }
    }));
    rows
}

/// The name up to and including the number that ends the key.
fn numbered(item: &ItemInfo) -> Option<&str> {
    let (_, number) = item.key.rsplit_once('_').filter(|(_, number)| number.parse::<u16>().is_ok())?;
    item.name.find(&format!(" {number} ")).map(|at| &item.name[..=at + number.len()])
}
