//! One open link with its thread, as the simulation sees it.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender, bounded};
use faultrig_sim::histogram::Histogram;
use faultrig_sim::limits;
use parking_lot::Mutex;

use crate::bench::Bench;
use crate::bench::link::{ClientSettings, Link, Transport};
use crate::host::{Server, host};
use crate::image::{Image, Incoming, Outgoing};
use crate::lags::Tolerance;
use crate::line::LineDevice;
use crate::modbus::{ModbusDevice, RtuClient, RtuServer, TcpClient, TcpServer};
use crate::poller::{Device, Poller};
use crate::serial::Serial;
use crate::status::Trouble;

/// A link whose port is open, and on which nothing has been said.
pub(super) enum Endpoint {
    Client(Box<dyn Device>, ClientSettings),
    /// With where it listens.
    Server(Box<dyn Server>, String),
}

impl Endpoint {
    pub(super) fn open(link: &Link) -> Result<Self, Trouble> {
        let open = || {
            Ok(match &link.transport {
                Transport::TcpClient(address, client) => Self::Client(
                    Box::new(ModbusDevice::new(
                        TcpClient::new(address, client)?,
                        &link.points,
                        client.writing,
                    )),
                    *client,
                ),
                Transport::RtuClient(serial, client) => Self::Client(
                    Box::new(ModbusDevice::new(
                        RtuClient::new(Serial::open(serial)?, client),
                        &link.points,
                        client.writing,
                    )),
                    *client,
                ),
                Transport::Line(serial, client) => Self::Client(
                    Box::new(LineDevice::new(Serial::open(serial)?, client.timeout)),
                    *client,
                ),
                Transport::TcpServer(listening, server) => {
                    let server = TcpServer::bind(listening, *server)?;
                    let address = server.address.to_string();
                    Self::Server(Box::new(server), address)
                }
                Transport::RtuServer(serial, server) => Self::Server(
                    Box::new(RtuServer::new(Serial::open(serial)?, *server)),
                    serial.port.clone(),
                ),
            })
        };
        open().map_err(|cause: String| Trouble {
            is_bad_input: true,
            ..Trouble::on(&link.name, cause)
        })
    }
}

/// How a link did.
#[derive(Clone, Debug)]
pub struct LinkReport {
    /// Its name.
    pub name: String,
    /// For a client, from request to reply. For a server, how long it took to answer.
    pub round_trip: Histogram,
    /// Exchanges that failed, and requests or connections that were refused.
    pub errors: u64,
    /// The latest of those.
    pub last_error: Option<String>,
    /// The signals with changes that the peer never read, and how many.
    pub missed: Vec<(String, u64)>,
    /// The counters that jumped in a way that no events explain, and how often.
    pub resets: Vec<(String, u64)>,
    /// The inputs that the peer never gave.
    pub never_written: Vec<String>,
    /// The values of several registers that the peer read or tried to write in pieces.
    pub torn: Vec<String>,
    /// The outputs that more than one connection read.
    pub shared: Vec<String>,
}

pub(super) struct Worker {
    pub(super) link: Link,
    /// Where it listens, if it is a server.
    pub(super) listens_on: Option<String>,
    pub(super) image: Arc<Mutex<Image>>,
    pub(super) incoming: Receiver<Incoming>,
    /// The steps of this cycle that have changed its outputs.
    pub(super) batch: Outgoing,
    outgoing: Option<Sender<Outgoing>>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    pub(super) fn spawn(bench: &Bench, link: &Link, endpoint: Endpoint) -> Self {
        let (outgoing, from_simulation) = bounded(limits::LINK_BACKLOG);
        let (to_simulation, incoming) = bounded(limits::LINK_BACKLOG);
        let listens_on = match &endpoint {
            Endpoint::Client(..) => None,
            Endpoint::Server(_, address) => Some(address.clone()),
        };
        let tolerance = Tolerance { jitter: bench.cycle, longest: link.blind(None) };
        let image = Image::new(link.points.clone(), link.pulse, tolerance, to_simulation);
        let image = Arc::new(Mutex::new(image));
        let shared = image.clone();
        let linger = bench.linger;
        let deadline = link.deadline;
        let thread = std::thread::spawn(move || match endpoint {
            Endpoint::Client(device, client) => {
                Poller { device, image: &shared, interval: client.poll, linger, unanswered: None }
                    .run(&from_simulation)
            }
            Endpoint::Server(server, _) => host(server, &shared, &from_simulation, deadline),
        });
        Self {
            link: link.clone(),
            listens_on,
            image,
            incoming,
            batch: Vec::new(),
            outgoing: Some(outgoing),
            thread: Some(thread),
        }
    }

