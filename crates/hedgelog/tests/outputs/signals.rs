//! Signals are the application's.

use std::fs;

use hedgelog::Output;
use hedgelog::sink::{Batch, Batcher, File, Spool};

use crate::support::*;
use crate::unix;

#[test]
fn sigterm_reaches_the_thread_that_waits_for_it() {
    let mut command = child(|| {
        // The copy has one thread, where the test harness has two.
        let status = unix::in_fork(|| {
            let mask = || {
                let status = fs::read_to_string("/proc/thread-self/status").unwrap();
                status.lines().find(|line| line.starts_with("SigBlk")).unwrap().to_owned()
            };
            let before = mask();
            let spooled = Batcher::new(|_: &mut Batch| Ok(())).spool(Spool::new("spool"));
            let outputs = logging_to(Output::new(File::new("app.log").keep(1)));
            let outputs =
                outputs.output(Output::new(spooled)).output(Output::stdout().background());
            let _guard = outputs.try_init().unwrap();
            let _capture = hedgelog::sink::capture_stdio().unwrap();
            assert_eq!(mask(), before);
            assert_eq!(unix::send_and_wait_for_sigterm(), 15);
            count(0..1);
        });
        assert_eq!(status, 0);
    });
    let logs = Logs::new();
    assert_eq!(numbers(&run(command.current_dir(&logs)).0), [0]);
}
