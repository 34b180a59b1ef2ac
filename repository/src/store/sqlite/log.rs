//! The change log: one row for each path of each recent commit.

use rusqlite::{Connection, Transaction, params};

use super::Fault;
use crate::store::Logged;
use crate::{ChangeSet, Error};

/// Stands for the configuration. No path is empty.
const CONFIG: &str = "";

/// False if it gave way.
pub(super) fn append(
    transaction: &Transaction<'_>,
    changes: &ChangeSet,
    gives_way: &dyn Fn() -> bool,
) -> Result<bool, Fault> {
    let revision = changes.revision().cast_signed();
    let mut insert = transaction.prepare_cached("INSERT INTO log VALUES (?1, ?2, ?3, ?4)")?;
    for Logged { path, existed, controls_changed } in changes.logged() {
        if gives_way() {
            return Ok(false);
        }
        insert.execute(params![revision, path.as_str(), existed, controls_changed])?;
    }
    if changes.config().is_some() {
        insert.execute(params![revision, CONFIG, false, false])?;
    }
    let mut trim = transaction.prepare_cached("DELETE FROM log WHERE revision <= ?1")?;
    trim.execute([changes.log_start().cast_signed()])?;
    Ok(true)
}

pub(super) fn read(
    connection: &mut Connection,
    since: u64,
    until: u64,
    sink: &mut dyn FnMut(Logged),
) -> Result<bool, Fault> {
    let transaction = connection.transaction()?;
    let start: i64 = transaction.query_row("SELECT log_start FROM head", [], |row| row.get(0))?;
    if since < start.cast_unsigned() {
        return Err(Fault::Other(Error::LogTrimmed {
            asked: since,
            oldest: start.cast_unsigned(),
        }));
    }
    let mut select = transaction.prepare(
        "SELECT path, existed, controls_changed FROM log
         WHERE revision > ?1 AND revision <= ?2 ORDER BY revision",
    )?;
    let mut rows = select.query([since.cast_signed(), until.cast_signed()])?;
    let mut config_changed = false;
    while let Some(row) = rows.next()? {
        match row.get_ref(0)?.as_str()? {
            CONFIG => config_changed = true,
            path => sink(Logged {
                path: path
                    .parse()
                    .map_err(|cause| Fault::Damaged(format!("in the log: {cause}")))?,
                existed: row.get(1)?,
                controls_changed: row.get(2)?,
            }),
        }
    }
    Ok(config_changed)
}
