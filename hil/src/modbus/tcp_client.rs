//! tokio-modbus with what it lacks: a timeout, and a new connection after any doubt.

use std::io;
use std::time::Duration;

use tokio::net::TcpStream;
use tokio::runtime::{Builder, Runtime};
use tokio::time::timeout;
use tokio_modbus::client::{Client, Context, tcp};
use tokio_modbus::{Request, Slave};

use super::client::{Caller, Reply};
use crate::bench::link::ClientSettings;

pub(crate) struct TcpClient {
    address: String,
    unit: u8,
    timeout: Duration,
    context: Option<Context>,
    runtime: Runtime,
}

impl TcpClient {
    pub(crate) fn new(address: &str, settings: &ClientSettings) -> Result<Self, String> {
        let runtime = Builder::new_current_thread()
            .enable_io()
            .enable_time()
            .build()
            .map_err(|cause| cause.to_string())?;
        Ok(Self {
            address: address.into(),
            unit: settings.unit,
            timeout: settings.timeout,
            context: None,
            runtime,
        })
    }

    fn take_connection(&mut self) -> Result<Context, String> {
        let connect = async {
            let stream = timeout(self.timeout, TcpStream::connect(&self.address)).await??;
            stream.set_nodelay(true)?;
            io::Result::Ok(tcp::attach_slave(stream, Slave(self.unit)))
        };
        self.context
            .take()
            .map_or_else(|| self.runtime.block_on(connect), Ok)
            .map_err(|cause| format!("cannot connect to {}: {cause}", self.address))
    }
}

impl Caller for TcpClient {
    fn connect(&mut self) -> Result<(), String> {
        self.context = Some(self.take_connection()?);
        Ok(())
    }

    fn call(&mut self, request: &Request<'static>, _: &mut Vec<String>) -> Result<Reply, String> {
        let mut context = self.take_connection()?;
        // The raw call, because the typed ones check the length of a reply only in debug builds.
        let reply = match self
            .runtime
            .block_on(async { timeout(self.timeout, context.call(request.clone())).await })
        {
            Ok(Ok(reply)) => reply.map_or_else(Reply::Exception, Reply::Response),
            Ok(Err(cause)) => {
                return Err(format!("the connection to {} failed: {cause}", self.address));
            }
            Err(_) => {
                return Err(format!("no reply from {} within {:?}", self.address, self.timeout));
            }
        };
        self.context = Some(context);
        Ok(reply)
    }
}
