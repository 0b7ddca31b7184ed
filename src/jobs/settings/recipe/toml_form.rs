//! Recipes in TOML, format 1.

use std::collections::HashSet;
use std::path::Path;

use indexmap::IndexMap;
use serde::Deserialize;
use toml::Spanned;

use super::{FORMAT, KEYS, LIMIT_MB, Recipe, RecipeRow, Tally, unknown_key};
use crate::domain::text::{FileError, Scalar, TomlFile, name_key};
use crate::jobs::settings::{Value, quoted};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: Option<i64>,
    #[serde(default)]
    recipe: Vec<RecipeTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RecipeTable {
    name: Spanned<Scalar>,
    zones: Vec<Spanned<IndexMap<String, Scalar>>>,
}

pub fn read(path: &Path) -> Result<Vec<Recipe>, FileError> {
    let source = TomlFile::read(path, LIMIT_MB)?;
    source.check_format(FORMAT)?;
    let line_ends: Vec<usize> = source.text.match_indices('\n').map(|(at, _)| at).collect();
    let row = |table: Spanned<IndexMap<String, Scalar>>, tally: &mut Tally| {
        let (span, mut values) = (table.span(), table.into_inner());
        let zone = values.shift_remove("zone");
        let zone = zone.ok_or_else(|| source.error(span.clone(), "the key \"zone\" is missing; add it"))?;
        if let Some(key) = values.keys().find(|key| !KEYS.contains(&key.as_str())) {
            return Err(source.error(span, unknown_key(key)));
        }
        let mut values: IndexMap<_, _> = values.into_iter().map(|(key, text)| (key, Value::new(&text.0))).collect();
        values.shrink_to_fit();
        let line = line_ends.partition_point(|&end| end < span.start) + 1;
        let row = RecipeRow { zone: zone.0.trim().into(), values, line, is_from_csv: false };
        tally.add_row(&row).map(|()| row).map_err(|why| source.error(span, why))
    };
    let (mut recipes, mut names, mut tally) = (Vec::new(), HashSet::new(), Tally::default());
    let inline = source.parse_without::<File>(&["recipe"])?.recipe;
    for table in inline.into_iter().map(Ok).chain(source.each_large::<RecipeTable>("recipe")) {
        let table = table?;
        tally.add_recipe().map_err(|why| source.error(table.name.span(), why))?;
        let name = table.name.get_ref().0.trim().to_owned();
        if name.is_empty() {
            return Err(source.error(table.name.span(), "the recipe's name is empty; give it one"));
        }
        if !names.insert(name_key(&name)) {
            return Err(source.error(table.name.span(), format!("two recipes are called {name:?}; rename one")));
        }
        let rows = table.zones.into_iter().map(|table| row(table, &mut tally)).collect::<Result<_, _>>()?;
        recipes.push(Recipe { name, rows });
    }
    Ok(recipes)
}

pub fn text(recipes: &[Recipe]) -> String {
    let mut lines = vec![format!("format = {FORMAT}")];
    for recipe in recipes {
        lines.push(format!("\n[[recipe]]\nname = {}\nzones = [", quoted(&recipe.name)));
        for row in &recipe.rows {
            let values = row.values.iter().map(|(key, value)| format!(", {key} = {}", quoted(&value.to_string())));
            lines.push(format!("  {{ zone = {}{} }},", quoted(&row.zone), values.collect::<Vec<_>>().concat()));
        }
        lines.push("]".into());
    }
    lines.join("\n") + "\n"
}
