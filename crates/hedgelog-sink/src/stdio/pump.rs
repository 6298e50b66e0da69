//! The thread that empties the pipes.

use std::io::{self, PipeReader, Read};
use std::sync::Arc;

use hedgelog_core::{Level, Record};

use super::lines::Lines;
use crate::lane::Lane;
use crate::os::redirect::readable;
use crate::sync::Latch;

pub(super) struct Pump {
    pub(super) sources: [Source; 2],
    pub(super) queue: Arc<Lane>,
    pub(super) stopped: Arc<Latch>,
}

pub(super) struct Source {
    /// `None` once nobody can write to it.
    pipe: Option<PipeReader>,
    lines: Lines,
    /// Its level tells the queue's entries apart.
    label: Record,
}

impl Source {
    pub(super) fn new(pipe: PipeReader, level: Level) -> Self {
        Self { pipe: Some(pipe), lines: Lines::default(), label: Record::new(level, "") }
    }
}

impl Pump {
    /// Pumps until `stop` is written, queues all that was printed before that, and says so.
    pub(super) fn run(mut self, stop: &PipeReader) -> io::Result<()> {
        /// More than a pipe holds, so that a child which never pauses cannot hold up the stop.
        const LAST_READS: usize = 32;

        let mut buffer = vec![0; 64 << 10];
        while !self.pump(&mut buffer, Some(stop), true)?[2] {}
        for _ in 0..LAST_READS {
            self.pump(&mut buffer, None, false)?;
        }
        for Source { lines, label, .. } in &mut self.sources {
            lines.finish(&mut |line| _ = self.queue.push(label, line));
        }
        self.stopped.open();
        // A child that inherited a pipe would be killed by its closing.
        while self.sources.iter().any(|source| source.pipe.is_some()) {
            self.pump(&mut buffer, None, true)?;
        }
        Ok(())
    }

    /// Reads once from each source that is ready. Says which were, and whether `stop` is.
    fn pump(
        &mut self,
        buffer: &mut [u8],
        stop: Option<&PipeReader>,
        wait: bool,
    ) -> io::Result<[bool; 3]> {
        let [out, err] = self.sources.each_ref().map(|source| source.pipe.as_ref());
        let ready = readable([out, err, stop], wait)?;
        for (Source { pipe, lines, label }, is_ready) in self.sources.iter_mut().zip(ready) {
            let Some(reader) = pipe.as_mut().filter(|_| is_ready) else { continue };
            let emit = &mut |line: &[u8]| _ = self.queue.push(label, line);
            match reader.read(buffer) {
                Ok(0) => {
                    lines.finish(emit);
                    *pipe = None;
                }
                Ok(count) => lines.feed(&buffer[..count], emit),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(ready)
    }
}
