//! The reference pages against the command line and the layout parser. Any page under `docs/` may document a thing.

use clap::{Command, CommandFactory};
use zonetop::cli::Cli;
use zonetop::domain::text::TomlFile;
use zonetop::layout::Layout;
use zonetop::profile::Device;

use crate::{files, project};

fn page(name: &str) -> String {
    std::fs::read_to_string(project("docs").join(name)).unwrap()
}

/// The words that a page sets as code.
fn code_words(page: &str) -> Vec<&str> {
    let code = page.split('`').skip(1).step_by(2);
    code.flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && !"-_".contains(c))).collect()
}

/// Every command as it is typed, with its flags.
fn commands(typed: &str, command: &Command) -> Vec<(String, Vec<String>)> {
    let shown = command.get_arguments().filter(|argument| !argument.is_hide_set());
    let flags = shown.filter_map(|argument| Some(format!("--{}", argument.get_long()?))).collect();
    let inner = command.get_subcommands().filter(|inner| !inner.is_hide_set());
    let inner = inner.flat_map(|inner| commands(&format!("{typed} {}", inner.get_name()), inner));
    std::iter::once((typed.to_owned(), flags)).chain(inner).collect()
}

fn parse(text: &str) -> Result<Layout, String> {
    Layout::parse(&TomlFile { path: "page.toml".into(), text: text.into() }).map_err(|error| error.to_string())
}

/// The keys of the table that `headings` opens, and of the tables in it, as the parser offers them for an unknown one.
fn layout_keys(headings: &str, path: &str) -> Vec<String> {
    let refusal = parse(&format!("{headings}\nqqqqqqqqqqqq = 1")).unwrap_err();
    let Some((_, known)) = refusal.split_once("\"qqqqqqqqqqqq\"; use one of ") else { return Vec::new() };
    let with_inner = |key: &str| {
        let inner = [format!("[{path}{key}]"), format!("[[{path}{key}]]")]
            .map(|heading| layout_keys(&format!("{headings}\n{heading}"), &format!("{path}{key}.")));
        [vec![key.to_owned()], inner.concat()].concat()
    };
    known.split(", ").filter(|key| !key.is_empty()).flat_map(with_inner).collect()
}

#[test]
fn every_command_and_flag_is_documented() {
    Cli::command().debug_assert();
    let (pages, reference) = (files("docs", "md"), page("commands.md"));
    let mut missing = Vec::new();
    for (typed, flags) in commands("zonetop", &Cli::command()) {
        let about_it: Vec<&String> = pages.iter().map(|(_, text)| text).filter(|text| text.contains(&typed)).collect();
        missing.extend(about_it.is_empty().then(|| typed.clone()));
        let words: Vec<&str> = about_it.into_iter().chain([&reference]).flat_map(|text| code_words(text)).collect();
        missing
            .extend(flags.iter().filter(|flag| !words.contains(&flag.as_str())).map(|flag| format!("{typed} {flag}")));
    }
    assert!(missing.is_empty(), "no page under docs/ mentions {missing:#?}");
}

#[test]
fn the_reference_names_no_flag_that_is_gone() {
    let mut known: Vec<String> = commands("", &Cli::command()).into_iter().flat_map(|(_, flags)| flags).collect();
    known.extend(["--", "--help", "--version"].map(String::from));
    for flag in code_words(&page("commands.md")).into_iter().filter(|word| word.starts_with("--")) {
        assert!(known.iter().any(|known| known == flag), "{flag}");
    }
}

#[test]
fn every_layout_key_is_documented() {
    let mut keys = layout_keys("", "");
    assert!(["data_dir", "baud", "sv_limits"].iter().all(|key| keys.iter().any(|own| own == key)), "{keys:?}");
    for device in Device::NAMES {
        keys.extend(Device::builtin(device).unwrap().profile().givens().map(|given| given.key.clone()));
    }
    let pages = files("docs", "md");
    let words: Vec<&str> = pages.iter().flat_map(|(_, text)| code_words(text)).collect();
    keys.retain(|key| !words.contains(&key.as_str()));
    assert!(keys.is_empty(), "no page under docs/ mentions {keys:?}");
}

#[test]
fn the_layout_on_the_page_is_valid() {
    let page = page("layout.md");
    let example = page.split("```toml").nth(1).unwrap().split("```").next().unwrap();
    assert_eq!(parse(example).unwrap().zone_id("preheat top").unwrap(), "furnace/1");
}

fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.chars().filter(|&c| c.is_alphanumeric() || "-_".contains(c)).collect()
}

#[test]
fn the_pages_link_to_files_and_headings_that_exist() {
    let folders = ["", "docs", "docs/instruments"].map(|folder| std::fs::read_dir(project(folder)).unwrap());
    let paths = folders.into_iter().flatten().map(|entry| entry.unwrap().path());
    let (mut links, mut broken) = (0, Vec::new());
    for path in paths.filter(|path| path.extension().is_some_and(|ending| ending == "md")) {
        let text = std::fs::read_to_string(&path).unwrap();
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, wanted) = target.split_once('#').unwrap_or((target, ""));
            let file = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_heading = |text: String| text.lines().any(|line| line.starts_with('#') && anchor(line) == wanted);
            if !(file.exists() && (wanted.is_empty() || std::fs::read_to_string(file).is_ok_and(has_heading))) {
                broken.push(format!("{}: {target}", path.display()));
            }
            links += 1;
        }
    }
    assert!(links > 50 && broken.is_empty(), "{broken:#?}");
}
