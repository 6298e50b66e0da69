//! `hedgelog man`.

use std::io::{self, Write};
use std::process::ExitCode;

use clap_mangen::Man;

const ENDING: &str = r".SH ENVIRONMENT
.TP
\fBHEDGELOG_PAGER\fR, \fBPAGER\fR
The pager of \fBview\fR. An empty value turns paging off.
.TP
\fBNO_COLOR\fR, \fBCLICOLOR_FORCE\fR
Turn colour off and on, unless \fB\-\-color\fR is given.
.TP
\fBTZ\fR
The local time zone.
.SH EXIT STATUS
2 if something could not be read, parsed or written. 1 if \fBscan\fR found a secret, or \fBcheck\fR a fault.
\fBrun\fR has the status of its command.
";

/// Prints one page in roff, with a section for each subcommand.
pub(crate) fn print(command: clap::Command) -> anyhow::Result<ExitCode> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let mut page = Vec::new();
    let whole = Man::new(command.clone());
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    whole.render_synopsis_section(&mut page)?;
    whole.render_description_section(&mut page)?;
    for subcommand in command.get_subcommands() {
        let (part, mut sections) = (Man::new(subcommand.clone()), Vec::new());
        part.render_synopsis_section(&mut sections)?;
        part.render_description_section(&mut sections)?;
        part.render_options_section(&mut sections)?;
        writeln!(page, ".SH HEDGELOG {}", subcommand.get_name().to_uppercase())?;
        page.extend(String::from_utf8(sections)?.replace("\n.SH ", "\n.SS ").bytes());
        if let Some(examples) = subcommand.get_after_help() {
            let examples = examples.to_string().replace('\\', r"\e").replace('-', r"\-");
            writeln!(page, ".PP\n.nf\n{}\n.fi", examples.replace('\'', r"\(aq"))?;
        }
    }
    page.extend(ENDING.bytes());
    io::stdout().write_all(&page)?;
    Ok(ExitCode::SUCCESS)
}
