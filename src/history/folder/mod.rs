//! Finds a plant's folder, also after its layout has been edited or moved.
//!
//! Each folder under `$XDG_STATE_HOME/zonetop` has a `plant.json` that describes its owner as last seen.
//! A folder from release 0.1.0 has none, and is known by its name and by the links in its records.

mod plant;

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::database::Database;
use super::{journal, links, samples};
use crate::domain::text::{printable, write_file};
use crate::layout::Layout;
use plant::{Link, Match, Plant};

const OWNER_FILE: &str = "plant.json";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct OwnerFile {
    format: u32,
    #[serde(flatten)]
    plant: Plant,
}

struct Folder {
    path: PathBuf,
    owner: Option<Plant>,
}

impl Layout {
    /// The folder for this plant's records: `data_dir`, or its own under `$XDG_STATE_HOME/zonetop`.
    /// It may not exist yet. The answer stays the same for this layout and its clones.
    pub fn folder(&self) -> PathBuf {
        self.data_dir.clone().unwrap_or_else(|| self.found_folder.get_or_init(|| find(self)).clone())
    }

    /// Notes in the folder, if it exists, what the plant is known by today. The next edit is recognised from that.
    /// Whoever may have created the folder calls this afterwards.
    pub fn claim_folder(&self) {
        let (folder, plant) = (self.folder(), Plant::of(self));
        let is_due =
            |known: OwnerFile| known.format <= FORMAT && known.plant != plant && plant.may_replace(&known.plant);
        if folder.parent() == Some(&root())
            && folder.is_dir()
            && owner_file(&folder).is_none_or(is_due)
            && let Ok(text) = serde_json::to_string_pretty(&OwnerFile { format: FORMAT, plant })
        {
            // A folder that cannot be written raises an alarm through the records, and the next start tries again.
            let _ = write_file(&folder.join(OWNER_FILE), &(text + "\n"));
        }
    }

    /// For a plant that has no folder yet: a sentence about another that may hold its past.
    pub fn similar_folder(&self) -> Option<String> {
        if self.data_dir.is_some() || self.path.is_none() || self.folder().exists() {
            return None;
        }
        let plant = Plant::of(self);
        let resembles = |folder: &Folder| plant.resembles(&folder.owner.clone().unwrap_or_else(|| folder.recorded()));
        let similar = folders().into_iter().filter(resembles).max_by_key(Folder::modified)?;
        let of = similar.owner.and_then(|owner| owner.layout).map(|file| format!(" ({file})")).unwrap_or_default();
        let path = similar.path.display();
        Some(printable(&format!(
            "{path} has the records of a similar plant{of}; if that is this one, set data_dir to that folder"
        )))
    }
}

fn find(layout: &Layout) -> PathBuf {
    let (plant, folders) = (Plant::of(layout), folders());
    let named: Vec<PathBuf> = layout.links.iter().map(|link| named_for(&link.settings.address.to_string())).collect();
    let first = named.first().cloned().unwrap_or_else(|| named_for(""));
    let best = |rank: &dyn Fn(&Folder) -> Option<(Match, usize)>| {
        let ranked = folders.iter().filter_map(|folder| Some((rank(folder)?, folder.modified(), &folder.path)));
        ranked.max().map(|(.., path)| path.clone())
    };
    let by_owner = |folder: &Folder| match &folder.owner {
        Some(owner) => Some((plant.matches(owner)?, plant.shared_links(owner, Link::same_instrument))),
        None => (folder.path == first).then_some((Match::FirstAddress, 0)),
    };
    let by_records = |folder: &Folder| {
        let recorded = folder.owner.is_none().then(|| folder.recorded())?;
        let shared = plant.shared_links(&recorded, Link::same_instrument);
        let is_named = recorded.links.is_empty() && named.contains(&folder.path);
        (shared > 0 || is_named).then_some((Match::RecordedLink, shared))
    };
    best(&by_owner).or_else(|| best(&by_records)).unwrap_or_else(|| {
        let (mut path, mut number) = (first.clone(), 1);
        while folders.iter().any(|folder| folder.path == path && folder.owner.is_some()) {
            number += 1;
            let mut name = first.clone().into_os_string();
            // No address gives a name with an underscore.
            name.push(format!("_{number}"));
            path = name.into();
        }
        path
    })
}

/// Where this user's plants have their folders.
pub fn root() -> PathBuf {
    let absolute = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let state = absolute("XDG_STATE_HOME").or_else(|| Some(absolute("HOME")?.join(".local/state")));
    state.unwrap_or_else(std::env::temp_dir).join("zonetop")
}

fn named_for(address: &str) -> PathBuf {
    root().join(address.trim_start_matches('/').replace(|c: char| !c.is_alphanumeric() && c != '.', "-"))
}

fn folders() -> Vec<Folder> {
    let paths = fs::read_dir(root()).into_iter().flatten().flatten().map(|entry| entry.path());
    let folder = |path: PathBuf| Folder { owner: owner_file(&path).map(|file| file.plant), path };
    paths.filter(|path| path.is_dir()).map(folder).collect()
}

fn owner_file(folder: &Path) -> Option<OwnerFile> {
    serde_json::from_str(&crate::domain::text::read_file(&folder.join(OWNER_FILE), 1).ok()?).ok()
}

impl Folder {
    /// As far as the links in its history and journal tell.
    fn recorded(&self) -> Plant {
        let open = |format| Database::new(format, &self.path).open_as_it_is().ok().flatten();
        let files = [&journal::FORMAT, &samples::FORMAT].into_iter().filter_map(open);
        let links = files.flat_map(|db| links::stored(&db).unwrap_or_default()).filter_map(|known| {
            let (device, address) = known.instrument.split_once('@')?;
            Some(Link::new(&known.name, device, &address.parse().ok()?))
        });
        Plant { links: links.collect(), ..Plant::default() }
    }

    /// When its records were last written. Looking at a file touches the folder, so the folder's own time won't do.
    fn modified(&self) -> Option<std::time::SystemTime> {
        let time = |name| fs::metadata(self.path.join(name)).ok()?.modified().ok();
        ["history.sqlite", "journal.sqlite", OWNER_FILE].into_iter().filter_map(time).max()
    }
}
