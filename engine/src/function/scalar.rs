//! The functions from single values to a single value (appendix A.3).

use std::cmp::Ordering;

use super::ill_typed;
use crate::error::quoted;
use crate::pattern::Pattern;
use crate::value::trim;
use crate::{DataType, Status, Value, limits};

type Computed = Result<Value, Status>;

pub(crate) fn overflow() -> Status {
    Status::processing("the result is past the limit of 128-bit integers")
}

fn division_by_zero() -> Status {
    Status::processing("division by zero")
}

pub(super) fn equal(values: &[&Value]) -> Computed {
    let [left, right] = values else { return Err(ill_typed()) };
    Ok((left == right).into())
}

/// Whether the arguments' ordering satisfies `holds`. NaN has no ordering, and satisfies nothing.
pub(super) fn compare(values: &[&Value], holds: fn(Ordering) -> bool) -> Computed {
    let ordering = match values {
        [Value::Integer(left), Value::Integer(right)] => left.partial_cmp(right),
        [Value::Double(left), Value::Double(right)] => left.partial_cmp(right),
        [Value::String(left), Value::String(right)] => left.partial_cmp(right),
        [Value::Date(left), Value::Date(right)] => left.partial_cmp(right),
        [Value::DateTime(left), Value::DateTime(right)] => left.partial_cmp(right),
        [Value::Time(left), Value::Time(right)] if left.has_zone() != right.has_zone() => {
            return Err(Status::processing(
                "a time with a zone cannot be compared with one without; use time-in-range",
            ));
        }
        [Value::Time(left), Value::Time(right)] => left.partial_cmp(right),
        _ => return Err(ill_typed()),
    };
    Ok(ordering.is_some_and(holds).into())
}

pub(super) fn time_in_range(values: &[&Value]) -> Computed {
    let [Value::Time(time), Value::Time(from), Value::Time(to)] = values else {
        return Err(ill_typed());
    };
    Ok(time.in_range(*from, *to).into())
}

/// Folds integers or doubles from the left.
pub(super) fn arithmetic(
    values: &[&Value],
    integers: fn(i128, i128) -> Option<i128>,
    doubles: fn(f64, f64) -> f64,
) -> Computed {
    let (first, rest) = values.split_first().ok_or_else(ill_typed)?;
    rest.iter().try_fold((*first).clone(), |total, next| match (total, next) {
        (Value::Integer(total), Value::Integer(next)) => {
            integers(total, *next).map(Value::Integer).ok_or_else(overflow)
        }
        (Value::Double(total), Value::Double(next)) => Ok(doubles(total, *next).into()),
        _ => Err(ill_typed()),
    })
}

pub(super) fn divide(values: &[&Value]) -> Computed {
    match values {
        [_, Value::Integer(0) | Value::Double(0.0)] => Err(division_by_zero()),
        _ => arithmetic(values, i128::checked_div, |left, right| left / right),
    }
}

pub(super) fn remainder(values: &[&Value]) -> Computed {
    match values {
        [_, Value::Integer(0)] => Err(division_by_zero()),
        // Wrapping matters only for the least integer modulo -1, and gives its true remainder, 0.
        [Value::Integer(left), Value::Integer(right)] => Ok(left.wrapping_rem(*right).into()),
        _ => Err(ill_typed()),
    }
}

pub(super) fn abs(values: &[&Value]) -> Computed {
    match values {
        [Value::Integer(value)] => value.checked_abs().map(Value::Integer).ok_or_else(overflow),
        _ => on_double(values, f64::abs),
    }
}

pub(super) fn on_double(values: &[&Value], function: fn(f64) -> f64) -> Computed {
    let [Value::Double(value)] = values else { return Err(ill_typed()) };
    Ok(function(*value).into())
}

pub(super) fn convert_number(values: &[&Value]) -> Computed {
    const BOUND: f64 = -(i128::MIN as f64);
    match values {
        [Value::Integer(value)] => Ok((*value as f64).into()),
        [Value::Double(value)] if (-BOUND..BOUND).contains(value) => Ok((*value as i128).into()),
        [Value::Double(value)] if value.is_nan() => Err(Status::processing("NaN is no integer")),
        [Value::Double(_)] => Err(overflow()),
        _ => Err(ill_typed()),
    }
}

fn count_true(values: &[&Value]) -> usize {
    values.iter().filter(|value| matches!(value, Value::Boolean(true))).count()
}

pub(super) fn and(values: &[&Value]) -> Computed {
    Ok((count_true(values) == values.len()).into())
}

pub(super) fn or(values: &[&Value]) -> Computed {
    Ok((count_true(values) > 0).into())
}

