//! Equality and ordering on one value, as ranges.
//!
//! The constants cut the line of values into points and the gaps between them. A test has one
//! answer throughout each piece, so trying each piece finds all the values that pass.

use std::cmp::Ordering;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use doorward_engine::{DataType, Value};

use super::syntax::{double, quoted};
use super::values::{Selection, against_constant};
use crate::filter::condition::{Condition, Conditions, Node};
use crate::filter::formula::Reason;
use crate::filter::moment;

type Range<T> = (Bound<T>, Bound<T>);

/// The values that pass a test.
pub(super) struct Passing<'a> {
    ranges: Vec<Range<&'a Value>>,
    /// Whether a value passes that compares with nothing.
    unordered: bool,
}

pub(super) fn is_text(data_type: &DataType) -> bool {
    matches!(data_type, DataType::String | DataType::AnyUri)
}

pub(super) fn no_field_type(data_type: &DataType) -> Reason {
    format!("no Solr field compares values of the type {data_type} as XACML does")
}

fn compare(left: &Value, right: &Value) -> Ordering {
    match (left, right) {
        (Value::Integer(left), Value::Integer(right)) => left.cmp(right),
        (Value::Double(left), Value::Double(right)) => (left + 0.0).total_cmp(&(right + 0.0)),
        (Value::Boolean(left), Value::Boolean(right)) => left.cmp(right),
        (Value::Date(left), Value::Date(right)) => left.cmp(right),
        (Value::DateTime(left), Value::DateTime(right)) => left.cmp(right),
        _ => left.as_str().cmp(&right.as_str()),
    }
}

/// Whether `body` holds for a member that lies at `place` against each constant.
fn holds(
    conditions: &Conditions,
    body: Condition,
    place: &dyn Fn(&Value) -> Option<Ordering>,
) -> bool {
    let holds = match conditions.node(body) {
        Node::All(parts) => parts.iter().all(|part| holds(conditions, *part, place)),
        node => against_constant(node).is_some_and(|(relation, constant, member_first)| {
            let ordering = place(constant).map(|it| if member_first { it } else { it.reverse() });
            relation.holds(ordering) == Some(true)
        }),
    };
    holds != body.is_negated()
}

pub(super) fn passing<'a>(
    conditions: &Conditions,
    body: Condition,
    mut constants: Vec<&'a Value>,
) -> Passing<'a> {
    constants.sort_by(|left, right| compare(left, right));
    constants.dedup_by(|left, right| compare(left, right).is_eq());
    let mut pieces = Vec::new();
    let mut below = Unbounded;
    for &point in &constants {
        let just_below = |constant: &Value| Some(compare(point, constant).then(Ordering::Less));
        pieces.push(((below, Excluded(point)), holds(conditions, body, &just_below)));
        let at = |constant: &Value| Some(compare(point, constant));
        pieces.push(((Included(point), Included(point)), holds(conditions, body, &at)));
        below = Excluded(point);
    }
    pieces.push(((below, Unbounded), holds(conditions, body, &|_| Some(Ordering::Greater))));
    let runs = pieces.split(|(_, passes)| !passes);
    let ranges = runs.filter_map(|run| Some((run.first()?.0.0, run.last()?.0.1))).collect();
    Passing { ranges, unordered: holds(conditions, body, &|_| None) }
}

fn range((from, to): Range<String>) -> Selection {
    Selection::Other(match (&from, &to) {
        (Included(from), Included(to)) if from == to => quoted(from),
        _ => {
            let bound = |bound: &Bound<String>, closed, open| match bound {
                Included(text) => (closed, quoted(text)),
                Excluded(text) => (open, quoted(text)),
                Unbounded => (closed, "*".into()),
            };
            let ((open, from), (close, to)) = (bound(&from, '[', '{'), bound(&to, ']', '}'));
            format!("{open}{from} TO {to}{close}")
        }
    })
}

/// A quoted bound cannot be empty, but the empty string is the least and `\0` the next.
fn texts((from, to): Range<&Value>) -> Option<Selection> {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    match (from.map(text), to.map(text)) {
        (_, Excluded(to)) if to.is_empty() => None,
        (_, Included(to)) if to.is_empty() => Some(Selection::Term(to)),
        (Included(from), Included(to)) if from == to => Some(Selection::Term(to)),
        (Included(from), to) if from.is_empty() => Some(range((Unbounded, to))),
        (Excluded(from), to) if from.is_empty() => Some(range((Included("\0".into()), to))),
        bounds => Some(range(bounds)),
    }
}

