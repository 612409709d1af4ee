//! How long a caller may take to send a request.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use tokio::time::{Sleep, sleep};

use crate::{
    call::context::Call,
    model::{Envelope, http as codes},
};

/// How long a silent stream keeps its last large message, so that a decoder's complaint about it can
/// be explained. That complaint may have to come back from another server.
const TIME_TO_COMPLAIN: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct Patience {
    /// Runs from the first wait within a message.
    overdue: Option<Pin<Box<Sleep>>>,
    /// Runs while a stream is silent after a large message.
    silence: Option<Pin<Box<Sleep>>>,
    has_passed_a_message: bool,
}

impl Patience {
    /// Each message of a stream has its own time. The only message of a call shares its time with the
    /// end of the body.
    pub fn note_message(&mut self, call: &Call) {
        if !call.takes_one_message() {
            *self = Self { overdue: None, silence: None, has_passed_a_message: true };
        }
    }

    /// The time that a message has waited for room is not its caller's fault.
    pub(super) fn start_again(&mut self) {
        self.overdue = None;
    }

    /// For when the caller has sent nothing more. Ready if it has taken too long.
    pub fn poll_overdue(
        &mut self,
        call: &Call,
        is_mid_message: bool,
        cx: &mut Context<'_>,
    ) -> Poll<Envelope> {
        if !is_mid_message && !call.takes_one_message() {
            // Only a budget makes this worth a timer, which a server's runtime need not have.
            if call.memory().is_some() && call.latest_message().holds_a_large_one() {
                ready!(poll_timer(&mut self.silence, TIME_TO_COMPLAIN, cx));
                call.let_go_of_message();
            }
            return Poll::Pending;
        }
        let Some(timeout) = call.settings().body_timeout else {
            return Poll::Pending;
        };
        ready!(poll_timer(&mut self.overdue, timeout, cx));
        let issue = if self.has_passed_a_message {
            // Clients repeat a request that got 408, and part of this one has had its effect.
            codes::BAD_REQUEST
                .grpc(tonic::Code::DeadlineExceeded)
                .detail("A message of the stream took too long to arrive")
        } else {
            codes::REQUEST_TIMEOUT.detail("The request body took too long to arrive")
        };
        Poll::Ready(issue.meta("limit", "body_timeout").meta("max", timeout.as_secs_f64()).into())
    }
}

fn poll_timer(
    timer: &mut Option<Pin<Box<Sleep>>>,
    time: Duration,
    cx: &mut Context<'_>,
) -> Poll<()> {
    timer.get_or_insert_with(|| Box::pin(sleep(time))).as_mut().poll(cx)
}
