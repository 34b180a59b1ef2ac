//! What is being asked.

use std::fmt;
use std::str::FromStr;
use std::time::{Instant, SystemTime};

use doorward_repository::{Location, Resource, Tree};

use crate::{Caller, Exceeded};

macro_rules! actions {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// One of Fedora's actions.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Action {
            $($(#[$doc])* $variant,)*
        }

        impl Action {
            /// Every action.
            pub const ALL: &'static [Self] = &[$(Self::$variant,)*];

            /// The name that policies use.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

actions! {
    /// Reading properties or content.
    Read = "read",
    /// Creating a resource. It is asked on the new path.
    AddNode = "add_node",
    /// Changing properties or content.
    SetProperty = "set_property",
    /// Deleting a resource, which needs the same on every descendant.
    Remove = "remove",
    /// Losing a child. A delete asks it on the parent.
    RemoveChildNodes = "remove_child_nodes",
    /// Reading role assignments.
    ReadAccessControl = "read_access_control",
    /// Changing role assignments, policy links, or anything else that is protected.
    ModifyAccessControl = "modify_access_control",
}

/// The text is not the name of an [`Action`].
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0:?} is not an action; the actions are {names}", names = action_names())]
pub struct UnknownAction(String);

fn action_names() -> String {
    Action::ALL.iter().map(|action| action.as_str()).collect::<Vec<_>>().join(", ")
}

impl FromStr for Action {
    type Err = UnknownAction;

    fn from_str(name: &str) -> Result<Self, UnknownAction> {
        let found = Self::ALL.iter().find(|action| action.as_str() == name);
        found.copied().ok_or_else(|| UnknownAction(name.to_owned()))
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// The side of a resource that an action touches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    /// Its triples, or the resource as a whole.
    Properties,
    /// A binary's bytes.
    Content,
}

impl Part {
    /// What `action` means on a resource's own path: content if it reads or changes a binary.
    ///
    /// `remove` is the same for binaries and containers, so one answer can cover a whole subtree.
    pub fn of(action: Action, resource: Option<&Resource>) -> Self {
        match (action, resource.is_some_and(Resource::is_binary)) {
            (Action::Read | Action::SetProperty, true) => Self::Content,
            _ => Self::Properties,
        }
    }

    /// The name that policies use.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Properties => "properties",
            Self::Content => "content",
        }
    }
}

/// May this caller do this action on this one resource?
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Question<'a> {
    /// The state of the repository to decide on.
    pub tree: &'a dyn Tree,
    /// Who asks.
    pub caller: &'a Caller,
    /// What they want to do.
    pub action: Action,
    /// To which side of the resource.
    pub part: Part,
    /// The path, with its resource, roles and policy.
    pub location: &'a Location<'a>,
    /// The one instant of the whole request.
    pub now: SystemTime,
}

impl<'a> Question<'a> {
    /// A question about the resource's own path, as of the caller's [time](Caller::now).
    pub fn new(
        tree: &'a dyn Tree,
        caller: &'a Caller,
        action: Action,
        location: &'a Location<'a>,
    ) -> Self {
        Self::as_of(caller.now(), tree, caller, action, location)
    }

    /// The same, for one of several questions that share an instant.
    pub fn as_of(
        now: SystemTime,
        tree: &'a dyn Tree,
        caller: &'a Caller,
        action: Action,
        location: &'a Location<'a>,
    ) -> Self {
        Self { tree, caller, action, part: Part::of(action, location.resource()), location, now }
    }

    /// When the request's time is up, if the caller has an [allowance](Caller::within). A source that
    /// waits should fail by then. The decision is then a denial, whatever its policy makes of failures.
    pub fn deadline(&self) -> Option<Instant> {
        self.caller.allowance()?.deadline()
    }

    /// The caller's effective roles on the resource. One may come more than once.
    ///
    /// There are none if the caller's allowance cannot pay for finding them. It is then exceeded, which
    /// makes the decision a denial.
    pub fn roles(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let (roles, is_paid) = (self.location.roles(), self.pay_for_roles().is_ok());
        let principals = self.caller.principals().take_while(move |_| is_paid);
        principals.flat_map(move |principal| roles.of(principal))
    }

    #[inline]
    fn pay_for_roles(&self) -> Result<(), Exceeded> {
        /// With more assignments than this, the caller's are counted before they are paid for.
        const FEW: usize = 64;
        if self.caller.allowance().is_none() {
            return Ok(());
        }
        let meter = self.caller.meter();
        self.location.roles().lists().try_for_each(|list| {
            meter.spend((self.caller.groups.len() + 1) * 8)?;
            meter.spend(match list.as_slice().len() {
                all @ ..=FEW => all,
                _ => self.caller.principals().map(|principal| list.of(principal).len()).sum(),
            })
        })
    }
}

impl fmt::Debug for Question<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "may {:?} {} {:?}?", self.caller.subject_id(), self.action, self.location.path())
    }
}
