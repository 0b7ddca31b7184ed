//! Reads a layout file. Every error gives the line and the cure.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use serde::Deserialize;
use toml::Spanned;

use super::advisories::AdvisoryKeys;
use super::alarms::AlarmKeys;
use super::history::HistoryKeys;
use super::keys::beside;
use super::link::givens;
use super::{AdvisoryRules, Layout, LinkKeys, LinkLayout, ZoneLayout};
use crate::domain::decimal::Decimal;
use crate::domain::text::{FileError, Scalar, TomlFile, name_key, printable};
use crate::profile::{Device, Profile};

const FORMAT: i64 = 1;
const LIMIT_MB: u64 = 8;
const MAX_LINKS: usize = 500;
const MAX_ZONES: usize = 40_000;
const MAX_NAME: usize = 80;

type Key = Option<Spanned<Scalar>>;
type GivenTable = Option<IndexMap<String, Spanned<Scalar>>>;
/// Users' profiles by their files, so that all links with one share it.
type Profiles = HashMap<PathBuf, Arc<Profile>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LayoutFile {
    #[serde(rename = "format")]
    _format: Option<i64>,
    name: Key,
    data_dir: Option<PathBuf>,
    interval: Key,
    #[serde(default)]
    read_only: bool,
    #[serde(default)]
    access: super::access::Access,
    alarms: Option<AlarmKeys>,
    #[serde(default)]
    history: HistoryKeys,
    prometheus: Option<super::prometheus::PrometheusKeys>,
    mqtt: Option<super::mqtt::MqttKeys>,
    advisories: Option<AdvisoryKeys>,
    #[serde(default)]
    link: Vec<Spanned<LinkFile>>,
    #[serde(default)]
    zone: Vec<ZoneFile>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LinkFile {
    name: Spanned<Scalar>,
    device: Key,
    profile: Key,
    address: Spanned<Scalar>,
    protocol: Key,
    units: Option<Spanned<Units>>,
    baud: Key,
    parity: Key,
    data_bits: Key,
    stop_bits: Key,
    timeout: Key,
    write_timeout: Key,
    pause: Key,
    open_delay: Key,
    ignore_transaction_id: Option<Spanned<bool>>,
    interval: Key,
    #[serde(default)]
    fixed_unit: bool,
    #[serde(default)]
    read_only: bool,
    given: GivenTable,
    alarms: Option<AlarmKeys>,
    advisories: Option<AdvisoryKeys>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "units takes a list such as \"1-4,7\"")]
enum Units {
    Text(Scalar),
    List(Vec<Scalar>),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ZoneFile {
    id: Spanned<Scalar>,
    name: Key,
    group: Key,
    sv_limits: Option<Spanned<Vec<Decimal>>>,
    alarms: Option<AlarmKeys>,
    advisories: Option<AdvisoryKeys>,
    given: GivenTable,
}

impl Layout {
    pub fn load(path: &Path) -> Result<Self, FileError> {
        Self::parse(&TomlFile::read(path, LIMIT_MB)?)
    }

