//! `GET /filter`.

use axum::http::StatusCode;
use doorward_delegate::filter::Precision;
use doorward_delegate::index::IndexError;
use doorward_delegate::{Part, Session};
use serde_json::Value;

use super::Asked;
use crate::http::Problem;

pub(super) fn answer(session: Session<'_>, asked: &Asked) -> Result<Value, Problem> {
    asked.allow_only(&["to", "content", "under_approximate"])?;
    let language =
        asked.one("to")?.ok_or_else(|| Problem::bad_request("give to=solr or to=sparql"))?;
    let is_set = |name| asked.one(name).map(|truth| truth == Some(true));
    let part = if is_set("content")? { Part::Content } else { Part::Properties };
    let precision = if is_set("under_approximate")? {
        Precision::UnderApproximate
    } else {
        Precision::ExactForDefault
    };
    match session.filter(part, language, precision) {
        Ok(written) => Ok(written.to_json()),
        Err(error @ IndexError::Unsupported(_)) => {
            Err(Problem::new(StatusCode::NOT_IMPLEMENTED, error))
        }
        Err(error @ IndexError::Filter(_)) => {
            Err(Problem::new(StatusCode::UNPROCESSABLE_ENTITY, error))
        }
        Err(IndexError::Repository(cause)) => Err(Problem::store(&cause)),
        Err(error) => Err(Problem::internal(error)),
    }
}
