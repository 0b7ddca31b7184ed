//! Checks a profile's tables and resolves every name in them.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use indexmap::IndexMap;
use toml::Table;

use super::explain::Sources;
use super::expr::Node;
use super::file::{
    ChoiceFile, ItemFile, KindFile, ProfileFile, ResetsFile, RuleFile, SvRuleFile, VALUE_KEYS, ValueFile, read,
};
use super::item::{Case, SvRule, SvTarget, UnitSource, ValueRules};
use super::merge::{error_in, flatten};
use super::{
    AlarmRule, Expr, Item, ItemId, LinkFacts, Marks, Profile, Renamed, Resets, Rule, Scope, StateRule, ZoneIds,
    ZoneKind, needs, parse,
};
use crate::domain::decimal::Decimal;
use crate::domain::text::{FileError, Scalar, TomlFile, suggestion};
use crate::domain::{Access, Choice, Shape, keys};

/// Of types within types, and of names within `[define]`.
const MAX_NESTING: usize = 12;
const MAX_CASES: usize = 500;
const AUTOTUNED: [&str; 7] = ["p", "i", "d", "p_cool", "i_cool", "d_cool", "lba_time"];

pub(super) fn compile(name: &str, source: &TomlFile) -> Result<Profile, FileError> {
    let at = |place: String| move |why: String| error_in(source, &place, &why);
    let tables = flatten(source)?;
    let extends = tables.get("extends").and_then(toml::Value::as_str).map(str::to_lowercase);
    let file: ProfileFile = read(tables.clone()).map_err(at(String::new()))?;
    let link: LinkFacts = read(file.link.clone()).and_then(checked).map_err(at("link".into()))?;

    let mut written = screen_order(&file.item);
    written.extend(file.given.iter().map(|(key, table)| ("given", key, table)));
    let mut names = Names::new(&file, written.iter().map(|(_, key, _)| *key)).map_err(at(String::new()))?;
    for (name, table) in &file.types {
        names.types.insert(name.clone(), read(table.clone()).map_err(at(format!("type.{name}")))?);
    }
    for name in file.define.keys() {
        names.lookup(name).map_err(at("define".into()))?;
    }

    let items = written.iter().map(|(table, key, keys)| {
        names.item(key, (*keys).clone(), *table == "given").map_err(at(format!("{table}.{key}")))
    });
    let kinds = file.zone.iter().map(|(name, table)| {
        read(table.clone()).and_then(|kind| names.kind(name, kind, &link)).map_err(at(format!("zone.{name}")))
    });
    let mut profile = Profile {
        name: name.into(),
        base: extends.filter(|base| super::NAMES.contains(&base.as_str())).unwrap_or_else(|| name.into()),
        title: file.title.clone(),
        caveat: file.caveat.clone(),
        plausible: names.optional(link.plausible.as_ref()).map_err(at("link".into()))?,
        mismatch: names.rules(&link.mismatch).map_err(at("link".into()))?,
        items: items.collect::<Result<_, _>>()?,
        kinds: kinds.collect::<Result<_, _>>()?,
        link,
        defines: names.defines.take(),
        keys: names.keys,
        tables: tables.into(),
    };
    needs::derive(&mut profile).map_err(|(place, why)| at(place)(why))?;
    Ok(profile)
}

fn checked(link: LinkFacts) -> Result<LinkFacts, String> {
    let faults = [
        (link.protocols.is_empty(), "protocols must name at least one, such as [\"modbus-rtu\"]"),
        (!(1..=125).contains(&link.max_read), "max_read must be 1 to 125"),
        (link.units.0 > link.units.1, "units must be [lowest, highest]"),
        (link.baud == 0 || link.module_size == 0 || link.stride == Some(0), "baud, module_size and stride cannot be 0"),
    ];
    faults.into_iter().find(|(found, _)| *found).map_or(Ok(link), |(_, why)| Err(why.into()))
}

