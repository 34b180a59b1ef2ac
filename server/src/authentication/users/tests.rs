use super::*;
use crate::config::DigestAlgorithm::{Md5, Sha1, Sha256 as Sha2, Sha512};
use crate::config::TomcatHandler::{Digest as Digested, Pbkdf2};

const PASSWORD: &str = "tulip42";

/// The container roles with which a name and a password log in.
fn roles(accounts: &Accounts, name: &str, password: &str) -> Option<String> {
    let account = accounts.by_name.get(name)?;
    account.credential.matches(password).then(|| account.login.roles.join(" "))
}

fn parse(text: &str) -> Accounts {
    Accounts::parse(text.as_bytes(), None).unwrap()
}

fn refusal(text: &str, handler: Option<TomcatHandler>) -> String {
    Accounts::parse(text.as_bytes(), handler).err().unwrap()
}

fn tomcat(stored: &str) -> String {
    format!(
        r#"<tomcat-users><user username="ann" password="{stored}" roles="a,b"/></tomcat-users>"#
    )
}

#[track_caller]
fn assert_holds_the_password(accounts: &Accounts, stored: &str) {
    assert_eq!(roles(accounts, "ann", PASSWORD).as_deref(), Some("a b"), "{stored}");
    for wrong in
        ["", "tulip4", "tulip421", "Tulip42", stored].into_iter().filter(|&text| text != PASSWORD)
    {
        assert_eq!(roles(accounts, "ann", wrong), None, "{stored} takes {wrong}");
    }
}

#[test]
fn jettys_stored_forms() {
    for stored in [
        PASSWORD,
        "MD5:da44cb5558bdd7cbfa4917c1e7230931",
        "MD5:DA44CB5558BDD7CBFA4917C1E7230931",
        "CRYPT:an03ORKWISXDw",
        "OBF:1m0x1mm81wmz1unz1wn71mim1lx9",
        &hash_password(PASSWORD).unwrap(),
    ] {
        assert_holds_the_password(&parse(&format!("ann: {stored},a,b")), stored);
    }
}

#[test]
fn tomcats_stored_forms() {
    for (handler, stored) in [
        (None, PASSWORD),
        (None, &hash_password(PASSWORD).unwrap()),
        (Some(Digested(Md5)), "DA44CB5558BDD7CBFA4917C1E7230931"),
        (
            Some(Digested(Sha512)),
            "0e3adcf0b03bfabb6d995a3a1b4d8bac304e71e8524365b03881358611f387e5c3bbd349af04ab8fe8433ae1b5b27de11f1a32b51a017235f492267c9a028290",
        ),
        (Some(Digested(Sha2)), "{MD5}2kTLVVi918v6SRfB5yMJMQ=="),
        (Some(Digested(Sha2)), "{SHA}CzHItuEkLUzMpV/pGpPbUkVJ6l0="),
        (Some(Digested(Sha2)), "{SSHA}ez4/bBBZkJnm6w90dqbsFs5h/DFaF8De"),
        (
            Some(Digested(Sha2)),
            "5a17c0de$5$0875b4075e88e8f314003c195fc13903a6309f62de62d190ebe5f3b459fa0b9d",
        ),
        (Some(Pbkdf2(Sha1)), "5a17c0de$50$72e8ead339f255ca0aec3513fdd781bf798b88b3"),
        (
            Some(Pbkdf2(Sha512)),
            "5a17c0de$50$d585912bf893bc594cb050f6b3180502d385c804886bc227b50158650bf31124",
        ),
    ] {
        assert_holds_the_password(
            &Accounts::parse(tomcat(stored).as_bytes(), handler).unwrap(),
            stored,
        );
    }
}

#[test]
fn a_properties_file_follows_javas_rules() {
    let accounts = parse(concat!(
        "# hidden: x\n! hidden: x\n\n",
        "  equals = x , a ,, b \n",
        "space x\n",
        "wrapped: x,a,\\\n    b\n",
        "j\\u00f6rg\\ m: p\\:w=#,a\n",
        "twice: x,fedoraAdmin\ntwice: x,a\n",
        "disabled: x,a\ndisabled:\n",
        "empty: ,a\n",
    ));
    for (name, password, expected) in [
        ("equals", "x", "a b"),
        ("space", "x", ""),
        ("wrapped", "x", "a b"),
        ("jörg m", "p:w=#", "a"),
        ("twice", "x", "a"),
    ] {
        assert_eq!(roles(&accounts, name, password).as_deref(), Some(expected), "{name}");
    }
    assert_eq!(accounts.by_name.len(), 5);
}

