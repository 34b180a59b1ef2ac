//! The example policy for `rightsMetadata`, and the copies that sites have made of it.

use std::time::SystemTime;

use chrono::DateTime;
use doorward_delegate::{Action, Caller};

use crate::{guard, path, stored};

const EXAMPLE: &str = include_str!("../../../examples/policies/RightsMetadata.xml");

#[test]
fn terms_end_at_the_start_of_their_dates_whichever_way_a_policy_compares() {
    let rights = "<rightsMetadata><access type='read'><machine><world/>\
        <embargoReleaseDate>2030-01-01</embargoReleaseDate></machine></access>\
        <lease><machine><date>2030-07-17</date></machine></lease></rightsMetadata>";
    let strictly = EXAMPLE.replace("date-greater-than-or-equal", "date-greater-than");
    assert_ne!(strictly, EXAMPLE);
    for policy in [EXAMPLE, &strictly] {
        let tables = stored("/p", policy) + &stored("/t/rightsMetadata", rights);
        let guard = guard(&format!("config.default_policy = '/p'{tables}"));
        for (now, permits) in [
            ("2029-12-31T23:59:59Z", false),
            ("2030-01-01T00:00:00Z", true),
            ("2030-07-16T23:59:59Z", true),
            ("2030-07-17T00:00:00Z", false),
            ("2030-07-18T00:00:00Z", false),
        ] {
            let caller = Caller::anonymous()
                .at(SystemTime::from(DateTime::parse_from_rfc3339(now).unwrap()));
            let verdict = guard.session(&caller).decide(Action::Read, path("/t"));
            assert_eq!(verdict.is_permit(), permits, "{now}");
        }
    }
}
