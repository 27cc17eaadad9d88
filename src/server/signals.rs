//! Signals: the system's request to stop, and one that must not stop the process.

use std::io;

/// A write past `ulimit -f` then fails with an error that is reported. By default it would kill.
pub(crate) fn handle_sigxfsz() {
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default()).ok();
}

/// Listens from this call on, so a signal during start-up is not fatal.
#[cfg(unix)]
pub(crate) fn stop_requested() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    // Before listening, which would undo what `nohup` has set.
    let was_ignored = ignores(SignalKind::hangup().as_raw_value());
    let hangups = (was_ignored != Some(true)).then(|| signal(SignalKind::hangup()));
    let mut hangups = hangups.transpose()?;
    let sighup = async move {
        while let Some(hangups) = &mut hangups
            && hangups.recv().await.is_some()
        {
            if was_ignored == Some(false) {
                return;
            }
            tracing::info!("SIGHUP is ignored; to stop, send SIGTERM");
        }
        std::future::pending().await
    };
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            () = sighup => {}
        }
    })
}

/// Whether this process ignores a signal. `None` where there is no Linux `/proc` to tell.
#[cfg(unix)]
fn ignores(signal: i32) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    let mask = u128::from_str_radix(mask.trim(), 16).ok()?;
    Some(mask & (1 << (signal - 1)) != 0)
}

/// Windows waits only some seconds once the console is closed or the system shuts down.
#[cfg(windows)]
pub(crate) fn stop_requested() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close, ctrl_shutdown};
    let (mut interrupt, mut pause) = (ctrl_c()?, ctrl_break()?);
    let (mut close, mut shutdown) = (ctrl_close()?, ctrl_shutdown()?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = pause.recv() => {}
            _ = close.recv() => {}
            _ = shutdown.recv() => {}
        }
    })
}
