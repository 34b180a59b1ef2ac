use std::fs;
use std::path::PathBuf;

use doorward_repository::{Error, Repository, Resource, Roles, Tree};

use crate::{binary, content, path, put};

fn project(repository: &Repository, mount: &str, folder: PathBuf) -> Result<(), Error> {
    let mut transaction = repository.transaction(None);
    transaction.project([(path(mount), folder)])?;
    transaction.commit().map(drop)
}

#[test]
fn a_folder_appears_live_under_the_roles_of_its_mount_point() {
    let folder = tempfile::tempdir().unwrap();
    let repository = Repository::in_memory();
    let mut mount = Resource::container();
    mount.roles = Roles::from_pairs([("ann", "reader")]).unwrap();
    put(&repository, "/files", mount);
    project(&repository, "/files", folder.path().to_owned()).unwrap();
    let snapshot = repository.snapshot();

    fs::create_dir(folder.path().join("sub")).unwrap();
    fs::write(folder.path().join("sub/cafe\u{301}.PNG"), "pixels").unwrap();
    assert_eq!(snapshot.child_names(&path("/files/sub")).unwrap(), ["café.PNG"]);
    let location = snapshot.locate(&path("/files/sub/café.PNG")).unwrap();
    assert!(location.is_projected() && location.roles().of("ann").eq(["reader"]));
    assert_eq!(
        location.resource().unwrap().binary.as_ref().unwrap().mime_type.as_str(),
        "image/png"
    );
    assert_eq!(content(&snapshot, "/files/sub/café.PNG"), b"pixels");

    let copied = put(&repository, "/copy", location.resource().unwrap().clone());
    fs::remove_dir_all(folder.path().join("sub")).unwrap();
    assert!(snapshot.resource(&path("/files/sub/café.PNG")).unwrap().is_none());
    assert_eq!(content(&copied, "/copy"), b"pixels");
}

#[test]
fn a_projection_is_read_only_and_hides_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let repository = Repository::in_memory();
    put(&repository, "/full/child", Resource::container());
    for (mount, folder) in
        [("/full", folder.path().to_owned()), ("/x", folder.path().join("missing"))]
    {
        assert!(matches!(project(&repository, mount, folder), Err(Error::Mount { .. })));
    }
    project(&repository, "/a/files", folder.path().to_owned()).unwrap();
    let mut transaction = repository.transaction(None);
    assert!(matches!(
        transaction.put(&path("/a/files/new"), binary(b"")),
        Err(Error::Projected(_))
    ));
    assert!(matches!(transaction.delete(&path("/a")), Err(Error::Projected(_))));
}

#[cfg(unix)]
#[test]
fn links_cannot_lead_out_or_round_in_circles() {
    use std::os::unix::fs::symlink;
    let outer = tempfile::tempdir().unwrap();
    let folder = outer.path().join("shown");
    fs::create_dir(&folder).unwrap();
    fs::write(outer.path().join("private"), "private").unwrap();
    fs::write(folder.join("file"), "public").unwrap();
    symlink(outer.path().join("private"), folder.join("absolute")).unwrap();
    for (target, link) in
        [("../private", "relative"), ("..", "up"), (".", "circle"), ("file", "alias")]
    {
        symlink(target, folder.join(link)).unwrap();
    }
    let repository = Repository::in_memory();
    project(&repository, "/f", folder.clone()).unwrap();
    let snapshot = repository.snapshot();
    assert_eq!(snapshot.child_names(&path("/f")).unwrap(), ["alias", "file"]);
    assert_eq!(content(&snapshot, "/f/alias"), b"public");
    for hidden in ["/f/absolute", "/f/relative", "/f/up/private", "/f/circle/file", "/f/file/x"] {
        assert!(snapshot.resource(&path(hidden)).unwrap().is_none(), "{hidden}");
    }

    let found = snapshot.resource(&path("/f/file")).unwrap().unwrap();
    fs::remove_file(folder.join("file")).unwrap();
    symlink("../private", folder.join("file")).unwrap();
    assert!(found.binary.unwrap().content.open().is_err());
}

#[cfg(unix)]
#[test]
fn dot_files_can_be_hidden_at_any_depth_and_behind_links() {
    use std::os::unix::fs::symlink;
    let outer = tempfile::tempdir().unwrap();
    let folder = outer.path().join(".site");
    fs::create_dir_all(folder.join("a/.git")).unwrap();
    for file in ["a/.env", "a/.git/config", "a/x.txt"] {
        fs::write(folder.join(file), file).unwrap();
    }
    for (target, link) in [
        ("a/.env", "env"),
        ("env", "twice"),
        ("a/.git", "git"),
        ("git/config", "config"),
        ("a/x.txt", "x"),
    ] {
        symlink(target, folder.join(link)).unwrap();
    }
    let projected = |hides| {
        let repository = Repository::in_memory();
        let mut transaction = repository.transaction(None);
        transaction.project_hiding([(path("/f"), folder.clone())], hides).unwrap();
        transaction.commit().unwrap()
    };
    let (shown, hidden) = (projected(false), projected(true));
    for at in ["/f/a/.env", "/f/a/.git", "/f/a/.git/config", "/f/env", "/f/twice", "/f/config"] {
        let exists = [&shown, &hidden].map(|tree| tree.resource(&path(at)).unwrap().is_some());
        assert_eq!(exists, [true, false], "{at}");
    }
    assert_eq!(hidden.child_names(&path("/f")).unwrap(), ["a", "x"]);
    assert_eq!(hidden.child_names(&path("/f/a")).unwrap(), ["x.txt"]);
    assert_eq!(content(&hidden, "/f/x"), b"a/x.txt");
    assert!(shown.dot_file_warnings()[0].contains("at /f shows dot files"));
    assert!(hidden.dot_file_warnings().is_empty());

    let found = hidden.resource(&path("/f/a/x.txt")).unwrap().unwrap();
    fs::remove_file(folder.join("a/x.txt")).unwrap();
    symlink(".env", folder.join("a/x.txt")).unwrap();
    assert!(found.binary.unwrap().content.open().is_err());
}

#[test]
fn the_look_for_dot_files_is_bounded() {
    let folder = tempfile::tempdir().unwrap();
    let repository = Repository::in_memory();
    project(&repository, "/f", folder.path().to_owned()).unwrap();
    (0..20_000).for_each(|name| fs::write(folder.path().join(name.to_string()), "").unwrap());
    assert!(repository.snapshot().dot_file_warnings().is_empty());
    fs::write(folder.path().join("more"), "").unwrap();
    assert!(repository.snapshot().dot_file_warnings()[0].contains("first 20000 entries"));
}