/// Groups in the order of their first item, and the gateway's own at the end.
fn screen_order(items: &IndexMap<String, Table>) -> Vec<(&'static str, &String, &Table)> {
    let text = |table: &Table, key: &str| table.get(key).and_then(toml::Value::as_str).unwrap_or_default().to_owned();
    let mut groups: IndexMap<(bool, String), Vec<_>> = IndexMap::new();
    for (key, table) in items {
        groups.entry((text(table, "scope") == "gateway", text(table, "group"))).or_default().push(("item", key, table));
    }
    groups.sort_by(|a, _, b, _| a.0.cmp(&b.0));
    groups.into_values().flatten().collect()
}

struct Names<'a> {
    file: &'a ProfileFile,
    keys: HashMap<String, ItemId>,
    types: HashMap<String, ValueFile>,
    defines: RefCell<HashMap<String, Expr>>,
    nesting: Cell<usize>,
}

impl<'a> Names<'a> {
    fn new(file: &'a ProfileFile, written: impl Iterator<Item = &'a String>) -> Result<Self, String> {
        let mut keys = HashMap::new();
        for (index, key) in (0..u16::MAX).zip(written) {
            if !key.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') {
                return Err(format!("the key {key:?} must consist of letters, digits and _"));
            }
            if keys.insert(key.clone(), ItemId(index)).is_some() || file.define.contains_key(key) {
                return Err(format!("{key:?} is used twice among items, givens and [define]; rename one"));
            }
        }
        if file.zone.is_empty() {
            return Err("a profile needs a [zone.NAME] table".into());
        }
        Ok(Self { file, keys, types: HashMap::new(), defines: RefCell::default(), nesting: Cell::new(0) })
    }

    fn id(&self, key: &str) -> Result<ItemId, String> {
        let close = || suggestion(key, self.file.item.keys().map(String::as_str));
        self.keys.get(key).copied().ok_or_else(|| format!("there is no item {key:?}{}", close()))
    }

    fn ids(&self, keys: &[String]) -> Result<Vec<ItemId>, String> {
        keys.iter().map(|key| self.id(key)).collect()
    }

    fn optional_id(&self, key: Option<&String>) -> Result<Option<ItemId>, String> {
        key.map(|key| self.id(key)).transpose()
    }

    fn lookup(&self, name: &str) -> Result<Expr, String> {
        if let Some(known) = self.defines.borrow().get(name) {
            return Ok(known.clone());
        }
        let Some(text) = self.file.define.get(name) else {
            return if name == "channel" { Ok(Node::Channel.into()) } else { Ok(Node::Item(self.id(name)?).into()) };
        };
        let expr = self.nested(name, || self.expr(text))?;
        self.defines.borrow_mut().insert(name.into(), expr.clone());
        Ok(expr)
    }

    fn nested<T>(&self, name: &str, inner: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
        if self.nesting.get() == MAX_NESTING {
            return Err(format!("{name:?} is defined in terms of itself"));
        }
        self.nesting.update(|depth| depth + 1);
        let result = inner();
        self.nesting.update(|depth| depth - 1);
        result
    }

    fn expr(&self, text: &Scalar) -> Result<Expr, String> {
        parse::parse(&text.0, &|name| self.lookup(name))
    }

    fn optional(&self, text: Option<&Scalar>) -> Result<Option<Expr>, String> {
        text.map(|text| self.expr(text)).transpose()
    }

    fn rules<'r>(&self, rules: impl IntoIterator<Item = &'r RuleFile>) -> Result<Vec<Rule>, String> {
        rules.into_iter().map(|rule| Ok(Rule { when: self.expr(&rule.when)?, because: rule.because.clone() })).collect()
    }

    fn item(&self, key: &str, mut table: Table, given: bool) -> Result<Item, String> {
        let value_keys = VALUE_KEYS.iter().filter_map(|key| table.remove_entry(*key)).collect();
        let mut value = ValueRules::default();
        self.add_cases(&read(value_keys)?, &[], key, &mut value)?;
        let own: ItemFile = read(table)?;
        let bits = value.shape.iter().any(|case| matches!(*case.then, Shape::Bits(_)));
        let marks = Marks {
            signed: own.signed.unwrap_or(true) && !bits,
            engineering: own.engineering.unwrap_or(false),
            typed_confirmation: own.typed_confirmation.unwrap_or(matches!(own.resets, Some(ResetsFile::Everything(_)))),
            setpoint: own.setpoint.unwrap_or(key == keys::SV),
            action: own.action.unwrap_or(false),
            restore: own
                .restore
                .unwrap_or(![keys::RUN, keys::MODE, keys::AUTOTUNE, keys::MANUAL_OUTPUT].contains(&key)),
            per_area: own.per_area.unwrap_or(false),
            autotuned: own.autotuned.unwrap_or(AUTOTUNED.contains(&key)),
        };
        if marks.signed && value.shape.iter().flat_map(|case| case.then.choices()).any(|choice| choice.code > 0x7FFF) {
            return Err("a choice's code is above 32767; add signed = false".into());
        }
        let (scope, address, group) = match (own.address, own.group) {
            _ if given => (Scope::Given, 0, String::new()),
            (Some(address), Some(group)) => (self.scope(own.scope.as_deref())?, address, group),
            (None, _) => return Err("the key \"address\" is missing; add it, or check the item's spelling".into()),
            (_, None) => return Err("the key \"group\" is missing; add it".into()),
        };
        own.one_shot.iter().try_for_each(|word| known_choice("one_shot", word, &value))?;
        let refusals = self.refusals(&own.refuses, &value)?;
        let is_stored = own.access == Access::Rw && !marks.action && !given;
        let engineering = self.file.engineering.iter().filter(|_| marks.engineering);
        Ok(Item {
            id: self.id(key)?,
            key: key.into(),
            name: own.name,
            group,
            help: own.help,
            address,
            scope,
            access: own.access,
            refresh: own.refresh,
            factory: self.optional(own.factory.as_ref())?,
            locks: self.rules(self.file.read_only.iter().chain(engineering).chain(&own.read_only))?,
            refusals,
            invalid: self.rules(&own.invalid)?,
            warns: self.rules(self.file.warns.iter().filter(|_| is_stored).chain(&own.warns))?,
            one_shot: own.one_shot,
            resets: match own.resets {
                None => Resets::Items(Vec::new()),
                Some(ResetsFile::Items(keys)) => Resets::Items(self.ids(&keys)?),
                Some(ResetsFile::Everything(word)) if word == "zone" => Resets::Zone,
                Some(ResetsFile::Everything(word)) if word == "unit" => Resets::Unit,
                Some(_) => return Err("resets takes a list of keys, \"zone\" or \"unit\"".into()),
            },
            moves_sv: own.moves_sv.iter().map(|rule| self.sv_rule(rule)).collect::<Result<_, _>>()?,
            delays_run: Duration::from_millis(own.delays_run_ms.into()),
            warning: own.warning,
            window: self.optional_id(own.window.as_ref())?,
            marks,
            scaled_by: Vec::new(),
            checked_by: Vec::new(),
            value,
        })
    }

    fn sv_rule(&self, rule: &SvRuleFile) -> Result<SvRule, String> {
        let target = match (&rule.to, &rule.with) {
            (Some(to), None) => SvTarget::To(self.expr(to)?),
            (None, Some(with)) => SvTarget::With(self.expr(with)?),
            (None, None) => SvTarget::Unknown,
            (Some(_), Some(_)) => return Err("an entry of moves_sv has both `to` and `with`; remove one".into()),
        };
        Ok(SvRule { when: self.optional(rule.when.as_ref())?, target })
    }

    fn refusals(
        &self,
        written: &IndexMap<String, Vec<RuleFile>>,
        value: &ValueRules,
    ) -> Result<Vec<(String, Rule)>, String> {
        let mut refusals = Vec::new();
        for (word, rules) in written {
            known_choice("refuses", word, value)?;
            refusals.extend(self.rules(rules)?.into_iter().map(|rule| (word.clone(), rule)));
        }
        Ok(refusals)
    }

    fn scope(&self, word: Option<&str>) -> Result<Scope, String> {
        Ok(match word.unwrap_or("zone") {
            "zone" => Scope::Zone(0),
            "module" => Scope::Module,
            "unit" => Scope::Unit,
            "gateway" => Scope::Gateway,
            kind => Scope::Zone(self.file.zone.get_index_of(kind).ok_or_else(|| {
                format!("unknown scope {kind:?}; use zone, module, unit, gateway or the name of a [zone] table")
            })?),
        })
    }

    /// Appends a table's cases, then its own keys, then its type's, each under the conditions `outer`.
    fn add_cases(&self, keys: &ValueFile, outer: &[Expr], item: &str, rules: &mut ValueRules) -> Result<(), String> {
        fn add<T>(cases: &mut Vec<Case<T>>, when: &[Expr], then: Option<T>) -> Result<(), String> {
            if cases.last().is_none_or(|last| !last.when.is_empty()) {
                cases.extend(then.map(|then| Case { when: when.to_vec(), then }));
            }
            if cases.len() > MAX_CASES { Err(format!("it has more than {MAX_CASES} cases")) } else { Ok(()) }
        }
        let when: Vec<Expr> = outer.iter().cloned().chain(self.optional(keys.condition.as_ref())?).collect();
        for case in &keys.when {
            self.add_cases(case, &when, item, rules)?;
        }
        let unit_from = self.optional_id(keys.unit_from.as_ref())?.map(UnitSource::ChoiceOf);
        let shape = match (&keys.choices, &keys.bits) {
            (Some(words), _) if item == keys::RUN => Some(Shape::Words(choices(words, i16::MIN.into()..=0xFFFF)?)),
            (Some(codes), _) => Some(Shape::Choices(choices(codes, i16::MIN.into()..=0xFFFF)?)),
            (None, Some(bits)) => Some(Shape::Bits(choices(bits, 0..=15)?)),
            (None, None) => None,
        };
        add(&mut rules.decimals, &when, self.optional(keys.decimals.as_ref())?)?;
        add(&mut rules.unit, &when, keys.unit.clone().map(UnitSource::Text).or(unit_from))?;
        add(&mut rules.per, &when, self.optional(keys.per.as_ref())?)?;
        add(&mut rules.shape, &when, shape.map(Arc::new))?;
        add(&mut rules.min, &when, self.optional(keys.min.as_ref())?)?;
        add(&mut rules.max, &when, self.optional(keys.max.as_ref())?)?;
        add(&mut rules.range_name, &when, keys.range_name.clone())?;
        let Some(name) = &keys.type_name else { return Ok(()) };
        let close = || suggestion(name, self.types.keys().map(String::as_str));
        let inherited = self.types.get(name).ok_or_else(|| format!("there is no [type.{name}]{}", close()))?;
        self.nested(name, || self.add_cases(inherited, &when, item, rules))
    }

    fn kind(&self, name: &str, kind: KindFile, link: &LinkFacts) -> Result<ZoneKind, String> {
        let count = kind.count.unwrap_or(1);
        if !(1..=128).contains(&count) || (count > 1 && link.zone_ids == ZoneIds::Unit) {
            return Err("count must be 1 to 128, and above 1 it needs zone_ids = \"unit.channel\" in [link]".into());
        }
        let sources =
            Sources { tables: &self.file.explain, item: &|key| self.id(key), name: &|name| self.lookup(name) };
        let alarms = kind.alarms.into_iter().map(|alarm| {
            let renamed = alarm.renamed.map(|new| {
                let explain = sources.explain(&new.explain, &alarm.label)?;
                self.expr(&new.when).map(|when| Renamed { when, name: new.name, label: new.label, explain })
            });
            if alarm.bit.is_some_and(|bit| bit > 15) {
                return Err(format!("the bit of the alarm {:?} must be 0 to 15", alarm.name));
            }
            Ok(AlarmRule {
                explain: sources.explain(&alarm.explain, &alarm.label)?,
                name: alarm.name,
                label: alarm.label,
                item: self.id(&alarm.item)?,
                bit: alarm.bit,
                type_item: self.optional_id(alarm.type_item.as_ref())?,
                limit: self.optional_id(alarm.limit.as_ref())?,
                renamed: renamed.transpose()?,
            })
        });
        let states = kind.states.into_iter().map(|state| {
            self.expr(&state.when).map(|when| StateRule { when, label: state.label, hides_pv: state.hides_pv })
        });
        let aliases = kind.keys.into_iter().map(|(alias, key)| self.id(&key).map(|item| (alias, item)));
        Ok(ZoneKind {
            name: name.into(),
            count,
            pv: self.id(&kind.pv)?,
            sv: self.optional_id(kind.sv.as_ref())?,
            mv: self.optional_id(kind.mv.as_ref())?,
            extras: self.ids(&kind.extras)?,
            used: self.optional(kind.used.as_ref())?,
            run: self.optional(kind.run.as_ref())?,
            manual: self.optional(kind.manual.as_ref())?,
            autotune: self.optional(kind.autotune.as_ref())?,
            aliases: aliases.collect::<Result<_, _>>()?,
            alarms: alarms.collect::<Result<_, _>>()?,
            states: states.collect::<Result<_, _>>()?,
            overrange: overrange(kind.overrange)?,
            no_sensor: kind.no_sensor.into_iter().map(no_sensor_word).collect::<Result<_, _>>()?,
        })
    }
}

