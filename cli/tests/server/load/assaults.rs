//! The costliest requests that one user can send within the limits, and the three that others must
//! still have answered. The tests and the benchmark share this file.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// Mallory keeps `/mine`, which anyone may read. Ann reads `/c`.
pub const TREE: &str = r#"
[resources."/c"]
roles = { ann = ["reader"], bob = ["reader"] }
[resources."/c/doc"]
turtle = '<> <urn:title> "Harbour" .'
[resources."/mine"]
roles = { mal = ["admin"], EVERYONE = ["reader"] }
"#;
pub const USERS: &str = "ann: x,fedoraUser\nmal: x,fedoraUser,pdpClient\nroot: x,fedoraAdmin\n";

const ANN: &str = "Authorization: Basic YW5uOng=\r\n";
const MALLORY: &str = "Authorization: Basic bWFsOng=\r\n";
const ROOT: &str = "Authorization: Basic cm9vdDp4\r\n";
const TURTLE: &str = "text/turtle";
const UPDATE: &str = "application/sparql-update";
const MEBIBYTE: usize = 1 << 20;

/// A head and a body. Many requests can share a large body.
#[derive(Clone)]
pub struct Request(String, Arc<str>);

fn request(line: &str, headers: &str, media_type: &str, body: impl Into<Arc<str>>) -> Request {
    let body = body.into();
    let typed =
        if body.is_empty() { String::new() } else { format!("Content-Type: {media_type}\r\n") };
    let head = format!("{line} HTTP/1.1\r\nHost: h\r\nConnection: close\r\n{headers}{typed}");
    Request(format!("{head}Content-Length: {}\r\n\r\n", body.len()), body)
}

fn by_mallory(line: &str, media_type: &str, body: impl Into<Arc<str>>) -> Request {
    request(line, MALLORY, media_type, body)
}

fn transfer(method: &str, from: &str, to: &str) -> Request {
    request(
        &format!("{method} /rest{from}"),
        &format!("{MALLORY}Destination: /rest{to}\r\n"),
        "",
        "",
    )
}

impl Request {
    fn begin(&self, address: &str) -> io::Result<TcpStream> {
        let mut stream = TcpStream::connect(address)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(Duration::from_secs(300)))?;
        stream.write_all(self.0.as_bytes()).map(|()| stream)
    }

    fn finish(&self, mut stream: &TcpStream) -> io::Result<u16> {
        // A refusal can come before the body has been taken.
        let (sent, mut start) = (stream.write_all(self.1.as_bytes()), [0; 12]);
        stream.read_exact(&mut start).map_err(|cause| sent.err().unwrap_or(cause))?;
        io::copy(&mut stream, &mut io::sink())?;
        String::from_utf8_lossy(&start[9..]).parse().map_err(io::Error::other)
    }

    /// The status of the answer, once all of it has come.
    pub fn send(&self, address: &str) -> io::Result<u16> {
        self.finish(&self.begin(address)?)
    }
}

