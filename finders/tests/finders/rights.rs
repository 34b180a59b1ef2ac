use doorward_engine::DataType;
use doorward_repository::{Binary, Content, MimeType, Repository, Resource, Snapshot};

use crate::{Bag, of_resource};

const RIGHTS: &str = r#"<r:rightsMetadata xmlns:r="http://hydra-collab.stanford.edu/schemas/rightsMetadata/v1">
  <r:access type="discover"><r:machine/></r:access>
  <r:access type="read">
    <r:human><r:person>not a grant</r:person></r:human>
    <r:machine><r:group> R&amp;D </r:group><r:group><![CDATA[staff]]></r:group><r:person/></r:machine>
  </r:access>
  <r:access type="edit"><r:machine><r:person>zo<!-- a comment -->é</r:person></r:machine></r:access>
  <r:embargo><r:machine><r:date type="release">2031-05-01T00:00:00Z</r:date></r:machine></r:embargo>
  <r:lease><r:machine><r:date/></r:machine></r:lease>
</r:rightsMetadata>"#;

fn object(rights: &[u8]) -> Snapshot {
    let repository = Repository::in_memory();
    let mut transaction = repository.transaction(None);
    for name in ["/o/rightsMetadata", "/o/file", "/o/inner/file"] {
        let binary = Binary::new(Content::from_bytes(rights), MimeType::default());
        transaction.put(&name.parse().unwrap(), Resource::binary(binary)).unwrap();
    }
    transaction.commit().unwrap()
}

fn right(tree: &Snapshot, path: &str, name: &str) -> Bag {
    let data_type = if name.ends_with("date") { DataType::Date } else { DataType::String };
    of_resource(tree, path, &format!("fcrepo-xacml:rights:{name}"), data_type)
}

