//! Puts the guard in front of a repository: `cargo run -p doorward-examples --bin guard`.

use doorward::repository::{Binary, Content, Repository, Roles};
use doorward::{Body, Caller, Guard};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // `Repository::open("data")?` would keep everything on disk.
    let guard = Guard::builder(Repository::in_memory()).build()?;
    let (maps, atlas) = ("/maps".parse()?, "/maps/atlas".parse()?);

    let operator = Caller::user("root").as_administrator();
    guard.session(&operator).create(&maps, Body::empty())?;
    guard
        .session(&operator)
        .set_roles(&maps, Roles::from_pairs([("ann", "writer"), ("staff", "reader")])?)?;

    let text = Binary::new(Content::from_bytes(&b"North is up."[..]), "text/plain".parse()?);
    guard.session(&Caller::user("ann")).create(&atlas, Body::Binary(text))?;

    let bob = Caller::user("bob").with_groups(["staff"]);
    println!("bob sees {:?}", guard.session(&bob).describe(&maps)?.children()?);
    if let Err(error) = guard.session(&bob).delete(&atlas) {
        println!("bob deletes {atlas}: {error}");
    }
    Ok(())
}
