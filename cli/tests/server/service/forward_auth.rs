//! `/auth` over policy files, as each proxy calls it.

use super::*;

/// Anyone reads all but `/staff`, ann does everything, and one address reads `/staff` too.
pub(super) fn site(settings: &str) -> Server {
    let permit = |id, tests: &[String]| rule(id, "Permit", tests, "");
    let rules = [
        permit("ann", &[is(Category::AccessSubject, SUBJECT_ID, "string", "ann")]),
        permit(
            "office",
            &[action("read"), is(Category::Environment, CLIENT_ADDRESS, "string", "192.0.2.7")],
        ),
        permit(
            "local",
            &[under("/local"), is(Category::Environment, CLIENT_ADDRESS, "string", "127.0.0.1")],
        ),
        rule("closed", "Deny", &[under("/staff")], ""),
        rule("nearby", "Deny", &[under("/local")], ""),
        rule("stamped", "Permit", &[under("/scans")], STAMP),
        permit("open", &[action("read")]),
    ];
    let in_order = policy(&rules).replace(
        "3.0:rule-combining-algorithm:deny-overrides",
        "1.0:rule-combining-algorithm:first-applicable",
    );
    let folder = library();
    folder.write("policy.xml", in_order).write("config.toml", settings);
    folder.users(&[("ann", "fedoraUser"), ("bob", "fedoraUser")]);
    serve(
        &folder,
        &["--config", "config.toml", "--users", "users.properties", "--audit", "audit.log"],
    )
}

#[test]
fn the_three_conventions_give_the_same_answers() {
    let server = site("");
    for (method, target, anonymous) in [
        ("GET", "/", 200),
        ("GET", "/maps/7?back=/staff;a", 200),
        ("GET", "/staff/pay", 403),
        ("DELETE", "/maps/7", 403),
        ("GET", "/scans/1", 403),
    ] {
        let calls = || {
            let traefik = server
                .get("/auth")
                .header("X-Forwarded-Method", method)
                .header("X-Forwarded-Uri", target);
            [
                proxied(&server, method, target),
                traefik,
                server.request(method, &format!("/auth{target}")),
            ]
        };
        for (call, as_ann) in calls().into_iter().zip(calls()) {
            call.expect(anonymous);
            assert_eq!(as_ann.user("ann").expect(200).header("X-Doorward-User"), "ann");
        }
    }
    let line = &audit(&server, 2)[1];
    assert_eq!(
        ["user", "method", "action", "path", "rule"].map(|key| &line[key]),
        ["ann", "GET", "read", "/", "ann"]
    );
}

#[test]
fn no_other_spelling_opens_a_closed_path() {
    let server = site("");
    for target in [
        "/maps/../staff/pay",
        "//staff/./pay",
        "/%73taff/pay",
        "/maps/%2e%2E/staff",
        "/staff%2Fpay",
        "/staff;a=1/pay",
        "/maps/..;/staff",
        "/staff//../maps",
        "/staff#/../maps",
        "/staff\\pay",
        "/staff%00",
        "/../staff",
        "staff",
        "/tx:1/staff",
        "/staff%5B1%5D/pay",
        "http://a/staff",
        "/staff/",
        "/%ff",
    ] {
        proxied(&server, "GET", target).expect(403);
    }
    proxied(&server, "GET", "/staffroom").expect(200);
    proxied(&server, "GET", "/maps/7%5B1%5D.png").expect(200);
}

#[test]
fn a_dot_segment_is_refused_in_every_spelling() {
    let server = site("server.forward_auth.decode_slashes = true");
    let refused = ". .. %2e %2E%2e .%2e %252e%252E %25252e. %25%32%65. %25u002e%25U002E %u002e. ..; ..%3bx \
        ..%3F ..%23 ..%2500 ..%20 .%2509. ..%5c a%255c.. ..%2f ..%252f %c0%ae%c0%ae %25c0%25ae. \
        %25e0%2580%25ae. ..%25c1%259c %EF%BC%8E%EF%BC%8E %E2%80%A5 ..%EF%BC%8F %25252525252541";
    for name in refused.split(' ') {
        for target in [format!("/staff/{name}/maps"), format!("/maps/{name}")] {
            proxied(&server, "GET", &target).user("ann").expect(403);
        }
    }
    server.get("/auth/maps/%2e/7").expect(403);
    proxied(&server, "POST", "/maps").header("Slug", "%2e%2e/staff").user("ann").expect(403);
    for name in [".well-known", "..a", "a..", "a.b", "...", "100%25", "a%2520b", "7?up=../a"] {
        proxied(&server, "GET", &format!("/maps/{name}")).expect(200);
    }
}

#[test]
fn a_client_cannot_name_another_request() {
    fn forged(call: Call<'_>) -> Call<'_> {
        call.header("X-Forwarded-Method", "GET").header("X-Forwarded-Uri", "/maps")
    }
    let server = site("");
    forged(proxied(&server, "GET", "/staff")).expect(403);
    forged(server.get("/auth/staff")).expect(403);
    forged(proxied(&server, "GET", "/maps")).expect(200);
    proxied(&server, "GET", "/maps").header("X-Original-URI", "/staff").expect(403);
    proxied(&server, "GET", "/maps").header("X-HTTP-Method-Override", "DELETE").expect(403);
    for (query, status) in [("_method=DELETE", 403), ("a&%5Fmethod=PUT", 403), ("a=_method", 200)] {
        proxied(&server, "GET", &format!("/maps?{query}")).expect(status);
        server.get(&format!("/auth/maps?{query}")).expect(status);
    }
    server.get("/auth").header("X-Original-URI", "/maps").expect(403);
    server.get("/auth").expect(403);

    let server = site("server.forward_auth.proxy = 'nginx'");
    forged(server.get("/auth")).expect(403);
    forged(proxied(&server, "GET", "/other")).expect(200);
}

#[test]
fn an_address_counts_only_from_a_trusted_proxy() {
    let server = site("");
    proxied(&server, "GET", "/staff").header("X-Forwarded-For", "192.0.2.7").expect(403);
    proxied(&server, "GET", "/local").expect(403);
    let server = site("server.authentication.trusted_proxies = ['127.0.0.1']");
    for (addresses, status) in
        [("192.0.2.7", 200), ("192.0.2.7, 192.0.2.8", 403), ("nonsense", 403)]
    {
        proxied(&server, "GET", "/staff").header("X-Forwarded-For", addresses).expect(status);
    }
    proxied(&server, "GET", "/local").expect(403);
    proxied(&server, "GET", "/local").header("X-Forwarded-For", "127.0.0.1").expect(200);
}

#[test]
fn settings_map_paths_and_methods() {
    let server = site(
        "[server.forward_auth]\nprefix = '/iiif'\ndecode_slashes = true\nactions.PROPFIND = 'read'",
    );
    for (method, target, status) in [
        ("GET", "/iiif/maps%2F7/full/0,0,9,9", 200),
        ("GET", "/iiif/staff%2fpay", 403),
        ("GET", "/maps", 403),
        ("GET", "/iiif/../maps", 403),
        ("PROPFIND", "/iiif/maps", 200),
        ("MOVE", "/iiif/maps", 403),
    ] {
        proxied(&server, method, target).expect(status);
    }
}

#[test]
fn without_users_the_application_s_credentials_pass_by() {
    let server = serve(&library(), &[]);
    let reply = proxied(&server, "GET", "/m").header("Authorization", "Bearer its-own").expect(200);
    assert_eq!(reply.headers["X-Doorward-User"], "");
}
