//! `Apply`: checked, folded if it is constant, and given the most direct form that it has.

use foldhash::HashMap;

use super::expression::{ExprKey, Typed};
use super::program::{Callee, Expr, ExprId, Membership, XPathCall, XPathDocument};
use super::typing::Argument;
use super::{Builder, Unit};
use crate::error::quoted;
use crate::function::{Body, Function, Operand, Operation, Type};
use crate::pattern::Pattern;
use crate::policy::{Apply, FunctionName};
use crate::{DataType, PolicyErrorKind, Span, Value, XacmlVersion, limits};

/// An application whose types are right.
struct Checked<'d> {
    apply: &'d Apply,
    function: Function,
    /// What a higher-order function applies.
    inner: Option<(Function, &'d FunctionName)>,
    ids: Vec<ExprId>,
    arguments: Vec<Argument>,
    result: Type,
}

impl Builder<'_> {
    pub(super) fn apply<'d>(&mut self, unit: &mut Unit<'d>, apply: &'d Apply) -> Option<Typed> {
        let function = self.function(unit, &apply.function);
        let inner = apply.arguments.first().and_then(|first| unit.named_function(first));
        let inner = inner
            .filter(|_| function.as_ref().is_none_or(|function| function.signature().is_none()));
        let mut arguments = Vec::with_capacity(apply.arguments.len());
        for argument in &apply.arguments[usize::from(inner.is_some())..] {
            arguments.push(self.expression(unit, argument).map(|typed| (typed, argument.span())));
        }
        self.application(
            unit,
            apply,
            function?,
            inner,
            arguments.into_iter().collect::<Option<_>>()?,
        )
    }

    /// Apart from [`apply`](Self::apply), so that the frames of its recursion stay small.
    #[inline(never)]
    fn application<'d>(
        &mut self,
        unit: &mut Unit<'d>,
        apply: &'d Apply,
        function: Function,
        inner: Option<&'d FunctionName>,
        typed: Vec<(Typed, Span)>,
    ) -> Option<Typed> {
        let height = 1 + typed.iter().map(|(each, _)| each.height).max().unwrap_or(0);
        let size = 1 + typed.iter().map(|(each, _)| each.size).sum::<u64>();
        let (ids, arguments): (Vec<_>, Vec<_>) = typed
            .into_iter()
            .map(|(Typed { id, of, .. }, span)| (id, Argument { of, span }))
            .unzip();
        let inner = match inner {
            Some(name) => Some((self.function(unit, name)?, name)),
            None => None,
        };
        let span = apply.function.span;
        let result = match &inner {
            Some((inner, name)) => {
                self.check_higher_order(unit, (&function, span), (inner, name.span), &arguments)?
            }
            None if function.signature().is_none() => {
                return unit.type_error(
                    span,
                    format!(
                        "the first argument of {} must be a `Function`",
                        quoted(function.name())
                    ),
                );
            }
            None => self.check_call(unit, &function, span, &arguments)?,
        };
        // The bag and set functions only pass on values that are normalized already.
        let (Type::Value(made) | Type::Bag(made)) = &result;
        let makes_text = unit.normalizes(made) && !matches!(function.body(), Body::Bag);
        let id = self.lower(
            unit,
            &Checked { apply, function, inner, ids, arguments, result: result.clone() },
        )?;
        let id = if makes_text { self.normalized(id, &result) } else { id };
        Some(Typed { id, of: result, height, size })
    }

    /// Joining or lowering normalized texts can give one that is not.
    fn normalized(&mut self, id: ExprId, of: &Type) -> ExprId {
        let key = ExprKey::Normalized(id);
        if let Some(known) = self.shared.get(&key) {
            return *known;
        }
        let (expr, cost) = match &self.program.expressions[id as usize] {
            Expr::Value(value) => (Expr::Value(value.clone().normalized()), 0),
            _ => {
                let used = &mut self.uses[id as usize];
                used.count += 1;
                (Expr::Normalized(id), used.cost.saturating_add(1))
            }
        };
        self.add_expression(Some(key), expr, of, cost)
    }

    fn lower(&mut self, unit: &mut Unit<'_>, checked: &Checked<'_>) -> Option<ExprId> {
        let Checked { apply, inner, ids, result, .. } = checked;
        let inner_name = inner.as_ref().map(|(_, name)| *name);
        // What a string means as an XPath depends on where it stands.
        let key = (inner_name.unwrap_or(&apply.function).xpath_scope.is_none()).then(|| {
            ExprKey::Apply(
                apply.function.id.clone(),
                inner_name.map(|name| name.id.clone()),
                ids.clone(),
            )
        });
        if let Some(known) = key.as_ref().and_then(|key| self.shared.get(key)) {
            return Some(*known);
        }
        let expr = match self.fold(checked).or_else(|| self.membership(checked)) {
            Some(direct) => return Some(self.add_expression(key, direct, result, 0)),
            None => self.general(unit, checked)?,
        };
        let mut cost: u64 = match &expr {
            Expr::Only(..)
            | Expr::Junction { .. }
            | Expr::Not(_)
            | Expr::CompareIntegers(..)
            | Expr::Arithmetic(..) => 1,
            _ => 8,
        };
        for id in ids {
            let used = &mut self.uses[*id as usize];
            used.count += 1;
            cost = cost.saturating_add(used.cost);
        }
        Some(self.add_expression(key, expr, result, cost))
    }

    fn constant_operand(&self, id: ExprId) -> Option<Operand<'_>> {
        match &self.program.expressions[id as usize] {
            Expr::Value(value) => Some(value.into()),
            Expr::Bag(bag) => Some((&**bag).into()),
            _ => None,
        }
    }

    /// The value of a function of constants. Past a budget, the work is left to the decisions.
    fn fold(&mut self, Checked { function, ids, .. }: &Checked<'_>) -> Option<Expr> {
        if matches!(function.body(), Body::Special)
            || function.operation() == Operation::RegexpMatch
        {
            return None;
        }
        let operands: Vec<_> =
            ids.iter().map(|id| self.constant_operand(*id)).collect::<Option<_>>()?;
        let steps = operands.iter().try_fold(self.folded_steps, |steps, operand| {
            (steps <= limits::DECISION_STEPS / 4).then(|| steps + operand.steps())
        });
        let result = steps
            .filter(|steps| *steps <= limits::DECISION_STEPS / 4)
            .map(|_| function.call_checked(&operands));
        self.folded_steps = steps.unwrap_or(limits::DECISION_STEPS);
        Some(match result? {
            Ok(Operand::Bag(bag)) => Expr::Bag(bag.into()),
            Ok(Operand::Value(value)) => Expr::Value(value.into_owned()),
            Err(status) => Expr::Fail(status),
        })
    }

    /// All the ways to ask whether an attribute has one of some constants.
    fn membership(&mut self, Checked { function, inner, ids, .. }: &Checked<'_>) -> Option<Expr> {
        let by_equality =
            inner.as_ref().is_some_and(|(inner, _)| inner.operation() == Operation::Equal);
        match function.operation() {
            Operation::Equal | Operation::IsIn | Operation::AtLeastOneMemberOf => {}
            Operation::AnyOf | Operation::AnyOfAny if by_equality => {}
            _ => return None,
        }
        let &[first, second] = ids.as_slice() else { return None };
        let pairs = [(first, second), (second, first)];
        let (access, only, values) = pairs.into_iter().find_map(|(bag, constants)| {
            let (access, only) = match &self.program.expressions[bag as usize] {
                Expr::Attribute(access) => (*access, None),
                Expr::Only(access, only) => (*access, Some(only.clone())),
                _ => return None,
            };
            Some((access, only, self.constant_operand(constants)?))
        })?;
        // One large bag in a variable must not be copied for thousands of attributes.
        let steps = self.folded_steps + values.values().len() as u64;
        let values = (steps <= limits::DECISION_STEPS / 4).then(|| values.values().to_vec())?;
        self.folded_steps = steps;
        let constants =
            values.iter().filter_map(|value| self.tested_for(access.slot, value)).collect();
        Some(Expr::Member(Box::new(Membership {
            access,
            only,
            constants,
            values: values.into_iter().collect(),
            facts: None,
        })))
    }

    fn general(&mut self, unit: &mut Unit<'_>, checked: &Checked<'_>) -> Option<Expr> {
        let Checked { apply, function, inner, ids, arguments, result } = checked;
        let operation = function.operation();
        let all = || Box::<[ExprId]>::from(ids.as_slice());
        let on_integers =
            arguments.iter().all(|argument| argument.of == Type::Value(DataType::Integer));
        let has_bags = arguments
            .iter()
            .map(|argument| &argument.of)
            .chain([result])
            .any(|of| matches!(of, Type::Bag(_)));
        Some(match (operation, ids.as_slice()) {
            (Operation::And | Operation::Or, _) => {
                Expr::Junction { settled_by: operation == Operation::Or, arguments: all() }
            }
            (Operation::Not, &[argument]) => Expr::Not(argument),
            (Operation::NOf, _) => Expr::NOf(function.clone(), all()),
            (Operation::OneAndOnly, &[bag])
                if let Expr::Attribute(access) = self.program.expressions[bag as usize] =>
            {
                Expr::Only(access, function.clone())
            }
            (Operation::Add | Operation::Subtract | Operation::Multiply, &[left, right])
                if on_integers =>
            {
                Expr::Arithmetic(operation, function.clone(), [left, right])
            }
            (_, &[left, right]) if on_integers && let Some(relation) = operation.relation() => {
                Expr::CompareIntegers(relation, [left, right])
            }
            _ if inner.is_none() && has_bags => Expr::CallWithBags(function.clone(), all()),
            _ => {
                let (called, name) = inner
                    .as_ref()
                    .map_or((function, &apply.function), |(inner, name)| (inner, *name));
                let is_prepared = matches!(called.operation(), Operation::RegexpMatch)
                    || name.xpath_scope.is_some();
                let values = |id: &ExprId| {
                    self.constant_operand(*id)
                        .map(|each| each.values().to_vec())
                        .unwrap_or_default()
                };
                let values: Vec<_> = ids.iter().filter(|_| is_prepared).map(values).collect();
                let constants: Vec<_> = values
                    .iter()
                    .zip(arguments)
                    .map(|(values, each)| (values.as_slice(), each.span))
                    .collect();
                let callee = Box::new(self.callee(unit, called, name, &constants)?);
                if inner.is_some() {
                    Expr::HigherOrder(operation, callee, all())
                } else {
                    Expr::Call(callee, all())
                }
            }
        })
    }

    /// `constants` holds, for the first arguments, all the values that each can have; or none, if
    /// they are not known yet.
    pub(super) fn callee(
        &mut self,
        unit: &mut Unit<'_>,
        function: &Function,
        name: &FunctionName,
        constants: &[(&[Value], Span)],
    ) -> Option<Callee> {
        let texts = |count| {
            let values = constants
                .iter()
                .take(count)
                .flat_map(|(values, span)| values.iter().map(|value| (value, *span)));
            values.filter_map(|(value, span)| Some((value.as_str()?, span)))
        };
        self.program.reads_whole_request |= matches!(function.body(), Body::Special);
        Some(match function.operation() {
            Operation::RegexpMatch => {
                let mut patterns = HashMap::default();
                for (text, span) in texts(1) {
                    patterns.insert(text.into(), self.pattern(unit, text, span)?);
                }
                match patterns.values().next() {
                    Some(only) if patterns.len() == 1 => Callee::Pattern(only.clone()),
                    _ => Callee::Patterns(function.clone(), patterns),
                }
            }
            Operation::XPathNodeCount | Operation::XPathNodeEqual | Operation::XPathNodeMatch => {
                let document = XPathDocument::Request(unit.document.version());
                let scope = name.xpath_scope.clone().map(|namespaces| (namespaces, document));
                if scope.is_some() && unit.document.version() >= XacmlVersion::V3 {
                    let message = format!(
                        "{} selects from the request of XACML 2.0, which a 3.0 policy does not have",
                        quoted(&name.id)
                    );
                    let help = || {
                        Some(format!(
                            "use `{}` with an xpathExpression",
                            name.id.replace(":1.0:", ":3.0:")
                        ))
                    };
                    return unit.report(PolicyErrorKind::Type, name.span, message, help);
                }
                let mut prepared = HashMap::default();
                if let Some((namespaces, _)) = &scope {
                    for (text, span) in texts(2) {
                        prepared.insert(text.into(), unit.xpath(text, namespaces, span)?);
                    }
                }
                Callee::XPath(Box::new(XPathCall { function: function.clone(), scope, prepared }))
            }
            Operation::AccessPermitted => Callee::AccessPermitted,
            _ => Callee::Function(function.clone()),
        })
    }

    fn pattern(&mut self, unit: &mut Unit<'_>, text: &str, span: Span) -> Option<Pattern> {
        if let Some(known) = self.patterns.get(text) {
            return Some(known.clone());
        }
        if self.pattern_bytes > self.most_pattern_bytes {
            let message = format!(
                "the regular expressions are past the limit of {} MiB in all",
                self.most_pattern_bytes >> 20
            );
            return unit.report(PolicyErrorKind::Limit, span, message, || None);
        }
        let (pattern, bytes) = Pattern::measured(text);
        self.pattern_bytes += bytes;
        let pattern = pattern.map_or_else(
            |error| unit.type_error(span, format!("{}: {error}", quoted(text))),
            Some,
        )?;
        self.patterns.insert(text.into(), pattern.clone());
        Some(pattern)
    }
}
