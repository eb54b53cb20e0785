//! First contact: every input once, and nothing written.

use faultrig_sim::signal::SignalId;

use super::worker::Endpoint;
use crate::bench::Bench;
use crate::poller::{Exchange, Writes};
use crate::status::Trouble;

/// One mapped input.
#[derive(Clone, Debug)]
pub struct Probed {
    /// The name of its link.
    pub link: String,
    /// The signal.
    pub signal: SignalId,
    /// Its address on the wire.
    pub address: String,
    /// Its bare value; for an event, the bit or the counter. `None` on a server, which cannot ask.
    pub value: Option<i64>,
}

/// Reads each mapped input once.
pub fn probe(bench: &Bench) -> Result<Vec<Probed>, Trouble> {
    let mut found = Vec::new();
    for link in &bench.links {
        let mut exchange = Exchange::new(vec![0; link.points.len()], Writes::Nothing, true);
        let was_read = match Endpoint::open(link)? {
            Endpoint::Client(mut device, _) => {
                device.exchange(&link.points, &mut exchange).map(|()| true)
            }
            Endpoint::Server(..) => Ok(false),
        };
        let was_read = was_read.map_err(|failure| Trouble::on(&link.name, failure.cause))?;
        for (point, &raw) in
            link.points.iter().zip(&exchange.values).filter(|(point, _)| point.comes_in)
        {
            let value = was_read
                .then(|| point.decode(raw))
                .transpose()
                .map_err(|cause| Trouble::on(&link.name, cause))?;
            found.push(Probed {
                link: link.name.clone(),
                signal: point.signal,
                address: point.address.to_string(),
                value,
            });
        }
    }
    Ok(found)
}