#[test]
fn grants_and_dates_are_read_however_the_file_is_saved() {
    let windows = format!("\u{FEFF}{}\r\n", RIGHTS.replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1 = format!("<?xml version='1.0' encoding='ISO-8859-1'?>{RIGHTS}")
        .chars()
        .map(|c| c as u8)
        .collect();
    for saved in [RIGHTS.into(), windows.into_bytes(), utf16, latin1] {
        let tree = object(&saved);
        for (name, expected) in [
            ("discover-group", ""),
            ("read-group", "R&D,staff"),
            ("read-person", ""),
            ("edit-person", "zoé"),
            ("embargo-release-date", "2031-05-01"),
            ("lease-expiration-date", ""),
        ] {
            assert_eq!(right(&tree, "/o", name).unwrap(), expected, "{name}");
        }
    }
}

#[test]
fn rights_cover_the_object_its_binaries_and_new_paths_in_it() {
    let tree = object(RIGHTS.as_bytes());
    for path in ["/o", "/o/file", "/o/rightsMetadata", "/o/new", "/o/new/deeper"] {
        assert_eq!(right(&tree, path, "edit-person").unwrap(), "zoé", "{path}");
    }
    for path in ["/", "/o/inner", "/o/inner/file"] {
        assert_eq!(right(&tree, path, "edit-person").unwrap(), "", "{path}");
    }
}

#[test]
fn a_broken_document_is_an_error_and_never_a_lifted_embargo() {
    let bad_date = RIGHTS.replace("2031-05-01T00:00:00Z", "1 May 2031");
    let deep = "<rightsMetadata>".repeat(100_000);
    let huge = format!("<rightsMetadata>{}</rightsMetadata>", " ".repeat(4 << 20));
    for text in [
        "",
        "<other/>",
        &RIGHTS[..300],
        "<rightsMetadata>&ext;</rightsMetadata>",
        &bad_date,
        &deep,
        &huge,
    ] {
        assert!(
            right(&object(text.as_bytes()), "/o", "embargo-release-date").is_err(),
            "{text:.40}"
        );
    }
    assert!(right(&object(RIGHTS.as_bytes()), "/o", "embargo-date").is_err());
}

fn document(inner: &str) -> Snapshot {
    object(format!("<rightsMetadata>{inner}</rightsMetadata>").as_bytes())
}

fn access(level: &str, grants: &str) -> String {
    format!("<access type='{level}'><machine>{grants}</machine></access>")
}

fn term(name: &str, date: &str) -> String {
    format!("<{name}><machine><date>{date}</date></machine></{name}>")
}

#[test]
fn what_is_not_understood_fails_every_attribute_and_is_named() {
    let (grant, date) = ("<group>campus</group>", "<date>2099-01-01</date>");
    let inline = "<embargoReleaseDate>2099-01-01</embargoReleaseDate>";
    let reading = |grants: &str| access("read", grants);
    for (inner, cause) in [
        (term("Embargo", "2099-01-01"), "<Embargo> in <rightsMetadata>"),
        (format!("<embargo>{date}</embargo>"), "<date> in <embargo>"),
        (format!("<embargo><human>{date}</human></embargo>"), "<date> in <human>"),
        ("<embargo>2099-01-01</embargo>".into(), "the text \"2099-01-01\" in <embargo>"),
        ("<lease><machine><![CDATA[over]]></machine></lease>".into(), "the text \"over\""),
        ("<embargo until='2099-01-01'/>".into(), "until=\"2099-01-01\""),
        ("<lease><machine><date type='start'/></machine></lease>".into(), "type=\"start\""),
        ("<embargo xmlns='urn:other'/>".into(), "another namespace"),
        ("<x:embargo/>".into(), "\"x\" is not declared"),
        (format!("<use>{inline}</use>"), "<embargoReleaseDate> in <use>"),
        (access("discover", inline), "<embargoReleaseDate> in <machine>"),
        (reading(date), "<date> in <machine>"),
        (reading(inline) + &term("embargo", "2001-01-01"), "several dates"),
        (term("lease", "2001-01-01") + &term("lease", "2099-01-01"), "several dates"),
        (access("deny", grant), "type=\"deny\""),
        (access("Read", grant), "type=\"Read\""),
        ("<access/>".into(), "<access> in"),
        ("<access type='read' xmlns:x='urn:x' x:type='edit'/>".into(), "x:type"),
        (access("edit", "<world/>"), "<world> in"),
        (reading("<world>false</world>"), "the text \"false\""),
        (reading("<world rule='on-site'/>"), "rule=\"on-site\""),
        (reading("<group type='except'>x</group>"), "type=\"except\""),
        (reading("<group>a<not/></group>"), "<not> in <group>"),
        (reading("<policy>p:1</policy>"), "<policy>"),
        (reading("<none/>"), "<none> stands beside"),
        (reading("<location>spec</location>"), "<location> stands beside"),
        (access("discover", "<none/>"), "dark"),
        ("<access type='read'><file/></access>".into(), "<file>"),
        ("<access type='edit'><file>a</file></access>".into(), "<file> in <access>"),
        ("<use>".repeat(256) + &"</use>".repeat(256), "more than 256"),
    ] {
        let tree = document(&(reading(grant) + &inner));
        for name in ["read-group", "edit-person", "embargo-release-date"] {
            let reason = right(&tree, "/o", name).expect_err(&inner).to_string();
            assert!(reason.contains(cause), "{inner}: {reason}");
        }
    }
    for text in [
        "<rightsMetadata/>embargoed",
        "<!DOCTYPE r [<!ATTLIST world rule CDATA 'no-download'>]><rightsMetadata/>",
    ] {
        assert!(right(&object(text.as_bytes()), "/o", "read-group").is_err(), "{text}");
    }
}

#[test]
fn what_hydra_and_stanford_write_beside_the_grants_is_read_past() {
    let tree = object(
        br#"<rightsMetadata xmlns="urn:a-site" version="0.1" objectId="druid:1"
  xmlns:s="http://www.w3.org/2001/XMLSchema-instance" s:schemaLocation="urn:a-site rights.xsd">
  <copyright><human type="title"/><machine><a xmlns="urn:html" rel="license">CC</a><date>2009</date></machine></copyright>
  <access type="edit"><human/><machine/></access>
  <access type="read"><human xml:lang="en">Staff <em>only</em></human>
    <machine><person type="sunetid">ann</person><group type="suWorkgroup">a:b</group></machine></access>
  <embargo><human>An embargo was lifted.</human><machine/></embargo>
  <lease><machine><date type="expire">2040-01-01</date><date_deactivated type="deactivated"/>
    <visibility scope="during">open</visibility><visibility scope="after">restricted</visibility></machine></lease>
  <use><machine type="creativeCommons" uri="urn:cc">by</machine><license>urn:cc</license></use>
</rightsMetadata>"#,
    );
    let found = ["read-person", "read-group", "embargo-release-date"];
    assert_eq!(found.map(|name| right(&tree, "/o", name).unwrap()), ["ann", "a:b", ""]);
}

#[test]
fn stanfords_grants_give_no_more_than_they_say() {
    for (grants, groups) in [
        ("<world/>", "public"),
        ("<world rule='no-download'/>", ""),
        ("<group>campus</group><world rule='no-download'/>", "campus"),
        ("<group rule='no-download'>campus</group><location>spec</location>", ""),
        ("<agent>viewer</agent><group>campus</group>", "campus"),
        ("<none/>", ""),
    ] {
        let tree = document(&(access("discover", "<world/>") + &access("read", grants)));
        let found = ["discover-group", "read-group", "read-person"];
        assert_eq!(found.map(|name| right(&tree, "/o", name).unwrap()), ["public", groups, ""]);
    }
    let inline = access("read", "<embargoReleaseDate>2099-01-01</embargoReleaseDate><world/>");
    let tree = document(&(inline + &term("embargo", "2099-01-01")));
    assert_eq!(right(&tree, "/o/file", "embargo-release-date").unwrap(), "2099-01-01");
}

#[test]
fn the_grants_for_a_file_hold_for_that_file_alone() {
    for (of_object, of_file, expected) in
        [("<world/>", "<none/>", ["public", ""]), ("<none/>", "<world/>", ["", "public"])]
    {
        let own = access("read", of_file).replace("</access>", "<file>file</file></access>");
        let tree = document(&(own + &access("read", of_object)));
        for other in ["/o", "/o/rightsMetadata", "/o/new/file"] {
            let found = [other, "/o/file"].map(|at| right(&tree, at, "read-group").unwrap());
            assert_eq!(found, expected, "{other}");
        }
    }
}

#[test]
fn a_time_or_a_zone_is_rounded_toward_less_access() {
    for (written, release, expiration) in [
        ("2031-05-01", "2031-05-01", "2031-05-01"),
        ("2031-05-01Z", "2031-05-01", "2031-05-01"),
        ("2031-05-01T00:00:00+00:00", "2031-05-01", "2031-05-01"),
        ("2031-05-01T00:00:01Z", "2031-05-02", "2031-05-01"),
        ("2031-05-01T23:00:00-07:00", "2031-05-03", "2031-05-02"),
        ("2031-05-01+13:00", "2031-05-01", "2031-04-30"),
    ] {
        let tree = document(&(term("embargo", written) + &term("lease", written)));
        assert_eq!(right(&tree, "/o", "embargo-release-date").unwrap(), release);
        let lease = "fcrepo-xacml:rights:lease-expiration-date";
        let as_type = |data_type| of_resource(&tree, "/o", lease, data_type).unwrap();
        assert_eq!(as_type(DataType::Date), format!("{expiration}+00:01"));
        assert_eq!(as_type(DataType::String), written);
    }
    let tree = document(&term("embargo", "2031-05-01Tomorrow"));
    assert!(right(&tree, "/o", "embargo-release-date").is_err());
}
