//! Dates and times as instants in UTC, which is how the engine compares them.

use doorward_engine::Value;
use doorward_engine::datatype::DateTime;

/// The day on which times are compared.
pub(super) const REFERENCE_DAY: &str = "1972-12-31T";

/// `YYYY-MM-DDThh:mm:ss.nnnnnnnnnZ`, whose order as text is its order in time. `None` for other
/// types, and outside the years 1 to 9999.
pub(super) fn instant(value: &Value) -> Option<String> {
    let written = format!("{value:#}");
    let moment: DateTime = match value {
        Value::DateTime(moment) => *moment,
        Value::Date(_) => {
            format!("{}T00:00:00{}", written.get(..10)?, written.get(10..)?).parse().ok()?
        }
        Value::Time(_) => format!("{REFERENCE_DAY}{written}").parse().ok()?,
        _ => return None,
    };
    let utc = moment.to_string();
    let utc = utc.trim_end_matches('Z');
    let (seconds, fraction) = utc.split_once('.').unwrap_or((utc, ""));
    (seconds.len() == 19).then(|| format!("{seconds}.{fraction:0<9}Z"))
}

/// An [`instant`] without the zeros that end its fraction.
pub(super) fn shortened(instant: &str) -> String {
    format!("{}Z", instant.trim_end_matches('Z').trim_end_matches('0').trim_end_matches('.'))
}
