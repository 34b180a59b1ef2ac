//! WebAC as an access model.

use doorward_engine::DataType;
use doorward_finders::{Caller, Exceeded, Meter, Question};
use doorward_repository::{ChangeSet, Snapshot, Tree};

use super::WebAc;
use crate::authority::{AccessModel, Fault, LinkedRules, Models, Place, SeeName};
use crate::released::AclModel;

pub(super) const DELEGATE: &str = "webac";

impl AccessModel for WebAc {
    fn kind(&self) -> AclModel {
        AclModel::WebAc
    }

    fn name(&self) -> &'static str {
        "WebAC"
    }

    fn delegate_name(&self) -> &'static str {
        DELEGATE
    }

    fn load(&self, tree: &dyn Tree) {
        drop(self.index(tree));
    }

    fn after(&self, changes: &ChangeSet, next: &Snapshot, caller: &Caller) -> Box<dyn AccessModel> {
        let index = self.index.after(|index| index.update(changes, next, self, &caller.meter()));
        Box::new(Self { index, ..self.clone() })
    }

    /// The IRIs of the caller's modes, and as strings, their prefixed and local names too.
    fn values(&self, question: &Question<'_>, data_type: &DataType) -> Result<Vec<&str>, Fault> {
        let meter = question.caller.meter();
        let governed = self.governed(question.tree, question.location, &meter)?;
        let modes = governed.grant(question.caller)?.modes;
        let spellings = if *data_type == DataType::String { 3 } else { 1 };
        Ok(modes.spellings().flat_map(|names| names.into_iter().take(spellings)).collect())
    }

    fn governs_alike(
        &self,
        old: Place<'_>,
        next: &Models,
        new: Place<'_>,
        meter: &Meter<'_>,
    ) -> Result<bool, Fault> {
        let signature = |webac: &Self, (tree, location): Place<'_>| {
            let governed = webac.governed(tree, location, meter)?;
            let rules = governed.matches()?.into_iter();
            let rules: Vec<_> = rules.map(|(rule, reach)| (rule.label.clone(), reach)).collect();
            Ok::<_, Fault>((governed.acl.label.clone(), rules))
        };
        Ok(signature(self, old)? == signature(next.get()?, new)?)
    }

    fn linked_rules(&self) -> Option<&dyn LinkedRules> {
        Some(self)
    }

    /// A URI under one of the base URIs comes only as the name that follows it.
    fn each_principal(
        &self,
        (tree, location): Place<'_>,
        meter: &Meter<'_>,
        visit: SeeName<'_>,
    ) -> Result<(), Exceeded> {
        let Ok(governed) = self.governed(tree, location, meter) else { return Ok(()) };
        let bases = [&self.settings.user_base_uri, &self.settings.group_base_uri];
        let is_long =
            |name: &str| bases.into_iter().flatten().any(|base| name.starts_with(base.as_str()));
        for rule in &governed.acl.rules {
            for agents in rule.groups.iter().map(|(_, members)| &**members).chain([&rule.agents]) {
                for (name, is_user) in agents.names() {
                    meter.spend(1)?;
                    if !is_long(name) {
                        visit(name, is_user)?;
                    }
                }
            }
        }
        Ok(())
    }
}
