//! The key tables of the docs against the keys that the screens really list.

use std::collections::BTreeSet;

use zonetop::domain::records::{Origin, Priority};

use crate::screens::{TOUR, hundred_links, line};
use crate::scripted::open;

const PAGES: [(&str, &str); 6] = [
    ("panel.md", include_str!("../../docs/panel.md")),
    ("alarms.md", include_str!("../../docs/alarms.md")),
    ("history.md", include_str!("../../docs/history.md")),
    ("tuning.md", include_str!("../../docs/tuning.md")),
    ("settings.md", include_str!("../../docs/settings.md")),
    ("field-service.md", include_str!("../../docs/field-service.md")),
];

/// Keys with what they do, as `Panel::keys` gives them.
pub type KeySet = BTreeSet<(&'static str, &'static str)>;

/// The rows of the page's key tables, which are those of two columns whose second has no heading.
fn documented(page: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let is_keys =
        |table: &&str| table.lines().next().is_some_and(|head| head.ends_with("| |") && head.matches('|').count() == 3);
    let lines = page.split("\n\n").filter(is_keys).flat_map(str::lines);
    lines.filter_map(|line| line.strip_prefix("| `")?.strip_suffix(" |")?.split_once("` | "))
}

/// Every key met on a tour is on some page, and every key on this page was met.
#[track_caller]
pub fn assert_keys(page: &str, met: &KeySet) {
    let anywhere: KeySet = PAGES.iter().flat_map(|&(_, text)| documented(text)).collect();
    let here: KeySet = documented(PAGES.iter().find(|&&(name, _)| name == page).unwrap().1).collect();
    let (missing, false_rows): (Vec<_>, Vec<_>) = (met.difference(&anywhere).collect(), here.difference(met).collect());
    assert!(missing.is_empty() && false_rows.is_empty(), "missing: {missing:?}\nnot found on the tour: {false_rows:?}");
}

/// With the tour, these reach every state that has keys of its own.
const FURTHER: &str = "Space Enter Esc s 1 Enter y Esc Space Space s 2 Enter y Enter";

#[tokio::test(start_paused = true)]
async fn the_key_reference_lists_exactly_the_keys_that_work() {
    let mut real = BTreeSet::new();
    let (mut panel, plant) = open(line(), (80, 24)).await;
    for key in TOUR.split(' ').chain(FURTHER.split(' ')) {
        panel.press(key).await;
        real.extend(panel.panel.keys());
    }
    panel.press("Esc s 3 Enter").await;
    plant.script().silent = true;
    panel.wait(1000).await;
    panel.press("y").await;
    real.extend(panel.panel.keys());
    let (mut panel, plant) = open(hundred_links(), (80, 24)).await;
    plant.raise("line1/1", Origin::Limit, Priority::High, "PV high", "above 500 °C");
    panel.press("Enter").await;
    real.extend(panel.panel.keys());
    assert_keys("panel.md", &real);
}
