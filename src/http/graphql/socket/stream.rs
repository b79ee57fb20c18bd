//! A WebSocket that holds little memory, and gives up on a client who does not read.

use std::io::ErrorKind::TimedOut;
use std::mem;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use tokio::io::{self, AsyncRead, AsyncWriteExt, Join, ReadBuf, ReadHalf, WriteHalf};
use tokio::time::{Instant, timeout, timeout_at};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::protocol::frame::Frame;
use tokio_tungstenite::tungstenite::protocol::frame::coding::{Data, OpCode};
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Error, Message, Utf8Bytes};

use super::protocol::Close;
use crate::base::limits;
use crate::http::transport::guard::FILE_TIMEOUT_FACTOR;

const READ_BUFFER: usize = 2 << 10;
/// The library's buffer keeps the size of the largest frame, so a long message goes in several.
const FRAME_SIZE: usize = 8 << 10;
/// All that a close frame has room for, in bytes.
const REASON_LENGTH: usize = 123;
const CLOSING_WAIT: Duration = Duration::from_secs(2);

pub struct Socket {
    stream: WebSocketStream<Join<YieldingReader, WriteHalf<TokioIo<Upgraded>>>>,
    max_wait: Duration,
    /// A client who is silent until then gets a ping; or is dropped, if it has had one.
    deadline: Instant,
    is_pinged: bool,
}

impl Socket {
    pub async fn new(connection: Upgraded, max_wait: Duration) -> Self {
        let config = WebSocketConfig::default()
            .read_buffer_size(READ_BUFFER)
            .write_buffer_size(0)
            .max_write_buffer_size(4 * FRAME_SIZE)
            .max_frame_size(Some(limits::MESSAGE.max))
            .max_message_size(Some(limits::MESSAGE.max));
        let (reader, writer) = io::split(TokioIo::new(connection));
        let connection = io::join(YieldingReader { reader, was_full: false }, writer);
        let stream = WebSocketStream::from_raw_socket(connection, Role::Server, Some(config)).await;
        Self { stream, max_wait, deadline: Instant::now() + max_wait, is_pinged: false }
    }

    /// Nothing is lost if this is dropped.
    pub async fn receive(&mut self) -> Result<Utf8Bytes, Close> {
        loop {
            let received = timeout_at(self.deadline, self.stream.next()).await;
            self.deadline = Instant::now() + self.max_wait;
            let was_pinged = mem::replace(&mut self.is_pinged, received.is_err());
            match received {
                Err(_) if was_pinged => return Err(Close::NOT_READING),
                Err(_) => self.write(Message::Ping(Default::default())).await?,
                Ok(Some(Ok(Message::Text(text)))) => return Ok(text),
                Ok(Some(Ok(Message::Binary(_)))) => {
                    return Err(Close::invalid("A message must be text."));
                }
                Ok(Some(Ok(Message::Close(_))) | None) => return Err(Close::BY_CLIENT),
                Ok(Some(Ok(_))) => {}
                Ok(Some(Err(Error::Capacity(_)))) => return Err(Close::TOO_LARGE),
                Ok(Some(Err(Error::Utf8(_)))) => return Err(Close::NOT_UTF8),
                Ok(Some(Err(_))) => return Err(Close::BROKEN),
            }
        }
    }

    /// Sends `parts` as one message of text.
    pub async fn send(&mut self, parts: &[&[u8]]) -> Result<(), Close> {
        let deadline = Instant::now() + self.max_wait * FILE_TIMEOUT_FACTOR;
        let (mut frame, mut kind) = (Vec::new(), Data::Text);
        let mut left: usize = parts.iter().map(|part| part.len()).sum();
        let chunks: Vec<&[u8]> = parts.iter().flat_map(|part| part.chunks(FRAME_SIZE)).collect();
        for chunk in chunks {
            frame.extend_from_slice(chunk);
            left -= chunk.len();
            if left == 0 || frame.len() >= FRAME_SIZE {
                let opcode = OpCode::Data(mem::replace(&mut kind, Data::Continue));
                let fragment = Frame::message(mem::take(&mut frame), opcode, left == 0);
                self.write(Message::Frame(fragment)).await?;
            }
            if Instant::now() > deadline {
                return Err(Close::NOT_READING);
            }
        }
        Ok(())
    }

    async fn write(&mut self, message: Message) -> Result<(), Close> {
        match timeout(self.max_wait, self.stream.send(message)).await {
            Ok(Ok(())) => Ok(()),
            // The listener's connections have the same timeout, which may end first.
            Ok(Err(Error::Io(cause))) if cause.kind() == TimedOut => Err(Close::NOT_READING),
            Ok(Err(_)) => Err(Close::BROKEN),
            Err(_) => Err(Close::NOT_READING),
        }
    }

    /// Reads on until the client closes too. A connection that is dropped with bytes unread is
    /// reset, and the client might never see the reason.
    pub async fn close(mut self, Close { code, reason }: Close) {
        let reason = reason[..reason.floor_char_boundary(REASON_LENGTH)].into();
        let handshake = async {
            let _ = self.stream.close(Some(CloseFrame { code: code.into(), reason })).await;
            let _ = self.stream.flush().await;
            let connection = self.stream.get_mut();
            connection.shutdown().await?;
            io::copy(connection, &mut io::sink()).await
        };
        let _ = timeout(CLOSING_WAIT, handshake).await;
    }
}

/// Lets other tasks run after each fragment buffer. The library would go through a flood of tiny frames
/// without a pause.
struct YieldingReader {
    reader: ReadHalf<TokioIo<Upgraded>>,
    was_full: bool,
}

impl AsyncRead for YieldingReader {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if mem::take(&mut self.was_full) {
            context.waker().wake_by_ref();
            return Poll::Pending;
        }
        let outcome = Pin::new(&mut self.reader).poll_read(context, buffer);
        self.was_full = buffer.remaining() == 0;
        outcome
    }
}
