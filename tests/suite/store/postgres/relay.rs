//! A network on loopback that can lose its connections without a word to either end.

use std::sync::{Arc, Mutex};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::sync::CancellationToken;

#[derive(Default)]
struct State {
    /// Shared by the connections that have been made since the last were forgotten.
    forgetting: CancellationToken,
    last_word: Option<&'static [u8]>,
    flights: usize,
}

#[derive(Clone)]
pub struct Relay {
    pub port: u16,
    state: Arc<Mutex<State>>,
}

impl Relay {
    pub async fn to(port: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let relay = Self { port: listener.local_addr().unwrap().port(), state: Arc::default() };
        let this = relay.clone();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let server = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
                tokio::spawn(this.clone().carry(client, server));
            }
        });
        relay
    }

    /// Those that are open stay so, and carry nothing more.
    pub fn forget(&self) {
        std::mem::take(&mut self.state.lock().unwrap().forgetting).cancel();
    }

    /// The same for the next connection whose client sends `word`, which does not arrive.
    pub fn forget_at(&self, word: &'static [u8]) {
        self.state.lock().unwrap().last_word = Some(word);
    }

    /// How often a client has sent something.
    pub fn flights(&self) -> usize {
        self.state.lock().unwrap().flights
    }

    async fn carry(self, mut client: TcpStream, mut server: TcpStream) {
        let forgetting = self.state.lock().unwrap().forgetting.clone();
        let (mut up, mut down) = ([0; 8192], [0; 8192]);
        [&client, &server].iter().for_each(|end| end.set_nodelay(true).unwrap());
        loop {
            let sent = tokio::select! {
                biased;
                () = forgetting.cancelled() => break,
                read = client.read(&mut up) => {
                    let Ok(size @ 1..) = read else { return };
                    let is_said = |word: &mut &[u8]| up[..size].windows(word.len()).any(|it| it == *word);
                    if self.state.lock().unwrap().last_word.take_if(is_said).is_some() {
                        break;
                    }
                    self.state.lock().unwrap().flights += 1;
                    server.write_all(&up[..size]).await
                }
                read = server.read(&mut down) => {
                    let Ok(size @ 1..) = read else { return };
                    client.write_all(&down[..size]).await
                }
            };
            if sent.is_err() {
                return;
            }
        }
        std::future::pending().await
    }
}
