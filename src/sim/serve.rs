//! This module serves a simulated reader on a real port, in real time.

use std::io;
use std::net::TcpListener;
use std::sync::Mutex;
use std::time::Duration;

use super::Cable;
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::device::link::{Link, TcpLink};
use crate::device::modbus::frame;

const IDLE_WAIT: Duration = Duration::from_millis(50);
const POLL_INTERVAL: Duration = Duration::from_millis(1);
/// The shortest silence that ends a frame. A pause caused by the scheduler must not be mistaken for the
/// end of a frame.
const MIN_FRAME_GAP: Duration = Duration::from_millis(40);
const MAX_REQUEST_BYTES: usize = 4096;

/// The reason why the server stopped serving one host.
enum Disconnect {
    HostGone,
    Unplugged(io::Error),
}

/// Serves every client that connects, until it is told to stop.
pub fn serve_tcp(listener: &TcpListener, mut cable: Cable, stop: &Stop) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    if cable.refusal_for_second_client().is_some() {
        return serve_one_at_a_time(listener, cable, stop);
    }
    let (cable, unplugged) = (Mutex::new(cable), Mutex::new(None));
    std::thread::scope(|scope| {
        while !stop.is_requested() && lock(&unplugged).is_none() {
            let Ok(mut host) = accept(listener) else {
                std::thread::sleep(POLL_INTERVAL);
                continue;
            };
            let (cable, unplugged) = (&cable, &unplugged);
            lock(cable).record_connection();
            scope.spawn(move || {
                if let Err(Disconnect::Unplugged(error)) =
                    serve_host(&mut host, cable, &|| None, stop)
                {
                    *lock(unplugged) = Some(error);
                }
            });
        }
    });
    lock(&unplugged).take().map_or(Ok(()), Err)
}

fn accept(listener: &TcpListener) -> io::Result<TcpLink> {
    listener.accept().and_then(|(stream, _)| TcpLink::over(stream))
}

/// Serves a reader that sends unsolicited messages and refuses a second client.
fn serve_one_at_a_time(listener: &TcpListener, mut cable: Cable, stop: &Stop) -> io::Result<()> {
    let mut client: Option<TcpLink> = None;
    while !stop.is_requested() {
        match client.as_mut().map(|host| forward_ready_bytes(host, &mut cable)) {
            Some(Err(Disconnect::Unplugged(error))) => return Err(error),
            Some(Err(Disconnect::HostGone)) => client = None,
            Some(Ok(())) => {}
            None => std::thread::sleep(POLL_INTERVAL),
        }
        match (accept(listener), &client) {
            (Ok(mut second), Some(_)) => {
                drop(second.send(&cable.refusal_for_second_client().unwrap_or_default()))
            }
            (Ok(first), None) => client = cable.reconnect().map(|()| Some(first))?,
            (Err(_), _) => {}
        }
    }
    Ok(())
}

/// Forwards the bytes that the reader and the host have ready now, in both directions.
fn forward_ready_bytes(host: &mut TcpLink, cable: &mut Cable) -> Result<(), Disconnect> {
    let (mut request, mut answer) = (Vec::new(), Vec::new());
    let timeout = if cable.is_in_real_time() { POLL_INTERVAL / 4 } else { IDLE_WAIT };
    match cable.receive(&mut answer, timeout) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            return Err(Disconnect::HostGone);
        }
        received => received.map_err(Disconnect::Unplugged)?,
    }
    host.send(&answer)
        .and_then(|()| host.receive(&mut request, Duration::ZERO))
        .map_err(|_| Disconnect::HostGone)?;
    if !request.is_empty() {
        cable.send(&request).map_err(Disconnect::Unplugged)?;
    } else if answer.is_empty() && !cable.is_in_real_time() {
        std::thread::sleep(POLL_INTERVAL / 4);
    }
    Ok(())
}

/// Serves the reader on a serial port. `host_baud` returns the baud rate that the host has set, or
/// `None` if the reader should accept any rate.
#[cfg(unix)]
pub fn serve_port(
    host: &mut dyn Link,
    cable: Cable,
    host_baud: &dyn Fn() -> Option<u32>,
    stop: &Stop,
) -> io::Result<()> {
    let cable = Mutex::new(cable);
    loop {
        match serve_host(host, &cable, host_baud, stop) {
            Ok(()) => return Ok(()),
            Err(Disconnect::Unplugged(error)) => return Err(error),
            Err(Disconnect::HostGone) => std::thread::sleep(IDLE_WAIT),
        }
    }
}

fn serve_host(
    host: &mut dyn Link,
    cable: &Mutex<Cable>,
    host_baud: &dyn Fn() -> Option<u32>,
    stop: &Stop,
) -> Result<(), Disconnect> {
    let (mut request, mut answer) = (Vec::new(), Vec::new());
    let mut host_just_sent = false;
    while !stop.is_requested() {
        request.clear();
        // If the line is sending unsolicited bytes, do not delay them by waiting for a request.
        let host_read = host.receive(
            &mut request,
            if answer.is_empty() || host_just_sent { IDLE_WAIT } else { Duration::ZERO },
        );
        let mut cable = lock(cable);
        if host_read.is_err() {
            return cable.reconnect().map_err(Disconnect::Unplugged).and(Err(Disconnect::HostGone));
        }
        host_just_sent = !request.is_empty();
        if host_just_sent {
            read_rest_of_request(host, &cable, &mut request).map_err(|_| Disconnect::HostGone)?;
            if let Some((baud, device_settings)) = host_baud().zip(cable.device().settings()) {
                cable
                    .configure(crate::device::link::LineSettings { baud, ..device_settings })
                    .map_err(Disconnect::Unplugged)?;
            }
            cable.send(&request).map_err(Disconnect::Unplugged)?;
        }
        loop {
            answer.clear();
            let timeout = if cable.is_idle() { Duration::ZERO } else { IDLE_WAIT };
            let is_closed = match cable.receive(&mut answer, timeout) {
                Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
                    return Err(Disconnect::Unplugged(error));
                }
                received => received.is_err(),
            };
            if is_closed || host.send(&answer).is_err() {
                return cable
                    .reconnect()
                    .map_err(Disconnect::Unplugged)
                    .and(Err(Disconnect::HostGone));
            }
            if cable.is_idle() {
                break;
            }
        }
    }
    Ok(())
}

/// Keeps reading until the request is complete or the line is silent.
fn read_rest_of_request(
    host: &mut dyn Link,
    cable: &Cable,
    request: &mut Vec<u8>,
) -> io::Result<()> {
    let gap = frame::gap(cable.device().settings()).max(MIN_FRAME_GAP);
    let mut previous_length = 0;
    while request.len() > previous_length
        && request.len() < MAX_REQUEST_BYTES
        && !cable.device().is_complete_request(request)
    {
        previous_length = request.len();
        host.receive(request, gap)?;
    }
    Ok(())
}