/// What must be answered: a name, the request and its status. Each revocation differs from the last.
pub fn probes(round: usize) -> [(&'static str, Request, u16); 3] {
    let roles = format!(r#"{{"ann": ["reader"], "user{round}": ["reader"]}}"#);
    let revocation = request("POST /rest/c/fcr:accessroles", ROOT, "application/json", roles);
    [
        ("/health", request("GET /health", "", "", ""), 200),
        ("another user's read", request("GET /rest/c/doc", ANN, "", ""), 200),
        ("a revocation", revocation, 201),
    ]
}

/// What the clients of an assault do with each request.
#[derive(Clone, Copy, PartialEq)]
enum Manner {
    /// They send it, read the answer, and go on to the next.
    Persist,
    /// They send its head and then fall silent, reading nothing.
    Stall,
}

pub struct Assault {
    pub name: &'static str,
    /// Sent first, one at a time.
    groundwork: Vec<Request>,
    clients: usize,
    manner: Manner,
    /// The request with this number.
    next: Box<dyn Fn(usize) -> Request + Sync>,
}

/// How an assault is going.
#[derive(Default)]
pub struct Progress {
    /// The status of each answer so far.
    pub statuses: Mutex<Vec<u16>>,
    sockets: Mutex<Vec<Arc<TcpStream>>>,
    is_over: AtomicBool,
}

impl Assault {
    /// Whether its requests ever get whole answers.
    pub fn is_answered(&self) -> bool {
        self.manner == Manner::Persist
    }

    /// Lays the groundwork, and keeps the assault up while `meanwhile` runs.
    pub fn during<T>(
        &self,
        address: &str,
        meanwhile: impl FnOnce(&Progress) -> T,
    ) -> io::Result<T> {
        for step in &self.groundwork {
            let status = step.send(address)?;
            if status >= 300 {
                return Err(io::Error::other(format!("{status} for {:.80}", step.0)));
            }
        }
        let progress = Progress::default();
        let begin = |request: &Request| {
            let stream = Arc::new(request.begin(address)?);
            let mut sockets = progress.sockets.lock().map_err(|_| io::ErrorKind::Other)?;
            sockets.retain(|socket| self.manner == Manner::Stall || Arc::strong_count(socket) > 1);
            sockets.push(Arc::clone(&stream));
            match progress.is_over.load(Ordering::Relaxed) {
                true => Err(io::Error::from(io::ErrorKind::Interrupted)),
                false => Ok(stream),
            }
        };
        if self.manner == Manner::Stall {
            // The server may hang up on any of them.
            (0..self.clients).for_each(|number| drop(begin(&(self.next)(number))));
            return Ok(meanwhile(&progress));
        }
        std::thread::scope(|scope| {
            for client in 0..self.clients {
                let (begin, progress) = (&begin, &progress);
                scope.spawn(move || {
                    for request in (client..100_000).step_by(self.clients).map(&self.next) {
                        let Ok(stream) = begin(&request) else { return };
                        if let (Ok(status), Ok(mut all)) =
                            (request.finish(&stream), progress.statuses.lock())
                        {
                            all.push(status);
                        }
                    }
                });
            }
            let _ending = Ending(&progress);
            Ok(meanwhile(&progress))
        })
    }
}

/// Stops the clients, also when a test fails.
struct Ending<'a>(&'a Progress);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.is_over.store(true, Ordering::Relaxed);
        for socket in self.0.sockets.lock().iter().flat_map(|all| all.iter()) {
            let _ = socket.shutdown(Shutdown::Both);
        }
    }
}

fn policy(condition: &str) -> String {
    let algorithm =
        |kind| format!("urn:oasis:names:tc:xacml:3.0:{kind}-combining-algorithm:permit-overrides");
    format!(
        r#"<PolicySet xmlns="urn:oasis:names:tc:xacml:3.0:core:schema:wd-17" PolicySetId="s" Version="1"
        PolicyCombiningAlgId="{}"><Target/><Policy PolicyId="p" Version="1" RuleCombiningAlgId="{}"><Target/>
        <Rule RuleId="r" Effect="Permit"><Condition>{condition}</Condition></Rule></Policy>
        <PolicySetIdReference>info:fedora/policies/GlobalRolesPolicySet</PolicySetIdReference></PolicySet>"#,
        algorithm("policy"),
        algorithm("rule"),
    )
}

/// A condition that applies `function` to `first`, an attribute or else a constant, and each `urn:b`.
fn any_pair(function: &str, first: Result<&str, &str>) -> String {
    let string = r#"DataType="http://www.w3.org/2001/XMLSchema#string""#;
    let bag = |id: &str| {
        let category = "urn:oasis:names:tc:xacml:3.0:attribute-category:resource";
        format!(
            r#"<AttributeDesignator Category="{category}" AttributeId="{id}" {string} MustBePresent="false"/>"#
        )
    };
    let first =
        first.map_or_else(|text| format!("<AttributeValue {string}>{text}</AttributeValue>"), bag);
    format!(
        r#"<Apply FunctionId="urn:oasis:names:tc:xacml:3.0:function:any-of-any">
        <Function FunctionId="urn:oasis:names:tc:xacml:1.0:function:{function}"/>{first}{}</Apply>"#,
        bag("urn:b")
    )
}

/// `/mine/d` with 32 children that each state `turtle`, under a policy with `condition`.
fn governed(condition: &str, turtle: String) -> Vec<Request> {
    let link = "INSERT DATA { <> <http://fedora.info/definitions/v4/authorization#policy> </rest/mine/p> }";
    let mut steps = vec![
        by_mallory("PUT /rest/mine/p", "text/xml", policy(condition)),
        by_mallory("PUT /rest/mine/d/0", TURTLE, turtle),
    ];
    steps.extend((1..32).map(|n| transfer("COPY", "/mine/d/0", &format!("/mine/d/{n}"))));
    steps.push(by_mallory("PATCH /rest/mine/d", UPDATE, link));
    steps
}