#[test]
fn tomcat_users_get_their_groups_roles_and_samples_cannot_log_in() {
    let accounts = parse(
        r#"<?xml version="1.0"?>
        <tomcat-users xmlns="http://tomcat.apache.org/xml" version="1.0">
          <!-- <user username="commented" password="x"/> -->
          <user name="ann" password="a&amp;b" groups="staff, absent" roles="curator, audit"/>
          <group groupname="staff" roles="fedoraUser"/>
          <user username="sample" password="&lt;must-be-changed>" roles="fedoraAdmin"/>
          <user username="empty" password=""/>
          <user username="none"/>
        </tomcat-users>"#,
    );
    assert_eq!(roles(&accounts, "ann", "a&b").as_deref(), Some("curator audit fedoraUser"));
    assert_eq!(accounts.by_name.len(), 1);
}

#[test]
fn a_file_reads_alike_however_it_was_saved() {
    let xml =
        "<tomcat-users>\r\n<user username='zoë' password='é' roles='a'/></tomcat-users>\r\n\r\n";
    let latin1 = |text: &str| text.chars().map(|c| c as u8).collect::<Vec<_>>();
    let mut files = vec![
        latin1("zoë: é,a"),
        latin1(&format!("<?xml version='1.0' encoding='ISO-8859-1'?>{xml}")),
    ];
    files.push([latin1("# Küste\n"), "zoë: é,a".into()].concat());
    for text in [xml, "zoë: é,a\r\n\r\n", "# old Mac\rzoë: é,a\r"] {
        let marked = format!("\u{feff}{text}");
        files.push(marked.encode_utf16().flat_map(u16::to_le_bytes).collect());
        files.push(marked.encode_utf16().flat_map(u16::to_be_bytes).collect());
        files.extend([text.into(), marked.into()]);
    }
    for file in files {
        assert_eq!(
            roles(&Accounts::parse(&file, None).unwrap(), "zoë", "é").as_deref(),
            Some("a"),
            "{file:?}"
        );
    }
}

#[test]
fn a_refusal_names_the_cause_and_never_the_password() {
    let argon2 =
        |costs: &str| format!("ann: $argon2id$v=19${costs},p=1$secretsecret${}", "A".repeat(43));
    let iterated = |count: u32| tomcat(&format!("00${count}${}", "00".repeat(20)));
    parse(&argon2("m=2097152,t=100"));
    Accounts::parse(iterated(10_000_000).as_bytes(), Some(Pbkdf2(Sha1))).unwrap();
    for (text, handler, cause) in [
        ("ann: MD5:secret", None, "\"ann\": the MD5"),
        ("ann: CRYPT:secret", None, "CRYPT"),
        ("ann: OBF:secret", None, "OBF"),
        ("ann: $argon2id$secret", None, "Argon2"),
        (&argon2("m=2097153,t=1"), None, "2 GiB"),
        (&argon2("m=8,t=101"), None, "100 passes"),
        ("\nann: secret\\uzzzz", None, "line 2"),
        ("ann\0secret", None, "not a text file"),
        ("<users/>", None, "<tomcat-users>"),
        ("<tomcat-users>\n<user password='secret'/></tomcat-users>", None, "line 2"),
        (&tomcat("x&secret;"), None, "line 1"),
        (&tomcat("secret"), Some(Digested(Sha2)), "not a hash"),
        (&tomcat("00$1$00"), Some(Pbkdf2(Sha1)), "not a hash"),
        (&iterated(10_000_001), Some(Pbkdf2(Sha1)), "10000000 iterations"),
    ] {
        let message = refusal(text, handler);
        assert!(message.contains(cause) && !message.contains("secret"), "{text}: {message}");
    }
}

