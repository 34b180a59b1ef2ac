//! What `/metrics` counts. No label takes its value from a request.

use std::collections::BTreeSet;
use std::sync::OnceLock;
use std::time::Duration;

use axum::http::StatusCode;
use prometheus::{
    Histogram, HistogramVec, IntCounter, IntCounterVec, IntGauge, Registry, TextEncoder,
    register_histogram_vec_with_registry as histograms,
    register_int_counter_vec_with_registry as counters,
    register_int_counter_with_registry as counter, register_int_gauge_with_registry as gauge,
};

const DECISIONS: [&str; 4] = ["permit", "deny", "not-applicable", "indeterminate"];
const BUCKET_SECONDS: [f64; 9] = [0.0001, 0.0005, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10.0];

pub(crate) struct Metrics {
    registry: Registry,
    requests: IntCounterVec,
    durations: HistogramVec,
    routes: OnceLock<Vec<Route>>,
    other: Route,
    decisions: [IntCounter; DECISIONS.len()],
    failed_logins: IntCounter,
    limited_logins: IntCounter,
    healthy: IntGauge,
}

/// The requests whose paths share a first segment.
pub(crate) struct Route {
    label: String,
    requests: IntCounterVec,
    /// The counter of each status from 100 to 599, kept once it is used, since finding it in `requests` takes a lock.
    statuses: Vec<OnceLock<IntCounter>>,
    durations: Histogram,
}

impl Route {
    fn new(label: String, requests: &IntCounterVec, durations: &HistogramVec) -> Self {
        Self {
            requests: requests.clone(),
            statuses: vec![OnceLock::new(); 500],
            durations: durations.with_label_values(&[&label]),
            label,
        }
    }

    pub(crate) fn count(&self, status: StatusCode, took: Duration) {
        if let Some(counter) = self.statuses.get(usize::from(status.as_u16() - 100)) {
            let labels = [&self.label, status.as_str()];
            counter.get_or_init(|| self.requests.with_label_values(&labels)).inc();
        }
        self.durations.observe(took.as_secs_f64());
    }
}

/// `/rest` of `/rest/a/b`.
fn first_segment(path: &str) -> &str {
    path.match_indices('/').nth(1).map_or(path, |(end, _)| &path[..end])
}

impl Metrics {
    pub(crate) fn new() -> prometheus::Result<Self> {
        let registry = Registry::new_custom(Some("doorward".to_owned()), None)?;
        let requests =
            counters!("http_requests_total", "Requests answered.", &["route", "status"], registry)?;
        let durations = histograms!(
            "http_request_duration_seconds",
            "Time until the response began.",
            &["route"],
            BUCKET_SECONDS.to_vec(),
            registry
        )?;
        let decisions = counters!("decisions_total", "Access decisions.", &["decision"], registry)?;
        Ok(Self {
            routes: OnceLock::new(),
            other: Route::new("other".to_owned(), &requests, &durations),
            decisions: DECISIONS.map(|decision| decisions.with_label_values(&[decision])),
            failed_logins: counter!(
                "failed_logins_total",
                "Requests with wrong credentials.",
                registry
            )?,
            limited_logins: counter!(
                "limited_logins_total",
                "Logins refused after too many failures.",
                registry
            )?,
            healthy: gauge!("healthy", "1 unless /health says degraded.", registry)?,
            registry,
            requests,
            durations,
        })
    }

    pub(super) fn name_routes<'a>(&self, paths: impl Iterator<Item = &'a str>) {
        let labels: BTreeSet<_> = paths.map(first_segment).collect();
        let route = |label: &str| Route::new(label.to_owned(), &self.requests, &self.durations);
        self.routes.get_or_init(|| labels.into_iter().map(route).collect());
    }

    pub(crate) fn route(&self, path: &str) -> &Route {
        let segment = first_segment(path);
        let mut routes = self.routes.get().into_iter().flatten();
        routes.find(|route| route.label == segment).unwrap_or(&self.other)
    }

    pub(super) fn count_decision(&self, decision: &str) {
        if let Some(index) = DECISIONS.iter().position(|&known| known == decision) {
            self.decisions[index].inc();
        }
    }

    pub(crate) fn count_failed_login(&self) {
        self.failed_logins.inc();
    }

    pub(crate) fn count_limited_login(&self) {
        self.limited_logins.inc();
    }

    /// Prometheus's text format.
    pub(super) fn render(&self, healthy: bool) -> prometheus::Result<String> {
        self.healthy.set(healthy.into());
        TextEncoder::new().encode_to_string(&self.registry.gather())
    }
}