    /// Paths in the file are relative to its folder.
    pub fn parse(source: &TomlFile) -> Result<Self, FileError> {
        source.check_format(FORMAT)?;
        let mut file: LayoutFile = source.parse_without(&["zone"])?;
        for zone in source.each("zone").take(MAX_ZONES + 1) {
            file.zone.push(zone?);
        }
        let whole = |why: String| FileError::new(&source.path, None, why);
        if file.link.is_empty() {
            return Err(whole("there is no link; add a [[link]] table with name, device and address".into()));
        }
        if file.link.len() > MAX_LINKS || file.zone.len() > MAX_ZONES {
            return Err(whole(format!("a layout has at most {MAX_LINKS} links and {MAX_ZONES} zones; split it")));
        }
        let stem = || printable(&source.path.file_stem().unwrap_or_default().to_string_lossy());
        let mut layout = Self::of(&name(source, file.name.as_ref())?.unwrap_or_else(stem), Vec::new());
        layout.path = Some(source.path.clone());
        layout.data_dir = file.data_dir.as_ref().map(|folder| beside(source, folder));
        layout.access = file.access.in_file(&source.path);
        let mut profiles = Profiles::new();
        for link in &file.link {
            layout.add_link(source, &file, link, &mut profiles)?;
        }
        layout.history = file.history.rules(source)?;
        layout.prometheus = file.prometheus.as_ref().map(|keys| keys.rules(source)).transpose()?;
        layout.mqtt = file.mqtt.as_ref().map(|keys| keys.rules(source, &layout)).transpose()?;
        layout.alarms = layout.alarms.with(source, file.alarms.as_ref(), &layout.links)?;
        let advisories = AdvisoryKeys::over(file.advisories.as_ref(), source, AdvisoryRules::default())?;
        for (link, table) in layout.links.iter_mut().zip(&file.link) {
            link.alarms = layout.alarms.with(source, table.get_ref().alarms.as_ref(), std::slice::from_ref(link))?;
            link.advisories = AdvisoryKeys::over(table.get_ref().advisories.as_ref(), source, advisories)?;
        }
        let mut names = HashSet::new();
        for zone in &file.zone {
            if let Some(written) = &zone.name
                && !names.insert(name_key(&written.get_ref().0))
            {
                return Err(source.error(written.span(), "another zone has this name; names must differ"));
            }
            layout.add_zone(source, zone)?;
        }
        Ok(layout)
    }

    fn add_link(
        &mut self,
        source: &TomlFile,
        file: &LayoutFile,
        table: &Spanned<LinkFile>,
        profiles: &mut Profiles,
    ) -> Result<(), FileError> {
        let link = table.get_ref();
        let own_name = name(source, Some(&link.name))?.unwrap_or_default();
        if own_name.contains('/') || self.link_index(&own_name).is_ok() {
            return Err(source.error(link.name.span(), "each link needs a name of its own, without a /"));
        }
        let interval = if link.interval.is_some() { &link.interval } else { &file.interval };
        let text = |key: &Key| key.as_ref().map(|text| text.get_ref().0.clone());
        let mut keys = LinkKeys {
            address: link.address.get_ref().0.clone(),
            protocol: text(&link.protocol),
            units: link.units.as_ref().map(|units| match units.get_ref() {
                Units::Text(text) => text.0.clone(),
                Units::List(list) => list.iter().map(|unit| unit.0.as_str()).collect::<Vec<_>>().join(","),
            }),
            baud: text(&link.baud),
            parity: text(&link.parity),
            data_bits: text(&link.data_bits),
            stop_bits: text(&link.stop_bits),
            timeout: text(&link.timeout),
            write_timeout: text(&link.write_timeout),
            pause: text(&link.pause),
            open_delay: text(&link.open_delay),
            ignore_transaction_id: link.ignore_transaction_id.as_ref().is_some_and(|key| *key.get_ref()),
            interval: text(interval),
            fixed_unit: link.fixed_unit,
            read_only: link.read_only || file.read_only,
            given: Vec::new(),
        };
        if keys.address.starts_with("./") || keys.address.starts_with("../") {
            keys.address = beside(source, Path::new(&keys.address)).to_string_lossy().into();
        }
        let mut built = keys.build(&own_name, device(source, table, profiles)?).map_err(|(key, why)| {
            let written = match key {
                "protocol" => link.protocol.as_ref().map(Spanned::span),
                "units" => link.units.as_ref().map(Spanned::span),
                "baud" => link.baud.as_ref().map(Spanned::span),
                "parity" => link.parity.as_ref().map(Spanned::span),
                "data_bits" => link.data_bits.as_ref().map(Spanned::span),
                "stop_bits" => link.stop_bits.as_ref().map(Spanned::span),
                "timeout" => link.timeout.as_ref().map(Spanned::span),
                "write_timeout" => link.write_timeout.as_ref().map(Spanned::span),
                "pause" => link.pause.as_ref().map(Spanned::span),
                "open_delay" => link.open_delay.as_ref().map(Spanned::span),
                "ignore_transaction_id" => link.ignore_transaction_id.as_ref().map(Spanned::span),
                "interval" => interval.as_ref().map(Spanned::span),
                _ => None,
            };
            source.error(written.unwrap_or_else(|| link.address.span()), format!("{key}: {why}"))
        })?;
        built.given = given(source, &built, &link.given)?;
        if let Some(other) = self.links.iter().find(|other| other.settings.address == built.settings.address) {
            let why = format!("the link {:?} has this address too, and it takes one client; merge the two", other.name);
            return Err(source.error(link.address.span(), why));
        }
        self.links.push(built);
        Ok(())
    }

