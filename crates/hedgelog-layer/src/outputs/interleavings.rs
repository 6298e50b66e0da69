//! Changes of outputs against threads that log, in the orders that shuttle chooses.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use hedgelog_core::{Destination, Flush, Level, Limits, Link, Record, Sink};
use hedgelog_mask::Masker;
use shuttle::scheduler::RandomScheduler;
use shuttle::{Config, Runner, thread};

use super::{Buffers, Delivery, Environment, Outputs, Route, Spec};
use crate::enrichers::Enrichers;
use crate::levels::Admission;
use crate::masking::Masking;
use crate::report::{Reporter, Source};
use crate::swap::Swap;
use crate::sync::lock;

#[derive(Default)]
struct Books {
    link: Link,
    buffered: usize,
    stored: usize,
}

/// Stores its records only when it is flushed.
#[derive(Clone, Default)]
struct Buffered(Arc<std::sync::Mutex<Books>>);

impl Sink for Buffered {
    fn write(&self, _: &Record, _: &[u8]) -> io::Result<()> {
        lock(&self.0).buffered += 1;
        Ok(())
    }

    fn open(&mut self, link: &Link) -> io::Result<Destination> {
        lock(&self.0).link = link.clone();
        Ok(Destination::new("buffered").default_format(|_: &Record, _: &mut Vec<u8>| Ok(())))
    }

    fn flush(&self, _: Flush) -> io::Result<()> {
        let mut books = lock(&self.0);
        books.stored += std::mem::take(&mut books.buffered);
        Ok(())
    }
}

struct Rig {
    outputs: Swap<Outputs>,
    reporter: Arc<Reporter>,
}

fn open(spec: Spec, running: &[Route], reporter: &Arc<Reporter>) -> Outputs {
    let limits = Limits::new();
    let enrichers = &Arc::new(Enrichers::new(Vec::new(), Record::empty(), limits).unwrap());
    let flush_timeout = Duration::from_secs(60);
    let environment = Environment { reporter, enrichers, limits, flush_timeout, has_level: true };
    Outputs::open(vec![spec], running, &environment).unwrap()
}

impl Rig {
    fn change(&self, spec: impl FnOnce(&Outputs) -> Spec) {
        let writer = self.outputs.write();
        let old = writer.get();
        let new = Arc::new(open(spec(&old), old.routes(), &self.reporter));
        thread::yield_now();
        new.take_over(old.routes(), || {
            thread::yield_now();
            writer.set(Arc::clone(&new));
            thread::yield_now();
        });
        drop(writer);
        thread::yield_now();
    }

    fn log(&self, masker: &Masker) {
        let outputs = self.outputs.read();
        thread::yield_now();
        let (rules, tally) = (&masker.snapshot(), &self.reporter.counters.tally());
        let masking = Masking { masker, rules, tally, source: &Source::new(self.reporter.clone()) };
        let (record, admission) = (&Record::new(Level::INFO, "shop"), Admission::Admitted);
        let delivery = Delivery { record, unmasked_head: None, admission, outputs: None };
        assert!(outputs.deliver(&delivery, &masking, &mut Buffers::default()).is_some());
        thread::yield_now();
    }
}

#[test]
fn every_record_is_stored_and_only_the_running_sink_is_not_retired() {
    let masker = Masker::disabled();
    let scenario = move || {
        let reporter = Arc::new(Reporter::new(masker.clone(), None));
        let sinks = [Buffered::default(), Buffered::default()];
        let first = open(Spec::new(sinks[0].clone()), &[], &reporter);
        let initial = first.routes()[0].clone();
        let rig = Arc::new(Rig { outputs: Swap::new(first), reporter });
        let spawn = |work: Box<dyn FnOnce(&Rig) + Send>| {
            let rig = Arc::clone(&rig);
            thread::spawn(move || work(&rig))
        };
        let logger = || {
            let masker = masker.clone();
            spawn(Box::new(move |rig| (0..2).for_each(|_| rig.log(&masker))))
        };
        let second = sinks[1].clone();
        let threads = [
            logger(),
            logger(),
            spawn(Box::new(|rig| rig.change(|old| old.routes()[0].spec()))),
            spawn(Box::new(|rig| rig.change(|_| Spec::new(second)))),
            spawn(Box::new(move |rig| rig.change(|_| initial.spec()))),
        ];
        threads.into_iter().for_each(|thread| thread.join().unwrap());

        let is_running = |sink: &&Buffered| !lock(&sink.0).link.is_retired();
        assert_eq!(sinks.iter().filter(is_running).count(), 1);
        rig.outputs.read().flush(Flush::within(Duration::from_secs(60)));
        assert_eq!(sinks.iter().map(|sink| lock(&sink.0).stored).sum::<usize>(), 4);
    };
    Runner::new(RandomScheduler::new_from_seed(7, 2_000), Config::new()).run(scenario);
}
