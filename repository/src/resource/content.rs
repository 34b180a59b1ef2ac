//! Binaries: what is known about their bytes, and handles that stream them.

use std::fmt;
use std::io::{self, Read, Seek, Write};
use std::str::FromStr;
use std::sync::Arc;

use serde::Deserialize;
use sha1::Sha1;
use sha2::{Digest, Sha256};
use smol_str::SmolStr;

use crate::Error;
use crate::store::memory::MemoryBlob;
use crate::store::{Blob, BlobWriter};

/// What makes a resource a binary.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Binary {
    /// The bytes.
    pub content: Content,
    /// Their MIME type.
    pub mime_type: MimeType,
    /// The name to download them under.
    pub file_name: Option<String>,
}

impl Binary {
    /// A binary without a file name.
    pub fn new(content: Content, mime_type: MimeType) -> Self {
        Self { content, mime_type, file_name: None }
    }
}

/// A MIME type, safe to put in a header.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct MimeType(SmolStr);

impl MimeType {
    pub(crate) const MAX_BYTES: usize = 1024;

    /// The type that a file's extension suggests, else `application/octet-stream`.
    pub fn from_file_name(name: &str) -> Self {
        let guess = mime_guess::from_path(name).first_raw().and_then(|guess| guess.parse().ok());
        guess.unwrap_or_default()
    }

    /// The type with its parameters.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The type in lower case and without parameters, as policies see it.
    pub fn essence(&self) -> &str {
        self.0.split_once(';').map_or(&self.0, |(essence, _)| essence)
    }
}

impl Default for MimeType {
    fn default() -> Self {
        Self(SmolStr::new_static("application/octet-stream"))
    }
}

impl FromStr for MimeType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let (essence, parameters) = text.split_at(text.find(';').unwrap_or(text.len()));
        let essence = essence.trim_end().to_ascii_lowercase();
        let in_token = |c: char| c.is_ascii_alphanumeric() || "!#$%&'+-.^_`|~".contains(c);
        let token = |part: &str| !part.is_empty() && part.chars().all(in_token);
        let valid = text.len() <= Self::MAX_BYTES
            && essence.split_once('/').is_some_and(|(kind, sub)| token(kind) && token(sub))
            && parameters.chars().all(|c| c.is_ascii_graphic() || c == ' ' || c == '\t');
        if !valid {
            return Err(Error::MimeType(text.chars().take(100).collect()));
        }
        Ok(Self((essence + parameters).into()))
    }
}

impl TryFrom<String> for MimeType {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl fmt::Display for MimeType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// The digests of stored content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Digests {
    /// SHA-1, which Fedora's clients expect. Nothing here relies on it.
    pub sha1: [u8; 20],
    /// SHA-256.
    pub sha256: [u8; 32],
}

/// An open stream of content.
pub trait Reader: Read + Seek + Send {}

impl<T: Read + Seek + Send> Reader for T {}

/// A handle on immutable bytes. Stored bytes stay readable for as long as a handle exists, even
/// after their resource is deleted.
#[derive(Clone, Debug)]
pub struct Content {
    pub(crate) blob: Arc<dyn Blob>,
    pub(crate) size: u64,
    pub(crate) digests: Option<Digests>,
}

impl Content {
    /// Content held in memory. A repository copies it into its store when it is written.
    pub fn from_bytes(bytes: impl Into<Arc<[u8]>>) -> Self {
        let bytes = bytes.into();
        let digests =
            Digests { sha1: Sha1::digest(&bytes).into(), sha256: Sha256::digest(&bytes).into() };
        Self {
            size: bytes.len() as u64,
            digests: Some(digests),
            blob: Arc::new(MemoryBlob::Bytes(bytes)),
        }
    }

    /// Content of `size` bytes that lives elsewhere, such as in an embedder's own storage.
    pub(crate) fn from_blob(blob: Arc<dyn Blob>, size: u64) -> Self {
        Self { blob, size, digests: None }
    }

    /// Where the bytes are. A [store](crate::store) tells its own by their type.
    pub fn blob(&self) -> &Arc<dyn Blob> {
        &self.blob
    }

    /// The length in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The digests. Projected files have none.
    pub fn digests(&self) -> Option<&Digests> {
        self.digests.as_ref()
    }

    /// Starts reading.
    pub fn open(&self) -> io::Result<Box<dyn Reader>> {
        self.blob.open()
    }

    /// All the bytes, or an error if there are more than `limit`.
    pub fn read(&self, limit: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if self.size <= limit {
            self.open()?.take(limit.saturating_add(1)).read_to_end(&mut bytes)?;
        }
        if self.size.max(bytes.len() as u64) > limit {
            let message = format!("it is larger than {limit} bytes");
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        Ok(bytes)
    }
}

/// Content on its way into a store. Dropping it, or the [`Content`] that it gives, before a commit
/// leaves nothing behind.
pub struct Upload {
    writer: Box<dyn BlobWriter>,
    size: u64,
    sha1: Sha1,
    sha256: Sha256,
}

impl Upload {
    pub(crate) fn new(writer: Box<dyn BlobWriter>) -> Self {
        Self { writer, size: 0, sha1: Sha1::new(), sha256: Sha256::new() }
    }

    /// Appends all of `reader`, then [finishes](Self::finish).
    pub fn fill(mut self, mut reader: impl Read) -> io::Result<Content> {
        io::copy(&mut reader, &mut self)?;
        self.finish()
    }

    /// Makes the bytes durable.
    pub fn finish(self) -> io::Result<Content> {
        let digests =
            Digests { sha1: self.sha1.finalize().into(), sha256: self.sha256.finalize().into() };
        Ok(Content { blob: self.writer.finish()?, size: self.size, digests: Some(digests) })
    }
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.writer.write(bytes)?;
        self.sha1.update(&bytes[..written]);
        self.sha256.update(&bytes[..written]);
        self.size += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl fmt::Debug for Upload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Upload").field("size", &self.size).finish_non_exhaustive()
    }
}
