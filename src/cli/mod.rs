//! The command line. Each family of commands has its own module; `docs/commands.md` is the reference.

mod diagnose;
mod error;
mod install;
mod live;
mod panel;
mod records;
mod serve;
mod settings;
mod signals;
mod simulate;
mod target;
mod tune;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use error::{Error, Result};

/// A terminal supervisory panel for multi-zone temperature controllers.
///
/// With only a TARGET it opens the panel, and with nothing at all a start screen. Or try `zonetop demo`.
#[derive(Parser)]
#[command(name = "zonetop", version, args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    panel: panel::PanelArgs,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Simulate(simulate::Command),
    #[command(flatten)]
    Plant(live::Command),
    #[command(flatten)]
    Serve(serve::Command),
    #[command(flatten)]
    Record(records::Command),
    #[command(flatten)]
    Settings(settings::Command),
    #[command(flatten)]
    Tune(tune::Command),
    #[command(flatten)]
    Field(diagnose::Command),
    #[command(flatten)]
    Install(install::Command),
}

pub async fn run() -> ExitCode {
    let cli = Cli::parse();
    let result = match cli.command {
        None => cli.panel.run().await,
        Some(Command::Simulate(command)) => command.run().await,
        Some(Command::Plant(command)) => command.run().await,
        Some(Command::Serve(command)) => command.run().await,
        Some(Command::Record(command)) => command.run().await,
        Some(Command::Settings(command)) => command.run().await,
        Some(Command::Tune(command)) => command.run().await,
        Some(Command::Field(command)) => command.run().await,
        Some(Command::Install(command)) => command.run(),
    };
    let message = result.as_ref().err().map(|error| error.message.clone());
    for line in message.into_iter().chain(crate::history::take_losses()).collect::<Vec<_>>().join("\n").lines() {
        // With the terminal gone there is nobody left to tell.
        let _ = writeln!(std::io::stderr(), "zonetop: {}", crate::domain::text::printable(line));
    }
    result.map_or_else(|error| error.status.into(), |()| ExitCode::SUCCESS)
}
