//! `hedgelog view`.
//!
//! One thread reads each [`source`] into batches of lines. The threads of a [`pool`] parse, select
//! and format the batches ([`judge`]). The first thread then [`merge`]s their results by time, and
//! hands them to a presenter: [`tail`], which is also the plain listing, [`story`] or [`summary`].

mod doubts;
mod fields;
mod group;
mod histogram;
mod item;
mod judge;
mod look;
mod merge;
mod moment;
mod pool;
mod printer;
mod ranking;
mod render;
mod screen;
mod select;
mod setup;
mod source;
mod stacks;
mod story;
mod summary;
mod tail;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use hedgelog_core::{Link, Sink};
use hedgelog_mask::Masker;

use self::judge::Task;
use self::look::{Formats, Look};
use self::merge::Merge;
use self::pool::Pool;
use self::printer::{Presenter, Printer};
use self::screen::Screen;
use self::select::Selection;
use self::setup::Setup;
use self::story::{Story, Wanted};
use self::summary::Summary;
use self::tail::Tail;
use crate::secrets::Secrets;
use crate::{input, parse, report};

/// Less input than this is done before threads have started.
const LITTLE: u64 = 256 << 10;

const EXAMPLES: &str = "\
Examples:
  kubectl logs -f shop | hedgelog view
  hedgelog view --level warn --since 2h logs/app.log logs/*.gz
  hedgelog view --where 'status >= 500 and path like /api/*' --format json app.log
  hedgelog view --group-by request_id --whole --level error api.log worker.log
  hedgelog view --summary --since yesterday logs/*";

/// Show the logs of any service for reading, filtered and masked
///
/// It knows every format that hedgelog writes; the usual loggers of JavaScript, Python, Go, Java,
/// .NET and PHP; databases, Kubernetes, the journal and OpenTelemetry's files. Several files are
/// merged by time. Lines that are not records pass through.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct View {
    /// Log files, and archives of gzip, zstd, xz and bzip2; - is stdin
    #[arg(value_name = "FILE", default_value = input::STDIN)]
    paths: Vec<PathBuf>,
    /// Keep reading as the files grow, and across their rotation
    #[arg(short, long)]
    follow: bool,
    #[command(flatten)]
    secrets: Secrets,
    #[command(flatten, next_help_heading = "Selection")]
    selection: select::Options,
    #[command(flatten, next_help_heading = "Arrangement")]
    arrangement: Arrangement,
    #[command(flatten, next_help_heading = "Output")]
    look: Look,
    /// Page the output of pipes and followed files too, if it goes to a terminal
    #[arg(long, help_heading = "Output")]
    pager: bool,
    /// Never page the output
    #[arg(short = 'P', long, overrides_with = "pager", help_heading = "Output")]
    no_pager: bool,
    #[command(flatten, next_help_heading = "Other loggers")]
    logger: parse::Options,
}

#[derive(clap::Args)]
struct Arrangement {
    /// Only the last N selected lines; with --follow, those and what is added
    #[arg(short = 'n', long, value_name = "N", conflicts_with_all = ["group_by", "summary"])]
    tail: Option<usize>,
    /// Group the records by a field such as request_id, with elapsed times; of several fields, the
    /// first that a record has
    #[arg(short, long, value_name = "FIELD", value_delimiter = ',', value_parser = field)]
    group_by: Vec<String>,
    /// Show every record of the groups in which one is selected
    #[arg(long, requires = "group_by")]
    whole: bool,
    /// Draw the levels of the selected records over time, and list the most frequent errors
    #[arg(long, conflicts_with_all = ["group_by", "follow", "format", "raw", "with_filename"])]
    summary: bool,
}

impl View {
    pub(crate) fn execute(self) -> anyhow::Result<ExitCode> {
        let masker = self.secrets.masker()?;
        self.show(masker, Box::new(io::stdout()))
    }

    /// `out` stands for stdout.
    pub(crate) fn show(self, masker: Masker, out: Box<dyn Write>) -> anyhow::Result<ExitCode> {
        let stdout = hedgelog_sink::Console::stdout().open(&Link::default())?;
        // A pipe may never end, and a pager would stop at its first screenful.
        let ends = !self.follow && self.paths.iter().all(|path| input::size(path).is_some());
        let is_paged = stdout.is_terminal() && !self.no_pager && (ends || self.pager);
        let run = self.prepare(masker.clone(), stdout.is_terminal(), stdout.width())?;
        let mut screen = Screen::new(out, is_paged, masker, || input::progress(&run.paths));
        let is_complete = run.present(&mut screen);
        screen.close()?;
        Ok(if is_complete? { ExitCode::SUCCESS } else { report::FAILED.into() })
    }

    fn prepare(
        self,
        masker: Masker,
        is_terminal: bool,
        width: Option<usize>,
    ) -> anyhow::Result<Run> {
        let Self { paths, follow, selection, arrangement, look, logger, .. } = self;
        let name = |path: &PathBuf| report::visible(&masker.mask(&input::name(path)));
        let names: Vec<_> = paths.iter().map(name).collect();
        let is_grouped = !arrangement.group_by.is_empty();
        let margin = usize::from(look.with_filename) * printer::names_width(&names)
            + usize::from(is_grouped) * printer::ELAPSED_WIDTH;
        let surface = look.surface(is_terminal, width.map(|width| width.saturating_sub(margin)));
        // A bad format is refused before a pager has the screen.
        Formats::new(&look, &surface, is_grouped)?;
        let selection = Selection::new(selection, &look.typed_zone());
        let setup = Setup {
            needs_time: selection.times.is_some()
                || paths.len() > 1
                || is_grouped
                || arrangement.summary,
            needs_level: selection.level.is_some()
                || selection.condition.is_some()
                || look.shows_level(),
            layout: look.layout(),
            rules: masker.snapshot(),
            group_by: arrangement.group_by.clone(),
            logger,
            selection,
            look,
            surface,
            is_terminal,
            masker,
            names,
        };
        Ok(Run { paths, follow, arrangement, setup })
    }
}

struct Run {
    paths: Vec<PathBuf>,
    follow: bool,
    arrangement: Arrangement,
    setup: Setup,
}

impl Run {
    /// Says whether every input could be read.
    fn present(&self, screen: &mut Screen) -> anyhow::Result<bool> {
        let printer = &mut Printer::new(&self.setup, screen)?;
        let Arrangement { tail, ref group_by, whole, summary } = self.arrangement;
        if summary {
            return self.read(
                Task::Count,
                &mut Summary::new(self.setup.look.shown_zone()),
                printer,
                false,
            );
        }
        if group_by.is_empty() {
            let task = if tail.is_some() { Task::Select } else { Task::Show };
            return self.read(task, &mut Tail::new(tail), printer, false);
        }
        let can_reread = !self.follow && self.paths.iter().all(|path| input::is_file(path));
        let mut wanted = (whole && can_reread).then(Wanted::default);
        if let Some(wanted) = &mut wanted {
            self.read(Task::Group { takes_all: false }, wanted, printer, true)?;
        }
        let story = &mut Story::new(group_by, self.setup.look.shown_zone(), wanted, self.follow);
        self.read(Task::Group { takes_all: whole }, story, printer, false)
    }

    fn read(
        &self,
        task: Task,
        presenter: &mut dyn Presenter,
        printer: &mut Printer<'_>,
        is_quiet: bool,
    ) -> anyhow::Result<bool> {
        let size: Option<u64> = self.paths.iter().map(|path| input::size(path)).sum();
        std::thread::scope(|scope| {
            let pool = Pool::new(scope, &self.setup, task, size.is_none_or(|size| size > LITTLE))?;
            let merge = Merge::new(&self.paths, self.follow, is_quiet, pool);
            merge.run(presenter, printer).context("cannot write to stdout")
        })
    }
}

fn field(name: &str) -> Result<String, &'static str> {
    Some(name.trim().to_owned())
        .filter(|name| !name.is_empty())
        .ok_or("expected the name of a field")
}
