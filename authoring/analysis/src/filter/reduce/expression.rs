//! Expressions, reduced to what they say about the resource.

use std::rc::Rc;
use std::sync::Arc;

use doorward_engine::function::{Function, Operand, Operation, Type};
use doorward_engine::policy::{Apply, Designator, Expression, FunctionName, Match};
use doorward_engine::{AttributeKey, DataType, Value, limits};

use super::combine::Truth;
use super::function::Scalar;
use super::{Reducer, Scope, Values};
use crate::filter::error::Origin;
use crate::filter::{Column, Condition};

/// An expression, evaluated as far as it can be without the resource.
#[derive(Clone)]
pub(super) struct Partial {
    /// Where it is not Indeterminate. Elsewhere `form` means nothing.
    pub defined: Condition,
    pub form: Form,
}

/// A bag, or a single value as a bag of one.
#[derive(Clone)]
pub(super) enum Form {
    Known(Rc<[Value]>),
    Boolean(Condition),
    Stored(Column),
    /// The one value of the column, which has no other wherever the expression is defined.
    Only(Column),
    /// Each value where its condition holds.
    Depending(Rc<[(Condition, Value)]>),
    /// The members of all of them, repeats included.
    Joined(Rc<[Form]>),
    /// The members, each once.
    Distinct(Rc<Form>),
    /// The members of the first that are in the second.
    Among(Rc<[Form; 2]>),
    Size(Rc<Form>),
    /// The function's result for each way to take one member of each.
    Call(Function, Rc<[Form]>, Option<Arc<Origin>>),
    Opaque(&'static str, Option<Arc<Origin>>),
}

impl Partial {
    pub(crate) fn total(form: Form) -> Self {
        Self { defined: Condition::TRUE, form }
    }

    pub(crate) fn indeterminate() -> Self {
        Self { defined: Condition::FALSE, form: Form::Known(Rc::new([])) }
    }
}

const READS_REQUEST: &str = "it reads the request as a whole, which an index does not hold";
const ONE_SPELLING: &str = "a set keeps just one of two equal values, which it could tell apart";

impl<'a> Reducer<'a> {
    pub(super) fn truth(&mut self, partial: &Partial) -> Truth {
        let holds = self.holds(&partial.form);
        Truth {
            certain: self.conditions.all([partial.defined, holds]),
            possible: self.conditions.any([!partial.defined, holds]),
        }
    }

    /// Where a boolean is true.
    pub(super) fn holds(&mut self, form: &Form) -> Condition {
        match form {
            Form::Boolean(condition) => *condition,
            _ => {
                self.some(form, &mut |this, value| this.equal(&value, &Scalar::Known(true.into())))
            }
        }
    }

    pub(super) fn matching(&mut self, scope: &mut Scope<'a>, test: &'a Match) -> Truth {
        let Some(function) = self.function(&test.function) else { return Truth::INDETERMINATE };
        let (value, bag) =
            (self.known([test.value.value()]), self.expression(scope, &test.attribute));
        self.conditions.origin = scope.origin(function.name(), test.span);
        let found = self.quantify(Operation::AnyOf, function, &[value.form, bag.form]);
        Truth {
            certain: self.conditions.all([bag.defined, found.certain]),
            possible: self.conditions.any([!bag.defined, found.possible]),
        }
    }

    fn function(&self, name: &FunctionName) -> Option<&'a Function> {
        self.pdp.library().function(&name.id)
    }

