//! Dot files in projected folders.

use crate::harness::Folder;

#[test]
fn dot_files_are_warned_of_until_the_setting_hides_them() {
    for (setting, shown) in [("", true), ("hide_dot_files = true", false)] {
        let folder = Folder::new();
        folder.write("scans/a/page.txt", "one").write("scans/a/.env", "secret");
        let config = format!("{setting}\nprojections = {{ '/files' = 'scans' }}");
        let server = folder.repository("", &config);
        assert_eq!(server.log().contains("hide_dot_files"), shown);
        server.transfer("root", "COPY", "/files/a", "/copy").expect(201);
        for at in ["/files/a", "/copy"] {
            server.admin("GET", &format!("{at}/%2Eenv")).expect(if shown { 200 } else { 404 });
            assert_eq!(server.children("root", at).len(), 1 + usize::from(shown));
        }
        let found = server.get("/search?text=env").user("root").expect(200).text;
        assert_eq!(found.contains(".env"), shown);
    }
}