fn known_choice(key: &str, word: &str, value: &ValueRules) -> Result<(), String> {
    let words = || value.shape.iter().flat_map(|case| case.then.choices()).map(|choice| choice.word.as_str());
    if words().any(|known| known == word) {
        return Ok(());
    }
    Err(format!("{key} names {word:?}, which is none of its choices{}", suggestion(word, words())))
}

/// Per cent as a share. The default is as far as an RKC FB lets its input error points be set.
fn overrange(percent: Option<Decimal>) -> Result<Decimal, String> {
    let percent = Some(percent.unwrap_or(5.into())).filter(|percent| (Decimal::ZERO..=1000.into()).contains(percent));
    let share = percent.and_then(|percent| percent.floor(2).checked_mul(Decimal::new(1, 2)));
    share.ok_or_else(|| "overrange must be 0 to 1000, in per cent of the span".into())
}

fn no_sensor_word(number: i64) -> Result<u16, String> {
    let word = u16::try_from(number).or_else(|_| i16::try_from(number).map(i16::cast_unsigned));
    word.map_err(|_| format!("no_sensor: {number} does not fit in a register; write it without its decimal point"))
}

fn choices(
    written: &IndexMap<String, ChoiceFile>,
    codes: std::ops::RangeInclusive<i64>,
) -> Result<Vec<Choice>, String> {
    let mut choices: Vec<Choice> = Vec::new();
    for (code, choice) in written {
        let number = code.parse().ok().filter(|number| codes.contains(number));
        let number =
            number.ok_or_else(|| format!("{code:?} must be a number, {} to {}", codes.start(), codes.end()))?;
        let choice = match choice {
            ChoiceFile::Label(label) => Choice::new(number, label.clone(), None),
            ChoiceFile::Range(sensor, low, high, unit) => {
                let label = format!("{sensor} {low} to {high} {unit}").trim_end().into();
                Choice::new(number, label, Some((*low, *high, unit.clone())))
            }
        };
        if choices.iter().any(|earlier| earlier.word == choice.word) {
            return Err(format!("two choices are both called {:?}; make them differ before any colon", choice.word));
        }
        choices.push(choice);
    }
    choices.sort_by_key(|choice| choice.code);
    Ok(choices)
}