#[test]
fn a_refusal_costs_the_dearest_hash_whatever_the_name() {
    let accounts = parse(&format!("ann: {}\nbob: other", hash_password(PASSWORD).unwrap()));
    for (name, needs_decoy) in [("nobody", true), ("bob", true), ("ann", false)] {
        let decoy = accounts.dearer_than(accounts.get(name));
        assert_eq!(matches!(decoy, Some(Credential::Argon2(_))), needs_decoy, "{name}");
    }
}

#[test]
fn a_reload_remembers_only_the_users_who_are_unchanged() {
    let old = parse("same: p,a,b\npassword: p,a\nroles: p,a");
    assert!(old.by_name.values().all(|account| account.verify("p", [1; 32])));
    let new = parse("same: p,b,a\npassword: q,a\nroles: p,a,b").succeeding(&old);
    let remembered =
        ["same", "password", "roles"].map(|it| new.get(it).unwrap().remembers(&[1; 32]));
    assert_eq!(remembered, [true, false, false]);
}

#[test]
fn roles_are_split_and_trimmed_as_jetty_does() {
    for (list, expected) in [
        (r#""fedoraAdmin""#, &["fedoraAdmin"][..]),
        (r#"x,"y,fedoraAdmin,z""#, &["x", "y,fedoraAdmin,z"]),
        (r#" "a " fedoraAdmin , b c ,,"#, &["a ", "b c"]),
        (r#""a\\",fedoraAdmin",b"#, &["a\",fedoraAdmin", "b"]),
        (r#"a"b,c""#, &["a\"b", "c\""]),
        (r#""open,fedoraAdmin"#, &["open,fedoraAdmin"]),
        ("\u{a0}fedoraAdmin,\u{2003}b\u{2003},c\u{a0}", &["\u{a0}fedoraAdmin", "b", "c\u{a0}"]),
    ] {
        let accounts = parse(&format!("ann: p,{list}"));
        assert_eq!(accounts.get("ann").unwrap().login.roles, expected, "{list}");
    }
    let accounts = parse("root\u{a0}: p\u{a0},a");
    assert_eq!(roles(&accounts, "root\u{a0}", "p\u{a0}").as_deref(), Some("a"));
}

#[test]
fn crypt_reads_a_password_as_jetty_does_or_as_unix_does() {
    for bytes in [&b"cl\xe9"[..], "clé".as_bytes()] {
        #[allow(deprecated)]
        let hash = pwhash::unix_crypt::hash_with("an", bytes).unwrap();
        let accounts = parse(&format!("ann: CRYPT:{hash},a"));
        assert!(
            roles(&accounts, "ann", "clé").is_some() && roles(&accounts, "ann", "cle").is_none()
        );
    }
}

#[test]
fn a_user_with_a_property_that_tomcat_would_replace_cannot_log_in() {
    let accounts = parse(
        r#"<tomcat-users xmlns:old="urn:old">
          <group groupname="open" roles="${role}"/>
          <group groupname="staff" roles="a"/><group groupname="staff" roles="b"/>
          <user username="whole" password="p"/><user username="whole" password="${p}"/>
          <user username="part" password="a${p:-default}b"/>
          <user username="${name}" password="p"/>
          <user username="role" password="p" roles="${roles:-a,fedoraAdmin,b}"/>
          <user username="group" password="p" groups="${groups:-a,staff,b}"/>
          <user username="member" password="p" groups="open"/>
          <old:user username="prefixed" password="p"/>
          <user username="ann" password="$a}${" groups="staff" roles="&#xA0;c" fullName="${x}"/>
        </tomcat-users>"#,
    );
    assert_eq!(roles(&accounts, "ann", "$a}${").as_deref(), Some("\u{a0}c a b"));
    assert_eq!(accounts.by_name.len(), 1);
}

#[test]
fn what_was_revoked_or_never_set_does_not_log_in() {
    let twice = r#"<user username="a" password="p" roles="r"/><user username="a" password=""/>"#;
    for (text, name, password) in [
        ("a: MD5:d41d8cd98f00b204e9800998ecf8427e,r", "a", ""),
        ("a: p,r\na: new,r\\", "a", "p"),
        ("b: q,r\n\u{feff}# a: p,r", "\u{feff}#", "a: p"),
        (&format!("<tomcat-users>{twice}</tomcat-users>"), "a", "p"),
    ] {
        assert_eq!(roles(&parse(text), name, password), None, "{text}");
    }
}
