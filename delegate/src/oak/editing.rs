//! Oak's rules for changing a list: uniqueness, merging, redundancy removal and reordering.

use doorward_repository::AclEntry;

use super::definitions::{MAX_ENTRIES, Normal, too_many_entries, weight};
use super::{Code, Definitions, Target, Violation};

/// One change to an ACL. Entries are found by what they mean, not by how they are spelt.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Edit {
    /// Adds an entry. Among those with its principal and restrictions, one of its kind takes its
    /// privileges and keeps its place, and one of the opposite kind loses them.
    Add(AclEntry),
    /// Removes an entry.
    Remove(AclEntry),
    /// Moves an entry.
    OrderBefore {
        /// The entry to move.
        entry: AclEntry,
        /// The entry that is to follow it; none moves it to the end.
        before: Option<AclEntry>,
    },
    /// Binds exactly this list, in place of any other.
    Replace(Vec<AclEntry>),
    /// Removes the ACL.
    Unbind,
}

/// An ACL being edited. What an edit does not touch keeps its spelling.
pub(super) struct Editor<'a> {
    definitions: &'a Definitions,
    target: Target,
    bound: bool,
    entries: Vec<(AclEntry, Normal)>,
    /// Why the stored list no longer compiles. It can then only be replaced or removed.
    broken: Option<Violation>,
}

impl Definitions {
    pub(super) fn editor(&self, target: &Target, stored: Option<&[AclEntry]>) -> Editor<'_> {
        let mut editor = Editor {
            definitions: self,
            target: target.clone(),
            bound: stored.is_some(),
            entries: Vec::new(),
            broken: None,
        };
        editor.broken = editor.load(stored.unwrap_or_default().to_vec()).err();
        editor
    }
}

impl Editor<'_> {
    /// What `edit` costs: its entries are compiled, and each is compared with all the others.
    pub(super) fn steps(&self, edit: &Edit) -> usize {
        let of = |entry, others: usize| weight(entry) + others * (1 + weight(entry) / 256);
        let listed = self.entries.len();
        match edit {
            Edit::Add(entry) | Edit::Remove(entry) => of(entry, listed),
            Edit::OrderBefore { entry, before } => {
                before.iter().chain([entry]).map(|entry| of(entry, listed)).sum()
            }
            Edit::Replace(entries) => {
                entries.iter().take(MAX_ENTRIES).zip(0..).map(|(entry, at)| of(entry, at)).sum()
            }
            Edit::Unbind => 0,
        }
    }

    pub(super) fn apply(&mut self, edit: Edit) -> Result<(), Violation> {
        let starts_afresh = matches!(edit, Edit::Replace(_) | Edit::Unbind);
        if let Some(violation) = self.broken.take().filter(|_| !starts_afresh) {
            return Err(violation.within("the stored ACL must be replaced first"));
        }
        self.bound = edit != Edit::Unbind;
        match edit {
            Edit::Add(entry) => self.add(entry)?,
            Edit::Remove(entry) => {
                let (_, removed) = self.entries.remove(self.position(&entry)?);
                self.entries.retain(|(_, other)| *other != removed);
            }
            Edit::OrderBefore { entry, before } => {
                let from = self.position(&entry)?;
                let to = before.map_or(Ok(self.entries.len()), |next| self.position(&next))?;
                let moved = self.entries.remove(from);
                self.entries.insert(to - usize::from(to > from), moved);
            }
            Edit::Replace(entries) => {
                self.definitions.validate(&self.target, &entries)?;
                self.load(entries)?;
            }
            Edit::Unbind => self.entries.clear(),
        }
        Ok(())
    }

    /// The list to store, if one is bound.
    pub(super) fn finish(self) -> Option<Vec<AclEntry>> {
        self.bound.then(|| self.entries.into_iter().map(|(entry, _)| entry).collect())
    }

    fn load(&mut self, entries: Vec<AclEntry>) -> Result<(), Violation> {
        let compiled = self.definitions.compile_all(&self.target, &entries)?;
        self.entries = entries.into_iter().zip(compiled.into_iter().map(|(n, _)| n)).collect();
        Ok(())
    }

    fn position(&self, entry: &AclEntry) -> Result<usize, Violation> {
        let (wanted, _) = self.definitions.compile(&self.target, entry)?;
        let found = self.entries.iter().position(|(_, other)| *other == wanted);
        found.ok_or_else(|| Code::Generic.because(format!("the ACL has no entry `{entry}`")))
    }

    fn add(&mut self, entry: AclEntry) -> Result<(), Violation> {
        let (new, _) = self.definitions.compile(&self.target, &entry)?;
        let (privileges, mut merged) = (&self.definitions.privileges, false);
        for (written, old) in &mut self.entries {
            if old.principal != new.principal || old.restrictions != new.restrictions {
                continue;
            }
            let bits = match old.allow == new.allow {
                true if std::mem::replace(&mut merged, true) => old.bits,
                true => old.bits | new.bits,
                false => old.bits & !new.bits,
            };
            if bits != old.bits {
                (old.bits, written.privileges) = (bits, privileges.collapse(bits));
                if bits != 0 {
                    // What is left of an aggregate may be abstract.
                    privileges.of_entry(&written.privileges)?;
                }
            }
        }
        self.entries.retain(|(_, old)| old.bits != 0);
        self.entries.extend((!merged).then_some((entry, new)));
        if self.entries.len() > MAX_ENTRIES { Err(too_many_entries()) } else { Ok(()) }
    }
}
