//! `REGEX` and `REPLACE`, with the syntax and results of the evaluator's own.
//!
//! One search can take as long as the text times the expression, and cannot be stopped. Where that
//! product is large, the automaton is stepped from here instead, a byte at a time.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use oxrdf::vocab::xsd;
use oxrdf::{Literal, Term};
use regex_automata::hybrid::{self, LazyStateID, dfa};
use regex_automata::nfa::thompson::pikevm::{self, PikeVM};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::captures::Captures;
use regex_automata::util::{interpolate, syntax};
use regex_automata::{Anchored, Input, PatternID, Span};

use super::functions::TEXT_BYTES;
use super::meter::{Meter, Stopped};

/// A larger expression is a type error, as it is in the evaluator.
const COMPILED_BYTES: usize = 1_000_000;
/// Bytes of text times the cost of each, for one search that cannot be stopped.
const UNINTERRUPTED_STEPS: usize = 1 << 23;
/// States times groups, for each of which a search keeps positions.
const GROUP_STATES: usize = 1 << 17;
const CACHED: usize = 8;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Source {
    pattern: String,
    flags: String,
    with_groups: bool,
}

/// The expressions that one evaluation has compiled lately. None is one that does not compile.
#[derive(Default)]
pub(super) struct Regexes(Mutex<HashMap<Source, Option<Regex>>>);

impl Regexes {
    pub(super) fn regex(&self, arguments: &[Term], meter: &Meter) -> Option<Term> {
        let [text, pattern, flags @ ..] = arguments else { return None };
        let text = string(text)?.value();
        self.with(pattern, flags, false, meter, |regex| {
            let found = regex.find(Input::new(text).earliest(true), meter)?;
            Ok(Literal::from(found.is_some()).into())
        })
    }

    pub(super) fn replace(&self, arguments: &[Term], meter: &Meter) -> Option<Term> {
        let [text, pattern, replacement, flags @ ..] = arguments else { return None };
        let (text, replacement) = (string(text)?, simple_string(replacement)?);
        let replace = |regex: &mut Regex| regex.replace(text.value(), replacement, meter);
        let replaced = self.with(pattern, flags, replacement.contains('$'), meter, replace)?;
        Some(Term::Literal(match text.language() {
            Some(language) => Literal::new_language_tagged_literal_unchecked(replaced, language),
            None => replaced.into(),
        }))
    }

    fn with<T>(
        &self,
        pattern: &Term,
        flags: &[Term],
        with_groups: bool,
        meter: &Meter,
        work: impl FnOnce(&mut Regex) -> Result<T, Stopped>,
    ) -> Option<T> {
        let (pattern, flags) =
            (simple_string(pattern)?, flags.first().map_or(Some(""), simple_string)?);
        let source = Source { pattern: pattern.into(), flags: flags.into(), with_groups };
        let mut cached = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !cached.contains_key(&source) {
            meter.step(COMPILED_BYTES).ok()?;
            if cached.len() == CACHED {
                cached.clear();
            }
        }
        let regex = cached.entry(source).or_insert_with_key(|source| Regex::new(source, meter));
        work(regex.as_mut()?).ok()
    }
}

fn string(term: &Term) -> Option<&Literal> {
    let Term::Literal(literal) = term else { return None };
    (literal.datatype() == xsd::STRING || literal.language().is_some()).then_some(literal)
}

fn simple_string(term: &Term) -> Option<&str> {
    string(term).filter(|literal| literal.language().is_none()).map(Literal::value)
}

struct Regex {
    pattern: String,
    syntax: syntax::Config,
    with_groups: bool,
    /// Of one byte of text, at worst.
    cost: usize,
    whole: (PikeVM, pikevm::Cache),
    /// Built for the first long text.
    stepped: Option<(hybrid::regex::Regex, hybrid::regex::Cache)>,
    /// Of the last match, if `with_groups`.
    groups: Captures,
}

impl Regex {
    fn new(Source { pattern, flags, with_groups }: &Source, meter: &Meter) -> Option<Self> {
        if !flags.chars().all(|flag| "smixq".contains(flag)) {
            return None;
        }
        let has = |flag| flags.contains(flag);
        let pattern = if has('q') { regex_syntax::escape(pattern) } else { pattern.clone() };
        let syntax = (syntax::Config::new().dot_matches_new_line(has('s')).multi_line(has('m')))
            .case_insensitive(has('i'))
            .ignore_whitespace(has('x'));
        let which = if *with_groups { WhichCaptures::All } else { WhichCaptures::Implicit };
        let limits = thompson::Config::new().nfa_size_limit(Some(COMPILED_BYTES));
        let mut builder = PikeVM::builder();
        let vm =
            builder.syntax(syntax).thompson(limits.which_captures(which)).build(&pattern).ok()?;
        let cost = vm.get_nfa().states().len() * vm.get_nfa().group_info().all_group_len();
        if cost > GROUP_STATES {
            too_costly(meter);
            return None;
        }
        let (cache, groups, with_groups) = (vm.create_cache(), vm.create_captures(), *with_groups);
        Some(Self { pattern, syntax, with_groups, cost, whole: (vm, cache), stepped: None, groups })
    }

