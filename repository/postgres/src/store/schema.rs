//! The tables: creating them, checking their version, and their head.

use std::io;
use std::time::Duration;

use doorward_repository::Error;
use doorward_repository::store::{Head, Mark};

use crate::connection::{Connection, PATIENCE, Pool};

const FORMAT_VERSION: i64 = 1;

/// Servers that start together create the tables once. The key is "Dwrd".
const BEGIN_CREATION: &str =
    "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(1148678756)";

/// Whether this session takes no writes, as on a standby or on a primary that was fenced.
const IS_READ_ONLY: &str =
    "pg_is_in_recovery() OR current_setting('default_transaction_read_only')::boolean";

/// Whether a new session would take none: `ALTER DATABASE` and `ALTER ROLE` leave running ones alone.
/// A role's setting outweighs a database's, and one for both outweighs either.
const IS_FENCED: &str = "coalesce((
    SELECT split_part(setting, '=', 2)::boolean FROM pg_db_role_setting, unnest(setconfig) setting
    WHERE starts_with(setting, 'default_transaction_read_only=')
        AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
        AND setrole IN (0, quote_ident(session_user)::regrole::oid)
    ORDER BY setrole DESC, setdatabase DESC LIMIT 1), false)";

/// The row of `doorward_head`.
pub(super) struct Summary {
    pub(super) head: Head,
    pub(super) entries: i64,
    pub(super) log_start: u64,
}

/// Whether the tables exist. An error if they, or the database, are not fit for this release.
pub(super) fn exists(connection: &mut Connection, name: &str) -> Result<bool, Error> {
    // Unlike `to_regclass`, this sees what another session has only just committed.
    let sql = "SELECT current_setting('server_encoding'), EXISTS (
        SELECT FROM pg_class WHERE relname = 'doorward_head' AND pg_table_is_visible(oid))";
    let Some(row) = connection.row(sql, &[], PATIENCE)? else { return Ok(false) };
    let encoding: &str = connection.get(&row, 0)?;
    if !matches!(encoding, "UTF8" | "SQL_ASCII") {
        let cause = format!("its encoding is {encoding}; create the database with ENCODING 'UTF8'");
        return Err(Error::io(format!("cannot use {name}"), io::Error::other(cause)));
    }
    let exists = connection.get(&row, 1)?;
    if exists
        && let Some(row) = connection.row("SELECT format FROM doorward_head", &[], PATIENCE)?
    {
        check_format(connection, connection.get(&row, 0)?, name)?;
    }
    Ok(exists)
}

pub(super) fn create(connection: &mut Connection, name: &str) -> Result<(), Error> {
    connection.begin(BEGIN_CREATION)?;
    if !exists(connection, name)? {
        connection.run(include_str!("schema.sql"))?;
    }
    connection.end("COMMIT")
}

/// Also fails once a later release has upgraded the tables under a running process, and if the pool
/// needs the primary and this is it no more. Its head would stand still while commits go elsewhere.
pub(super) fn summary(
    connection: &mut Connection,
    pool: &Pool,
    patience: Duration,
) -> Result<Summary, Error> {
    let is_former = match pool.needs_primary() {
        false => "false",
        true if pool.sets("default_transaction_read_only") => IS_READ_ONLY,
        true => &format!("{IS_READ_ONLY} OR {IS_FENCED}"),
    };
    let sql = format!(
        "SELECT format, revision, commit_id, entries, log_start, config, {is_former} FROM doorward_head"
    );
    let row = connection.row(&sql, &[], patience)?;
    let row = row.ok_or_else(|| connection.damaged("doorward_head is empty"))?;
    check_format(connection, connection.get(&row, 0)?, &pool.name)?;
    if connection.get(&row, 6)? {
        pool.status.retire_connections();
        return Err(Error::Unavailable(format!("{} has stopped taking writes", pool.name)));
    }
    let number = |column| connection.get(&row, column).map(i64::cast_unsigned);
    Ok(Summary {
        head: Head::new(Mark { revision: number(1)?, id: number(2)? }, connection.get(&row, 5)?),
        entries: connection.get(&row, 3)?,
        log_start: number(4)?,
    })
}

fn check_format(connection: &Connection, found: i64, name: &str) -> Result<(), Error> {
    match found {
        FORMAT_VERSION => Ok(()),
        ..FORMAT_VERSION => Err(connection.damaged(format!("there is no format version {found}"))),
        _ => Err(Error::newer_format(name, found, FORMAT_VERSION)),
    }
}
