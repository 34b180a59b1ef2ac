//! Functions on symbolic operands, with the engine's rules for Indeterminate.

use doorward_engine::function::{self, Function, Operation, Type};
use doorward_engine::{DataType, Value};

use super::bag::{Bag, BagKind, Call, Callee, Quantifier};
use super::term::{Atom, FunctionId, Term, TermKind};
use super::{Bit, Model};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operand {
    Value(Term),
    Bag(Bag),
}

impl Operand {
    pub(super) fn bag(&self) -> Option<Bag> {
        if let Self::Bag(bag) = self { Some(*bag) } else { None }
    }

    pub(super) fn is_bag(&self) -> bool {
        self.bag().is_some()
    }
}

/// An expression's result, which means something only where it does not fail.
#[derive(Clone, Copy, Debug)]
pub(super) struct Symbol {
    pub(super) operand: Operand,
    pub(super) fails: Bit,
}

/// True, Indeterminate, or if neither, false. The two never hold together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Truth {
    pub(crate) yes: Bit,
    pub(crate) fails: Bit,
}

impl Truth {
    pub(crate) const TRUE: Self = Self { yes: Bit::TRUE, fails: Bit::FALSE };
}

/// Whether the function reads more than its arguments.
pub(super) fn reads_request(function: &Function) -> bool {
    use Operation::{AccessPermitted, XPathNodeCount, XPathNodeEqual, XPathNodeMatch};
    matches!(
        function.operation(),
        XPathNodeCount | XPathNodeEqual | XPathNodeMatch | AccessPermitted
    )
}

/// Whether [`Model::compute`] gives the function's result.
pub(super) fn is_computable(function: &Function) -> bool {
    !reads_request(function)
        && function.signature().is_some_and(|signature| matches!(signature.result, Type::Value(_)))
}

impl Model {
    /// The function's result on single values; `None` if it fails.
    pub(super) fn compute(&self, function: FunctionId, values: &[Value]) -> Option<Value> {
        let operands: Vec<_> = values.iter().map(function::Operand::from).collect();
        let result = self.functions[function].call(&operands).ok()?.values().first()?.clone();
        Some(if self.normalizing.contains(&function) { result.normalized() } else { result })
    }

    pub(crate) fn gives(&mut self, truth: Truth, wanted: bool) -> Bit {
        if wanted { truth.yes } else { self.all([!truth.yes, !truth.fails]) }
    }

    pub(super) fn as_term(&mut self, operand: Operand) -> Term {
        match operand {
            Operand::Value(term) => term,
            // Of a type about which there is no reasoning.
            Operand::Bag(bag) => self.term(TermKind::Whole(bag), DataType::XPathExpression),
        }
    }

    pub(super) fn truth_of(&mut self, Symbol { operand, fails }: Symbol) -> Truth {
        let term = self.as_term(operand);
        let holds = self.holds(term);
        Truth { yes: self.all([holds, !fails]), fails }
    }

    pub(super) fn symbol_of(&mut self, Truth { yes, fails }: Truth) -> Symbol {
        Symbol { operand: Operand::Value(self.boolean(yes)), fails }
    }

    /// `and`, or if `settling`, `or`: from the left, until an argument settles it or fails.
    pub(crate) fn in_order(&mut self, settling: bool, arguments: &[Truth]) -> Truth {
        if arguments.iter().all(|argument| argument.fails == Bit::FALSE) {
            return self.in_any_order(settling, arguments);
        }
        let (mut going, mut settled, mut failed) = (Bit::TRUE, Vec::new(), Vec::new());
        for argument in arguments {
            let (settles, passes) =
                (self.gives(*argument, settling), self.gives(*argument, !settling));
            settled.push(self.all([going, settles]));
            failed.push(self.all([going, argument.fails]));
            going = self.all([going, passes]);
        }
        Truth { yes: if settling { self.any(settled) } else { going }, fails: self.any(failed) }
    }

    /// The same, but an argument that settles it outweighs the failure of any other.
    pub(crate) fn in_any_order(&mut self, settling: bool, arguments: &[Truth]) -> Truth {
        let settled: Vec<_> = arguments.iter().map(|each| self.gives(*each, settling)).collect();
        let (settled, failed) =
            (self.any(settled), self.any(arguments.iter().map(|each| each.fails)));
        let yes = if settling { settled } else { self.all(arguments.iter().map(|each| each.yes)) };
        Truth { yes, fails: self.all([!settled, failed]) }
    }

