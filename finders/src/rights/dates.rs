//! The ends of embargoes and leases as days, which policies compare with the current date in UTC.
//!
//! A document may give a time or a zone. The day is then rounded toward less access.

use doorward_engine::datatype::{Date, DateTime};

use super::Fault;

/// The first day that lies wholly after the embargo.
pub(super) fn release(text: &str) -> Result<Date, Fault> {
    let almost_a_day = "PT23H59M59.999999999S".parse()?;
    let later = instant(text)?.checked_add_day_time(almost_a_day).ok_or("it is too far ahead")?;
    Ok(day_in_utc(later).parse()?)
}

/// The first day that does not lie wholly within the lease, in a zone a minute ahead of UTC.
///
/// Dates compare by their first instants, so the current date is greater than this from the start of
/// that day, and less before it. A policy thus ends the lease on time with `>` and with `>=` alike.
pub(super) fn expiration(text: &str) -> Result<Date, Fault> {
    Ok(format!("{}+00:01", day_in_utc(instant(text)?)).parse()?)
}

fn instant(text: &str) -> Result<DateTime, Fault> {
    if text.contains('T') {
        return Ok(text.parse()?);
    }
    let day = format!("{:#}", text.parse::<Date>()?);
    // Of a date's text, only a zone such as `-05:00` holds a colon.
    let zone = if day.contains(':') { "-05:00".len() } else { usize::from(day.ends_with('Z')) };
    let (day, zone) = day.split_at(day.len() - zone);
    Ok(format!("{day}T00:00:00{zone}").parse()?)
}

fn day_in_utc(instant: DateTime) -> String {
    instant.to_string().split('T').take(1).collect()
}
