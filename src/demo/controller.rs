//! The plant's controller: a Modbus TCP server with the map of `config/channels/line1.toml`.

use std::future::{Ready, ready};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::sleep;
use tokio_modbus::server::Service;
use tokio_modbus::server::tcp::Server;
use tokio_modbus::{ExceptionCode, Request, Response};

use super::frame_filter::filtered;
use super::plant::Plant;

const MAX_CLIENTS: usize = 32;
const ACCEPT_PAUSE: Duration = Duration::from_millis(250);
const RUNNING_COIL: u16 = 0;
const SETPOINT_REGISTER: u16 = 1;
/// What an analog input reads at the top of its range.
const FULL_SCALE: f64 = 27_648.0;
const COUNTER_MAXIMUM: u64 = 100;

#[derive(Clone)]
pub(super) struct Controller(pub Arc<Mutex<Plant>>);

impl Controller {
    /// Never returns.
    pub(super) async fn serve(self, listener: TcpListener) {
        let permits = Arc::new(Semaphore::new(MAX_CLIENTS));
        let accept = |connection, _| {
            let permit = permits.clone().try_acquire_owned().ok();
            ready(Ok(
                permit.map(|permit| (self.clone(), filtered(connection, permit)))
            ))
        };
        let report = |error| tracing::debug!("the demo's controller dropped a client: {error}");
        let server = Server::new(listener);
        // The library gives up at the first failure to accept, such as for lack of descriptors.
        while server.serve(&accept, report).await.is_err() {
            sleep(ACCEPT_PAUSE).await;
        }
    }
}

impl Service for Controller {
    type Request = Request<'static>;
    type Response = Response;
    type Exception = ExceptionCode;
    type Future = Ready<Result<Response, ExceptionCode>>;

    fn call(&self, request: Self::Request) -> Self::Future {
        ready(answer(&mut self.0.lock(), &request))
    }
}

fn answer(plant: &mut Plant, request: &Request<'_>) -> Result<Response, ExceptionCode> {
    match *request {
        Request::ReadCoils(start, count) => {
            select(&[plant.running], start, count).map(Response::ReadCoils)
        }
        Request::ReadDiscreteInputs(start, count) => {
            select(&[plant.high_alarm()], start, count).map(Response::ReadDiscreteInputs)
        }
        Request::ReadHoldingRegisters(start, count) => {
            select(&registers(plant), start, count).map(Response::ReadHoldingRegisters)
        }
        Request::ReadInputRegisters(start, count) => {
            select(&registers(plant), start, count).map(Response::ReadInputRegisters)
        }
        Request::WriteSingleCoil(RUNNING_COIL, running) => {
            plant.running = running;
            Ok(Response::WriteSingleCoil(RUNNING_COIL, running))
        }
        Request::WriteSingleRegister(SETPOINT_REGISTER, setpoint) => {
            plant.setpoint = setpoint;
            Ok(Response::WriteSingleRegister(SETPOINT_REGISTER, setpoint))
        }
        Request::WriteSingleCoil(..) | Request::WriteSingleRegister(..) => {
            Err(ExceptionCode::IllegalDataAddress)
        }
        _ => Err(ExceptionCode::IllegalFunction),
    }
}

fn registers(plant: &Plant) -> [u16; 6] {
    let temperature = plant.temperature().to_bits();
    [
        plant.level(),
        plant.setpoint,
        (plant.inflow() * FULL_SCALE) as u16,
        (plant.parts() % (COUNTER_MAXIMUM + 1)) as u16,
        (temperature >> 16) as u16,
        temperature as u16,
    ]
}

fn select<T: Copy>(table: &[T], start: u16, count: u16) -> Result<Vec<T>, ExceptionCode> {
    if count == 0 {
        return Err(ExceptionCode::IllegalDataValue);
    }
    let start = usize::from(start);
    let selected = table.get(start..start + usize::from(count));
    selected
        .map(<[T]>::to_vec)
        .ok_or(ExceptionCode::IllegalDataAddress)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_written_setpoint_is_read_back_beside_the_level() {
        let mut plant = Plant::default();
        answer(&mut plant, &Request::WriteSingleRegister(1, 750)).unwrap();
        assert_eq!(
            answer(&mut plant, &Request::ReadHoldingRegisters(0, 2)),
            Ok(Response::ReadHoldingRegisters(vec![200, 750]))
        );
    }

    #[test]
    fn measurements_cannot_be_written_and_nothing_lies_beyond_the_map() {
        for request in [
            Request::WriteSingleRegister(0, 1),
            Request::WriteSingleCoil(1, true),
            Request::ReadHoldingRegisters(5, 2),
            Request::ReadCoils(u16::MAX, u16::MAX),
        ] {
            let refusal = answer(&mut Plant::default(), &request);
            assert_eq!(refusal, Err(ExceptionCode::IllegalDataAddress));
        }
    }
}