    /// It stops as soon as enough are true, or too few are left.
    fn n_of(&mut self, count: Symbol, arguments: &[Truth]) -> Truth {
        if self.lacks_room(arguments.len().saturating_pow(2).saturating_mul(4)) {
            return Truth::TRUE;
        }
        let term = self.as_term(count.operand);
        // Whether so many more are needed.
        let mut needed: Vec<_> = (0..=arguments.len())
            .map(|number| {
                let number = self.constant(number as i128);
                let equal = self.equal(term, number);
                self.all([equal, !count.fails])
            })
            .collect();
        let mut failed = vec![!self.any(needed.iter().copied())];
        for argument in arguments {
            let (open, no) = (self.any(needed[1..].iter().copied()), self.gives(*argument, false));
            failed.push(self.all([open, argument.fails]));
            needed = (0..needed.len() - 1)
                .map(|number| {
                    let stays = if number == 0 { Bit::TRUE } else { no };
                    let ways = [[needed[number], stays], [needed[number + 1], argument.yes]];
                    let ways = ways.map(|way| self.all(way));
                    self.any(ways)
                })
                .collect();
        }
        Truth { yes: needed[0], fails: self.any(failed) }
    }

    /// An `Apply`. `inner` is the function that a higher-order one takes, and is no argument here.
    pub(super) fn apply(
        &mut self,
        function: FunctionId,
        inner: Option<FunctionId>,
        arguments: &[Symbol],
    ) -> Symbol {
        let operation = self.functions[function].operation();
        let mut truths = |arguments: &[Symbol]| -> Vec<_> {
            arguments.iter().map(|argument| self.truth_of(*argument)).collect()
        };
        let truth = match (operation, arguments) {
            (Operation::And | Operation::Or, _) => {
                let truths = truths(arguments);
                self.in_order(operation == Operation::Or, &truths)
            }
            (Operation::NOf, [count, rest @ ..]) => {
                let truths = truths(rest);
                self.n_of(*count, &truths)
            }
            _ => {
                let operands: Vec<_> = arguments.iter().map(|each| each.operand).collect();
                let result = match inner {
                    Some(inner) => self.higher_order(function, inner, &operands),
                    None => self.strict(function, &operands),
                };
                let fails = self.any(arguments.iter().map(|each| each.fails).chain([result.fails]));
                return Symbol { fails, ..result };
            }
        };
        self.symbol_of(truth)
    }

    pub(super) fn callee(&self, function: FunctionId) -> Callee {
        match self.functions[function].operation() {
            Operation::Equal => Callee::Equal,
            _ => Callee::Function(function),
        }
    }

    fn result_type(&self, function: FunctionId) -> Type {
        let signature = self.functions[function].signature();
        signature.map_or(Type::Value(DataType::Boolean), |signature| signature.result.clone())
    }

    fn higher_order(
        &mut self,
        outer: FunctionId,
        inner: FunctionId,
        operands: &[Operand],
    ) -> Symbol {
        use Quantifier::{All, Any};
        let callee = self.callee(inner);
        let around = |hole| Call::around(callee, operands, hole);
        let bags: Vec<_> =
            (0..).zip(operands).filter_map(|(at, each)| Some((at, each.bag()?))).collect();
        // Each bag is a level of recursion.
        self.overflowed |= bags.len() > doorward_engine::limits::EXPRESSION_DEPTH;
        let truth = match (self.functions[outer].operation(), bags.as_slice()) {
            (Operation::AnyOf | Operation::AnyOfAny, _) => self.quantify(callee, operands, Any),
            (Operation::AllOf | Operation::AllOfAll, _) => self.quantify(callee, operands, All),
            (Operation::AllOfAny, &[(at, bag), _]) | (Operation::AnyOfAll, &[_, (at, bag)]) => {
                self.over(bag, All, around(at), Any)
            }
            (Operation::Map, &[(at, bag)]) => {
                let fails = self.fails_on_some(bag, &around(at), Any);
                let data_type = self.result_type(inner).data_type().clone();
                let operand = Operand::Bag(self.bag(BagKind::Map(around(at), bag), data_type));
                return Symbol { operand, fails };
            }
            // The type checker lets nothing else through.
            _ => {
                self.overflowed = true;
                Truth::TRUE
            }
        };
        self.symbol_of(truth)
    }

    pub(super) fn can_fail(&mut self, call: &Call) -> bool {
        let Callee::Function(function) = call.callee else { return false };
        match call.operands[..] {
            _ if self.functions[function].is_total() => false,
            [Operand::Value(pattern)] if call.hole == 1 => {
                self.language(function, pattern).is_none()
            }
            _ => true,
        }
    }

    /// A function of operands that do not fail.
    pub(super) fn call(&mut self, callee: Callee, operands: &[Operand]) -> Symbol {
        if let (Callee::Normalize, [Operand::Value(text)]) = (callee, operands) {
            return Symbol { operand: Operand::Value(self.normalized(*text)), fails: Bit::FALSE };
        }
        let Callee::Function(function) = callee else {
            let (one, other) = (self.as_term(operands[0]), self.as_term(operands[1]));
            let yes = self.equal(one, other);
            return self.symbol_of(Truth { yes, fails: Bit::FALSE });
        };
        let symbols = operands.iter().map(|&operand| Symbol { operand, fails: Bit::FALSE });
        self.apply(function, None, &symbols.collect::<Vec<_>>())
    }

