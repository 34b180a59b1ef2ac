//! `and`, `or` and `n-of`, which do not need all their arguments.

use doorward_engine::Value;

use super::Reducer;
use super::combine::split;
use super::expression::{Form, Partial};
use super::function::Scalar;
use crate::filter::Condition;

impl Reducer<'_> {
    /// `and` and `or` go from left to right, and stop at an Indeterminate or at `settled_by`.
    pub(super) fn junction(&mut self, settled_by: bool, arguments: &[Partial]) -> Partial {
        match arguments {
            [] => Partial::total(Form::Boolean(Condition::of(!settled_by))),
            [only] => only.clone(),
            _ => {
                let (first, rest) = split(arguments);
                let (first, rest) =
                    (self.junction(settled_by, first), self.junction(settled_by, rest));
                let settles =
                    [&first, &rest].map(|it| self.holds(&it.form).negated_if(!settled_by));
                let rest_defined = self.conditions.any([settles[0], rest.defined]);
                Partial {
                    defined: self.conditions.all([first.defined, rest_defined]),
                    form: Form::Boolean(self.conditions.any(settles).negated_if(!settled_by)),
                }
            }
        }
    }

    /// It stops as soon as enough arguments are true, or too many are false.
    pub(super) fn n_of(&mut self, arguments: &[Partial]) -> Partial {
        let Some((count, rest)) = arguments.split_first() else { return Partial::indeterminate() };
        let truths: Vec<_> = rest.iter().map(|argument| self.holds(&argument.form)).collect();
        let falsities: Vec<_> = truths.iter().map(|truth| !*truth).collect();
        let (mut defined, mut holds) = (Vec::new(), Vec::new());
        for needed in 0..=rest.len() {
            let wanted = Scalar::Known(Value::Integer(needed as i128));
            let is_needed = self.contains(&count.form, &wanted);
            if is_needed == Condition::FALSE {
                continue;
            }
            let mut each = vec![is_needed];
            for (at, argument) in
                rest.iter().enumerate().filter(|(_, it)| it.defined != Condition::TRUE)
            {
                let enough = self.conditions.at_least(needed, &truths[..at]);
                let hopeless = self.conditions.at_least(rest.len() - needed + 1, &falsities[..at]);
                each.push(self.conditions.any([enough, hopeless, argument.defined]));
            }
            defined.push(self.conditions.all(each));
            let enough = self.conditions.at_least(needed, &truths);
            holds.push(self.conditions.all([is_needed, enough]));
        }
        let defined = self.conditions.any(defined);
        Partial {
            defined: self.conditions.all([count.defined, defined]),
            form: Form::Boolean(self.conditions.any(holds)),
        }
    }
}
