//! A Modbus TCP server, with a thread for each of a limited number of connections.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::registers::respond;
use crate::bench::link::{ListenerSettings, ServerSettings};
use crate::host::{Server, TICK};
use crate::image::Image;

/// The transaction, the protocol and the length of the rest.
const HEADER: usize = 6;
const ACCEPT_INTERVAL: Duration = Duration::from_millis(2);

pub(crate) struct TcpServer {
    listener: TcpListener,
    pub(crate) address: SocketAddr,
    listening: ListenerSettings,
    settings: ServerSettings,
}

impl TcpServer {
    pub(crate) fn bind(
        listening: &ListenerSettings,
        settings: ServerSettings,
    ) -> Result<Self, String> {
        let bind = || {
            let listener = TcpListener::bind(&listening.address)?;
            listener.set_nonblocking(true)?;
            io::Result::Ok(Self {
                address: listener.local_addr()?,
                listener,
                listening: listening.clone(),
                settings,
            })
        };
        bind().map_err(|cause| format!("cannot listen on {}: {cause}", listening.address))
    }

    fn converse(
        &self,
        mut stream: TcpStream,
        connection: u64,
        image: &Mutex<Image>,
        is_over: &AtomicBool,
    ) -> io::Result<()> {
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(TICK))?;
        stream.set_write_timeout(Some(Duration::from_secs(1)))?;
        let mut buffer = Vec::new();
        let mut bytes = [0; 1024];
        let mut last_request = Instant::now();
        while !is_over.load(Ordering::Relaxed) && last_request.elapsed() < self.listening.idle {
            match stream.read(&mut bytes) {
                Ok(0) => break,
                Ok(count) => buffer.extend_from_slice(&bytes[..count]),
                Err(cause)
                    if matches!(
                        cause.kind(),
                        ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                    ) => {}
                Err(cause) => return Err(cause),
            }
            while let Some(&[t0, t1, p0, p1, l0, l1]) = buffer.first_chunk() {
                let length = usize::from(u16::from_be_bytes([l0, l1]));
                // Without a length to trust there is no finding the next frame.
                if [p0, p1] != [0, 0] || !(2..=254).contains(&length) {
                    return Err(io::Error::other("it sent what is not Modbus"));
                }
                let Some((&unit, pdu)) =
                    buffer.get(HEADER..HEADER + length).and_then(<[u8]>::split_first)
                else {
                    break;
                };
                last_request = Instant::now();
                if self.settings.unit.is_none_or(|own| own == unit) {
                    let response = {
                        let mut image = image.lock();
                        image.connection = connection;
                        respond(pdu, &mut image, self.settings, last_request)
                    };
                    stream.write_all(
                        &[&[t0, t1, 0, 0, 0, 1 + response.len() as u8, unit], &response[..]]
                            .concat(),
                    )?;
                }
                buffer.drain(..HEADER + length);
            }
        }
        Ok(())
    }
}

impl Server for TcpServer {
    fn serve(self: Box<Self>, image: &Mutex<Image>, is_over: &AtomicBool) {
        let server = &*self;
        let ListenerSettings { clients, max_connections, .. } = &self.listening;
        std::thread::scope(|scope| {
            let mut connections: Vec<std::thread::ScopedJoinHandle<'_, ()>> = Vec::new();
            let mut accepted = 0;
            while !is_over.load(Ordering::Relaxed) {
                let Ok((stream, peer)) = server.listener.accept() else {
                    std::thread::sleep(ACCEPT_INTERVAL);
                    continue;
                };
                let refuse = move |cause: &dyn std::fmt::Display| {
                    image
                        .lock()
                        .status
                        .error(format!("the connection from {peer} was closed: {cause}"))
                };
                connections.retain(|connection| !connection.is_finished());
                if !clients.is_empty() && !clients.contains(&peer.ip().to_canonical()) {
                    refuse(&"it is not one of the `clients`");
                } else if connections.len() >= *max_connections {
                    refuse(&format!("`max_connections` is {max_connections}"));
                } else {
                    accepted += 1;
                    connections.push(scope.spawn(move || {
                        server
                            .converse(stream, accepted, image, is_over)
                            .unwrap_or_else(|cause| refuse(&cause))
                    }));
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replies_are_not_held_back_to_fill_a_packet() {
        let idle = Duration::from_secs(1);
        let listening = ListenerSettings {
            address: "127.0.0.1:0".into(),
            clients: Vec::new(),
            max_connections: 1,
            idle,
        };
        let server = TcpServer::bind(
            &listening,
            ServerSettings { unit: None, fills_gaps: false, wait: idle },
        )
        .unwrap();
        let stream = TcpStream::connect(server.address).unwrap();
        let tolerance = crate::lags::Tolerance { jitter: idle, longest: idle };
        let (to_simulation, _) = crossbeam_channel::bounded(1);
        let image = Mutex::new(Image::new([].into(), Duration::ZERO, tolerance, to_simulation));
        assert!(!stream.nodelay().unwrap());
        server.converse(stream.try_clone().unwrap(), 1, &image, &AtomicBool::new(true)).unwrap();
        assert!(stream.nodelay().unwrap());
    }
}
