//! The tags that every server serves, and Modbus devices that hold them.

use std::future::{Ready, ready};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use opcua::types::NodeId;
use parking_lot::Mutex;
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio_modbus::server::Service;
use tokio_modbus::server::tcp::Server;
use tokio_modbus::{ExceptionCode, Request, Response};

use crate::Outcome;

/// Tags are numbered through all the devices. Each counts up by one with each change.
#[derive(Clone, Copy)]
pub struct Shape {
    pub devices: usize,
    pub tags_per_device: usize,
    pub period_ms: u32,
}

impl Shape {
    pub fn tags(self) -> usize {
        self.devices * self.tags_per_device
    }

    pub fn node(self, tag: usize) -> NodeId {
        NodeId::new(
            2,
            format!(
                "C{}.D.T{}",
                tag / self.tags_per_device,
                tag % self.tags_per_device
            ),
        )
    }
}

/// Far from its neighbours', so that another tag's value is noticed.
pub fn first_value(tag: usize) -> u16 {
    (tag * 7_919) as u16
}

/// Each read of a register adds one to it, so a value that is read and then lost leaves a gap.
pub struct Devices {
    pub ports: Vec<u16>,
    requests: Arc<AtomicU64>,
    written: Arc<Mutex<Vec<u16>>>,
    _tasks: JoinSet<()>,
}

#[derive(Clone)]
struct Device {
    registers: Arc<Mutex<Vec<u16>>>,
    written: Arc<Mutex<Vec<u16>>>,
    requests: Arc<AtomicU64>,
}

impl Devices {
    /// Each has one register more than it has tags, for writes.
    pub async fn start(shape: Shape) -> Outcome<Self> {
        let (mut ports, mut tasks, requests) =
            (Vec::new(), JoinSet::new(), Arc::<AtomicU64>::default());
        let written = Arc::<Mutex<_>>::default();
        for number in 0..shape.devices {
            let listener = TcpListener::bind("127.0.0.1:0").await?;
            ports.push(listener.local_addr()?.port());
            let registers = (0..=shape.tags_per_device)
                .map(|index| first_value(number * shape.tags_per_device + index));
            let device = Device {
                registers: Arc::new(Mutex::new(registers.collect())),
                requests: requests.clone(),
                written: written.clone(),
            };
            tasks.spawn(async move {
                let accept = |stream: tokio::net::TcpStream, _| {
                    ready(
                        stream
                            .set_nodelay(true)
                            .map(|()| Some((device.clone(), stream))),
                    )
                };
                Server::new(listener).serve(&accept, |_| {}).await.ok();
            });
        }
        Ok(Self {
            ports,
            requests,
            written,
            _tasks: tasks,
        })
    }

    /// Fails unless the values written since the last call were `0..count`, in order.
    pub fn check_writes(&self, count: usize) -> Outcome<()> {
        let written = std::mem::take(&mut *self.written.lock());
        let is_right = written.into_iter().map(usize::from).eq(0..count);
        is_right
            .then_some(())
            .ok_or_else(|| "a write was lost, repeated or wrong".into())
    }

    pub fn requests(&self) -> u64 {
        self.requests.load(Ordering::Relaxed)
    }
}

impl Service for Device {
    type Request = Request<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Ready<Result<Response, ExceptionCode>>;

    fn call(&self, request: Self::Request) -> Self::Future {
        self.requests.fetch_add(1, Ordering::Relaxed);
        let mut registers = self.registers.lock();
        let response = match request {
            Request::ReadHoldingRegisters(start, count) => {
                let read =
                    registers.get_mut(usize::from(start)..usize::from(start) + usize::from(count));
                let step =
                    |register: &mut u16| std::mem::replace(register, register.wrapping_add(1));
                read.map(|read| Response::ReadHoldingRegisters(read.iter_mut().map(step).collect()))
            }
            Request::WriteSingleRegister(address, value) => {
                registers.get_mut(usize::from(address)).map(|register| {
                    *register = value;
                    self.written.lock().push(value);
                    Response::WriteSingleRegister(address, value)
                })
            }
            _ => None,
        };
        ready(response.ok_or(ExceptionCode::IllegalDataAddress))
    }
}
