//! A client of `graphql-transport-ws`, on loopback.

use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::{Error, Message};
use tokio_tungstenite::{WebSocketStream, client_async};
use tokio_util::task::AbortOnDropHandle;

use super::actor::Door;
use super::{Actor, Json, Value, json};

/// It only keeps a failure from hanging.
const PATIENCE: Duration = Duration::from_secs(20);

pub struct Socket(WebSocketStream<TcpStream>);

impl Actor {
    /// A socket on which nothing has been said, or the status of the refusal. It has no credentials
    /// but those in `headers`, where `{host}` stands for the server's address.
    pub async fn upgrade(&self, headers: &[(&'static str, &str)]) -> Result<Socket, u16> {
        let (host, _listening) = match &self.door {
            Door::Address(url, _) => (url.replace("http://", ""), None),
            Door::Router(router) => {
                let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
                let host = listener.local_addr().unwrap().to_string();
                let serving = axum::serve(listener, router.clone()).into_future();
                (host, Some(AbortOnDropHandle::new(tokio::spawn(serving))))
            }
        };
        let mut request = format!("ws://{host}/graphql").into_client_request().unwrap();
        for (name, value) in
            [&[("sec-websocket-protocol", "graphql-transport-ws")], headers].concat()
        {
            request.headers_mut().insert(name, value.replace("{host}", &host).parse().unwrap());
        }
        let connection = TcpStream::connect(host).await.unwrap();
        connection.set_nodelay(true).unwrap();
        match client_async(request, connection).await {
            Ok((stream, _)) => Ok(Socket(stream)),
            Err(Error::Http(refusal)) => Err(refusal.status().as_u16()),
            Err(error) => panic!("{error}"),
        }
    }

    /// With the token in the init payload. The error is the close code.
    pub async fn try_socket(&self) -> Result<Socket, u16> {
        self.upgrade(&[]).await.unwrap().init(self.token.as_deref()).await
    }

    pub async fn socket(&self) -> Socket {
        self.try_socket().await.unwrap()
    }

    /// A socket that follows one object alone, whose first answer must be `first`.
    pub async fn watch(&self, object: &str, first: &str) -> Socket {
        let mut socket = self.socket().await;
        socket.start("watch", watching(&[object], None)).await;
        assert_eq!(socket.answer().await, first);
        socket
    }

    /// A socket that follows the content of one corpus, or of all, and has had its first event.
    pub async fn follow(&self, corpus: Option<&str>) -> Socket {
        let mut socket = self.socket().await;
        socket.follow("follow", corpus).await;
        socket
    }
}

impl Socket {
    /// The error is the close code.
    pub async fn init(mut self, token: Option<&str>) -> Result<Self, u16> {
        let payload = json!({ "authorization": token.map(|token| format!("Bearer {token}")) });
        self.send(json!({ "type": "connection_init", "payload": payload })).await;
        assert_eq!(self.receive().await?["type"], "connection_ack");
        Ok(self)
    }

    pub async fn send(&mut self, message: Value) {
        self.0.send(Message::text(message.to_string())).await.unwrap();
    }

    /// The next message, or the close code.
    pub async fn receive(&mut self) -> Result<Value, u16> {
        loop {
            match timeout(PATIENCE, self.0.next()).await.unwrap_or_else(|_| panic!("nothing came"))
            {
                Some(Ok(Message::Text(text))) => return Ok(serde_json::from_str(&text).unwrap()),
                Some(Ok(Message::Close(Some(frame)))) => return Err(frame.code.into()),
                Some(Ok(Message::Ping(_))) => {}
                other => panic!("{other:?}"),
            }
        }
    }

    /// Pings are answered only while reading, and the server closes a socket that answers none.
    pub async fn keep_alive(&mut self) {
        self.0.send(Message::Pong(Default::default())).await.unwrap();
    }

    /// Waits until the server has begun to send something, and leaves that unread.
    pub async fn stall(&self) {
        timeout(PATIENCE, self.0.get_ref().peek(&mut [0])).await.unwrap().unwrap();
    }

    pub async fn start(&mut self, id: &str, query: impl AsRef<str>) {
        let payload = json!({ "query": query.as_ref() });
        self.send(json!({ "type": "subscribe", "id": id, "payload": payload })).await;
    }

    pub async fn stop(&mut self, id: &str) {
        self.send(json!({ "type": "complete", "id": id })).await;
    }

    /// The whole response to a query or a mutation, as HTTP would give it.
    pub async fn ask(&mut self, query: impl AsRef<str>) -> Value {
        self.start("ask", query).await;
        self.response().await
    }

    pub async fn response(&mut self) -> Value {
        let mut message = self.receive().await.unwrap();
        if message["type"] == "error" {
            return json!({ "errors": message["payload"] });
        }
        assert_eq!(self.receive().await, Ok(json!({ "id": message["id"], "type": "complete" })));
        message["payload"].take()
    }

    /// The next message, which must be an event of [`watching`].
    pub async fn event(&mut self) -> Value {
        let mut message = self.receive().await.unwrap();
        assert_eq!(message["type"], "next", "{message}");
        message["payload"]["data"]["permissionsChanged"].take()
    }

    pub async fn answer(&mut self) -> String {
        answer(&self.event().await)
    }

    pub async fn follow(&mut self, id: &str, corpus: Option<&str>) {
        self.start(id, following(corpus)).await;
        assert_eq!(self.change().await, "RESYNC");
    }

    /// The next message, which must be an event of [`following`], with its subscription's id.
    pub async fn change_of(&mut self) -> (String, String) {
        let message = self.receive().await.unwrap();
        assert_eq!(message["type"], "next", "{message}");
        let event = &message["payload"]["data"]["contentChanged"];
        let node = event["objectNodeId"].as_str();
        assert_eq!(event["objectId"].as_str(), node.and_then(|node| node.split('.').next()));
        let told = format!("{} {}", event["kind"].text(), node.unwrap_or_default());
        (message["id"].text(), told.trim().to_owned())
    }

    /// Its kind and its `objectNodeId`, such as `EDITED corpus_1`.
    pub async fn change(&mut self) -> String {
        self.change_of().await.1
    }
}

pub fn watching(ids: &[impl serde::Serialize], corpus: Option<&str>) -> String {
    let query = "subscription { permissionsChanged(objectIds: $ids, corpusId: $corpus) { objectId corpusContextId isVisible myPermissions } }";
    gql!(query, ids, corpus)
}

pub fn following(corpus: Option<&str>) -> String {
    let query = "subscription { contentChanged(corpusId: $corpus) { kind objectId objectNodeId } }";
    gql!(query, corpus)
}

/// An event, as [`Actor::on`] would put it.
pub fn answer(event: &Value) -> String {
    let held = event["myPermissions"].words();
    if event["isVisible"] == true {
        return held;
    }
    assert_eq!(held, "", "{event}");
    "not found".to_owned()
}
