//! Connections that are closed when their client stops reading.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::time::Duration;

use axum::serve::Listener;
use tokio::net::{TcpListener, TcpStream};
use tokio_io_timeout::TimeoutWriter;

/// What a client has yet to read is in the server's memory, and `max_wait` bounds for how long.
pub struct TimeoutListener {
    pub listener: TcpListener,
    pub max_wait: Duration,
}

impl Listener for TimeoutListener {
    type Io = Pin<Box<TimeoutWriter<TcpStream>>>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        let (connection, peer) = Listener::accept(&mut self.listener).await;
        let mut connection = TimeoutWriter::new(connection);
        connection.set_timeout(Some(self.max_wait));
        (Box::pin(connection), peer)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }
}
