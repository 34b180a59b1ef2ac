//! Values worth trying for a term: readable ones, and those beside the values that matter to it.

use doorward_engine::datatype::DateTime;
use doorward_engine::{DataType, Value};

use crate::symbolic::unicode::respelt;

/// The steps to either side of a date or a time, the roundest first.
const STEPS: [&str; 7] = ["PT0S", "PT1H", "P1D", "P30D", "PT1M", "PT1S", "PT0.001S"];

/// Values of the type, near `hints` of any type. `serial` makes the invented ones unlike others.
pub(super) fn near(data_type: &DataType, hints: &[Value], serial: usize) -> Vec<Value> {
    let alike = || hints.iter().filter(|hint| hint.data_type() == data_type);
    let mut texts = match data_type {
        DataType::Double => return doubles(alike()),
        DataType::Time | DataType::Date | DataType::DateTime => {
            alike().flat_map(moments).chain(invented(data_type, serial)).collect()
        }
        _ => invented(data_type, serial),
    };
    for hint in hints.iter().filter_map(Value::as_str) {
        texts.extend([hint.to_owned(), format!("{hint}x"), format!(" {hint}")]);
        texts.extend([hint.to_uppercase(), hint.to_lowercase(), respelt(hint)]);
        match data_type {
            DataType::Rfc822Name => texts.extend([format!("x@{hint}"), format!("x@x{hint}")]),
            DataType::X500Name => texts.push(format!("cn=x,{hint}")),
            _ => {}
        }
    }
    let values = texts.iter().filter_map(|text| Value::parse(data_type, text).ok());
    // What a registered type's values look like is not known, so only the hints can serve.
    let values = values.filter(|value| !matches!(value, Value::Extension(_)));
    values.chain(alike().cloned()).collect()
}

fn invented(data_type: &DataType, serial: usize) -> Vec<String> {
    let text = |n: usize| match data_type {
        DataType::Time => format!("{:02}:00:00", (12 + n) % 24),
        DataType::Date => format!("{}-01-01", 2030 + n),
        DataType::DateTime => format!("{}-01-01T12:00:00Z", 2030 + n),
        DataType::DayTimeDuration => format!("P{n}D"),
        DataType::YearMonthDuration => format!("P{n}M"),
        DataType::AnyUri => format!("urn:example:other{n}"),
        DataType::HexBinary | DataType::Base64Binary => format!("{n:04}"),
        DataType::X500Name => format!("cn=other{n}"),
        DataType::Rfc822Name => format!("other{n}@example.org"),
        DataType::IpAddress => format!("192.0.2.{}", 1 + n % 254),
        DataType::DnsName => format!("other{n}.example.org"),
        _ if n == 0 => "other".to_owned(),
        _ => format!("other{n}"),
    };
    let texts = (serial..serial + 3).map(text);
    match data_type {
        DataType::Time => texts.flat_map(|text| [format!("{text}Z"), text]).collect(),
        _ => texts.collect(),
    }
}

fn doubles<'a>(hints: impl Iterator<Item = &'a Value>) -> Vec<Value> {
    let hints: Vec<_> = hints
        .filter_map(|hint| if let Value::Double(number) = hint { Some(*number) } else { None })
        .collect();
    let beside = hints.iter().flat_map(|hint| [hint + 1.0, hint - 1.0, *hint]);
    let between = hints.windows(2).map(|pair| pair[0].midpoint(pair[1]));
    let nearest = hints.iter().flat_map(|hint| [hint.next_up(), hint.next_down()]);
    // For a term in a sum or a product, whose other terms are among the hints.
    let pairs =
        hints.iter().take(4).flat_map(|one| hints.iter().take(4).map(move |other| (one, other)));
    let inverse = pairs.flat_map(|(one, other)| [one - other, one / other]);
    let odd = [0.0, 1.0, -0.0, f64::INFINITY, f64::NEG_INFINITY];
    let numbers = beside
        .chain(between)
        .chain(nearest)
        .chain(odd)
        .chain(inverse)
        .filter(|number| !number.is_nan());
    numbers.chain([f64::NAN]).map(Value::Double).collect()
}

/// The spellings of the dates or times round `hint`, with its zone, with none and with others.
fn moments(hint: &Value) -> Vec<String> {
    let text = format!("{hint:#}");
    let plain = |text: &str| {
        let zone = text.len().saturating_sub("+00:00".len());
        let has_offset = matches!(text.as_bytes()[zone..], [b'+' | b'-', _, _, b':', _, _]);
        if has_offset { &text[..zone] } else { text.trim_end_matches('Z') }.to_owned()
    };
    let moment = match hint {
        Value::Time(_) => format!("2000-01-01T{text}"),
        Value::Date(_) => format!("{}T00:00:00{}", plain(&text), &text[plain(&text).len()..]),
        _ => text,
    };
    let Ok(moment) = moment.parse::<DateTime>() else { return Vec::new() };
    let steps = STEPS.iter().flat_map(|step| [step.to_string(), format!("-{step}")]);
    let shifted = steps.filter_map(|step| moment.checked_add_day_time(step.parse().ok()?));
    let own: Vec<_> = shifted
        .map(|moment| match hint {
            Value::Time(_) => format!("{:#}", moment.time()),
            Value::Date(_) => format!("{:#}", moment.date()),
            _ => format!("{moment:#}"),
        })
        .collect();
    let zones = ["", "Z", "-01:00", "+01:00", "-14:00", "+14:00"];
    let others = zones.iter().flat_map(|zone| own.iter().map(move |text| plain(text) + zone));
    own.iter().cloned().chain(others).chain([plain(&hint.to_string())]).collect()
}
