//! Generates `docs/flags.md` from the definition of the command line.

use clap::{Arg, ArgAction, Command, CommandFactory};
use zonetop::cli::Cli;

use super::{assert_current, code_words, page, table};
use crate::support::process::Home;

const INTRODUCTION: &str = "Look up a command's arguments and flags here. `zonetop COMMAND --help` prints the same. \
    [Commands](commands.md) has worked examples.";

/// The headings of `--help` whose flags many commands share, each with its heading on the page.
const SHARED: [(&str, &str); 2] = [("Target", "Target flags"), ("With DEVICE@ADDRESS", "Link flags")];

fn root() -> Command {
    let mut root = Cli::command();
    root.build();
    root
}

/// The command and all commands under it.
fn commands(command: &Command) -> Vec<&Command> {
    let inner = command.get_subcommands().filter(|inner| !inner.is_hide_set() && inner.get_name() != "help");
    std::iter::once(command).chain(inner.flat_map(commands)).collect()
}

/// The command as it is typed, such as `zonetop recipe apply`.
fn typed(command: &Command) -> &str {
    command.get_bin_name().unwrap_or(command.get_name())
}

fn arguments(command: &Command) -> impl Iterator<Item = &Arg> {
    let is_standard = |argument: &Arg| matches!(argument.get_action(), ArgAction::Help | ArgAction::Version);
    command.get_arguments().filter(move |argument| !argument.is_hide_set() && !is_standard(argument))
}

fn row(argument: &Arg) -> [String; 2] {
    let short = argument.get_short().map(|letter| format!("`-{letter}`, ")).unwrap_or_default();
    let help = argument.get_long_help().or(argument.get_help());
    let family = argument.get_help_heading().filter(|own| SHARED.iter().all(|(heading, _)| heading != own));
    let mut meaning: Vec<String> = family.iter().map(|heading| format!("{heading}:")).collect();
    meaning.extend(help.map(ToString::to_string));
    if argument.get_action().takes_values() {
        let choices: Vec<_> = argument.get_possible_values().iter().map(|one| one.get_name().to_owned()).collect();
        meaning.extend((!choices.is_empty()).then(|| format!("[one of: {}]", choices.join(", "))));
        meaning.extend(argument.get_default_values().iter().map(|value| format!("[default: {}]", value.display())));
    }
    [format!("{short}`{argument}`"), meaning.join(" ")]
}

fn rows_under(command: &Command, heading: &str) -> Vec<[String; 2]> {
    arguments(command).filter(|argument| argument.get_help_heading() == Some(heading)).map(row).collect()
}

fn section(command: &Command, root: &Command) -> Vec<String> {
    let shared: Vec<_> =
        SHARED.into_iter().filter(|(heading, _)| rows_under(command, heading) == rows_under(root, heading)).collect();
    let is_own = |argument: &&Arg| shared.iter().all(|&(heading, _)| argument.get_help_heading() != Some(heading));
    let mut own: Vec<&Arg> = arguments(command).filter(|argument| !argument.is_global_set()).filter(is_own).collect();
    own.sort_by_key(|argument| !argument.is_positional());
    let rows: Vec<_> = own.into_iter().map(row).collect();
    let links: Vec<String> = shared
        .iter()
        .map(|(_, title)| title.to_lowercase())
        .map(|title| format!("the [{title}](#{})", title.replace(' ', "-")))
        .collect();
    let examples = command.get_after_help().map(|text| format!("\n\n{text}")).unwrap_or_default();

    let mut paragraphs = vec![format!("## {}", typed(command))];
    paragraphs.extend(command.get_long_about().or(command.get_about()).map(ToString::to_string));
    paragraphs.push(format!("```text\n{}{examples}\n```", command.clone().render_usage()));
    paragraphs.extend((!rows.is_empty()).then(|| table(["Argument or flag", "Meaning"], &rows)));
    paragraphs.extend((!links.is_empty()).then(|| format!("It also takes {}.", links.join(" and "))));
    paragraphs
}

#[test]
fn the_page_of_flags_is_current() {
    let root = root();
    let global: Vec<_> = arguments(&root).filter(|argument| argument.is_global_set()).map(row).collect();
    let mut paragraphs = vec![INTRODUCTION.to_owned(), table(["With any command", "Meaning"], &global)];
    for (heading, title) in SHARED {
        let column = heading.replace("Target", "With any target");
        paragraphs.extend([format!("## {title}"), table([column.as_str(), "Meaning"], &rows_under(&root, heading))]);
    }
    paragraphs.extend(commands(&root).into_iter().flat_map(|command| section(command, &root)));
    assert_current("flags.md", "Flags of every command", &paragraphs);
}

#[test]
fn the_binary_offers_every_flag_on_the_page() {
    let (root, home) = (root(), Home::default());
    for command in commands(&root) {
        let words: Vec<&str> = typed(command).split(' ').skip(1).chain(["--help"]).collect();
        let help = home.run(&words).expect(0).stdout;
        for argument in arguments(command) {
            assert!(help.contains(&argument.to_string()), "{argument} is not in:\n{help}");
        }
    }
}

#[test]
fn the_list_of_commands_is_complete_and_names_no_flag_that_is_gone() {
    let (root, page) = (root(), page("commands.md"));
    let words = code_words(&page);
    for name in Cli::command().get_subcommands().filter(|command| !command.is_hide_set()).map(Command::get_name) {
        assert!(words.contains(&name), "docs/commands.md does not list {name}");
    }
    let known = commands(&root).into_iter().flat_map(Command::get_arguments).filter_map(Arg::get_long);
    let known: Vec<&str> = known.chain([""]).collect();
    for flag in words.iter().filter_map(|word| word.strip_prefix("--")) {
        assert!(known.contains(&flag), "docs/commands.md names --{flag}");
    }
}
