use std::fs;
use std::process::Command;

use doorward_test_cluster::{Cluster, PASSWORD, succeed};

use crate::open;

/// An authority with a server and a client, a stranger, and the self-signed and the version 1
/// certificates of PostgreSQL's manual.
const CERTIFICATES: &str = r#"set -e
new="openssl req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
own() { $new -x509 -days 2 -subj "/CN=$2" -keyout $1.key -out $1.crt; }
signed() {
    name=$1; $new -subj "/CN=$2" -keyout $name.key -out $name.csr; shift 2
    openssl x509 -req -in $name.csr -days 2 -CA ca.crt -CAkey ca.key -set_serial 1 -out $name.crt "$@"
}
own ca authority; own stranger authority; own self 127.0.0.1
echo subjectAltName=DNS:localhost > names
signed server 127.0.0.1 -extfile names; signed client doorward -extfile names; signed plain localhost
"#;

#[test]
#[ignore = "starts PostgreSQL and runs openssl"]
fn each_sslmode_means_what_it_does_to_libpq() {
    let (cluster, folder) = (Cluster::start(), tempfile::tempdir().unwrap());
    succeed(Command::new("sh").args(["-c", CERTIFICATES]).current_dir(&folder));
    let (url, files) = (cluster.url(&cluster.create_database()), folder.path().display());
    let read = |name: &str| fs::read(folder.path().join(name)).unwrap();
    cluster.write("data/ca.crt", read("ca.crt"));
    let serve = |certificate: &str, method: &str| {
        cluster.write("data/server.crt", read(&format!("{certificate}.crt")));
        cluster.write("data/server.key", read(&format!("{certificate}.key")));
        cluster.write("data/postgresql.auto.conf", "ssl = on\nssl_ca_file = 'ca.crt'\n");
        cluster.write("data/pg_hba.conf", format!("hostssl all all 127.0.0.1/32 {method}\n"));
        cluster.restart();
    };
    let check = |options: &str, refusal: Option<&str>| {
        let options = options.replace("=./", &format!("={files}/"));
        let error = open(&format!("{url}?{options}")).err().map(|error| error.to_string());
        let as_expected = match (&error, refusal) {
            (Some(error), Some(refusal)) => error.contains(refusal) && !error.contains(PASSWORD),
            (error, refusal) => error.is_none() && refusal.is_none(),
        };
        assert!(as_expected, "{options}: {error:?}");
    };

    serve("server", "scram-sha-256");
    check("", None);
    check("sslmode=allow", None);
    check("sslmode=disable", Some("no encryption"));
    check("sslmode=require&channel_binding=require", None);
    check("sslmode=require&sslrootcert=./stranger.crt", Some("invalid peer certificate"));
    check("sslmode=verify-ca&sslrootcert=./ca.crt", None);
    check("sslmode=verify-ca&sslrootcert=./stranger.crt", Some("invalid peer certificate"));
    check("sslmode=verify-ca&sslrootcert=./absent.crt", Some("cannot read"));
    check("sslmode=verify-ca&sslrootcert=./ca.key", Some("holds no PEM certificate"));
    check("sslmode=verify-full&sslrootcert=./ca.crt", Some("not valid for name"));
    check("sslmode=verify-full&sslrootcert=./ca.crt&host=localhost", None);
    check("sslrootcert=system&host=localhost", Some("UnknownIssuer"));

    serve("self", "cert");
    let client = "sslcert=./client.crt&sslkey=./client.key";
    check("sslmode=require", Some("client certificate"));
    check(&format!("sslmode=verify-full&sslrootcert=./self.crt&{client}"), None);
    check(
        &format!("sslmode=verify-full&sslrootcert=./self.crt&{client}&host=localhost"),
        Some("invalid peer"),
    );
    check(&format!("sslmode=verify-ca&sslrootcert=./ca.crt&{client}"), Some("invalid peer"));

    serve("plain", "scram-sha-256");
    check("sslmode=require", None);
}