    fn replace(&mut self, text: &str, replacement: &str, meter: &Meter) -> Result<String, Stopped> {
        let (mut replaced, mut from, mut last_end) = (String::new(), 0, None);
        while from <= text.len()
            && let Some(found) = self.find(Input::new(text).range(from..), meter)?
        {
            if Some(found.end) == last_end {
                // An empty match where the last one ended does not count.
                from += 1;
                continue;
            }
            replaced.push_str(&text[last_end.unwrap_or(0)..found.start]);
            let append = |index, replaced: &mut String| {
                if replaced.len() <= TEXT_BYTES {
                    replaced.push_str(self.groups.get_group(index).map_or("", |span| &text[span]));
                }
            };
            let index = |name: &str| self.groups.group_info().to_index(PatternID::ZERO, name);
            interpolate::string(replacement, append, index, &mut replaced);
            if replaced.len() > TEXT_BYTES {
                meter
                    .stop(format_args!("REPLACE builds more than the limit of {TEXT_BYTES} bytes"));
            }
            meter.step(replacement.len())?;
            (from, last_end) = (found.end, Some(found.end));
        }
        Ok(replaced + &text[last_end.unwrap_or(0)..])
    }

    fn find(&mut self, mut input: Input<'_>, meter: &Meter) -> Result<Option<Span>, Stopped> {
        let cost = self.cost;
        let steps = |input: &Input<'_>| input.get_span().len().saturating_mul(cost);
        if steps(&input) > UNINTERRUPTED_STEPS {
            match self.find_by_steps(input.clone(), meter)? {
                Some(found) if self.with_groups => {
                    input = input.span(found).anchored(Anchored::Yes)
                }
                found => return Ok(found),
            }
            if steps(&input) > UNINTERRUPTED_STEPS {
                return Err(too_costly(meter));
            }
        }
        meter.step(steps(&input))?;
        self.whole.0.search(&mut self.whole.1, &input, &mut self.groups);
        Ok(self.groups.get_match().map(|found| found.span()))
    }

    /// One automaton finds where a match ends, and another goes back from there to its start.
    fn find_by_steps(
        &mut self,
        mut input: Input<'_>,
        meter: &Meter,
    ) -> Result<Option<Span>, Stopped> {
        let (regex, cache) = match &mut self.stepped {
            Some(built) => built,
            None => {
                let config =
                    dfa::Config::new().unicode_word_boundary(true).skip_cache_capacity_check(true);
                let mut builder = hybrid::regex::Regex::builder();
                let built = builder.syntax(self.syntax).dfa(config).build(&self.pattern);
                let regex = built.map_err(|_| too_costly(meter))?;
                let cache = regex.create_cache();
                self.stepped.insert((regex, cache))
            }
        };
        let (whole, (forward_cache, reverse_cache)) = (input.clone(), cache.as_parts_mut());
        let text = whole.haystack();
        let mut forward =
            Stepper { dfa: regex.forward(), cache: forward_cache, cost: self.cost, meter };
        let end = loop {
            let start = forward.dfa.start_state_forward(forward.cache, &input).ok();
            let bytes = (input.start()..=text.len()).map(|at| (at, text.get(at)));
            match forward.last_match(start, bytes, input.get_earliest())? {
                None => return Ok(None),
                Some(end) if input.is_char_boundary(end) => break end,
                // Only an empty match can split a character.
                Some(end) => input.set_start(end + 1),
            }
        };
        if input.get_earliest() {
            return Ok(Some(Span { start: end, end }));
        }
        let mut reverse = Stepper { dfa: regex.reverse(), cache: reverse_cache, ..forward };
        let before = input.clone().range(input.start()..end).anchored(Anchored::Yes);
        let start = reverse.dfa.start_state_reverse(reverse.cache, &before).ok();
        let bytes = (input.start()..=end).rev().map(|at| (at, text[..at].last()));
        Ok(reverse.last_match(start, bytes, false)?.map(|start| Span { start, end }))
    }
}

struct Stepper<'a> {
    dfa: &'a dfa::DFA,
    cache: &'a mut dfa::Cache,
    cost: usize,
    meter: &'a Meter,
}

impl Stepper<'_> {
    /// `bytes` has each position with the byte that comes next, if the text goes on.
    fn last_match<'t>(
        &mut self,
        mut state: Option<LazyStateID>,
        bytes: impl Iterator<Item = (usize, Option<&'t u8>)>,
        earliest: bool,
    ) -> Result<Option<usize>, Stopped> {
        const STRIDE: usize = 64;
        let mut found = None;
        for (count, (at, byte)) in bytes.enumerate() {
            if count % STRIDE == 0 {
                self.meter.step(STRIDE * self.cost)?;
            }
            state = state.and_then(|state| match byte {
                Some(&byte) => self.dfa.next_state(self.cache, state, byte).ok(),
                None => self.dfa.next_eoi_state(self.cache, state).ok(),
            });
            // It quits at a word boundary beside a letter outside ASCII.
            let state = state.filter(|it| !it.is_quit()).ok_or_else(|| too_costly(self.meter))?;
            if state.is_match() {
                found = Some(at);
            }
            if state.is_dead() || earliest && found.is_some() {
                break;
            }
        }
        Ok(found)
    }
}

fn too_costly(meter: &Meter) -> Stopped {
    meter.stop(format_args!(
        "a regular expression with groups or word boundaries is past the limit of {UNINTERRUPTED_STEPS} steps for one match"
    ))
}
