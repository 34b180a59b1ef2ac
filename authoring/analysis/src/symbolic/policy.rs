//! From the policy model to formulas.

use std::sync::Arc;

use doorward_engine::function::Operation;
use doorward_engine::policy::{
    Child, Combining, CombiningAlgorithm, Effect, Expression, FunctionName, Match,
    ObligationExpression, Policy, PolicyKind, Reference, Rule, Target, TargetTables,
};
use doorward_engine::{Category, DataType, Document, Pdp, Span, Text, XacmlVersion};
use foldhash::HashMap;

use super::bag::{BagKind, Quantifier};
use super::expression::{Operand, Symbol, reads_request};
use super::term::FunctionId;
use super::unicode::is_normalized_in;
use super::{Bit, Evaluation, Member, Model, Truth};
use crate::combining::{self, combine, side};

/// Whether it is advice, its id and its assignments. Equal keys give equal obligations.
pub(super) type DirectiveKey = (bool, Text, Vec<(Text, Option<Category>, Option<Text>, Operand)>);

/// An obligation or advice expression.
struct Directive {
    side: usize,
    id: usize,
    fails: Bit,
}

/// All of a policy but its children.
pub(crate) struct Shell {
    combining: Combining,
    tables: TargetTables,
    target: combining::Truth<Bit>,
    directives: Vec<Directive>,
}

impl Shell {
    /// Whether a child's meaning depends on how many come before it.
    pub(crate) fn counts_children(&self) -> bool {
        matches!(self.combining, Combining::Branch { .. })
    }
}

/// A child of a policy as formulas, with its own children.
pub(crate) struct Tree<'a> {
    pub(crate) member: Member,
    /// The value of each match of its target, by `AnyOf` and `AllOf`.
    pub(crate) matches: Vec<Vec<Vec<Truth>>>,
    /// How many rules and policies it stands for.
    pub(crate) weight: usize,
    pub(crate) body: Body<'a>,
}

pub(crate) enum Body<'a> {
    /// With where its target and its condition hold.
    Rule(&'a Rule, Bit),
    Policy(&'a Policy, Shell, Vec<Tree<'a>>),
    Reference,
}

impl Tree<'_> {
    pub(crate) fn target(&self) -> combining::Truth<Bit> {
        self.member.target
    }
}

impl Model {
    /// A policy with these children.
    pub(crate) fn policy(&mut self, shell: &Shell, children: &[&Member]) -> Member {
        let inside =
            combine(self, shell.combining, children).under(self, shell.tables, shell.target);
        Member { target: shell.target, evaluation: self.conclude(inside, &shell.directives) }
    }

    /// Adds the element's own obligations. One that fails makes its decision Indeterminate.
    fn conclude(&mut self, mut evaluation: Evaluation, directives: &[Directive]) -> Evaluation {
        for (side, effect) in evaluation.effects.iter_mut().enumerate() {
            let own = || directives.iter().filter(|directive| directive.side == side);
            let fails = self.any(own().map(|directive| directive.fails));
            effect.certain = self.all([effect.certain, !fails]);
            for (_, bit) in evaluation.directives.iter_mut().filter(|(key, _)| key.0 == side) {
                *bit = self.all([*bit, !fails]);
            }
            evaluation.directives.extend(own().map(|each| ((side, each.id), effect.certain)));
        }
        evaluation
    }
}

/// Turns the policies of one PDP into formulas.
pub(crate) struct Encoder<'a> {
    pdp: &'a Pdp,
    referenced: HashMap<*const Document, (Member, usize)>,
}

/// What an expression's meaning depends on.
struct Scope<'a, 'm> {
    model: &'m mut Model,
    pdp: &'a Pdp,
    version: XacmlVersion,
    variables: HashMap<&'a str, (&'a Expression, Option<Symbol>)>,
}

impl<'a> Encoder<'a> {
    pub(crate) fn new(pdp: &'a Pdp) -> Self {
        Self { pdp, referenced: HashMap::default() }
    }

    /// What the PDP decides.
    pub(crate) fn root(&mut self, model: &mut Model) -> Evaluation {
        let roots: Vec<_> =
            self.pdp.roots().iter().map(|root| self.shared(model, root).0).collect();
        let algorithm = self.pdp.root_algorithm().unwrap_or(CombiningAlgorithm::FirstApplicable);
        combine(
            model,
            algorithm.definition(PolicyKind::PolicySet),
            &roots.iter().collect::<Vec<_>>(),
        )
    }