    fn known<'v>(&self, values: impl IntoIterator<Item = &'v Value>) -> Partial {
        let prepare = |value| self.pdp.library().prepare(value).map(|it| self.seen(it));
        let prepared: Result<_, _> = values.into_iter().map(prepare).collect();
        prepared
            .map_or_else(|_| Partial::indeterminate(), |values| Partial::total(Form::Known(values)))
    }

    pub(super) fn expression(
        &mut self,
        scope: &mut Scope<'a>,
        expression: &'a Expression,
    ) -> Partial {
        match expression {
            _ if !self.conditions.charge(1) => Partial::indeterminate(),
            Expression::Literal(literal) => self.known([literal.value()]),
            Expression::Designator(designator) => self.designator(scope, designator),
            Expression::Selector(selector) => {
                self.conditions.origin = scope.origin("AttributeSelector", selector.span);
                self.opaque(READS_REQUEST)
            }
            Expression::Apply(apply) => self.apply(scope, apply),
            Expression::Function(_) => Partial::indeterminate(),
            Expression::Variable(id, _) => {
                if let Some(known) = scope.variables.get(id.as_str()) {
                    return known.clone();
                }
                let Some(&variable) = scope.definitions.get(id.as_str()) else {
                    return Partial::indeterminate();
                };
                let partial = self.expression(scope, &variable.expression);
                scope.variables.insert(id, partial.clone());
                partial
            }
            _ => self.opaque("filters do not know this kind of expression"),
        }
    }

    fn opaque(&mut self, reason: &'static str) -> Partial {
        let form = Form::Opaque(reason, self.conditions.origin.clone());
        Partial { defined: self.conditions.unknown(reason), form }
    }

    fn designator(&mut self, scope: &Scope<'a>, designator: &'a Designator) -> Partial {
        self.conditions.origin = scope.origin("AttributeDesignator", designator.span);
        let mut bag = self.fetch(&designator.key);
        if designator.must_be_present {
            self.conditions.origin = scope.origin("MustBePresent", designator.span);
            let present = self.at_least(&bag.form, 1);
            bag.defined = self.conditions.all([bag.defined, present]);
        }
        bag
    }

    fn fetch(&mut self, key: &'a AttributeKey) -> Partial {
        if let Some(known) = self.fetched.get(&(key, self.normalizes)) {
            return known.clone();
        }
        let bag = match self.attributes.values(key, self.conditions) {
            Values::Known(values) if values.iter().all(|it| *it.data_type() == key.data_type) => {
                self.known(&values)
            }
            Values::Known(_) | Values::Failed => Partial::indeterminate(),
            Values::Stored { column, failed } => {
                Partial { defined: !failed, form: Form::Stored(column.viewed(self.normalizes)) }
            }
            Values::Depending { values, failed } => {
                let values = values.into_iter().map(|(there, value)| (there, self.seen(value)));
                Partial { defined: !failed, form: Form::Depending(values.collect()) }
            }
            Values::Unknown(reason) => self.opaque(reason),
        };
        self.fetched.insert((key, self.normalizes), bag.clone());
        bag
    }

    /// The function that a higher-order function is given, directly or through variables.
    fn given_function(&self, scope: &Scope<'a>, mut given: &'a Expression) -> Option<&'a Function> {
        for _ in 0..limits::EXPRESSION_DEPTH {
            match given {
                Expression::Function(name) => return self.function(name),
                Expression::Variable(id, _) => {
                    given = &scope.definitions.get(id.as_str())?.expression
                }
                _ => break,
            }
        }
        None
    }

    fn apply(&mut self, scope: &mut Scope<'a>, apply: &'a Apply) -> Partial {
        let Some(function) = self.function(&apply.function) else {
            return Partial::indeterminate();
        };
        let inner = apply.arguments.first().and_then(|first| self.given_function(scope, first));
        let mut arguments = Vec::with_capacity(apply.arguments.len());
        for argument in &apply.arguments[usize::from(inner.is_some())..] {
            arguments.push(self.expression(scope, argument));
        }
        let name = inner.map(|inner| format!("{} of {}", function.name(), inner.name()));
        self.conditions.origin =
            scope.origin(name.as_deref().unwrap_or(function.name()), apply.span);
        self.application(function, inner, &arguments)
    }

    /// Apart from [`apply`](Self::apply), so that the frames of its recursion stay small.
    #[inline(never)]
    fn application(
        &mut self,
        function: &Function,
        inner: Option<&Function>,
        arguments: &[Partial],
    ) -> Partial {
        match function.operation() {
            Operation::And | Operation::Or => {
                return self.junction(function.operation() == Operation::Or, arguments);
            }
            Operation::NOf => return self.n_of(arguments),
            _ => {}
        }
        let defined = self.conditions.all(arguments.iter().map(|argument| argument.defined));
        if defined == Condition::FALSE {
            return Partial::indeterminate();
        }
        let forms: Vec<_> = arguments.iter().map(|argument| argument.form.clone()).collect();
        let mut result = match inner {
            Some(inner) if function.operation() == Operation::Map => self.map(inner, forms),
            Some(inner) => self.boolean(function.operation(), inner, &forms),
            None if reads_request(function) => self.opaque(READS_REQUEST),
            None => self.fold(function, &forms).unwrap_or_else(|| self.strict(function, forms)),
        };
        result.defined = self.conditions.all([defined, result.defined]);
        result
    }

    /// The result, if all the arguments are known.
    fn fold(&mut self, function: &Function, forms: &[Form]) -> Option<Partial> {
        let signature =
            function.signature().filter(|_| function.operation() != Operation::RegexpMatch)?;
        let types = signature.parameters.iter().chain(signature.rest.iter().cycle());
        let operands = forms.iter().zip(types).map(|(form, of)| match (form, of) {
            (Form::Known(values), Type::Bag(_)) => Some(Operand::from(&**values)),
            (Form::Known(values), Type::Value(_)) => values.first().map(Operand::from),
            (Form::Boolean(Condition::TRUE), _) => Some(Value::from(true).into()),
            (Form::Boolean(Condition::FALSE), _) => Some(Value::from(false).into()),
            _ => None,
        });
        let operands: Vec<_> = operands.collect::<Option<_>>()?;
        let result = self.call(function, &operands);
        Some(
            result.map_or_else(Partial::indeterminate, |it| Partial::total(Form::Known(it.into()))),
        )
    }

    /// A function that needs all of its arguments, some of which depend on the resource.
    fn strict(&mut self, function: &Function, forms: Vec<Form>) -> Partial {
        let boolean = |condition| Partial::total(Form::Boolean(condition));
        match (function.operation(), &forms[..]) {
            (Operation::Not, [form]) => boolean(!self.holds(form)),
            (Operation::OneAndOnly, [bag]) => {
                let bounds = [self.at_least(bag, 1), !self.at_least(bag, 2)];
                let form = match bag {
                    Form::Stored(column) => Form::Only(column.clone()),
                    _ => bag.clone(),
                };
                Partial { defined: self.conditions.all(bounds), form }
            }
            (Operation::BagSize, [bag]) => Partial::total(Form::Size(bag.clone().into())),
            (Operation::Bag, _) => Partial::total(Form::Joined(forms.into())),
            (Operation::Union, _) => {
                Partial::total(Form::Distinct(Form::Joined(forms.into()).into()))
            }
            (Operation::Intersection, [left, right]) => {
                // The side whose members are known leads, since those can be counted.
                let sides = if left.is_finite() { [left, right] } else { [right, left] };
                Partial::total(Form::Distinct(Form::Among(sides.map(Form::clone).into()).into()))
            }
            (Operation::IsIn | Operation::AtLeastOneMemberOf, [left, right]) => {
                boolean(self.some(left, &mut |this, member| this.contains(right, &member)))
            }
            (Operation::Subset, [left, right]) => boolean(self.subset(left, right)),
            (Operation::SetEquals, [left, right]) => {
                let both = [self.subset(left, right), self.subset(right, left)];
                boolean(self.conditions.all(both))
            }
            _ if function.signature().is_some_and(has_bags) => {
                self.opaque("it is not a standard function, and takes or gives a bag")
            }
            _ if super::function::is_predicate(function) => {
                self.boolean(Operation::AnyOfAny, function, &forms)
            }
            _ => self.map(function, forms),
        }
    }

    fn boolean(&mut self, operation: Operation, function: &Function, forms: &[Form]) -> Partial {
        if minds_spelling(function, forms) {
            return self.opaque(ONE_SPELLING);
        }
        let truth = self.quantify(operation, function, forms);
        let exact = function.is_total() || truth.certain == truth.possible;
        let defined = if exact { Condition::TRUE } else { !truth.indeterminate(self.conditions) };
        Partial { defined, form: Form::Boolean(truth.certain) }
    }

    fn map(&mut self, function: &Function, forms: Vec<Form>) -> Partial {
        if minds_spelling(function, &forms) {
            return self.opaque(ONE_SPELLING);
        }
        let defined = match function.is_total() {
            true => Condition::TRUE,
            false => !self.some_tuple(&forms, &mut |this, tuple| {
                !this.result(function, tuple, &mut |_, _| Condition::TRUE)
            }),
        };
        Partial {
            defined,
            form: Form::Call(function.clone(), forms.into(), self.conditions.origin.clone()),
        }
    }
}

