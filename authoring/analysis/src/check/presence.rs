//! `one-and-only` on an attribute that nothing has shown to be there.

use doorward_engine::function::Operation;
use doorward_engine::policy::{Apply, Child, Expression, Policy, Target};
use doorward_engine::{AttributeKey, Document, Library, Span};
use foldhash::{HashMap, HashSet};
use indexmap::{IndexMap, IndexSet};

use super::{Lint, Report, quoted};
use crate::symbolic::is_clock;
use crate::text::counted;
use crate::walk;

pub(super) fn check(document: &Document, library: &Library, report: &mut Report) {
    let mut walker = Walker {
        library,
        variables: HashMap::default(),
        followed: HashMap::default(),
        tested: IndexSet::new(),
        unguarded: IndexMap::new(),
    };
    walker.policy(document.root());
    for (key, uses) in walker.unguarded {
        let Some(first) = uses.iter().min() else { continue };
        report.warn(Lint::UnguardedOneAndOnly, document, *first, || {
            let more = match uses.len() - 1 {
                0 => String::new(),
                more => format!(" (and {} in this file)", counted(more, "more use", "more uses")),
            };
            let help = "test its bag-size first, use is-in or any-of, or say that it is required \
                        with MustBePresent=\"true\"";
            (
                format!("one-and-only is Indeterminate when {} is absent{more}", quoted(&key.id)),
                help.into(),
            )
        });
    }
}

struct Walker<'a> {
    library: &'a Library,
    variables: HashMap<&'a str, &'a Expression>,
    /// The attributes that each variable tests. A variable is judged where it is first used.
    followed: HashMap<&'a str, Vec<&'a AttributeKey>>,
    /// The attributes that a target or an earlier argument has looked at, as a stack.
    tested: IndexSet<&'a AttributeKey>,
    unguarded: IndexMap<&'a AttributeKey, HashSet<Span>>,
}

impl<'a> Walker<'a> {
    fn policy(&mut self, policy: &'a Policy) {
        let outside = self.target(&policy.target);
        self.variables =
            policy.variables.iter().map(|each| (&*each.id, &each.expression)).collect();
        self.followed.clear();
        for child in &policy.children {
            match child {
                Child::Policy(policy) => self.policy(policy),
                Child::Rule(rule) => {
                    let outside = self.target(&rule.target);
                    walk::of_rule(rule).for_each(|expression| self.expression(expression, 0));
                    self.tested.truncate(outside);
                }
                Child::Reference(_) => {}
            }
        }
        walk::assigned([&policy.obligations, &policy.advice])
            .for_each(|each| self.expression(each, 0));
        self.tested.truncate(outside);
    }

    /// Adds the attributes without which the target cannot match, and gives the height before.
    fn target(&mut self, target: &'a Target) -> usize {
        let outside = self.tested.len();
        for any_of in &target.any_of {
            let alternatives = any_of.all_of.iter().map(|all_of| -> HashSet<_> {
                all_of.matches.iter().filter_map(|each| walk::key(&each.attribute)).collect()
            });
            self.tested
                .extend(alternatives.reduce(|common, next| &common & &next).unwrap_or_default());
        }
        outside
    }

    /// The designator that an `Apply` of `one-and-only` takes.
    fn only(&self, apply: &'a Apply) -> Option<&'a doorward_engine::policy::Designator> {
        self.library
            .function(&apply.function.id)
            .filter(|each| each.operation() == Operation::OneAndOnly)?;
        let argument = match apply.arguments.first()? {
            Expression::Variable(id, _) => self.variables.get(id.as_str())?,
            argument => argument,
        };
        if let Expression::Designator(designator) = argument { Some(designator) } else { None }
    }

    /// Leaves the attributes that the expression reads in any other way among the tested.
    fn expression(&mut self, expression: &'a Expression, depth: usize) {
        match expression {
            // The compiler refuses it, but the file is walked all the same.
            _ if depth > doorward_engine::limits::EXPRESSION_DEPTH => {}
            Expression::Designator(designator) => drop(self.tested.insert(&designator.key)),
            Expression::Variable(id, _) if let Some(tested) = self.followed.get(id.as_str()) => {
                self.tested.extend(tested);
            }
            Expression::Variable(id, _)
                if let Some(&definition) = self.variables.get(id.as_str()) =>
            {
                let before = self.tested.len();
                self.followed.insert(id, Vec::new());
                self.expression(definition, depth + 1);
                self.followed.insert(id, self.tested.iter().skip(before).copied().collect());
            }
            Expression::Apply(apply) if let Some(designator) = self.only(apply) => {
                let key = &*designator.key;
                if !designator.must_be_present && !is_clock(key) && !self.tested.contains(key) {
                    self.unguarded.entry(key).or_default().insert(apply.span);
                }
            }
            Expression::Apply(apply) => {
                apply.arguments.iter().for_each(|each| self.expression(each, depth + 1))
            }
            _ => {}
        }
    }
}
