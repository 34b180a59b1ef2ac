//! Who may do what on one path.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};
use std::net::IpAddr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::SystemTime;

use doorward_finders::{Action, Caller};
use doorward_repository::{Address, EVERYONE, Error, Tree};
use doorward_text::printable;
use rayon::prelude::*;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::origins::heeds_roles;
use super::principals::{Kind, Principals};
use crate::authority::State;

/// Asks the delegate about every known principal and every action.
#[derive(Debug)]
pub struct Who<'a> {
    state: &'a State,
    address: Address,
    principals: Principals,
    client: Option<IpAddr>,
    now: SystemTime,
}

/// Principals by actions. It displays as a table, with `{:#}` in colour.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Table {
    /// What was asked about.
    pub path: String,
    /// Whether there is such a resource.
    pub exists: bool,
    /// Every action.
    pub actions: Vec<&'static str>,
    /// The anonymous caller, any other user, then the known principals by name.
    pub rows: Vec<Row>,
    /// The name under which any other user, and each group's member, asked.
    pub stranger: String,
}

/// What one principal may do.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// The name; `EVERYONE` for the anonymous caller, and empty for any other user.
    pub principal: String,
    /// As what it was asked about.
    pub kind: Kind,
    /// Its roles on the path, with those of `EVERYONE`.
    pub roles: Vec<String>,
    /// The actions that are permitted.
    pub permitted: Vec<&'static str>,
}

impl<'a> Who<'a> {
    /// Gathers the principals that any resource's roles or entries name, and those in the policy,
    /// `rightsMetadata` and WebAC ACL in effect at `address`.
    ///
    /// # Errors
    /// If the tree cannot be read.
    pub fn new(state: &'a State, address: Address) -> Result<Self, Error> {
        let principals = Principals::known(state, &address.path, &Caller::anonymous())
            .map_err(crate::authority::Error::into_stored)?;
        Ok(Self { state, address, principals, client: None, now: SystemTime::now() })
    }

    /// Adds a user's or a group's name.
    pub fn include(&mut self, name: &str, kind: Kind) {
        self.principals.add(name, kind);
    }

    /// Asks as if from this address.
    #[must_use]
    pub fn with_address(self, client: IpAddr) -> Self {
        Self { client: Some(client), ..self }
    }

    /// Asks as of this time.
    #[must_use]
    pub fn at(self, now: SystemTime) -> Self {
        Self { now, ..self }
    }

    /// How many names there are to ask about.
    pub fn names(&self) -> usize {
        self.principals.0.len()
    }

    /// Asks, on all cores.
    pub fn table(&self) -> Table {
        self.table_with(&|_, _| {})
    }

    /// The same, telling `progress` how many of how many names are done.
    pub fn table_with(&self, progress: &(dyn Fn(usize, usize) + Sync)) -> Table {
        let done = AtomicUsize::new(0);
        let mut unknown = String::from("someone-else");
        while self.principals.0.contains_key(&unknown) {
            unknown.push('-');
        }
        let stranger = Caller::user(&unknown);
        let mut rows = vec![
            self.row(EVERYONE, Kind::Anonymous, Caller::anonymous()),
            self.row("", Kind::OtherUser, stranger.clone()),
        ];
        rows.par_extend(self.principals.0.par_iter().flat_map_iter(|(name, &kind)| {
            let user = || self.row(name, Kind::User, Caller::user(name));
            let group = || self.row(name, Kind::Group, stranger.clone().with_groups([name]));
            let rows = match kind {
                Kind::User => vec![user()],
                Kind::Group => vec![group()],
                _ => match (user(), group()) {
                    (user, group) if user.permitted != group.permitted => vec![user, group],
                    (user, _) => vec![Row { kind: Kind::Principal, ..user }],
                },
            };
            progress(done.fetch_add(1, Relaxed) + 1, self.names());
            rows
        }));
        let location = self.state.snapshot.locate(&self.address.path);
        Table {
            path: self.address.to_string(),
            exists: location.is_ok_and(|location| location.resource().is_some()),
            actions: Action::ALL.iter().map(|action| action.as_str()).collect(),
            rows,
            stranger: unknown,
        }
    }

    fn row(&self, name: &str, kind: Kind, caller: Caller) -> Row {
        let State { snapshot, authority, .. } = self.state;
        let caller = self.client.into_iter().fold(caller.at(self.now), Caller::with_address);
        let permitted = Action::ALL.iter().filter(|&&action| {
            authority.decide(snapshot, &caller, action, self.address.clone()).is_permit()
        });
        let location = snapshot.locate(&self.address.path).ok().filter(|_| heeds_roles(authority));
        let roles: BTreeSet<_> = (location.iter())
            .flat_map(|at| caller.principals().flat_map(move |principal| at.roles().of(principal)))
            .collect();
        Row {
            principal: name.to_owned(),
            kind,
            roles: roles.into_iter().map(str::to_owned).collect(),
            permitted: permitted.map(|action| action.as_str()).collect(),
        }
    }
}

impl Row {
    fn label(&self) -> String {
        let name = printable(&self.principal);
        match self.kind {
            Kind::Anonymous => format!("{name} (anonymous)"),
            Kind::OtherUser => "(any other user)".to_owned(),
            Kind::User => format!("{name} (user)"),
            Kind::Group => format!("{name} (group)"),
            Kind::Principal => name,
        }
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        /// One very long name overhangs, rather than widening every row.
        const WIDEST: usize = 48;
        let labels: Vec<_> = self.rows.iter().map(Row::label).collect();
        let width = labels.iter().map(|label| label.width()).max().unwrap_or_default().min(WIDEST);
        let roles = if self.rows.iter().all(|row| row.roles.is_empty()) { "" } else { "  roles" };
        writeln!(f, "{:width$}  {}{roles}", "principal", self.actions.join("  "))?;
        for (row, label) in self.rows.iter().zip(labels) {
            let mut line = format!("{label}{}", " ".repeat(width.saturating_sub(label.width())));
            for action in &self.actions {
                let width = action.len();
                line += &match (row.permitted.contains(action), f.alternate()) {
                    (true, true) => format!("  \x1b[32m{:width$}\x1b[0m", "yes"),
                    (true, false) => format!("  {:width$}", "yes"),
                    (false, _) => format!("  {:width$}", "-"),
                };
            }
            line += &format!("  {}", printable(&row.roles.join(", ")));
            writeln!(f, "{}", line.trim_end())?;
        }
        if !self.exists {
            let path = printable(&self.path);
            writeln!(f, "{path} does not exist, so it was judged by what it would inherit")?;
        }
        Ok(())
    }
}