    fn trouble(&self, cause: impl std::fmt::Display) -> Trouble {
        Trouble::on(&self.link.name, cause)
    }

    /// Hands the batch to the thread.
    pub(super) fn send(&mut self) -> Result<(), Trouble> {
        match self
            .outgoing
            .as_ref()
            .map(|outgoing| outgoing.try_send(std::mem::take(&mut self.batch)))
        {
            Some(Err(error)) if error.is_full() => Err(self.trouble(format!(
                "it is more than the limit of {} cycles behind",
                limits::LINK_BACKLOG
            ))),
            Some(Err(_)) => Err(self.trouble("its thread has ended")),
            _ => Ok(()),
        }
    }

    /// When the peer was last heard, if ever; an error if the link is lost. The wait for the first
    /// contact began at `since`.
    pub(super) fn last_contact(&self, since: Instant) -> Result<Option<Instant>, Trouble> {
        let status = &self.image.lock().status;
        let (silent, patience, key) = match (status.last_contact, self.link.transport.server()) {
            (None, Some(server)) => (since.elapsed(), server.wait, "wait"),
            (last, _) => (last.unwrap_or(since).elapsed(), self.link.deadline, "deadline"),
        };
        if let Some(cause) = &status.fatal {
            return Err(self.trouble(cause));
        }
        if silent > patience {
            let last_error = status
                .last_error
                .as_ref()
                .map(|cause| format!("; last, {cause}"))
                .unwrap_or_default();
            return Err(self.trouble(format!(
                "no exchange with the peer within its `{key}` of {}{last_error}",
                faultrig_sim::Duration::from(patience)
            )));
        }
        Ok(status.last_contact)
    }

    /// Has the thread put the outputs at their safe values and end.
    pub(super) fn hang_up(&mut self) {
        self.outgoing = None;
    }

    /// Waits for the thread, and tells if the outputs may not be safe.
    pub(super) fn join(&mut self) -> Option<Trouble> {
        self.hang_up();
        let has_panicked = self.thread.take()?.join().is_err();
        let cause = self
            .image
            .lock()
            .status
            .unsafe_because
            .take()
            .or(has_panicked.then(|| "its thread has ended".into()))?;
        Some(self.trouble(format!("the outputs could not be put at their safe values: {cause}")))
    }

    pub(super) fn report(&self) -> LinkReport {
        let image = self.image.lock();
        let status = &image.status;
        LinkReport {
            name: self.link.name.clone(),
            round_trip: status.round_trip.clone(),
            errors: status.errors,
            last_error: status.last_error.clone(),
            missed: image.outputs.missed(),
            shared: image.outputs.shared(),
            resets: (image.inputs())
                .filter(|(_, inlet)| inlet.resets > 0)
                .map(|(point, inlet)| (point.name.clone(), inlet.resets))
                .collect(),
            never_written: (image.inputs())
                .filter(|(_, inlet)| inlet.first.is_none())
                .map(|(point, _)| point.name.clone())
                .collect(),
            torn: status.torn.iter().map(|&index| image.points[index].name.clone()).collect(),
        }
    }
}

/// However the simulation ends, a panic too, the outputs go to their safe values.
impl Drop for Worker {
    fn drop(&mut self) {
        self.join();
    }
}
