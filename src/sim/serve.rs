//! Serves a simulated reader on a real port, in real time.

use std::io;
use std::net::TcpListener;
use std::sync::Mutex;
use std::time::Duration;

use super::Cable;
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::device::link::{Link, TcpLink};
use crate::device::modbus::frame;

const IDLE: Duration = Duration::from_millis(50);
/// A scheduler's pause must not be taken for the end of a frame.
const LEAST_GAP: Duration = Duration::from_millis(40);
const LONGEST_REQUEST: usize = 4096;

/// Why serving one host ended.
enum End {
    HostGone,
    Unplugged(io::Error),
}

/// Serves every client that connects, until it is told to stop.
pub fn serve_tcp(listener: &TcpListener, cable: Cable, stop: &Stop) -> io::Result<()> {
    let (cable, unplugged) = (Mutex::new(cable), Mutex::new(None));
    listener.set_nonblocking(true)?;
    std::thread::scope(|scope| {
        while !stop.is_requested() && lock(&unplugged).is_none() {
            let Ok(mut host) = listener.accept().and_then(|(stream, _)| TcpLink::over(stream))
            else {
                std::thread::sleep(IDLE / 50);
                continue;
            };
            let (cable, unplugged) = (&cable, &unplugged);
            lock(cable).note_a_connection();
            scope.spawn(move || {
                if let Err(End::Unplugged(error)) = pump(&mut host, cable, &|| None, stop) {
                    *lock(unplugged) = Some(error);
                }
            });
        }
    });
    lock(&unplugged).take().map_or(Ok(()), Err)
}

/// `host_baud` gives the baud rate that the host has set, if the reader is to care.
pub fn serve_port(
    host: &mut dyn Link,
    cable: Cable,
    host_baud: &dyn Fn() -> Option<u32>,
    stop: &Stop,
) -> io::Result<()> {
    let cable = Mutex::new(cable);
    loop {
        match pump(host, &cable, host_baud, stop) {
            Ok(()) => return Ok(()),
            Err(End::Unplugged(error)) => return Err(error),
            Err(End::HostGone) => std::thread::sleep(IDLE),
        }
    }
}

fn pump(
    host: &mut dyn Link,
    cable: &Mutex<Cable>,
    host_baud: &dyn Fn() -> Option<u32>,
    stop: &Stop,
) -> Result<(), End> {
    let (mut request, mut answer) = (Vec::new(), Vec::new());
    let mut spoke_last = false;
    while !stop.is_requested() {
        request.clear();
        // A line that talks unasked is not kept waiting.
        let heard = host.receive(
            &mut request,
            if answer.is_empty() || spoke_last { IDLE } else { Duration::ZERO },
        );
        let mut cable = lock(cable);
        if heard.is_err() {
            return cable.reconnect().map_err(End::Unplugged).and(Err(End::HostGone));
        }
        spoke_last = !request.is_empty();
        if spoke_last {
            gather(host, &cable, &mut request).map_err(|_| End::HostGone)?;
            if let Some((baud, own)) = host_baud().zip(cable.device().settings()) {
                cable
                    .configure(crate::device::link::LineSettings { baud, ..own })
                    .map_err(End::Unplugged)?;
            }
            cable.send(&request).map_err(End::Unplugged)?;
        }
        loop {
            answer.clear();
            let patience = if cable.is_idle() { Duration::ZERO } else { IDLE };
            let is_closed = match cable.receive(&mut answer, patience) {
                Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
                    return Err(End::Unplugged(error));
                }
                received => received.is_err(),
            };
            if is_closed || host.send(&answer).is_err() {
                return cable.reconnect().map_err(End::Unplugged).and(Err(End::HostGone));
            }
            if cable.is_idle() {
                break;
            }
        }
    }
    Ok(())
}

/// Reads on until the request is whole, or the line falls silent.
fn gather(host: &mut dyn Link, cable: &Cable, request: &mut Vec<u8>) -> io::Result<()> {
    let gap = frame::gap(cable.device().settings()).max(LEAST_GAP);
    let mut held = 0;
    while request.len() > held
        && request.len() < LONGEST_REQUEST
        && !cable.device().is_whole(request)
    {
        held = request.len();
        host.receive(request, gap)?;
    }
    Ok(())
}
