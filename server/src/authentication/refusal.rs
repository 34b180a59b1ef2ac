//! What the caller and the audit log are told about a login that fails.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use axum::http::StatusCode;
use axum::http::header::{RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::request::Parts;

use super::Login;
use super::throttle::Source;
use crate::http::Problem;
use crate::operations::Event;
use crate::server::Shared;

const TOO_MANY: &str = "too many logins have failed; try again later";

pub(super) enum Refusal {
    Malformed,
    Token,
    Password {
        /// The user, if there is one of that name: an unknown name may be a mistyped password.
        user: Option<Arc<Login>>,
        /// Whether the name or the address is past its limit.
        is_crowded: bool,
    },
    /// The credentials were not looked at.
    Unheard,
}

impl Shared {
    pub(super) fn refuse(&self, request: &Parts, address: IpAddr, why: &Refusal) -> Problem {
        let (user, reason) = match why {
            Refusal::Malformed => (None, "the Authorization header is neither Basic nor Bearer"),
            Refusal::Token => (None, "the token is wrong"),
            Refusal::Password { user, .. } => {
                (user.as_deref(), "the user name or the password is wrong")
            }
            Refusal::Unheard => (None, TOO_MANY),
        };
        let is_limited =
            matches!(why, Refusal::Unheard | Refusal::Password { is_crowded: true, .. });
        // The limits bound how often a guess at a user or a token is heard, but not the rest.
        if user.is_some()
            || matches!(why, Refusal::Token)
            || self.authenticator.throttle.admit_line(Source::of(address), Instant::now())
        {
            self.audit.write(&Event {
                user: user.map(|login| &*login.name),
                address: Some(address),
                method: request.method.as_str(),
                action: "login",
                path: request.uri.path(),
                decision: "deny",
                reason: Some(reason),
                ..Event::default()
            });
        }
        if is_limited {
            self.metrics.count_limited_login();
            // It is the same for everyone, since a time by the counts would show which names exist.
            let seconds = self.config.authentication.rate_limit.retry_seconds();
            return Problem::new(StatusCode::TOO_MANY_REQUESTS, TOO_MANY)
                .with(RETRY_AFTER, seconds);
        }
        self.metrics.count_failed_login();
        match (why, Problem::unauthorized(reason)) {
            (Refusal::Token, problem) => {
                problem.with(WWW_AUTHENTICATE, r#"Bearer realm="fcrepo", error="invalid_token""#)
            }
            (_, problem) => problem,
        }
    }
}