/// Whether it matters which of two equal values a set among `forms` has kept. `12:00:00` equals
/// `12:00:00Z`, yet only one of them can be ordered against another time.
fn minds_spelling(function: &Function, forms: &[Form]) -> bool {
    use DataType::{AnyUri, Boolean, Integer, String};
    use Operation::{Equal, GreaterThan, GreaterThanOrEqual, LessThan, LessThanOrEqual};
    fn has_set(form: &Form) -> bool {
        matches!(form, Form::Distinct(_))
            || matches!(form, Form::Joined(it) if it.iter().any(has_set))
    }
    let compares = matches!(
        function.operation(),
        Equal | LessThan | LessThanOrEqual | GreaterThan | GreaterThanOrEqual
    );
    let mut types =
        function.signature().into_iter().flat_map(|it| it.parameters.iter().chain(&it.rest));
    !(compares && function.is_total())
        && types.any(|of| !matches!(of.data_type(), String | AnyUri | Boolean | Integer))
        && forms.iter().any(has_set)
}

fn has_bags(signature: &doorward_engine::function::Signature) -> bool {
    let mut types = signature.parameters.iter().chain(&signature.rest).chain([&signature.result]);
    types.any(|of| matches!(of, Type::Bag(_)))
}

pub(super) fn reads_request(function: &Function) -> bool {
    use Operation::{AccessPermitted, XPathNodeCount, XPathNodeEqual, XPathNodeMatch};
    matches!(
        function.operation(),
        XPathNodeCount | XPathNodeEqual | XPathNodeMatch | AccessPermitted
    )
}
