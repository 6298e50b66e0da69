//! The future and the body, which follow a request to its end.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Buf;
use http::Response;
use http_body::{Body, Frame, SizeHint};
use pin_project_lite::pin_project;

use crate::exchange::Exchange;
use crate::outcome::Ending;

pin_project! {
    /// A future or a body that is dropped inside its request's span, before the last record.
    struct InRequest<T> {
        // `None` only while this is being dropped.
        #[pin]
        inner: Option<T>,
        // `None` once the request has ended, or where an outer layer logs it.
        exchange: Option<Exchange>,
    }

    impl<T> PinnedDrop for InRequest<T> {
        fn drop(this: Pin<&mut Self>) {
            let mut this = this.project();
            if let Some(exchange) = this.exchange {
                exchange.span.in_scope(|| this.inner.set(None));
            }
        }
    }
}

pin_project! {
    /// The future of a [`RequestLogService`](crate::RequestLogService).
    pub struct ResponseFuture<F> {
        #[pin]
        future: InRequest<F>,
    }
}

impl<F> ResponseFuture<F> {
    pub(crate) fn new(future: F, exchange: Option<Exchange>) -> Self {
        Self { future: InRequest { inner: Some(future), exchange } }
    }
}

impl<F, B, E> Future for ResponseFuture<F>
where
    F: Future<Output = Result<Response<B>, E>>,
    B: Body,
    E: fmt::Display + 'static,
{
    type Output = Result<Response<ResponseBody<B>>, E>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project().future.project();
        let poll = || this.inner.as_pin_mut().map_or(Poll::Pending, |future| future.poll(cx));
        let polled = match this.exchange {
            None => poll(),
            Some(exchange) => exchange.run(poll, |state, polled| match polled {
                Poll::Pending => None,
                Poll::Ready(Ok(head)) => (!state.respond(head)).then_some(Ending::Completed),
                Poll::Ready(Err(error)) => Some(Ending::Failed(error)),
            }),
        };
        polled.map(|result| {
            let exchange = this.exchange.take().filter(|exchange| !exchange.has_ended());
            Ok(result?.map(|body| ResponseBody::new(body, exchange)))
        })
    }
}

impl<F> fmt::Debug for ResponseFuture<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}

pin_project! {
    /// The body of a response that passed a [`RequestLog`](crate::RequestLog). It runs in the
    /// request's span, and its end is the request's.
    pub struct ResponseBody<B> {
        #[pin]
        body: InRequest<B>,
    }
}

impl<B> ResponseBody<B> {
    fn new(body: B, exchange: Option<Exchange>) -> Self {
        Self { body: InRequest { inner: Some(body), exchange } }
    }
}

impl<B> Body for ResponseBody<B>
where
    B: Body<Error: fmt::Display + 'static>,
{
    type Data = B::Data;
    type Error = B::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<B::Data>, B::Error>>> {
        let this = self.project().body.project();
        let Some(mut body) = this.inner.as_pin_mut() else { return Poll::Ready(None) };
        let Some(exchange) = this.exchange else { return body.poll_frame(cx) };
        let poll = || (body.as_mut().poll_frame(cx), body.is_end_stream());
        let (polled, _) = exchange.run(poll, |state, (polled, is_last)| {
            let frame =
                if let Poll::Ready(Some(Ok(frame))) = polled { Some(&*frame) } else { None };
            state.note_sent(frame.and_then(Frame::data_ref).map_or(0, Buf::remaining));
            if let Some(trailers) = frame.and_then(Frame::trailers_ref) {
                state.note_trailers(trailers);
                return Some(Ending::Completed);
            }
            match polled {
                Poll::Pending => None,
                Poll::Ready(Some(Ok(_))) => is_last.then_some(Ending::Completed),
                Poll::Ready(Some(Err(error))) => Some(Ending::Failed(error)),
                Poll::Ready(None) => Some(Ending::Completed),
            }
        });
        this.exchange.take_if(|exchange| exchange.has_ended());
        polled
    }

    fn is_end_stream(&self) -> bool {
        self.body.inner.as_ref().is_none_or(B::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.inner.as_ref().map(B::size_hint).unwrap_or_default()
    }
}

/// For the outer layers that make responses of their own, such as tower-http's CORS.
impl<B: Default> Default for ResponseBody<B> {
    fn default() -> Self {
        Self::new(B::default(), None)
    }
}

impl<B> fmt::Debug for ResponseBody<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseBody").finish_non_exhaustive()
    }
}