    fn strict(&mut self, function: FunctionId, operands: &[Operand]) -> Symbol {
        use Operand::{Bag, Value};
        use Operation as Is;
        let data_type = self.result_type(function).data_type().clone();
        let sure = |operand| Symbol { operand, fails: Bit::FALSE };
        let operation = self.functions[function].operation();
        let yes = match (operation, operands) {
            (Is::Not, &[Value(term)]) => !self.holds(term),
            (Is::Equal, &[Value(one), Value(other)]) => self.equal(one, other),
            (Is::LessThan | Is::LessThanOrEqual, &[Value(low), Value(high)])
            | (Is::GreaterThan | Is::GreaterThanOrEqual, &[Value(high), Value(low)]) => {
                return self.compare(
                    low,
                    matches!(operation, Is::LessThan | Is::GreaterThan),
                    high,
                );
            }
            (Is::IsIn | Is::AtLeastOneMemberOf, _) => {
                self.quantify(Callee::Equal, operands, Quantifier::Any).yes
            }
            (Is::Subset, &[Bag(small), large]) => self.all_among(small, large),
            (Is::SetEquals, &[Bag(one), Bag(other)]) => {
                let both = [self.all_among(one, Bag(other)), self.all_among(other, Bag(one))];
                self.all(both)
            }
            (Is::BagSize, &[Bag(bag)]) => return sure(Value(self.size(bag))),
            (Is::OneAndOnly, &[Bag(bag)]) => {
                let (size, one) = (self.size(bag), self.constant(1));
                return Symbol { operand: Value(self.member(bag)), fails: !self.equal(size, one) };
            }
            (Is::Bag, _) => {
                let terms = operands.iter().map(|operand| self.as_term(*operand)).collect();
                return sure(Bag(self.bag(BagKind::List(terms), data_type)));
            }
            (Is::Union, _) => {
                let bags = operands.iter().filter_map(Operand::bag).collect();
                return sure(Bag(self.bag(BagKind::Union(bags), data_type)));
            }
            (Is::Intersection, &[Bag(one), Bag(other)]) => {
                return sure(Bag(self.bag(BagKind::Intersection(one, other), data_type)));
            }
            (_, &[Value(pattern), Value(text)])
                if let Some(language) = self.language(function, pattern) =>
            {
                match self.constants.get(&text).and_then(|text| text.as_str()) {
                    Some(text) => self.languages.accepts(language, text).into(),
                    None => self.atom(Atom::Matches(text, language)),
                }
            }
            _ => return self.general(function, operands),
        };
        self.symbol_of(Truth { yes, fails: Bit::FALSE })
    }

    fn compare(&mut self, low: Term, strictly: bool, high: Term) -> Symbol {
        let holds = if strictly { self.less(low, high) } else { self.at_most(low, high) };
        let (one, other) = (self.marked(low), self.marked(high));
        let is_time = *self.type_of(low) == DataType::Time;
        let fails = if is_time { self.differ(one, other) } else { Bit::FALSE };
        Symbol { operand: Operand::Value(self.boolean(holds)), fails }
    }

    /// Whether each member of `bag` is equal to the value, or to some member of the bag.
    fn all_among(&mut self, bag: Bag, among: Operand) -> Bit {
        let call = Call { callee: Callee::Equal, operands: vec![among], hole: 0 };
        self.over(bag, Quantifier::All, call, Quantifier::Any).yes
    }

    /// Computed if the arguments are constants, exact for some integer arithmetic, and otherwise opaque.
    fn general(&mut self, id: FunctionId, operands: &[Operand]) -> Symbol {
        let (function, result) = (self.functions[id].clone(), self.result_type(id));
        let terms: Vec<_> = operands.iter().map(|operand| self.as_term(*operand)).collect();
        let values: Option<Vec<_>> =
            terms.iter().map(|term| self.constants.get(term).cloned()).collect();
        let values = values.filter(|_| is_computable(&function));
        let computed = values.map(|values| self.compute(id, &values));
        // A huge string is left opaque, or variables could double one again and again.
        let is_small = |value: &Value| value.as_str().is_none_or(|text| text.len() < 1 << 12);
        if let Some(value) = computed.clone().flatten().filter(is_small) {
            return Symbol { operand: Operand::Value(self.constant(value)), fails: Bit::FALSE };
        }
        if result == Type::Value(DataType::Integer)
            && let Some(exact) = self.arithmetic(function.operation(), &terms)
        {
            return exact;
        }
        let term = self.term(TermKind::Apply(id, terms), result.data_type().clone());
        let fails = match computed {
            Some(value) => value.is_none().into(),
            None if function.is_total() => Bit::FALSE,
            None => self.atom(Atom::Fails(term)),
        };
        let operand = match result {
            Type::Value(_) => Operand::Value(term),
            Type::Bag(of) => Operand::Bag(self.bag(BagKind::Opaque(format!("{term:?}")), of)),
        };
        Symbol { operand, fails }
    }
}
