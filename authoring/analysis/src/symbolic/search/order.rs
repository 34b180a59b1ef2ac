//! What the facts say of the order and the equality of values other than integers.

use doorward_engine::DataType;
use foldhash::HashMap;

use super::facts::Facts;
use crate::symbolic::solver::Solver;
use crate::symbolic::term::{Atom, Term, order};
use crate::symbolic::{Bit, IndexMap, Model};

/// A term on one side of another.
#[derive(Clone, Debug)]
pub(super) struct Neighbour {
    pub(super) term: Term,
    /// Whether the two cannot be equal.
    pub(super) strictly: bool,
    /// The facts from which this follows.
    pub(super) reasons: Vec<Bit>,
}

/// The terms on one side of a term, itself included, but of the constants only the nearest.
#[derive(Clone, Debug, Default)]
pub(super) struct Side {
    pub(super) terms: Vec<Neighbour>,
    pub(super) constant: Option<Neighbour>,
}

/// All that is known of one term that is not a constant.
#[derive(Clone, Debug, Default)]
pub(super) struct Place {
    pub(super) below: Side,
    pub(super) above: Side,
    /// The terms that must be equal to it, itself and a constant included, each with the reasons.
    pub(super) equals: IndexMap<Term, Vec<Bit>>,
}

impl Place {
    /// The constant that it must be equal to, and why.
    pub(super) fn pinned(&self) -> Option<(Term, &Vec<Bit>)> {
        let term = self.below.constant.as_ref()?.term;
        Some((term, self.equals.get(&term)?))
    }
}

type Edges = HashMap<Term, Vec<Neighbour>>;

/// The place of each term, or lemmas against facts that contradict each other.
pub(super) fn places(
    model: &mut Model,
    solver: &Solver,
    facts: &Facts,
) -> Result<IndexMap<Term, Place>, Vec<Bit>> {
    let is_ours = |term| !matches!(model.type_of(term), DataType::Integer | DataType::Boolean);
    let (mut up, mut down, mut distinct) = (Edges::default(), Edges::default(), Vec::new());
    for &(atom, bit) in &facts.literals {
        let mut link = |low, strictly, high| {
            up.entry(low).or_default().push(Neighbour { term: high, strictly, reasons: vec![bit] });
            down.entry(high).or_default().push(Neighbour {
                term: low,
                strictly,
                reasons: vec![bit],
            });
        };
        match (atom, !bit.is_negated()) {
            (Atom::Less(one, _) | Atom::Equal(one, _), _) if !is_ours(one) => {}
            (Atom::Less(low, high), true) => link(low, true, high),
            (Atom::Less(high, low), false) => link(low, false, high),
            (Atom::Equal(one, other), true) => {
                link(one, false, other);
                link(other, false, one);
            }
            (Atom::Equal(one, other), false) => distinct.push((one, other, bit)),
            _ => {}
        }
    }
    let (mut places, mut conflicts) = (IndexMap::default(), Vec::new());
    for term in facts.terms.iter().copied().filter(|term| is_ours(*term)) {
        let (below, above) =
            (side(model, solver, &down, term, false), side(model, solver, &up, term, true));
        let equals = equals(model, &below, &above).unwrap_or_else(|conflict| {
            conflicts.push(conflict);
            IndexMap::default()
        });
        places.insert(term, Place { below, above, equals });
    }
    for (one, other, bit) in distinct {
        let why = why_equal(model, &places, one, other);
        conflicts.extend(why.map(|reasons| [reasons, vec![bit]].concat()));
    }
    if conflicts.is_empty() {
        return Ok(places);
    }
    Err(conflicts.into_iter().map(|reasons| !model.all(reasons)).collect())
}

fn side(model: &Model, solver: &Solver, edges: &Edges, start: Term, upwards: bool) -> Side {
    let mut reached = IndexMap::from_iter([((start, false), Vec::new())]);
    let mut at = 0;
    while let Some((&(term, strictly), reasons)) =
        reached.get_index(at).filter(|_| solver.fuel() > 0)
    {
        let reasons = reasons.clone();
        for edge in
            edges.get(&term).filter(|_| !model.constants.contains_key(&term)).into_iter().flatten()
        {
            solver.spend(4 + reasons.len());
            let longer = || [&reasons[..], &edge.reasons].concat();
            reached.entry((edge.term, strictly || edge.strictly)).or_insert_with(longer);
        }
        at += 1;
    }
    let mut side = Side::default();
    for ((term, strictly), reasons) in reached {
        let neighbour = Neighbour { term, strictly, reasons };
        let Some(value) = model.constants.get(&term) else {
            side.terms.push(neighbour);
            continue;
        };
        let known = side.constant.as_ref().and_then(|known| model.constants.get(&known.term));
        let is_nearer = known.and_then(|known| order(value, known)).is_none_or(|ordering| {
            if ordering.is_eq() { strictly } else { ordering.is_lt() == upwards }
        });
        if is_nearer {
            side.constant = Some(neighbour);
        }
    }
    side
}

/// The terms that lie on both sides, or the reasons of a contradiction.
fn equals(model: &Model, below: &Side, above: &Side) -> Result<IndexMap<Term, Vec<Bit>>, Vec<Bit>> {
    let both = |low: &Neighbour, high: &Neighbour| [&low.reasons[..], &high.reasons].concat();
    let mut pairs: Vec<_> = (below.terms.iter())
        .flat_map(|low| {
            above.terms.iter().filter(|high| high.term == low.term).map(move |high| (low, high))
        })
        .collect();
    if let Some((low, high)) = below.constant.as_ref().zip(above.constant.as_ref()) {
        match order(&model.constants[&low.term], &model.constants[&high.term]) {
            Some(ordering) if ordering.is_gt() => return Err(both(low, high)),
            Some(ordering) if ordering.is_eq() => pairs.push((low, high)),
            _ => {}
        }
    }
    let equal = |(low, high): (&Neighbour, &Neighbour)| match low.strictly || high.strictly {
        true => Err(both(low, high)),
        false => Ok((low.term, both(low, high))),
    };
    pairs.into_iter().map(equal).collect()
}

fn why_equal(
    model: &Model,
    places: &IndexMap<Term, Place>,
    one: Term,
    other: Term,
) -> Option<Vec<Bit>> {
    if let Some(reasons) = places.get(&one).and_then(|place| place.equals.get(&other)) {
        return Some(reasons.clone());
    }
    let value = |term| match places.get(&term) {
        Some(place) => {
            place.pinned().map(|(constant, why)| (&model.constants[&constant], &why[..]))
        }
        None => model.constants.get(&term).map(|value| (value, &[][..])),
    };
    let ((one, why), (other, other_why)) = (value(one)?, value(other)?);
    (one == other).then(|| [why, other_why].concat())
}
