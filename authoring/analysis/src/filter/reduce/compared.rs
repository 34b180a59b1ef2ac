//! Whether policies only ever ask if an attribute has one of some values.

use doorward_engine::function::{Function, Operation};
use doorward_engine::policy::{Apply, Expression, FunctionName};
use doorward_engine::{AttributeKey, Pdp, Value};

use crate::filter::Conditions;
use crate::walk;

impl Conditions {
    /// The literals that `pdp` looks for among the values of `key`, if it does nothing else with them.
    /// No other value of that attribute can then change a decision.
    pub fn sought_values<'p>(
        &mut self,
        pdp: &'p Pdp,
        key: &AttributeKey,
    ) -> Option<Vec<&'p Value>> {
        let is_key = |expression: &Expression| walk::key(expression) == Some(key);
        let is_optional = |expression: &Expression| matches!(expression, Expression::Designator(designator) if !designator.must_be_present);
        // Each use counts when it is met, and is taken off by the search that it belongs to.
        let (mut values, mut other_uses) = (Vec::new(), 0_isize);
        for policy in pdp.documents().iter().flat_map(|document| walk::policies(document.root())) {
            for test in walk::own_matches(policy) {
                self.charge(1).then_some(())?;
                if is_key(&test.attribute) {
                    let seeks = operation(pdp, &test.function) == Some(Operation::Equal);
                    (seeks && is_optional(&test.attribute)).then_some(())?;
                    values.push(test.value.value());
                }
            }
            for expression in walk::expressions(policy) {
                self.charge(1).then_some(())?;
                other_uses += isize::from(is_key(expression));
                if let Expression::Apply(apply) = expression
                    && let Some([one, other]) = sides(pdp, apply)
                    && let (bag, sought) = if is_key(one) { (one, other) } else { (other, one) }
                    && is_key(bag)
                    && is_optional(bag)
                {
                    values.extend(literals(pdp, sought)?);
                    other_uses -= 1;
                }
            }
        }
        (other_uses == 0).then_some(values)
    }
}

fn operation(pdp: &Pdp, name: &FunctionName) -> Option<Operation> {
    pdp.library().function(&name.id).map(Function::operation)
}

/// The two arguments, if it asks whether they have a value in common.
fn sides<'p>(pdp: &Pdp, apply: &'p Apply) -> Option<[&'p Expression; 2]> {
    match (operation(pdp, &apply.function)?, &apply.arguments[..]) {
        (Operation::IsIn | Operation::AtLeastOneMemberOf, [one, other]) => Some([one, other]),
        (Operation::AnyOf | Operation::AnyOfAny, [Expression::Function(test), one, other]) => {
            (operation(pdp, test)? == Operation::Equal).then_some([one, other])
        }
        _ => None,
    }
}

/// The values of a literal, or of a bag of literals.
fn literals<'p>(pdp: &Pdp, expression: &'p Expression) -> Option<Vec<&'p Value>> {
    let members = match expression {
        Expression::Apply(apply) if operation(pdp, &apply.function)? == Operation::Bag => {
            &apply.arguments[..]
        }
        single => std::slice::from_ref(single),
    };
    let literal = |member: &'p Expression| match member {
        Expression::Literal(literal) => Some(literal.value()),
        _ => None,
    };
    members.iter().map(literal).collect()
}
