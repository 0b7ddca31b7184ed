//! Opens the panel, or without a TARGET the start screen.

use std::io::Write;

use clap::{Args, CommandFactory};

use super::demo_plant::RunningDemo;
use super::target::LinkFlags;
use super::{Cli, Error, Result};
use crate::domain::Sharing;
use crate::layout::Layout;
use crate::service::{Use, tune};
use crate::{ipc, ui};

#[derive(Args)]
pub struct PanelArgs {
    /// A layout file, or DEVICE@ADDRESS such as srj@gateway-1 or jir@/dev/ttyUSB0
    target: Option<String>,
    #[command(flatten)]
    look: LookArgs,
    #[command(flatten)]
    flags: LinkFlags,
}

#[derive(Args)]
pub struct LookArgs {
    /// Draw lines, bars and charts with ASCII characters
    #[arg(long)]
    ascii: bool,
}

impl PanelArgs {
    pub async fn run(mut self) -> Result {
        if let Some(target) = &self.target {
            return show(self.flags.layout(target)?, &self.look).await;
        }
        let read_only = std::mem::take(&mut self.flags.read_only);
        if self.flags != LinkFlags::default() {
            return Err(Error::refused("give a TARGET; without one, only --ascii and --read-only apply"));
        }
        if ui::require_terminal().is_err() {
            // The status says it all, if nobody reads this.
            let _ = write!(std::io::stderr(), "{}", Cli::command().render_help());
            return Err(Error::refused(""));
        }
        let mut demo = None;
        let start_demo = async || Ok(demo.insert(RunningDemo::usual().await.map_err(|error| error.message)?).layout());
        ui::start(self.look.look(), read_only, start_demo).await?;
        demo.map_or(Ok(()), RunningDemo::end)
    }
}

impl LookArgs {
    fn look(&self) -> ui::Look {
        ui::Look { ascii: self.ascii, no_colour: std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty()) }
    }
}

/// Runs the panel until the person quits.
pub async fn show(layout: Layout, look: &LookArgs) -> Result {
    ui::require_terminal().map_err(Error::refused)?;
    let service = ipc::open(layout.clone(), Use::Panel).await?;
    let shown = ui::run(service.clone(), layout.clone().into(), look.look()).await;
    let last = service.snapshot();
    if last.sharing == Sharing::Holding && last.tuning.tests.iter().any(|test| !test.is_over() && !test.is_stranded()) {
        // After a hang-up there is nobody to tell.
        let _ = writeln!(std::io::stderr(), "Ending the step test, and restoring its zone…");
    }
    tune::close(service, &layout).await.map_err(Error::failed)?;
    Ok(shown?)
}
