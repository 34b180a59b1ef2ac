//! A response body that keeps something alive until its last byte has left the process.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::body::{Body, Bytes, HttpBody};
use hyper::body::{Frame, SizeHint};

/// A body up to this size is not worth counting: a socket's buffer takes it at once.
pub(crate) const SMALL_BYTES: u64 = 16 << 10;

/// `body`, which keeps `guard` alive.
pub(crate) fn holding(body: Body, guard: impl Send + Sync + 'static) -> Body {
    Body::new(Holding { body, guard: Arc::new(guard) })
}

struct Holding<G> {
    body: Body,
    guard: Arc<G>,
}

/// The connection drops a body once it has the last piece, so each piece holds the guard too.
struct Piece<G> {
    bytes: Bytes,
    _guard: Arc<G>,
}

impl<G> AsRef<[u8]> for Piece<G> {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl<G: Send + Sync + 'static> HttpBody for Holding<G> {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let frame = Pin::new(&mut self.body).poll_frame(context);
        let hold = |bytes| Bytes::from_owner(Piece { bytes, _guard: Arc::clone(&self.guard) });
        frame.map_ok(|frame| frame.map_data(hold))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

/// `bytes`, which keep `guard` alive.
pub(crate) fn bytes_holding(bytes: Bytes, guard: impl Send + Sync + 'static) -> Bytes {
    Bytes::from_owner(Piece { bytes, _guard: Arc::new(guard) })
}
