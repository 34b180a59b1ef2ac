//! From the tables of a scenario file to resources.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use chrono::{DateTime, FixedOffset, SubsecRound};
use oxrdf::{NamedNode, Triple};
use serde::de::DeserializeOwned;

use super::format::{Document, Part, Table};
use super::text::{FileError, Piece, Pieces, Position};
use super::{Item, Scenario, turtle};
use crate::resource::packer::Source;
use crate::vocabulary::{POLICY, REPOSITORY, TYPE};
use crate::{Binary, Content, MimeType, Repository, Resource, ResourcePath, Upload};

pub(super) fn read<C: DeserializeOwned>(
    text: impl Read,
    file: &Path,
    repository: &Repository,
) -> Result<Scenario<C>, FileError> {
    let mut pieces = Pieces::new(text, file)?;
    let (is_export, items) = (pieces.is_export, BTreeMap::new());
    let mut scenario =
        Scenario { config: None, cases: Vec::new(), file: file.to_owned(), is_export, items };
    // The latest resource stays open, since the next piece may hold more of its content.
    let mut open: Option<Draft> = None;
    while !pieces.is_done() {
        let piece = pieces.next_piece()?;
        if is_export && pieces.is_done() && !pieces.saw_export_end {
            return Err(FileError::new(
                file,
                None,
                "the export was cut short: its last line is missing",
            ));
        }
        let document: Document<C> = piece.parse()?;
        if let Some(config) = document.config
            && scenario.config.replace(config).is_some()
        {
            return Err(piece.error(0, "the [config] tables of an export must stand together"));
        }
        for case in document.cases {
            let line = piece.position(case.span().start).0;
            scenario.cases.push(super::Case { line, ..case.into_inner() });
        }
        for (key, mut table) in document.resources {
            let at = key.span().start;
            let path: ResourcePath =
                key.get_ref().parse().map_err(|error| piece.error(at, error))?;
            let parts = std::mem::take(&mut table.parts);
            let continues =
                piece.is_part() && open.as_ref().is_some_and(|draft| draft.path == path);
            if !continues {
                open.take().map(|draft| draft.finish(&mut scenario)).transpose()?;
                open = Some(Draft::new(path, table, &piece, at, scenario.folder(), repository)?);
            }
            if let Some(draft) = &mut open {
                draft.append(parts, &piece, repository)?;
            }
        }
    }
    open.map(|draft| draft.finish(&mut scenario)).transpose()?;
    Ok(scenario)
}

/// A resource whose content may not all have been read yet.
struct Draft {
    path: ResourcePath,
    position: Position,
    table: Table,
    /// Those of `types` and `policy`.
    triples: Vec<Triple>,
    turtle_position: Position,
    content: Option<Content>,
    parts: Option<Upload>,
}

impl Draft {
    fn new(
        path: ResourcePath,
        table: Table,
        piece: &Piece<'_>,
        at: usize,
        folder: &Path,
        repository: &Repository,
    ) -> Result<Self, FileError> {
        let store = |bytes: &mut dyn Read| repository.upload()?.fill(bytes);
        let content = match (&table.file, &table.content) {
            (Some(_), Some(_)) => return Err(piece.error(at, ONE_SOURCE)),
            (Some(name), None) => {
                let file = folder.join(name.get_ref());
                let stored = open_regular(&file).and_then(|mut bytes| store(&mut bytes));
                let failed = |cause| format!("cannot load {}: {cause}", file.display());
                Some(stored.map_err(|cause| piece.error(name.span().start, failed(cause)))?)
            }
            (None, Some(text)) => {
                Some(store(&mut text.as_bytes()).map_err(|cause| piece.error(at, cause))?)
            }
            (None, None) => None,
        };
        let triples = triples(&path, &table, piece)?;
        let turtle_at = table.turtle.as_ref().map_or(at, |turtle| turtle.span().start);
        let (position, turtle_position) = (piece.position(at), piece.position(turtle_at));
        Ok(Self { path, position, table, triples, turtle_position, content, parts: None })
    }

    fn append(
        &mut self,
        parts: Vec<Part>,
        piece: &Piece<'_>,
        repository: &Repository,
    ) -> Result<(), FileError> {
        for Part { base64 } in parts {
            let fail = |message: String| piece.error(base64.span().start, message);
            if self.content.is_some() {
                return Err(fail(ONE_SOURCE.to_owned()));
            }
            let bytes = BASE64_STANDARD
                .decode(base64.get_ref())
                .map_err(|e| fail(format!("bad Base64: {e}")))?;
            let upload = self.parts.take().map_or_else(|| repository.upload(), Ok);
            let written = upload.and_then(|mut upload| upload.write_all(&bytes).map(|()| upload));
            self.parts = Some(written.map_err(|cause| fail(cause.to_string()))?);
        }
        Ok(())
    }

