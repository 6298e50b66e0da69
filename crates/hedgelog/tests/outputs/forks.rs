//! Children of `fork` write as separate processes would, and repeat nothing.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::{fs, thread};

use hedgelog::sink::{Background, Batch, Batcher, File, FileHandle, Overflow, Spool};
use hedgelog::{Output, Record};

use crate::support::*;
use crate::unix;

/// Where the numbers of a parent's busy threads start.
const BUSY: u64 = 1 << 32;

fn append(lines: &[u8]) -> std::io::Result<()> {
    fs::File::options().append(true).create(true).open("app.log")?.write_all(lines)
}

fn output_of_case() -> Output {
    let batcher =
        || Batcher::new(|batch: &mut Batch| append(batch.bytes())).overflow(Overflow::Block);
    match case().as_str() {
        "file" => Output::new(File::new("app.log").max_size(50_000).compress(true).interval(NEVER)),
        "synchronous" => Output::new(File::new("app.log").max_size(50_000).synchronous()),
        "background" => Output::new(Background::new(|_: &Record, line: &[u8]| append(line))),
        "batcher" => Output::new(batcher()),
        "spool" => Output::new(batcher().spool(Spool::new("../spool"))),
        "writer" => {
            Output::writer(fs::File::options().append(true).create(true).open("app.log").unwrap())
        }
        "console" => Output::stdout(),
        _ => Output::stdout().background(),
    }
}

/// Runs `work` while two threads log, and returns how many records they did.
fn while_busy(work: impl FnOnce()) -> u64 {
    let (is_done, next) = (AtomicBool::new(false), AtomicU64::new(0));
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) && next.load(Ordering::Relaxed) < 30_000 {
                    tracing::info!(n = BUSY + next.fetch_add(1, Ordering::Relaxed));
                }
                // A thread that ends takes a lock of the standard library's.
                eventually(|| is_done.load(Ordering::Relaxed));
            });
        }
        eventually(|| next.load(Ordering::Relaxed) > 1000);
        work();
        is_done.store(true, Ordering::Relaxed);
    });
    next.into_inner()
}

#[test]
fn every_output_works_in_children_forked_while_other_threads_log() {
    let mut command = child(|| {
        let guard = init(output_of_case());
        count(0..100);
        let busy = while_busy(|| {
            let fork = |from| {
                unix::start_fork(|| {
                    count(from..from + 100);
                    guard.handle().flush().unwrap();
                    unix::exit_at_once();
                })
            };
            let children: Vec<_> = (100..1300).step_by(100).map(fork).collect();
            assert!(children.into_iter().all(|child| unix::wait_for(child) == 0));
        });
        guard.shutdown().unwrap();
        eprint!("{busy}");
    });
    for case in [
        "file",
        "synchronous",
        "background",
        "batcher",
        "spool",
        "writer",
        "console",
        "queued console",
    ] {
        let home = Logs::new();
        let logs = Logs::inside(&home);
        let (out, err) = run(command.env("CASE", case).current_dir(&logs));
        // A child that ends at once leaves the archive that it was compressing.
        logs.names()
            .iter()
            .filter(|name| {
                name.ends_with(".tmp") || logs.as_ref().join(format!("{name}.gz")).exists()
            })
            .for_each(|name| fs::remove_file(logs.as_ref().join(name)).unwrap());
        let mut written = numbers(&if case.ends_with("console") { out } else { logs.text() });
        written.sort_unstable();
        let busy: u64 = err.parse().expect(&err);
        assert!(written == [all(0..1300), all(BUSY..BUSY + busy)].concat(), "{case}");
    }
}

#[test]
fn a_child_that_logs_nothing_ends_at_once_and_its_own_child_writes() {
    let mut command = child(|| {
        let file = File::new("app.log").interval(NEVER).keep(1);
        let guard = logging_to(Output::new(file)).flush_timeout(NEVER).try_init().unwrap();
        // Borrowed by the child's closure, or the parent would flush as it drops its copy of that.
        let (handle, mut guard) = (guard.handle().clone(), Some(guard));
        count(10..20);
        let status = unix::in_fork(|| {
            let status = unix::in_fork(|| {
                count(0..10);
                handle.flush().unwrap();
            });
            assert_eq!(status, 0);
            drop(guard.take());
        });
        assert_eq!(status, 0);
    });
    let logs = Logs::new();
    let (_, err) = run(command.current_dir(&logs));
    assert_eq!((numbers(&logs.text()), err.as_str()), (all(0..20), ""));
}

#[test]
fn a_daemon_rotates_though_its_parent_ended_in_the_middle_of_a_write() {
    let mut command = child(|| {
        let guard = init(Output::new(File::new("app.log").synchronous()));
        while_busy(|| {
            unix::start_fork(|| {
                count(0..10);
                FileHandle::at("app.log").rotate().unwrap();
                count(10..20);
                guard.handle().flush().unwrap();
            });
            unix::exit_at_once();
        });
    });
    for _ in 0..10 {
        let logs = Logs::new();
        // The pipes end when the daemon does.
        let (_, err) = run(command.current_dir(&logs));
        let own = numbers(&logs.text()).into_iter().filter(|number| *number < BUSY);
        assert_eq!((own.collect(), logs.names().len(), err.as_str()), (all(0..20), 2, ""));
    }
}

#[test]
fn a_daemon_may_close_every_descriptor_or_give_up_its_rights() {
    let mut command = child(|| {
        let guard = init(Output::new(File::new("app.log").max_size(1 << 20)));
        count(0..10);
        guard.handle().flush().unwrap();
        let status = unix::in_fork(|| {
            let mut others = Vec::new();
            if case() == "closes" {
                unix::close_all(3..64);
                others.extend((0..8).map(|_| fs::File::create("../other").unwrap()));
            } else {
                fs::set_permissions("app.log", PermissionsExt::from_mode(0o400)).unwrap();
                unix::give_up_root();
            }
            count(10..20);
            guard.handle().flush().unwrap();
            assert!(others.iter().all(|other| other.metadata().unwrap().len() == 0));
        });
        assert_eq!(status, 0);
    });
    for case in ["closes", "gives up"] {
        let home = Logs::new();
        let logs = Logs::inside(&home);
        run(command.env("CASE", case).current_dir(&logs));
        assert_eq!(numbers(&logs.text()), all(0..20), "{case}");
    }
}

#[test]
fn a_child_does_not_flush_what_its_parents_writer_holds_back() {
    let (out, _) = run(&mut child(|| {
        let buffered = std::io::BufWriter::new(std::io::stdout());
        let guard = init(Output::writer(std::sync::Mutex::new(buffered)));
        count(0..10);
        assert_eq!(unix::in_fork(|| guard.handle().flush().unwrap()), 0);
    }));
    assert_eq!(numbers(&out), all(0..10));
}
