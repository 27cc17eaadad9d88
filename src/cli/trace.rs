//! `tagwright trace`.

use std::fs::File;
use std::io::Write;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use super::user::PasswordSource;
use super::{CommandError, block_on, require_home, test};
use crate::driver::TraceKind;
use crate::project::{Driver, Profile, Project, TagConfig};
use crate::tag::same_name;
use crate::workbench::{Recording, RemoteTrace, TraceRequest};
use crate::{http, server};

const RECORDED_REQUESTS: usize = 20;

#[derive(clap::Args)]
pub(super) struct Arguments {
    channel: String,
    /// An admin, whose password is asked for; the demo needs none
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
    #[command(flatten)]
    password: PasswordSource,
    /// End after this many reads and writes [default: at Ctrl-C; with --record, 20]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    count: Option<u32>,
    /// Save the traffic as a test. RESTARTS the channel, because a test starts with a fresh script
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Record without the restart, for a profile that keeps nothing from one request to the next
    #[arg(long, requires = "record")]
    no_restart: bool,
    /// The server's HTTP listener [default: `[http] listen` of the home]
    #[arg(long, value_name = "IP:PORT")]
    server: Option<SocketAddr>,
}

pub(super) fn run(home: &Path, arguments: Arguments) -> Result<(), CommandError> {
    require_home(home)?;
    // An error in some other file does not stop the running server, so it does not stop this.
    let (project, _) = Project::load_partly(home);
    let listener = &project.server.http.listener;
    let mut recording = arguments
        .record
        .as_deref()
        .map(|file| begin_recording(&project, &arguments.channel, file))
        .transpose()?;
    let login = arguments.user.as_deref().map(|name| {
        arguments
            .password
            .ask_once()
            .map(|password| (name, password))
    });
    let request = TraceRequest {
        server: arguments
            .server
            .unwrap_or_else(|| http::reachable(listener.address)),
        certificate: listener
            .tls
            .then(|| http::own_certificate(listener, home))
            .transpose()
            .map_err(CommandError)?,
        login: login.transpose().map_err(CommandError)?,
        channel: &arguments.channel,
        restarts: recording.is_some() && !arguments.no_restart,
    };
    let count = arguments
        .count
        .map(|count| count as usize)
        .or(recording.as_ref().map(|_| RECORDED_REQUESTS));
    block_on(follow(&request, count, recording.as_mut()))?;
    match arguments.record.zip(recording) {
        Some((file, recording)) => save(home, &file, &recording, arguments.no_restart),
        None => Ok(()),
    }
}

async fn follow(
    request: &TraceRequest<'_>,
    count: Option<usize>,
    mut recording: Option<&mut Recording>,
) -> Result<(), CommandError> {
    let stop = server::stop_requested()
        .map_err(|error| CommandError(format!("cannot watch for Ctrl-C: {error}")))?;
    let mut stop = std::pin::pin!(stop);
    let mut trace = RemoteTrace::open(request).await.map_err(CommandError)?;
    tracing::info!(
        "tracing {}; a channel is quiet while no client watches it",
        request.channel
    );
    let (mut has_started, mut requests) = (!request.restarts, 0);
    while count.is_none_or(|count| requests < count) {
        let event = tokio::select! {
            event = trace.next() => event,
            () = &mut stop => break,
        };
        let Some(event) = event else {
            tracing::warn!("the trace has ended: the server has stopped, or the channel is gone");
            break;
        };
        let is_restart = event.what == TraceKind::Started;
        let breaks_recording =
            has_started && (is_restart || matches!(event.what, TraceKind::Dropped { .. }));
        has_started |= is_restart;
        if !has_started {
            continue;
        }
        // Ends when the reader has gone, as after `| head`.
        if writeln!(std::io::stdout(), "{event}").is_err() {
            break;
        }
        if breaks_recording && recording.is_some() {
            tracing::warn!("what follows could not be played again, so the recording ends here");
            break;
        }
        requests += usize::from(matches!(event.what, TraceKind::Done { .. }));
        if let Some(recording) = &mut recording {
            recording.add(&event);
            if recording.is_full() {
                tracing::warn!("the recording is full, and ends here");
                break;
            }
        }
    }
    Ok(())
}

/// Checks all that it can before the channel is restarted.
fn begin_recording(
    project: &Project,
    channel: &str,
    file: &Path,
) -> Result<Recording, CommandError> {
    let folder = file
        .parent()
        .filter(|folder| *folder != "")
        .unwrap_or(Path::new("."));
    if file.exists() || !folder.is_dir() {
        return Err(CommandError(format!(
            "{} exists, or its folder does not; name a new file",
            file.display()
        )));
    }
    let config = project
        .channels
        .iter()
        .find(|config| same_name(&config.name, channel));
    let recording = config.and_then(|config| match &config.driver {
        Driver::Profile { reference, .. } => {
            let script = &Profile::find(&project.profiles, reference).ok()?.file.file;
            let profile = Path::new(&**script).file_stem()?.to_str()?;
            let device = config.devices.first()?;
            let tags: Vec<_> = device.tags.iter().map(name_in_test).collect();
            Some(Recording::new(profile, &tags, &device.connection))
        }
        Driver::Simulator => None,
    });
    recording.ok_or_else(|| CommandError(format!("this home has no channel \"{channel}\" with a profile and a device; see `tagwright check`")))
}

fn name_in_test(tag: &TagConfig) -> String {
    match tag.declared {
        Some(declared) => format!("{}@{declared}", tag.address),
        None => tag.address.to_string(),
    }
}

fn save(
    home: &Path,
    file: &Path,
    recording: &Recording,
    no_restart: bool,
) -> Result<(), CommandError> {
    if recording.is_empty() {
        return Err(CommandError("no read or write ended, so nothing was saved; watch the channel's tags with a client while recording".into()));
    }
    let written = File::create_new(file)
        .and_then(|mut created| created.write_all(recording.text().as_bytes()));
    written.map_err(|error| CommandError(format!("cannot write {}: {error}", file.display())))?;
    tracing::info!(
        "saved {}, which holds all the traffic, passwords too. Playing it back:",
        file.display()
    );
    let fix = if no_restart {
        "If the profile keeps anything between requests, record again without --no-restart."
    } else {
        "Bytes that depend on the time or on chance must become `??`."
    };
    let played = test::run_path(home, file, false);
    played.map_err(|CommandError(summary)| {
        CommandError(format!("{summary}\nThe file is saved. {fix}"))
    })
}