    fn finish<C>(self, scenario: &mut Scenario<C>) -> Result<(), FileError> {
        let Self { path, position, table, mut triples, turtle_position, content, parts } = self;
        let fail = |message: &dyn ToString| {
            FileError::new(&scenario.file, Some(position), message.to_string())
        };
        let mut resource = match content
            .or(parts.map(Upload::finish).transpose().map_err(|e| fail(&e))?)
        {
            Some(content) => {
                let digest = content.digests().map(|digests| hex::encode(digests.sha256));
                if table.sha256.as_ref().is_some_and(|given| Some(given.to_lowercase()) != digest) {
                    return Err(fail(&format!("the content of {path} does not match its sha256")));
                }
                let name = table.file.as_ref().and_then(|file| file.get_ref().to_str());
                let guess = || MimeType::from_file_name(name.unwrap_or(path.name()));
                Resource::binary(Binary::new(content, table.mime.unwrap_or_else(guess)))
            }
            None if table.mime.is_some() || table.filename.is_some() || table.sha256.is_some() => {
                return Err(fail(
                    &"`mime`, `filename` and `sha256` are for binaries: add `file` or `content`",
                ));
            }
            None => Resource::container(),
        };
        let text = table.turtle.as_ref().map_or("", |turtle| turtle.get_ref());
        let bad_turtle = |error| {
            FileError::new(
                &scenario.file,
                Some(turtle_position),
                format!("in this Turtle: {error}"),
            )
        };
        let taken = if scenario.is_export {
            let (read, mut fault) = (turtle::read_exported(text, &path).map_err(bad_turtle)?, None);
            let read = read.map_while(|triple| triple.map_err(|error| fault = Some(error)).ok());
            let taken =
                resource.take_triples(&path, triples.into_iter().chain(read), Source::Export);
            fault.map_or(Ok(taken), |error| Err(bad_turtle(error)))?
        } else {
            triples.extend(turtle::read_written(text, &path).map_err(bad_turtle)?);
            resource.set_triples(&path, &triples)
        };
        taken.map_err(|error| fail(&error))?;
        if let Some(binary) = resource.binary.as_mut().filter(|_| table.filename.is_some()) {
            Arc::make_mut(binary).file_name = table.filename;
        }
        resource.roles = table.roles;
        resource.acl = table.acl.map(Arc::from);
        if table.repository_acl.is_some() && !path.is_root() {
            return Err(fail(&"AccessControl0012: only the root has a `repository_acl`"));
        }
        resource.repository_acl = table.repository_acl.map(Arc::from);
        resource.created.by = table.created_by.map(Arc::from);
        resource.modified.by = table.modified_by.map(Arc::from);
        if table.deleted.is_some()
            && (resource.is_controlled() || resource.is_binary() || !resource.properties.is_empty())
        {
            return Err(fail(&"`deleted` makes a tombstone, which can have no other keys"));
        }
        let utc =
            |time: Option<DateTime<FixedOffset>>| time.map(|time| time.to_utc().trunc_subsecs(3));
        let (created, modified, deleted) =
            (utc(table.created), utc(table.modified), utc(table.deleted));
        if scenario.items.contains_key(&path) {
            return Err(fail(&format!("{path} is listed twice")));
        }
        scenario
            .items
            .insert(path, Box::new(Item { position, resource, created, modified, deleted }));
        Ok(())
    }
}

const ONE_SOURCE: &str = "a binary has only one of `file`, `content` and `parts`";

/// A device or a pipe might never end.
fn open_regular(file: &Path) -> io::Result<File> {
    if file.metadata()?.is_file() {
        File::open(file)
    } else {
        Err(io::Error::other("it is not a file"))
    }
}

fn triples(
    path: &ResourcePath,
    table: &Table,
    piece: &Piece<'_>,
) -> Result<Vec<Triple>, FileError> {
    let own = |predicate: &str, object: NamedNode| {
        Triple::new(
            NamedNode::new_unchecked(path.to_iri()),
            NamedNode::new_unchecked(predicate),
            object,
        )
    };
    let mut triples = Vec::new();
    for class in &table.types {
        let iri = NamedNode::new(class.get_ref()).map_err(|error| {
            piece.error(
                class.span().start,
                format!("the type {:?} is not an IRI: {error}", class.get_ref()),
            )
        })?;
        triples.push(own(TYPE, iri));
    }
    if let Some(policy) = &table.policy {
        let text = policy.get_ref();
        let link =
            if text.starts_with(REPOSITORY) { ResourcePath::from_iri(text) } else { text.parse() };
        let link = link.map_err(|error| piece.error(policy.span().start, error))?;
        triples.push(own(POLICY, NamedNode::new_unchecked(link.to_iri())));
    }
    Ok(triples)
}