    pub(crate) fn document(&mut self, model: &mut Model, document: &'a Document) -> Tree<'a> {
        self.policy(model, document.version(), document.root())
    }

    fn shared(&mut self, model: &mut Model, document: &'a Arc<Document>) -> (Member, usize) {
        if let Some(known) = self.referenced.get(&Arc::as_ptr(document)) {
            return known.clone();
        }
        let Tree { member, weight, .. } = self.document(model, document);
        self.referenced.entry(Arc::as_ptr(document)).or_insert((member, weight)).clone()
    }

    /// A reference that does not resolve here may do so elsewhere, so nothing is proved from it.
    fn reference(&mut self, model: &mut Model, reference: &Reference) -> Tree<'a> {
        let (member, weight) = match self.pdp.resolve(reference) {
            Some(document) => self.shared(model, document),
            None => {
                let mut name = reference.clone();
                name.span = Span::default();
                (model.unknown_member(&format!("{name:?}")), 1)
            }
        };
        let target =
            Truth { yes: member.target.certain, fails: member.target.indeterminate(model) };
        let matches = vec![vec![vec![target]]; usize::from(target != Truth::TRUE)];
        Tree { member, matches, weight, body: Body::Reference }
    }

    fn policy(&mut self, model: &mut Model, version: XacmlVersion, policy: &'a Policy) -> Tree<'a> {
        let variables = policy.variables.iter().map(|each| (&*each.id, (&each.expression, None)));
        let mut scope = Scope { model, pdp: self.pdp, version, variables: variables.collect() };
        let (target, matches) = scope.target(&policy.target);
        let directives = scope.directives(&policy.obligations, &policy.advice);
        let mut children = Vec::with_capacity(policy.children.len());
        for child in &policy.children {
            if scope.model.lacks_room(0) {
                break;
            }
            children.push(match child {
                Child::Rule(rule) => scope.rule(rule),
                Child::Policy(policy) => self.policy(scope.model, version, policy),
                Child::Reference(reference) => self.reference(scope.model, reference),
            });
        }
        let (combining, tables) =
            (policy.algorithm.definition(policy.kind), version.target_tables());
        let shell = Shell { combining, tables, target, directives };
        let members: Vec<_> = children.iter().map(|child| &child.member).collect();
        let member = model.policy(&shell, &members);
        let weight = children.iter().fold(1usize, |sum, child| sum.saturating_add(child.weight));
        Tree { member, matches, weight, body: Body::Policy(policy, shell, children) }
    }
}

impl<'a> Scope<'a, '_> {
    fn rule(&mut self, rule: &'a Rule) -> Tree<'a> {
        let (target, matches) = self.target(&rule.target);
        let condition = rule.condition.as_ref().map_or(Truth::TRUE, |condition| {
            let symbol = self.expression(condition);
            self.model.truth_of(symbol)
        });
        let condition = self.model.bounds(condition);
        let evaluation = Evaluation::of_rule(self.model, rule.effect, target, condition);
        let applies = evaluation.effects[side(rule.effect)].certain;
        let directives = self.directives(&rule.obligations, &rule.advice);
        let member = Member { target, evaluation: self.model.conclude(evaluation, &directives) };
        Tree { member, matches, weight: 1, body: Body::Rule(rule, applies) }
    }

    fn target(&mut self, target: &'a Target) -> (combining::Truth<Bit>, Vec<Vec<Vec<Truth>>>) {
        let (mut matches, mut sections) = (Vec::new(), Vec::new());
        for any_of in &target.any_of {
            let all_ofs: Vec<Vec<_>> = (any_of.all_of.iter())
                .map(|all_of| all_of.matches.iter().map(|each| self.matches(each)).collect())
                .collect();
            let cases: Vec<_> =
                all_ofs.iter().map(|each| self.model.in_any_order(false, each)).collect();
            let section = self.model.in_any_order(true, &cases);
            sections.push(self.model.bounds(section));
            matches.push(all_ofs);
        }
        (combining::target(self.model, self.version.target_tables(), &sections), matches)
    }

    fn matches(&mut self, test: &'a Match) -> Truth {
        let Some(function) = self.function(&test.function) else { return Truth::TRUE };
        let (value, bag) = (self.constant(test.value.value()), self.expression(&test.attribute));
        let callee = self.model.callee(function);
        let truth = self.model.quantify(callee, &[value, bag.operand], Quantifier::Any);
        self.model.in_order(false, &[Truth { yes: !bag.fails, fails: bag.fails }, truth])
    }

    fn directives(
        &mut self,
        obligations: &'a [ObligationExpression],
        advice: &'a [ObligationExpression],
    ) -> Vec<Directive> {
        let all = obligations.iter().map(|each| (false, each));
        let all = all.chain(advice.iter().map(|each| (true, each)));
        all.map(|(is_advice, written)| self.directive(is_advice, written.effect, written)).collect()
    }

    fn directive(
        &mut self,
        is_advice: bool,
        effect: Effect,
        written: &'a ObligationExpression,
    ) -> Directive {
        let (mut assignments, mut failures, mut filled) = (Vec::new(), Vec::new(), Vec::new());
        for each in &written.assignments {
            let Symbol { operand, fails } = self.expression(&each.expression);
            assignments.push((
                each.id.clone(),
                each.category.clone(),
                each.issuer.clone(),
                operand,
            ));
            failures.push(fails);
            filled.extend(operand.bag().map(|bag| self.model.has_members(bag)));
        }
        let (key, filled) = ((is_advice, written.id.clone(), assignments), self.model.all(filled));
        let (id, _) = self.model.directives.insert_full(key, filled);
        Directive { side: side(effect), id, fails: self.model.any(failures) }
    }

    fn constant(&mut self, value: &doorward_engine::Value) -> Operand {
        let prepared = self.pdp.library().prepare(value).unwrap_or_else(|_| value.clone());
        Operand::Value(self.model.constant(prepared))
    }

    /// The compiler has found every function; were one missing, nothing would be proved.
    fn function(&mut self, name: &FunctionName) -> Option<FunctionId> {
        let function = self.pdp.library().function(&name.id);
        self.model.overflowed |= function.is_none();
        let result = function?.signature().map(|signature| signature.result.data_type());
        let normalizes = result.is_some_and(|result| is_normalized_in(self.version, result));
        let key = match function? {
            // Its result depends on the policies, so no two uses are known to agree.
            function if function.operation() == Operation::AccessPermitted => {
                self.model.functions.len().to_string()
            }
            function if reads_request(function) => {
                let mut name = name.clone();
                name.span = Span::default();
                format!("{name:?} {:?}", self.version)
            }
            function => format!("{} {normalizes}", function.id()),
        };
        let (id, _) = self.model.functions.insert_full(key, function?.clone());
        self.model.normalizing.extend(normalizes.then_some(id));
        Some(id)
    }

    fn source(&mut self, kind: BagKind, data_type: &DataType, must_be_present: bool) -> Symbol {
        // An XPath can fail, and so can reading a value of a type that was registered.
        let can_fail =
            matches!(kind, BagKind::Opaque(_)) || matches!(data_type, DataType::Extension { .. });
        let bag = self.model.bag(kind, data_type.clone());
        let bag = self.model.seen_by(self.version, bag);
        let failures = [
            can_fail.then(|| self.model.unknown(format!("{bag:?}"))),
            must_be_present.then(|| !self.model.has_members(bag)),
        ];
        Symbol { operand: Operand::Bag(bag), fails: self.model.any(failures.into_iter().flatten()) }
    }

    fn expression(&mut self, expression: &'a Expression) -> Symbol {
        self.understood(expression).unwrap_or_else(|| {
            self.model.overflowed = true;
            self.model.symbol_of(Truth::TRUE)
        })
    }

    /// `None` for what the type checker lets no policy hold.
    fn understood(&mut self, expression: &'a Expression) -> Option<Symbol> {
        Some(match expression {
            Expression::Literal(literal) => {
                Symbol { operand: self.constant(literal.value()), fails: Bit::FALSE }
            }
            Expression::Designator(designator) => {
                let (key, required) = (&designator.key, designator.must_be_present);
                self.source(BagKind::Attribute(Arc::clone(key)), &key.data_type, required)
            }
            Expression::Selector(selector) => {
                let mut name = selector.clone();
                (name.span, name.must_be_present) = (Span::default(), false);
                let kind = BagKind::Opaque(format!("{name:?} {:?}", self.version));
                self.source(kind, &selector.data_type, selector.must_be_present)
            }
            Expression::Variable(id, _) => {
                let (definition, known) = *self.variables.get(id.as_str())?;
                let symbol = known.unwrap_or_else(|| self.expression(definition));
                self.variables.insert(id, (definition, Some(symbol)));
                symbol
            }
            Expression::Apply(apply) => {
                let function = self.function(&apply.function)?;
                let (inner, arguments) = match apply.arguments.as_slice() {
                    [Expression::Function(inner), rest @ ..] => (Some(self.function(inner)?), rest),
                    all => (None, all),
                };
                let arguments: Vec<_> =
                    arguments.iter().map(|each| self.expression(each)).collect();
                self.model.apply(function, inner, &arguments)
            }
            _ => return None,
        })
    }
}
