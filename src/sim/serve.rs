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
const A_MOMENT: Duration = Duration::from_millis(1);
/// A scheduler's pause must not be taken for the end of a frame.
const LEAST_GAP: Duration = Duration::from_millis(40);
const LONGEST_REQUEST: usize = 4096;

/// Why serving one host ended.
enum End {
    HostGone,
    Unplugged(io::Error),
}

/// Serves every client that connects, until it is told to stop.
pub fn serve_tcp(listener: &TcpListener, mut cable: Cable, stop: &Stop) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    if cable.word_to_a_second_client().is_some() {
        return serve_one_at_a_time(listener, cable, stop);
    }
    let (cable, unplugged) = (Mutex::new(cable), Mutex::new(None));
    std::thread::scope(|scope| {
        while !stop.is_requested() && lock(&unplugged).is_none() {
            let Ok(mut host) = accept(listener) else {
                std::thread::sleep(A_MOMENT);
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

fn accept(listener: &TcpListener) -> io::Result<TcpLink> {
    listener.accept().and_then(|(stream, _)| TcpLink::over(stream))
}

/// For a reader that speaks unasked, and turns a second client away.
fn serve_one_at_a_time(listener: &TcpListener, mut cable: Cable, stop: &Stop) -> io::Result<()> {
    let mut client: Option<TcpLink> = None;
    while !stop.is_requested() {
        match client.as_mut().map(|host| converse(host, &mut cable)) {
            Some(Err(End::Unplugged(error))) => return Err(error),
            Some(Err(End::HostGone)) => client = None,
            Some(Ok(())) => {}
            None => std::thread::sleep(A_MOMENT),
        }
        match (accept(listener), &client) {
            (Ok(mut second), Some(_)) => {
                drop(second.send(&cable.word_to_a_second_client().unwrap_or_default()))
            }
            (Ok(first), None) => client = cable.reconnect().map(|()| Some(first))?,
            (Err(_), _) => {}
        }
    }
    Ok(())
}

/// Carries whatever either end has to say just now.
fn converse(host: &mut TcpLink, cable: &mut Cable) -> Result<(), End> {
    let (mut request, mut answer) = (Vec::new(), Vec::new());
    let patience = if cable.is_in_real_time() { A_MOMENT / 4 } else { IDLE };
    match cable.receive(&mut answer, patience) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Err(End::HostGone),
        received => received.map_err(End::Unplugged)?,
    }
    host.send(&answer)
        .and_then(|()| host.receive(&mut request, Duration::ZERO))
        .map_err(|_| End::HostGone)?;
    match (request.is_empty(), answer.is_empty() && !cable.is_in_real_time()) {
        (false, _) => cable.send(&request).map_err(End::Unplugged)?,
        (true, true) => std::thread::sleep(A_MOMENT / 4),
        (true, false) => {}
    }
    Ok(())
}

/// `host_baud` gives the baud rate that the host has set, if the reader is to care.
#[cfg(unix)]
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