pub(super) fn not(values: &[&Value]) -> Computed {
    Ok((count_true(values) == 0).into())
}

/// How many of `available` arguments `n-of` needs to be true.
pub(crate) fn quorum(needed: i128, available: usize) -> Result<usize, Status> {
    usize::try_from(needed).ok().filter(|needed| *needed <= available).ok_or_else(|| {
        Status::processing(format!("{needed} of {available} arguments cannot be true"))
    })
}

pub(super) fn n_of(values: &[&Value]) -> Computed {
    let [Value::Integer(needed), rest @ ..] = values else { return Err(ill_typed()) };
    Ok((count_true(rest) >= quorum(*needed, rest.len())?).into())
}

/// Adds a duration to a date or dateTime, or subtracts it.
pub(super) fn shift(values: &[&Value], forwards: bool) -> Computed {
    fn signed<D: std::ops::Neg<Output = D>>(duration: D, forwards: bool) -> D {
        if forwards { duration } else { -duration }
    }
    let shifted = match values {
        [Value::DateTime(moment), Value::DayTimeDuration(by)] => {
            moment.checked_add_day_time(signed(*by, forwards)).map(Value::DateTime)
        }
        [Value::DateTime(moment), Value::YearMonthDuration(by)] => {
            moment.checked_add_year_month(signed(*by, forwards)).map(Value::DateTime)
        }
        [Value::Date(date), Value::YearMonthDuration(by)] => {
            date.checked_add_year_month(signed(*by, forwards)).map(Value::Date)
        }
        _ => return Err(ill_typed()),
    };
    shifted.ok_or_else(|| Status::processing("the result is past the range of years"))
}

fn text<'a>(values: &[&'a Value], at: usize) -> Result<&'a str, Status> {
    values.get(at).and_then(|value| value.as_str()).ok_or_else(ill_typed)
}

pub(super) fn normalize_space(values: &[&Value]) -> Computed {
    Ok(trim(text(values, 0)?).into())
}

pub(super) fn lower_case(values: &[&Value]) -> Computed {
    Ok(text(values, 0)?.to_lowercase().into())
}

/// Tests the second argument's text against the first's.
pub(super) fn test_text(values: &[&Value], holds: fn(&str, &str) -> bool) -> Computed {
    Ok(holds(text(values, 1)?, text(values, 0)?).into())
}

/// The result is of the first argument's type: a string or a URI.
pub(super) fn concatenate(values: &[&Value]) -> Computed {
    let parts = || values.iter().filter_map(|value| value.as_str());
    if parts().map(str::len).sum::<usize>() > limits::STRING_BYTES {
        let limit = limits::STRING_BYTES >> 20;
        return Err(Status::processing(format!("the result is past the limit of {limit} MiB")));
    }
    let joined = parts().collect::<String>().into();
    Ok(if let [Value::AnyUri(_), ..] = values {
        Value::AnyUri(joined)
    } else {
        Value::String(joined)
    })
}

pub(super) fn substring(values: &[&Value]) -> Computed {
    let [_, Value::Integer(begin), Value::Integer(end)] = values else { return Err(ill_typed()) };
    let text = text(values, 0)?;
    let offset = |position: i128| {
        let mut boundaries = text.char_indices().map(|(at, _)| at).chain([text.len()]);
        boundaries.nth(usize::try_from(position).ok()?)
    };
    let last = if *end == -1 { Some(text.len()) } else { offset(*end) };
    let part = offset(*begin).zip(last).and_then(|(first, last)| text.get(first..last));
    part.map(Value::from).ok_or_else(|| {
        Status::processing(format!("positions {begin} to {end} are outside {}", quoted(text)))
    })
}

pub(super) fn to_string(values: &[&Value]) -> Computed {
    Ok(values.first().ok_or_else(ill_typed)?.to_string().into())
}

pub(super) fn from_string(data_type: &DataType, values: &[&Value]) -> Computed {
    Value::parse(data_type, text(values, 0)?).map_err(|error| Status::syntax(error.to_string()))
}

/// For a pattern that is only known in the decision; constant ones are compiled with the policy.
pub(super) fn regexp_match(values: &[&Value]) -> Computed {
    let pattern =
        Pattern::new(text(values, 0)?).map_err(|error| Status::processing(error.to_string()))?;
    Ok(pattern.is_match(text(values, 1)?).into())
}

pub(super) fn name_match(values: &[&Value]) -> Computed {
    match values {
        [Value::X500Name(suffix), Value::X500Name(name)] => Ok(name.ends_with(suffix).into()),
        [Value::String(pattern), Value::Rfc822Name(name)] => Ok(name.matches(pattern).into()),
        _ => Err(ill_typed()),
    }
}
