//! Accepting connections, and closing them gracefully.

use std::convert::Infallible;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::HttpBody;
use axum::http::header::X_CONTENT_TYPE_OPTIONS;
use axum::http::{HeaderValue, Request};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::{GracefulShutdown, Watcher};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tower_service::Service;

use super::seats::{HEAD_BYTES, Seat, Seats};
use super::stall::Impatient;
use super::{leftover, tls};
use crate::load::{SMALL_BYTES, holding};
use crate::server::Shared;
use crate::{Config, StartError};

const BACKLOG: u32 = 4096;

/// The other end of a request's connection; every request carries it as an extension.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Peer(pub(crate) IpAddr);

pub(crate) struct Listener {
    socket: TcpListener,
    tls: Option<TlsAcceptor>,
}

impl Listener {
    pub(crate) fn bind(config: &Config) -> Result<Self, StartError> {
        let tls = config.tls.as_ref().map(tls::acceptor).transpose()?;
        let address = config.address();
        let socket = listen(address).map_err(|cause| StartError::Listen { address, cause })?;
        Ok(Self { socket, tls })
    }

    pub(crate) fn url(&self) -> io::Result<String> {
        let scheme = if self.tls.is_some() { "https" } else { "http" };
        Ok(format!("{scheme}://{}", self.socket.local_addr()?))
    }

    pub(crate) async fn serve(
        self,
        shared: &Arc<Shared>,
        router: Router,
        stop: impl Future<Output = ()>,
    ) {
        let limits = &shared.config.limits;
        let seats = Seats::new(&shared.lanes.capacity);
        let graceful = GracefulShutdown::new();
        // This turns each handler into a service once, not once a request.
        let router = router.with_state(());
        let mut stop = pin!(stop);
        loop {
            let next = async { (self.accept(&seats).await, seats.take().await) };
            let ((socket, peer), seat) = tokio::select! {
                next = next => next,
                () = &mut stop => break,
            };
            let connection = Connection {
                shared: Arc::clone(shared),
                router: router.clone(),
                peer: Peer(peer.ip().to_canonical()),
                seat,
            };
            let (tls, watcher) = (self.tls.clone(), graceful.watcher());
            tokio::spawn(async move {
                tokio::select! {
                    biased;
                    () = connection.open(socket, tls, watcher) => {}
                    () = connection.seat.unseated() => {}
                }
            });
        }
        drop(self);
        tracing::info!("stopping");
        if timeout(limits.shutdown, graceful.shutdown()).await.is_err() {
            tracing::warn!("cutting off the requests that are still under way");
        }
    }

    async fn accept(&self, seats: &Seats) -> (TcpStream, SocketAddr) {
        loop {
            match self.socket.accept().await {
                Ok(accepted) => return accepted,
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    // Most likely there is no file descriptor left, until a connection closes.
                    tracing::error!("cannot accept a connection: {error}");
                    seats.unseat_the_idlest();
                    sleep(Duration::from_millis(250)).await;
                }
            }
        }
    }
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

struct Connection {
    shared: Arc<Shared>,
    router: Router,
    peer: Peer,
    seat: Arc<Seat>,
}

impl Connection {
    async fn open(&self, socket: TcpStream, tls: Option<TlsAcceptor>, watcher: Watcher) {
        // Without it the connection is only slower.
        let _ = socket.set_nodelay(true);
        let idle = self.shared.config.limits.idle;
        let socket = Impatient::new(socket, idle, Arc::clone(&self.seat));
        match tls {
            None => self.converse(socket, watcher).await,
            Some(tls) => {
                if let Ok(Ok(stream)) = timeout(idle, tls.accept(socket)).await {
                    self.converse(stream, watcher).await;
                }
            }
        }
    }

    async fn converse(
        &self,
        stream: impl AsyncRead + AsyncWrite + Unpin + 'static,
        watcher: Watcher,
    ) {
        let conversation = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(self.shared.config.limits.idle)
            .max_header_size(HEAD_BYTES)
            .half_close(true)
            .serve_connection(TokioIo::new(stream), service_fn(|request| self.answer(request)));
        if let Err(error) = watcher.watch(conversation).await {
            tracing::debug!("the connection from {} ended: {error}", self.peer.0);
        }
    }

    async fn answer(
        &self,
        mut request: Request<Incoming>,
    ) -> Result<axum::response::Response, Infallible> {
        let (started, route) = (Instant::now(), self.shared.metrics.route(request.uri().path()));
        let busy = self.seat.occupy();
        request.extensions_mut().insert(self.peer);
        let request = leftover::drained(request, self.shared.config.limits.idle);
        let answer = |request| self.router.clone().call(request);
        let mut response = self.shared.freshness.around(request, answer).await?;
        response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        route.count(response.status(), started.elapsed());
        Ok(match response.body().size_hint().exact() {
            Some(..=SMALL_BYTES) => response,
            _ => response.map(|body| holding(body, busy)),
        })
    }
}
