//! A store written outside the crate, from the documented API alone.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex};

use doorward_repository::store::{
    Blob, BlobWriter, Head, Logged, Mark, Sink, Store, Writer, record,
};
use doorward_repository::{ChangeSet, Error, Repository, Resource, Roles};

/// Rows in a map. It keeps no content and no change log.
#[derive(Clone, Default)]
struct Rows(Arc<Mutex<Saved>>);

type Saved = (Mark, BTreeMap<String, Vec<u8>>);

#[derive(Debug)]
struct NoContent;

impl Blob for NoContent {
    fn open(&self) -> io::Result<Box<dyn doorward_repository::Reader>> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

impl Store for Rows {
    fn load(&self, sink: &mut Sink<'_>) -> Result<Head, Error> {
        let (mark, rows) = &*self.0.lock().unwrap();
        for (path, row) in rows {
            let decoded = record::decode(path, None, row, |_, _| Arc::new(NoContent));
            let (path, entry) = decoded.ok_or_else(|| Error::damaged("the map", path))?;
            sink(path, entry)?;
        }
        Ok(Head::new(*mark, None))
    }

    fn lock(&self) -> Result<Box<dyn Writer + '_>, Error> {
        Ok(Box::new(self.clone()))
    }

    fn read_log(&self, since: u64, until: u64, _: &mut dyn FnMut(Logged)) -> Result<bool, Error> {
        Err(Error::log_trimmed(since, until))
    }

    fn commit_id(&self, _: u64) -> Result<Option<u64>, Error> {
        Ok(None)
    }

    fn create_blob(&self) -> io::Result<Box<dyn BlobWriter>> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn holds(&self, _: &dyn Blob) -> bool {
        false
    }
}

impl Writer for Rows {
    fn commit_unless(
        self: Box<Self>,
        changes: &ChangeSet,
        _: &dyn Fn() -> bool,
    ) -> Result<bool, Error> {
        let (mark, rows) = &mut *self.0.lock().unwrap();
        for (path, change) in changes.iter() {
            match &change.after {
                Some(entry) => rows.insert(path.to_string(), record::encode(path, None, entry)?),
                None => rows.remove(path.as_str()),
            };
        }
        *mark = changes.mark();
        Ok(true)
    }
}

#[test]
fn what_it_saved_loads_again_and_damage_is_noticed() {
    let (rows, mut maps) = (Rows::default(), Resource::container());
    maps.roles = Roles::from_pairs([("ann", "admin")]).unwrap();
    let (repository, path) =
        (Repository::with_store(rows.clone()).unwrap(), "/a/maps".parse().unwrap());
    let mut transaction = repository.transaction(None);
    transaction.put(&path, maps.clone()).unwrap();
    let saved = transaction.commit().unwrap();

    let loaded = Repository::with_store(rows.clone()).unwrap().snapshot();
    assert_eq!((loaded.mark(), &loaded.stored(&path).unwrap().roles), (saved.mark(), &maps.roles));
    rows.0.lock().unwrap().1.get_mut("/a/maps").unwrap()[0] ^= 1;
    assert!(matches!(Repository::with_store(rows), Err(Error::Damaged { .. })));
}
