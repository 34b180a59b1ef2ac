//! Counters in Prometheus's text format. No label takes its value from a request.

use std::collections::BTreeSet;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use axum::http::StatusCode;

const DECISIONS: [&str; 4] = ["permit", "deny", "not-applicable", "indeterminate"];
const BUCKET_MICROSECONDS: [u64; 9] =
    [100, 500, 1_000, 5_000, 25_000, 100_000, 500_000, 2_500_000, 10_000_000];
const STATUS_CODES: usize = 600;

#[derive(Default)]
pub(crate) struct Metrics {
    routes: OnceLock<Vec<(String, Route)>>,
    other: Route,
    decisions: [AtomicU64; DECISIONS.len()],
    failed_logins: AtomicU64,
    limited_logins: AtomicU64,
}

/// The requests whose paths share a first segment.
pub(crate) struct Route {
    statuses: [AtomicU64; STATUS_CODES],
    /// Not cumulative; the last has no upper bound.
    buckets: [AtomicU64; BUCKET_MICROSECONDS.len() + 1],
    microseconds: AtomicU64,
}

impl Default for Route {
    fn default() -> Self {
        Self {
            statuses: [const { AtomicU64::new(0) }; STATUS_CODES],
            buckets: Default::default(),
            microseconds: AtomicU64::new(0),
        }
    }
}

impl Route {
    pub(crate) fn count(&self, status: StatusCode, took: Duration) {
        let took = took.as_micros() as u64;
        if let Some(counter) = self.statuses.get(usize::from(status.as_u16())) {
            counter.fetch_add(1, Relaxed);
        }
        self.buckets[BUCKET_MICROSECONDS.partition_point(|&most| most < took)]
            .fetch_add(1, Relaxed);
        self.microseconds.fetch_add(took, Relaxed);
    }
}

fn first_segment(path: &str) -> &str {
    path.split('/').nth(1).unwrap_or_default()
}

impl Metrics {
    pub(super) fn name_routes<'a>(&self, paths: impl Iterator<Item = &'a str>) {
        let names: BTreeSet<_> = paths.map(first_segment).collect();
        self.routes
            .get_or_init(|| names.iter().map(|&name| (name.into(), Route::default())).collect());
    }

    pub(crate) fn route(&self, path: &str) -> &Route {
        let segment = first_segment(path);
        let found = self.routes.get().into_iter().flatten().find(|(name, _)| name == segment);
        found.map_or(&self.other, |(_, route)| route)
    }

    pub(super) fn count_decision(&self, decision: &str) {
        if let Some(index) = DECISIONS.iter().position(|&known| known == decision) {
            self.decisions[index].fetch_add(1, Relaxed);
        }
    }

    pub(crate) fn count_failed_login(&self) {
        self.failed_logins.fetch_add(1, Relaxed);
    }

    pub(crate) fn count_limited_login(&self) {
        self.limited_logins.fetch_add(1, Relaxed);
    }

    pub(super) fn render(&self, healthy: bool) -> String {
        let named = self.routes.get().into_iter().flatten();
        let named = named.map(|(name, route)| (format!("/{name}"), route));
        let (mut requests, mut durations) = (Vec::new(), Vec::new());
        for (name, route) in named.chain([("other".to_owned(), &self.other)]) {
            let counts = route.statuses.iter().map(|count| count.load(Relaxed)).enumerate();
            for (status, count) in counts.filter(|&(_, count)| count > 0) {
                requests.push(format!(r#"{{route="{name}",status="{status}"}} {count}"#));
            }
            let bounds = BUCKET_MICROSECONDS.iter().map(|&most| seconds(most));
            let mut total = 0;
            for (bound, count) in bounds.chain(["+Inf".to_owned()]).zip(&route.buckets) {
                total += count.load(Relaxed);
                durations.push(format!(r#"_bucket{{route="{name}",le="{bound}"}} {total}"#));
            }
            let sum = seconds(route.microseconds.load(Relaxed));
            durations.push(format!(r#"_sum{{route="{name}"}} {sum}"#));
            durations.push(format!(r#"_count{{route="{name}"}} {total}"#));
        }
        let decisions = DECISIONS.iter().zip(&self.decisions);
        let decisions =
            decisions.map(|(name, n)| format!(r#"{{decision="{name}"}} {}"#, n.load(Relaxed)));
        let [failed_logins, limited_logins] = [&self.failed_logins, &self.limited_logins]
            .map(|n| vec![format!(" {}", n.load(Relaxed))]);
        let families = [
            ("http_requests_total", "counter", "Requests answered.", requests),
            (
                "http_request_duration_seconds",
                "histogram",
                "Time until the response began.",
                durations,
            ),
            ("decisions_total", "counter", "Access decisions.", decisions.collect()),
            ("failed_logins_total", "counter", "Requests with wrong credentials.", failed_logins),
            (
                "limited_logins_total",
                "counter",
                "Logins refused after too many failures.",
                limited_logins,
            ),
            (
                "healthy",
                "gauge",
                "1 unless /health says degraded.",
                vec![format!(" {}", u8::from(healthy))],
            ),
        ];
        let mut text = String::new();
        for (name, kind, help, samples) in families {
            text += &format!("# HELP doorward_{name} {help}\n# TYPE doorward_{name} {kind}\n");
            text.extend(samples.iter().map(|sample| format!("doorward_{name}{sample}\n")));
        }
        text
    }
}

fn seconds(microseconds: u64) -> String {
    (microseconds as f64 / 1e6).to_string()
}