/// A subtree at `/mine/t` of 2 to the power of `doublings` resources.
fn doubled(doublings: usize) -> Vec<Request> {
    let double = |n| {
        [
            transfer("COPY", "/mine/t", &format!("/mine/u{n}")),
            transfer("MOVE", &format!("/mine/u{n}"), &format!("/mine/t/{n}")),
        ]
    };
    [by_mallory("PUT /rest/mine/t", "", "")]
        .into_iter()
        .chain((0..doublings).flat_map(double))
        .collect()
}

fn numbers(count: usize, around: impl Fn(usize) -> String) -> String {
    (0..count).map(around).collect::<Vec<_>>().join(",")
}

/// Letters in which no short run repeats, so that a search cannot settle into a few states.
fn noise(length: usize) -> String {
    let step = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    std::iter::successors(Some(1), step)
        .take(length)
        .map(|state| ['a', 'b'][(state >> 63) as usize])
        .collect()
}

pub fn all() -> Vec<Assault> {
    fn assault(
        name: &'static str,
        (manner, clients): (Manner, usize),
        groundwork: Vec<Request>,
        next: impl Fn(usize) -> Request + Sync + 'static,
    ) -> Assault {
        Assault { name, groundwork, clients, manner, next: Box::new(next) }
    }
    use Manner::{Persist, Stall};
    let get = |path: &str| by_mallory(&format!("GET {path}"), "", "");
    let one_of = |all: Vec<Request>| move |number: usize| all[number % all.len()].clone();

    let values = |letter: char| numbers(2000, |n| format!("'{letter}{n}'"));
    let pairs = format!("<> <urn:a> {} ; <urn:b> {} .", values('a'), values('b'));
    let decisions = r#"{"subject": {"type": "u", "id": "ann"}, "action": {"name": "read"},
        "resource": {"type": "r", "id": "/mine/d/1"}, "evaluations": [ALL]}"#;
    let judged = vec![
        get("/rest/mine/d"),
        get("/search"),
        by_mallory("DELETE /rest/mine/d", "", ""),
        transfer("COPY", "/mine/d", "/mine/e"),
        by_mallory(
            "POST /access/v1/evaluations",
            "application/json",
            decisions.replace("ALL", &numbers(100_000, |_| "{}".into())),
        ),
    ];
    let many: Arc<str> = format!("<> <u:p> {} .", numbers(250_000, |n| n.to_string())).into();
    let put_many = by_mallory("PUT /rest/mine/many", TURTLE, Arc::clone(&many));
    let long: Arc<str> = format!("<> <u:p> '''{}''' .", "\u{1}".repeat(15 * MEBIBYTE)).into();
    let put_long = by_mallory("PUT /rest/mine/long", TURTLE, Arc::clone(&long));
    let read_as = |path: &str, syntax: &str| {
        request(
            &format!("GET /rest/mine/{path}"),
            &format!("{MALLORY}Accept: {syntax}\r\n"),
            "",
            "",
        )
    };
    let syntaxes = [TURTLE, "application/ld+json", "application/rdf+xml", "text/html"];
    let reads: Vec<_> =
        syntaxes.iter().flat_map(|it| [read_as("many", it), read_as("long", it)]).collect();
    let text = format!("<> <urn:b> '{}' .", noise(200_000));
    let updates = [
        "INSERT { <> <u:q> 1 } WHERE { <> <urn:b> ?t FILTER REGEX(?t, 'a[ab]{5000}c') }".to_owned(),
        format!("INSERT {{ <> <u:q> 1 }} WHERE {{ <> <u:z> {} }}", numbers(650, |_| "[]".into())),
        format!(
            "INSERT {{ <> <u:q> ?x }} WHERE {{ {} }}",
            numbers(40, |n| format!("?s{n} ?p{n} ?o{n} .")).replace(',', " ")
        ),
    ];
    let updates = updates.map(|update| by_mallory("PATCH /rest/mine/text", UPDATE, update));
    let patterns =
        numbers(200, |n| any_pair("string-regexp-match", Err(&format!(r"{n}\w{{300}}"))));
    let patterns = format!(
        r#"<Apply FunctionId="urn:oasis:names:tc:xacml:1.0:function:or">{}</Apply>"#,
        patterns.replace(',', "")
    );
    let policies =
        [policy(&patterns), policy(&"<a/>".repeat(1_400_000)), policy(&"<a/>".repeat(4_000_000))];
    let policies = policies.map(|text| by_mallory("PUT /rest/mine/p", "text/xml", text));
    let deep = format!("/mine/{}", "x".repeat(7900));
    let wide: Vec<_> =
        (0..1500).map(|n| by_mallory(&format!("PUT /rest{deep}/{n}"), "", "")).collect();
    let listing = request(&format!("GET /rest{deep}"), "Accept: application/n-triples\r\n", "", "");
    let endless_head =
        Request(format!("GET /rest HTTP/1.1\r\nX: {}", "x".repeat(250 << 10)), "".into());
    let upload = by_mallory("POST /rest/mine", TURTLE, Arc::clone(&long));
    // Each is Base64 for `aa`, one more letter, and the password `y`.
    let guess = |n: usize| {
        let login =
            format!("Authorization: Basic YWF{}Onk=\r\n", char::from(b'h' + (n % 19) as u8));
        request("GET /rest", &login, "", "")
    };
    let filled = |start: &str, item: &str, end: &str| {
        format!("{start}{}{end}", item.repeat(15 * MEBIBYTE / item.len()))
    };
    let json = |line: &str, body: String| by_mallory(line, "application/json", body);
    let returned = r#"{"Request":{"Resource":{"Attribute":[{"AttributeId":"a","IncludeInResult":true,"Value":["#;
    let swelling = vec![
        json("POST /rest/mine/fcr:accessroles", filled(r#"{"a":["#, r#""a","#, r#""a"]}"#)),
        json("POST /access/v1/evaluation", filled(r#"{"context":{"x":["#, r#"{"":0},"#, "1]}}")),
        json("POST /pdp", filled(returned, "1,", "1]}]}}}")),
        by_mallory("POST /pdp", "text/xml", filled("<r>", "<a/>x", "</r>")),
    ];
    let advice = format!(
        r#"<AdviceExpressions><AdviceExpression AdviceId="a" AppliesTo="Permit">
        <AttributeAssignmentExpression AttributeId="a"><AttributeValue
        DataType="http://www.w3.org/2001/XMLSchema#string">{}</AttributeValue></AttributeAssignmentExpression>
        </AdviceExpression></AdviceExpressions>"#,
        "\"".repeat(1_000_000)
    );
    let mut advised = governed(&any_pair("string-equal", Ok("urn:a")), String::new());
    let advising = policy("").replace("<Condition></Condition>", &advice);
    advised.push(by_mallory("PUT /rest/mine/p", "text/xml", advising));
    let batch = decisions.replace("ALL", &numbers(501, |_| "{}".into()));

    vec![
        assault("swelling bodies", (Persist, 4), Vec::new(), one_of(swelling)),
        assault(
            "swelling answers",
            (Persist, 4),
            advised,
            one_of(vec![json("POST /access/v1/evaluations", batch)]),
        ),
        assault(
            "costly decisions",
            (Persist, 20),
            governed(&any_pair("string-greater-than", Ok("urn:a")), pairs),
            one_of(judged),
        ),
        assault(
            "costly patterns",
            (Persist, 8),
            governed(&any_pair("string-regexp-match", Err("a[ab]{1000}c")), text.clone()),
            one_of(vec![request("GET /rest/mine/d", "", "", "")]),
        ),
        assault(
            "costly updates",
            (Persist, 12),
            vec![by_mallory("PUT /rest/mine/text", TURTLE, text)],
            one_of(updates.into()),
        ),
        assault(
            "large policies",
            (Persist, 6),
            governed(&any_pair("string-equal", Ok("urn:a")), String::new()),
            one_of(policies.into()),
        ),
        assault("many triples", (Persist, 8), vec![put_many.clone()], {
            let add = by_mallory("PATCH /rest/mine/many", UPDATE, "INSERT DATA { <> <u:q> 1 }");
            one_of(vec![
                put_many.clone(),
                add,
                get("/search?text=1&facet=u:q"),
                by_mallory("POST /rest/mine", TURTLE, many),
            ])
        }),
        assault("filling the tree", (Persist, 16), Vec::new(), one_of(vec![upload.clone()])),
        assault("large reads", (Persist, 16), vec![put_many, put_long], one_of(reads.clone())),
        assault("copies and deletes", (Persist, 6), doubled(15), |n| match n % 3 {
            2 => by_mallory(&format!("DELETE /rest/mine/c{}", n.saturating_sub(8)), "", ""),
            _ => transfer("COPY", "/mine/t", &format!("/mine/c{n}")),
        }),
        assault("long listings", (Persist, 32), wide.clone(), one_of(vec![listing.clone()])),
        assault("wrong passwords", (Persist, 32), Vec::new(), guess),
        assault("unread listings", (Stall, 400), wide, one_of(vec![listing])),
        assault("unsent bodies", (Stall, 400), Vec::new(), one_of(vec![upload])),
        assault("unfinished heads", (Stall, 800), Vec::new(), one_of(vec![endless_head])),
    ]
}