/// A field holds 64 bits, so a bound beyond them is either open or out of reach.
fn integers((from, to): Range<&Value>) -> Option<Selection> {
    let closed = |bound: Bound<&Value>, inwards: i128, end: i64| match bound {
        Included(Value::Integer(number)) => *number,
        Excluded(Value::Integer(number)) => number.saturating_add(inwards),
        _ => end.into(),
    };
    let from = closed(from, 1, i64::MIN).max(i64::MIN.into());
    let to = closed(to, -1, i64::MAX).min(i64::MAX.into());
    let bound =
        |number: i128, end: i64| if number == end.into() { "*".into() } else { number.to_string() };
    match from.cmp(&to) {
        Ordering::Less => Some(Selection::Other(format!(
            "[{} TO {}]",
            bound(from, i64::MIN),
            bound(to, i64::MAX)
        ))),
        Ordering::Equal => Some(Selection::Other(quoted(&from.to_string()))),
        Ordering::Greater => None,
    }
}

/// Lucene puts -0 below 0 and NaN above infinity, so every range is closed and explicit.
fn doubles((from, to): Range<&Value>) -> Option<Selection> {
    let closed = |bound: Bound<&Value>, inwards: fn(f64) -> f64, end: f64| match bound {
        Included(Value::Double(number)) => Some(*number),
        Excluded(Value::Double(number)) => (*number != -end).then(|| inwards(*number)),
        _ => Some(end),
    };
    let (from, to) = (
        closed(from, f64::next_up, f64::NEG_INFINITY)?,
        closed(to, f64::next_down, f64::INFINITY)?,
    );
    let bounds = (if from == 0.0 { -0.0 } else { from }, to + 0.0);
    (from <= to).then(|| range((Included(double(bounds.0)), Included(double(bounds.1)))))
}

/// Solr's dates count milliseconds, so a finer bound moves back to the last whole one, which is
/// then outside a range that the bound begins and inside one that it ends.
fn moments((from, to): Range<&Value>, as_text: bool) -> Result<Selection, Reason> {
    let write = |bound: Bound<&Value>, moved: fn(String) -> Bound<String>| {
        let (Included(value) | Excluded(value)) = bound else { return Ok(Unbounded) };
        let instant = moment::instant(value).ok_or("the year is outside 1 to 9999")?;
        let milliseconds = moment::shortened(&instant[..23]);
        Ok::<_, Reason>(match as_text {
            true => bound.map(|_| instant),
            false if instant.ends_with("000000Z") => bound.map(|_| milliseconds),
            false => moved(milliseconds),
        })
    };
    Ok(range((write(from, Excluded)?, write(to, Included)?)))
}

/// `as_text` says that dates are in string fields, to the nanosecond.
pub(super) fn write(
    data_type: &DataType,
    as_text: bool,
    passing: &Passing<'_>,
) -> Result<Vec<Selection>, Reason> {
    let ranges = passing.ranges.iter().copied();
    Ok(match data_type {
        _ if is_text(data_type) => ranges.filter_map(texts).collect(),
        DataType::Integer => ranges.filter_map(integers).collect(),
        DataType::Double => {
            let nan = passing.unordered.then(|| Selection::Other(quoted("NaN")));
            ranges.filter_map(doubles).chain(nan).collect()
        }
        DataType::Date | DataType::DateTime => {
            ranges.map(|it| moments(it, as_text)).collect::<Result<_, _>>()?
        }
        DataType::Boolean => {
            let truth = |value: &Value| *value == Value::Boolean(true);
            let ranges: Vec<_> =
                ranges.map(|(from, to)| (from.map(truth), to.map(truth))).collect();
            let passes =
                |truth: &bool| ranges.iter().any(|it| std::ops::RangeBounds::contains(it, truth));
            [false, true]
                .into_iter()
                .filter(passes)
                .map(|it| Selection::Other(it.to_string()))
                .collect()
        }
        _ => return Err(no_field_type(data_type)),
    })
}
