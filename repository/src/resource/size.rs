//! How large a resource may be. Each bound holds for what the parts come to when they are written
//! out, since that is what every reader, search and export pays for.

use std::sync::Arc;

use crate::{
    AclEntry, Error, Properties, Resource, ResourcePath, Restriction, RoleError, Roles, TripleError,
};

/// The text of the triples, with the resource's IRI wherever it stands.
pub(super) const MAX_TEXT_BYTES: u64 = 48 << 20;
/// The same with [`TRIPLE_BYTES`] for each triple.
pub(super) const MAX_WRITTEN_BYTES: u64 = 128 << 20;
/// What a triple takes in memory apart from its text.
pub(super) const TRIPLE_BYTES: u64 = 136;
/// The text of one list of ACL entries.
const MAX_ACL_BYTES: usize = 16 << 20;

impl Properties {
    fn text_size(&self, path: &ResourcePath) -> u64 {
        self.bytes() as u64 + self.own_mentions() * path.iri_len() as u64
    }

    fn written_size(&self, path: &ResourcePath) -> u64 {
        self.text_size(path) + self.count() * TRIPLE_BYTES
    }

    /// Refuses them if they are too large at `path`, unless `old`, which is there, is no smaller.
    pub(super) fn check_size(&self, path: &ResourcePath, old: &Self) -> Result<(), TripleError> {
        let fits = self.text_size(path) <= MAX_TEXT_BYTES.max(old.text_size(path))
            && self.written_size(path) <= MAX_WRITTEN_BYTES.max(old.written_size(path));
        if fits { Ok(()) } else { Err(TripleError::TooLargeWrittenOut) }
    }
}

impl Resource {
    /// About the bytes of memory that its [`triples`](Self::triples) take at `path`: their text, with
    /// its IRI wherever that stands, and 136 more for each. It does not read them.
    ///
    /// A write may not take this past 128 MiB.
    pub fn written_size(&self, path: &ResourcePath) -> u64 {
        self.properties.written_size(path) + self.file_name_bytes() as u64
    }

    /// Makes it fit to be stored at `path` in place of `old`. What is past a bound already may stay as
    /// long as it does not grow, so that its roles can still be changed.
    pub(crate) fn settle_at(
        &mut self,
        path: &ResourcePath,
        old: Option<&Self>,
    ) -> Result<(), Error> {
        let refuse = |cause: String| Error::Unfit { path: path.clone(), cause };
        if self.repository_acl.is_some() && !path.is_root() {
            return Err(refuse("only the root has a repository ACL".into()));
        }
        if old.is_none_or(|old| old.properties != self.properties) {
            self.properties.fold_links_to(path);
        }
        match std::mem::take(&mut self.is_from_export) {
            true => Ok(()),
            false => self.check_size(path, old.unwrap_or(&Self::container())).map_err(refuse),
        }
    }

    fn check_size(&self, path: &ResourcePath, old: &Self) -> Result<(), String> {
        let outgrows =
            |limit, size: fn(&Self) -> usize| size(self) > limit && size(self) > size(old);
        self.properties.check_size(path, &old.properties).map_err(|cause| cause.to_string())?;
        if outgrows(Properties::MAX_BYTES, |it| it.properties.bytes() + it.file_name_bytes()) {
            Err(TripleError::TooLarge.to_string())
        } else if outgrows(Roles::MAX_BYTES, |it| it.roles.bytes()) {
            Err(RoleError::TooLarge.to_string())
        } else if outgrows(MAX_ACL_BYTES, |it| acl_bytes(it.acl.as_ref()))
            || outgrows(MAX_ACL_BYTES, |it| acl_bytes(it.repository_acl.as_ref()))
        {
            Err(format!("the entries of one ACL may have at most {MAX_ACL_BYTES} bytes"))
        } else {
            Ok(())
        }
    }

    fn file_name_bytes(&self) -> usize {
        self.binary.as_ref().and_then(|binary| binary.file_name.as_ref()).map_or(0, String::len)
    }
}

/// Each text counts one more, so that empty ones are not free.
fn acl_bytes(acl: Option<&Arc<[AclEntry]>>) -> usize {
    let bytes = |entry: &AclEntry| -> usize {
        let restrictions = entry.restrictions.iter().flat_map(|(name, restriction)| {
            let values = match restriction {
                Restriction::One(value) => std::slice::from_ref(value),
                Restriction::Many(values) => values,
            };
            values.iter().chain([name])
        });
        let texts = entry.privileges.iter().chain([&entry.principal]).chain(restrictions);
        texts.map(|text| text.len() + 1).sum()
    };
    acl.map_or(0, |entries| entries.iter().map(bytes).sum())
}
