//! Standard error, written by a thread of its own: a stalled reader must not stall a device.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Sender, SyncSender, channel, sync_channel};
use std::time::Duration;

use super::ring::Event;

const MAX_WAITING_LINES: usize = 20_000;
const FLUSH_WAIT: Duration = Duration::from_secs(1);

pub(super) struct Stderr {
    queue: SyncSender<LogCommand>,
    dropped: Arc<AtomicUsize>,
}

enum LogCommand {
    Line(Arc<Event>),
    Confirm(Sender<()>),
}

impl Stderr {
    pub(super) fn start() -> std::io::Result<Self> {
        let (queue, commands) = sync_channel(MAX_WAITING_LINES);
        let dropped = Arc::new(AtomicUsize::new(0));
        let count = dropped.clone();
        let write = |line: String| std::io::stderr().write_all(line.as_bytes()).ok();
        std::thread::Builder::new().name("log".into()).spawn(move || {
            for command in commands {
                match command {
                    LogCommand::Line(event) => write(format!("{event}\n")),
                    LogCommand::Confirm(done) => done.send(()).ok(),
                };
                if let dropped @ 1.. = count.swap(0, Ordering::Relaxed) {
                    write(format!("{dropped} log lines were dropped: standard error was not read in time\n"));
                }
            }
        })?;
        Ok(Self { queue, dropped })
    }

    pub(super) fn write(&self, event: Arc<Event>) {
        if self.queue.try_send(LogCommand::Line(event)).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }

    pub(super) fn flush(&self) {
        let (done, confirmed) = channel();
        if self.queue.try_send(LogCommand::Confirm(done)).is_ok() {
            confirmed.recv_timeout(FLUSH_WAIT).ok();
        }
    }
}
