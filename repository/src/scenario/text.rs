//! TOML files as people save them, and errors that point into them.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use doorward_text::{End, Lines, TextError, from_toml};
use serde::de::DeserializeOwned;

/// The first line of an export.
pub(super) const EXPORT_START: &str = "# Doorward export, format 1\n";
/// The last line of an export, without which it was cut short.
pub(super) const EXPORT_END: &str = "# End of the Doorward export\n";

/// The most text parsed at once, in a file that is no export.
const MAX_FILE_BYTES: usize = 128 << 20;
/// The same for one table of an export. A resource has up to four parts of 16 MiB (triples, roles and
/// two ACLs), and escapes make at most seven bytes of one.
const MAX_TABLE_BYTES: usize = 512 << 20;

/// A line and a column, both from 1.
pub(super) type Position = (usize, usize);

/// A fault in a scenario or configuration file.
#[derive(Debug, thiserror::Error)]
pub struct FileError {
    file: PathBuf,
    position: Option<Position>,
    message: String,
}

impl FileError {
    pub(super) fn new(file: &Path, position: Option<Position>, message: impl ToString) -> Self {
        Self { file: file.to_owned(), position, message: message.to_string() }
    }

    fn within(file: &Path, first_line: usize, error: TextError) -> Self {
        Self::new(file, Some((first_line + error.line - 1, error.column)), error.message)
    }

    /// The file.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// The line and column, both from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        if let Some((line, column)) = self.position {
            write!(f, ":{line}:{column}")?;
        }
        write!(f, ": {}", self.message)
    }
}

/// Reads a TOML file in any of Unicode's encodings.
pub fn read_toml<T: DeserializeOwned>(file: &Path) -> Result<T, FileError> {
    let reader = File::open(file).map_err(|cause| FileError::new(file, None, cause))?;
    let mut pieces = Pieces::new(reader, file)?;
    pieces.is_export = false;
    pieces.next_piece()?.parse()
}

/// Some whole lines of a file that are a TOML document on their own.
pub(super) struct Piece<'a> {
    file: &'a Path,
    text: String,
    first_line: usize,
    line_starts: Vec<usize>,
}

impl Piece<'_> {
    pub(super) fn parse<T: DeserializeOwned>(&self) -> Result<T, FileError> {
        from_toml(&self.text).map_err(|error| FileError::within(self.file, self.first_line, error))
    }

    /// Whether it is a further stretch of the content of the resource before it.
    pub(super) fn is_part(&self) -> bool {
        self.first_line > 1 && self.text.starts_with("[[resources.")
    }

    pub(super) fn position(&self, offset: usize) -> Position {
        let line = self.line_starts.partition_point(|&start| start <= offset).saturating_sub(1);
        let start = self.line_starts.get(line).copied().unwrap_or_default();
        let column = self.text.get(start..offset).map_or(0, |before| before.chars().count());
        (self.first_line + line, column + 1)
    }

    pub(super) fn error(&self, offset: usize, message: impl ToString) -> FileError {
        FileError::new(self.file, Some(self.position(offset)), message)
    }
}

/// Cuts an export into its tables, so that one larger than memory can be read. That is safe because
/// an export keeps each resource's strings on one line. Any other file is a single piece.
pub(super) struct Pieces<'a, R> {
    file: &'a Path,
    lines: Lines<R>,
    /// The line read ahead, ending in LF; empty at the end of the file.
    line: String,
    line_number: usize,
    pub(super) is_export: bool,
    pub(super) saw_export_end: bool,
}

impl<'a, R: Read> Pieces<'a, R> {
    pub(super) fn new(reader: R, file: &'a Path) -> Result<Self, FileError> {
        let lines = Lines::new(reader).map_err(|cause| FileError::new(file, None, cause))?;
        let mut pieces = Self {
            file,
            lines,
            line: String::new(),
            line_number: 0,
            is_export: false,
            saw_export_end: false,
        };
        pieces.advance()?;
        pieces.is_export = pieces.line.trim() == EXPORT_START.trim();
        Ok(pieces)
    }

    pub(super) fn is_done(&self) -> bool {
        self.line.is_empty()
    }

    pub(super) fn next_piece(&mut self) -> Result<Piece<'a>, FileError> {
        let mut piece = Piece {
            file: self.file,
            text: String::new(),
            first_line: self.line_number,
            line_starts: Vec::new(),
        };
        while !self.is_done() {
            if piece.text.len() + self.line.len() > self.limit() {
                return Err(self.too_large());
            }
            piece.line_starts.push(piece.text.len());
            piece.text.push_str(&self.line);
            self.advance()?;
            let starts_table =
                ["[resources.", "[[resources."].iter().any(|start| self.line.starts_with(start));
            if self.is_export && starts_table {
                break;
            }
        }
        Ok(piece)
    }

    fn advance(&mut self) -> Result<(), FileError> {
        let mut bytes = Vec::new();
        self.line_number += 1;
        let limit = self.limit();
        let end = self.lines.read(&mut bytes, limit + 1);
        if end.map_err(|cause| FileError::new(self.file, None, cause))? == End::Limit {
            return Err(self.too_large());
        }
        let line = self.lines.encoding().decode(&bytes);
        self.line =
            line.map_err(|error| FileError::within(self.file, self.line_number, error))?.into();
        if self.line.ends_with("\r\n") {
            self.line.remove(self.line.len() - 2);
        }
        self.saw_export_end |= self.line.trim() == EXPORT_END.trim();
        Ok(())
    }

    fn limit(&self) -> usize {
        if self.is_export { MAX_TABLE_BYTES } else { MAX_FILE_BYTES }
    }

    fn too_large(&self) -> FileError {
        let message = format!("the TOML is past the limit of {} MiB", self.limit() >> 20);
        FileError::new(self.file, Some((self.line_number, 1)), message)
    }
}
