//! Oak as an access model.

use doorward_engine::DataType;
use doorward_finders::{Caller, Meter, Question};
use doorward_repository::{ChangeSet, Snapshot, Tree};

use super::{MAX_WARNINGS, Oak};
use crate::authority::{AccessModel, Fault, Models, Place, PropertyRules, Verdict};
use crate::released::AclModel;

pub(super) const DELEGATE: &str = "oak";

impl AccessModel for Oak {
    fn kind(&self) -> AclModel {
        AclModel::Oak
    }

    fn name(&self) -> &'static str {
        "Oak"
    }

    fn delegate_name(&self) -> &'static str {
        DELEGATE
    }

    fn load(&self, tree: &dyn Tree) {
        drop(self.index(tree));
    }

    /// Whoever edits, copies or moves a list has paid for it by its size.
    fn after(&self, changes: &ChangeSet, _: &Snapshot, _: &Caller) -> Box<dyn AccessModel> {
        let index = self.index.after(|index| {
            index.update(changes, &self.definitions);
            Ok(())
        });
        Box::new(Self { index, ..self.clone() })
    }

    fn values(&self, question: &Question<'_>, _: &DataType) -> Result<Vec<&str>, Fault> {
        self.privilege_names(question)
    }

    fn governs_alike(
        &self,
        old: Place<'_>,
        next: &Models,
        new: Place<'_>,
        meter: &Meter<'_>,
    ) -> Result<bool, Fault> {
        self.has_the_entries_of(old, next.get()?, new, meter)
    }

    fn property_rules(&self) -> Option<&dyn PropertyRules> {
        Some(self)
    }

    fn privileges(&self) -> Vec<&str> {
        self.definitions.privileges.names().collect()
    }

    fn holds(
        &self,
        question: &Question<'_>,
        privilege: &str,
        of_repository: bool,
        explain: bool,
    ) -> Option<Verdict> {
        self.judge_privilege(question, privilege, of_repository, explain)
    }

    fn judge_repository(&self, question: &Question<'_>, explain: bool) -> Option<Verdict> {
        Some(self.judge_by_repository_acl(question, explain))
    }

    fn checks_descendants(&self) -> bool {
        self.definitions.settings.check_descendants
    }

    /// The ACLs that cannot be used, and the denies that never apply.
    fn warnings(&self, tree: &dyn Tree) -> Vec<String> {
        let Ok(index) = self.index(tree) else { return Vec::new() };
        let mut targets: Vec<_> = index.targets().collect();
        targets.sort();
        let of_acls = targets.into_iter().flat_map(|target| {
            let named = move |warning| format!("in the ACL of {target}, {warning}");
            index.warnings(target, false).into_iter().map(named)
        });
        of_acls.take(MAX_WARNINGS).collect()
    }
}
