//! The key tables of the docs against the keys that the screens really list.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use zonetop::domain::records::{Origin, Priority};

use crate::screens::{TOUR, hundred_links, line};
use crate::scripted::open;

const PAGES: [&str; 6] = ["panel.md", "alarms.md", "history.md", "tuning.md", "settings.md", "field-service.md"];

/// One test at a time reads and rewrites the pages.
static DOCS: Mutex<()> = Mutex::new(());

/// Keys with what they do, as `Panel::keys` gives them.
pub type KeySet = BTreeSet<(&'static str, &'static str)>;

type Rows<'a> = BTreeSet<(&'a str, &'a str)>;

fn path(page: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(page)
}

fn read(page: &str) -> String {
    std::fs::read_to_string(path(page)).expect("a page of the manual")
}

fn line_of(&(keys, help): &(&str, &str)) -> String {
    format!("| `{keys}` | {help} |\n")
}

/// The rows of the page's key tables, which are those of two columns whose second has no heading.
fn documented(page: &str) -> Rows<'_> {
    let is_keys =
        |table: &&str| table.lines().next().is_some_and(|head| head.ends_with("| |") && head.matches('|').count() == 3);
    let lines = page.split("\n\n").filter(is_keys).flat_map(str::lines);
    lines.filter_map(|line| line.strip_prefix("| `")?.strip_suffix(" |")?.split_once("` | ")).collect()
}

/// The page with its changed keys rewritten and its removed keys dropped. A new key's table is for its author to choose.
fn updated(page: &str, met: &Rows, missing: &Rows) -> String {
    let mut text = page.to_owned();
    for old in documented(page).into_iter().filter(|row| !met.contains(row)) {
        let similar: Vec<_> = missing.iter().filter(|new| new.0 == old.0 || new.1 == old.1).collect();
        match similar[..] {
            [] => text = text.replace(&line_of(&old), ""),
            [new] => text = text.replace(&line_of(&old), &line_of(new)),
            _ => {}
        }
    }
    text
}

/// The keys that were met, and are on no page.
fn undocumented(met: &KeySet) -> KeySet {
    let pages = PAGES.map(read);
    let anywhere: Rows = pages.iter().flat_map(|page| documented(page)).collect();
    met.iter().copied().filter(|row| !anywhere.contains(row)).collect()
}

/// Every key met on a tour is on some page, and every key on this page was met. `ZONETOP_UPDATE_DOCS=1` rewrites the
/// page's rows first.
#[track_caller]
pub fn assert_keys(page: &str, met: &KeySet) {
    let _alone = DOCS.lock().unwrap_or_else(PoisonError::into_inner);
    if std::env::var("ZONETOP_UPDATE_DOCS").is_ok_and(|value| value == "1") {
        std::fs::write(path(page), updated(&read(page), met, &undocumented(met))).expect("a writable docs folder");
    }
    let missing: String = undocumented(met).iter().map(line_of).collect();
    let gone: String = documented(&read(page)).difference(met).map(line_of).collect();
    assert!(
        missing.is_empty() && gone.is_empty(),
        "docs/{page} lacks:\n{missing}and should not have:\n{gone}ZONETOP_UPDATE_DOCS=1 rewrites all but a new key's row"
    );
}

#[test]
fn an_update_rewrites_changed_keys_and_drops_removed_ones() {
    let page = "| Keys | |\n|---|---|\n| `a` | Stays |\n| `b` | Old words |\n| `c` | Moves |\n| `d` | Goes |\n";
    let missing = Rows::from([("b", "New words"), ("x", "Moves")]);
    let met = &missing | &Rows::from([("a", "Stays")]);
    let expected = "| Keys | |\n|---|---|\n| `a` | Stays |\n| `b` | New words |\n| `x` | Moves |\n";
    assert_eq!(updated(page, &met, &missing), expected);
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
