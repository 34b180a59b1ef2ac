//! Who is asking.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::SystemTime;

use doorward_engine::{Text, Value};
use doorward_repository::EVERYONE;
use doorward_repository::scenario::Case;

use crate::{Allowance, Exceeded, Meter};

/// The principals behind a request, and its circumstances. Whoever makes one vouches for it.
#[derive(Clone, Debug)]
pub struct Caller {
    user: Option<Text>,
    /// As attribute values, so that no decision has to build them.
    pub(crate) groups: Vec<Value>,
    administrator: bool,
    address: Option<IpAddr>,
    time: Option<SystemTime>,
    allowance: Option<Arc<Allowance>>,
}

impl Caller {
    /// A caller whose only principal is `EVERYONE`.
    pub fn anonymous() -> Self {
        Self {
            user: None,
            groups: vec![EVERYONE.into()],
            administrator: false,
            address: None,
            time: None,
            allowance: None,
        }
    }

    /// An authenticated user. A blank name, or `EVERYONE`, is nobody's, and gives an anonymous caller.
    pub fn user(name: &str) -> Self {
        let is_name = !name.trim().is_empty() && name != EVERYONE;
        Self { user: is_name.then(|| name.into()), ..Self::anonymous() }
    }

    /// Adds principals. None of them, whatever its name, makes the caller an administrator.
    #[must_use]
    pub fn with_groups<S: AsRef<str>>(mut self, groups: impl IntoIterator<Item = S>) -> Self {
        self.groups.extend(groups.into_iter().map(|group| Value::from(group.as_ref())));
        self.groups.sort_by(|a, b| a.as_str().cmp(&b.as_str()));
        self.groups.dedup();
        self
    }

    /// Gives the caller the container role `fedoraAdmin`, which bypasses the delegate.
    #[must_use]
    pub fn as_administrator(mut self) -> Self {
        self.administrator = true;
        self
    }

    /// Sets the client's address.
    #[must_use]
    pub fn with_address(mut self, address: IpAddr) -> Self {
        self.address = Some(address.to_canonical());
        self
    }

    /// Asks as of `time` instead of the present.
    #[must_use]
    pub fn at(mut self, time: SystemTime) -> Self {
        self.time = Some(time);
        self
    }

    /// Bounds all that is done for this caller and its clones, so make one for each request. Without
    /// an allowance, only each single decision is bounded.
    #[must_use]
    pub fn within(mut self, allowance: Arc<Allowance>) -> Self {
        self.allowance = Some(allowance);
        self
    }

    /// What the request may cost.
    pub fn allowance(&self) -> Option<&Allowance> {
        self.allowance.as_deref()
    }

    /// Draws on the allowance, if there is one.
    ///
    /// # Errors
    /// As `draw`.
    #[inline]
    pub fn afford(
        &self,
        draw: impl FnOnce(&Allowance) -> Result<(), Exceeded>,
    ) -> Result<(), Exceeded> {
        self.allowance().map_or(Ok(()), draw)
    }

    /// Starts a job that is paid for piece by piece.
    #[inline]
    pub fn meter(&self) -> Meter<'_> {
        Meter::new(self.allowance())
    }

    /// The user's name, unless the caller is anonymous.
    pub fn name(&self) -> Option<&str> {
        self.user.as_deref()
    }

    /// Every principal but the user, `EVERYONE` included.
    pub fn groups(&self) -> impl Iterator<Item = &str> {
        self.groups.iter().filter_map(Value::as_str)
    }

    /// Whether `group` is one of its [groups](Self::groups).
    pub fn is_in(&self, group: &str) -> bool {
        match self.groups.len() {
            ..16 => self.groups().any(|own| own == group),
            _ => self.groups.binary_search_by(|own| own.as_str().cmp(&Some(group))).is_ok(),
        }
    }

    /// The user and the groups.
    pub fn principals(&self) -> impl Iterator<Item = &str> {
        self.name().into_iter().chain(self.groups())
    }

    /// Whether the caller has the container role `fedoraAdmin`.
    pub fn is_administrator(&self) -> bool {
        self.administrator
    }

    /// The client's address; an IPv4-mapped one as IPv4.
    pub fn address(&self) -> Option<IpAddr> {
        self.address
    }

    /// The time that was set, or else the clock's.
    pub fn now(&self) -> SystemTime {
        self.time.unwrap_or_else(SystemTime::now)
    }

    pub(crate) fn subject_id(&self) -> Text {
        self.user.clone().unwrap_or(Text::from_static(EVERYONE))
    }
}

impl From<&Case> for Caller {
    fn from(case: &Case) -> Self {
        let caller = Self::user(case.user.as_deref().unwrap_or_default()).with_groups(&case.groups);
        Self {
            address: case.ip.map(|ip| ip.to_canonical()),
            time: case.now.map(Into::into),
            ..caller
        }
    }
}