    fn add_zone(&mut self, source: &TomlFile, zone: &ZoneFile) -> Result<(), FileError> {
        let at_id = |why: &str| source.error(zone.id.span(), why);
        let (index, place) = self.locate(zone.id.get_ref().0.trim()).map_err(|why| at_id(&why))?;
        let place = place.ok_or_else(|| at_id("a gateway is no zone; give a zone's number"))?;
        let own_name = name(source, zone.name.as_ref())?;
        if let (Some(Ok(other)), Some(written)) = (own_name.as_ref().map(|name| self.locate(name)), &zone.name)
            && other != (index, Some(place))
        {
            return Err(source.error(written.span(), "this name reads as another zone's id; add a word to it"));
        }
        let sv_limits = zone.sv_limits.as_ref().map(|limits| match limits.get_ref()[..] {
            [low, high] if low <= high => Ok((low, high)),
            _ => Err(source.error(limits.span(), "sv_limits takes [low, high], such as [0, 650.5]")),
        });
        let built = ZoneLayout {
            name: own_name,
            group: name(source, zone.group.as_ref())?,
            sv_limits: sv_limits.transpose()?,
            alarms: self.links[index].alarms.with(source, zone.alarms.as_ref(), &self.links[index..=index])?,
            advisories: AdvisoryKeys::over(zone.advisories.as_ref(), source, self.links[index].advisories)?,
            given: given(source, &self.links[index], &zone.given)?,
        };
        match self.links[index].zones.insert(place, built) {
            Some(_) => Err(at_id("this zone is listed twice; merge the two tables")),
            None => Ok(()),
        }
    }
}

fn device(source: &TomlFile, table: &Spanned<LinkFile>, profiles: &mut Profiles) -> Result<Device, FileError> {
    let link = table.get_ref();
    let builtin =
        |name: &Spanned<Scalar>| Device::builtin(&name.get_ref().0).map_err(|why| source.error(name.span(), why));
    match (&link.device, &link.profile) {
        (Some(name), None) => builtin(name),
        (named, Some(path)) => {
            let file = beside(source, Path::new(&path.get_ref().0));
            let profile = match profiles.get(&file) {
                Some(loaded) => Arc::clone(loaded),
                None => Profile::load(&file).map_err(|error| match error.line {
                    Some(_) => error,
                    None => source.error(path.span(), error.to_string()),
                })?,
            };
            profiles.insert(file, Arc::clone(&profile));
            let custom = Device::custom(profile);
            match named {
                Some(name) if !name.get_ref().0.eq_ignore_ascii_case(&custom.name) => {
                    Err(source.error(name.span(), "the profile does not extend this device; leave device out"))
                }
                _ => Ok(custom),
            }
        }
        (None, None) => {
            let why = format!("this link has no device; add one of {}, or a profile", Device::NAMES.join(", "));
            Err(source.error(table.span(), why))
        }
    }
}

fn given(source: &TomlFile, link: &LinkLayout, table: &GivenTable) -> Result<super::Givens, FileError> {
    let mut all = super::Givens::new();
    for (key, value) in table.iter().flatten() {
        let written = [(key.clone(), value.get_ref().0.clone())];
        all.extend(givens(&link.device, &written).map_err(|why| source.error(value.span(), why))?);
    }
    Ok(all)
}

fn name(source: &TomlFile, written: Option<&Spanned<Scalar>>) -> Result<Option<String>, FileError> {
    let check = |span: Range<usize>, text: &str| match text.chars().count() {
        1..=MAX_NAME => Ok(printable(text)),
        _ => Err(source.error(span, format!("a name has 1 to {MAX_NAME} characters"))),
    };
    written.map(|text| check(text.span(), text.get_ref().0.trim())).transpose()
}
