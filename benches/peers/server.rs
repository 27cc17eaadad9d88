//! A server under test, and what it has used.

use std::collections::HashMap;
use std::fmt::Write;
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use parking_lot::Mutex;
use tempfile::TempDir;

use crate::plant::{Devices, Shape};
use crate::{CHECKOUT, Outcome, Settings};

const SETTINGS: &str = r#"
[opcua]
listen = "127.0.0.1:0"
security = ["None", "Basic256Sha256"]
anonymous = "write"
[http]
listen = "127.0.0.1:0"
"#;

pub struct Server {
    pub url: String,
    pub home: TempDir,
    process: Child,
    /// The nanoseconds that each thread had run when last seen. One that has ended stays.
    threads: Mutex<HashMap<PathBuf, u64>>,
}

/// Where Tagwright's tags come from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// The simulator's registers of this letter.
    Simulator(char),
    Modbus(&'a Devices),
}

impl Server {
    pub fn tagwright(settings: &Settings, shape: Shape, source: Source) -> Outcome<Self> {
        let home = TempDir::new()?;
        let path = |relative: &str| home.path().join(relative);
        fs::create_dir_all(path("config/channels"))?;
        fs::create_dir(path("profiles"))?;
        fs::copy(
            format!("{CHECKOUT}/profiles/modbus-tcp.js"),
            path("profiles/modbus-tcp.js"),
        )?;
        fs::write(path("config/server.toml"), SETTINGS)?;
        for device in 0..shape.devices {
            fs::write(
                path(&format!("config/channels/c{device}.toml")),
                channel(shape, source, device)?,
            )?;
        }
        let mut command = Command::new(settings.binary.canonicalize()?);
        Self::start(command.arg("run"), home)
    }

    /// With a period of 0 its values stand still.
    pub fn open62541(shape: Shape) -> Outcome<Self> {
        let numbers = [
            free_port()?,
            shape.devices,
            shape.tags_per_device,
            shape.period_ms as usize,
        ];
        let mut command = Command::new(format!("{CHECKOUT}/target/peers/open62541-server"));
        Self::start(
            command.args(numbers.map(|number| number.to_string())),
            TempDir::new()?,
        )
    }

    pub fn node_gateway(shape: Shape, devices: &Devices) -> Outcome<Self> {
        let numbers = [
            free_port()?,
            shape.tags_per_device,
            shape.period_ms as usize,
        ];
        let numbers = numbers
            .into_iter()
            .chain(devices.ports.iter().map(|port| usize::from(*port)));
        let (home, mut command) = (TempDir::new()?, Command::new("node"));
        command.args(["--max-old-space-size=8192", "--max-semi-space-size=128"]);
        command
            .arg(format!("{CHECKOUT}/benches/peers/gateway/gateway.mjs"))
            .args(numbers.map(|number| number.to_string()));
        // It makes itself a certificate there.
        Self::start(command.env("XDG_CONFIG_HOME", home.path()), home)
    }

    fn start(command: &mut Command, home: TempDir) -> Outcome<Self> {
        let log = home.path().join("log");
        command
            .current_dir(home.path())
            .stdout(Stdio::piped())
            .stderr(fs::File::create(&log)?);
        let mut server = Self {
            url: String::new(),
            home,
            process: command.spawn()?,
            threads: Mutex::default(),
        };
        let output = BufReader::new(server.process.stdout.as_mut().ok_or("no output")?);
        let url_in = |line: String| {
            Some(
                line[line.find("Serving opc.tcp")?..]
                    .split(' ')
                    .nth(1)?
                    .to_owned(),
            )
        };
        let url =
            tokio::task::block_in_place(|| output.lines().map_while(Result::ok).find_map(url_in));
        server.url = url.ok_or_else(|| {
            format!(
                "{command:?} did not start: {}",
                fs::read_to_string(log).unwrap_or_default()
            )
        })?;
        Ok(server)
    }

    /// Of all its threads, in user and system mode.
    pub fn cpu_time(&self) -> Outcome<Duration> {
        let mut threads = self.threads.lock();
        for thread in fs::read_dir(format!("/proc/{}/task", self.process.id()))? {
            let path = thread?.path().join("schedstat");
            let counts = fs::read_to_string(&path).unwrap_or_default();
            let ran = counts.split(' ').next().and_then(|ran| ran.parse().ok());
            threads.extend(ran.map(|ran| (path, ran)));
        }
        Ok(Duration::from_nanos(threads.values().sum()))
    }

    pub fn resident_mib(&self) -> Outcome<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id()))?;
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix("VmRSS:"))
            .ok_or("the server has ended")?;
        Ok(line.trim_end_matches("kB").trim().parse::<f64>()? / 1_024.0)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

fn channel(shape: Shape, source: Source, device: usize) -> Outcome<String> {
    let (driver, connection) = match source {
        Source::Simulator(_) => ("driver = 'simulator'", String::new()),
        Source::Modbus(devices) => (
            "profile = 'modbus-tcp'",
            format!("host = '127.0.0.1'\nport = {}\n", devices.ports[device]),
        ),
    };
    let mut text =
        format!("name = 'C{device}'\n{driver}\n[[device]]\nname = 'D'\n{connection}tags = [\n");
    for index in 0..shape.tags_per_device {
        let address = match source {
            Source::Simulator(letter) => format!("{letter}{index}"),
            Source::Modbus(_) => format!("4{:04}", index + 1),
        };
        writeln!(text, "{{ name = 'T{index}', address = '{address}' }},")?;
    }
    if matches!(source, Source::Modbus(_)) && device == 0 {
        writeln!(
            text,
            "{{ name = 'Spare', address = '4{:04}' }},",
            shape.tags_per_device + 1
        )?;
    }
    Ok(text + "]\n")
}

fn free_port() -> Outcome<usize> {
    Ok(std::net::TcpListener::bind("127.0.0.1:0")?
        .local_addr()?
        .port()
        .into())
}
