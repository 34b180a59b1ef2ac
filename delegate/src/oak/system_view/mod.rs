//! Policies in JCR's system-view XML.

mod node;
mod read;
mod write;

pub(in crate::oak) use self::read::read;
pub(in crate::oak) use self::write::{write_policy, write_subtree};

const SV: &str = "http://www.jcp.org/jcr/sv/1.0";

const PRIMARY_TYPE: &str = "jcr:primaryType";
const MIXIN_TYPES: &str = "jcr:mixinTypes";
const PRINCIPAL_NAME: &str = "rep:principalName";
const PRIVILEGES: &str = "rep:privileges";

const POLICY: &str = "rep:policy";
const REPO_POLICY: &str = "rep:repoPolicy";
const RESTRICTIONS_NODE: &str = "rep:restrictions";

const ACL: &str = "rep:ACL";
const GRANT: &str = "rep:GrantACE";
const DENY: &str = "rep:DenyACE";
const RESTRICTIONS: &str = "rep:Restrictions";
const CONTROLLABLE: &str = "rep:AccessControllable";
const REPO_CONTROLLABLE: &str = "rep:RepoAccessControllable";
