//! Sets of strings that patterns describe, and the search for a string in some and not in others.

use std::collections::{BTreeSet, VecDeque};
use std::ops::{Bound, RangeBounds};

use doorward_engine::function::{Operation, translate_pattern};
use foldhash::HashSet;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::meta::Regex;
use regex_automata::nfa::thompson;
use regex_automata::util::start;

use super::term::{FunctionId, Term};
use super::{IndexMap, Model};

/// The steps of the automata that one search for a string may take.
const STEPS: usize = 2_000_000;
/// The memory of one automaton, in bytes.
const AUTOMATON_BYTES: usize = 4 << 20;
/// Holds for all valid UTF-8, and no other bytes.
const TEXT: &str = r"^[\s\S]*$";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Language(usize);

/// By their patterns; `None` for one that is invalid or large. The engine takes far larger ones,
/// so a pattern that is compiled here cannot fail there.
#[derive(Default)]
pub(super) struct Languages {
    patterns: IndexMap<String, Option<Regex>>,
    automata: IndexMap<Language, Option<DFA>>,
}

/// What a string is to be.
#[derive(Clone, Debug)]
pub(super) struct Wish<'a> {
    /// Each with whether it is to be in it.
    pub(super) languages: Vec<(Language, bool)>,
    pub(super) range: (Bound<&'a [u8]>, Bound<&'a [u8]>),
    pub(super) excluded: BTreeSet<&'a [u8]>,
}

pub(super) enum Sample {
    Found(String),
    Impossible,
    Unknown,
}

/// A pattern that matches just `text`, wherever it stands.
fn escaped(text: &str) -> String {
    let escape = |c| r"\|.-^?*+{}()[]$".contains(c).then_some('\\').into_iter().chain([c]);
    text.chars().flat_map(escape).collect()
}

impl Model {
    /// A short text that the pattern matches from end to end.
    pub(crate) fn whole_match(&mut self, pattern: &str) -> Option<String> {
        let languages = vec![(self.languages.add(format!("^({pattern})$"))?, true)];
        let range = (Bound::Unbounded, Bound::Unbounded);
        match self.languages.sample(&Wish { languages, range, excluded: BTreeSet::new() }) {
            (Sample::Found(text), _) => Some(text),
            _ => None,
        }
    }

    /// The strings on which `function` holds, if it is a test of text with a constant pattern.
    pub(super) fn language(&mut self, function: FunctionId, pattern: Term) -> Option<Language> {
        let text = self.constants.get(&pattern)?.as_str()?;
        self.languages.add(match self.functions[function].operation() {
            Operation::RegexpMatch => text.to_owned(),
            Operation::StartsWith => format!("^{}", escaped(text)),
            Operation::EndsWith => format!("{}$", escaped(text)),
            Operation::Contains => escaped(text),
            _ => return None,
        })
    }
}

impl Languages {
    fn add(&mut self, text: String) -> Option<Language> {
        let entry = self.patterns.entry(text);
        let language = Language(entry.index());
        let config = Regex::config().nfa_size_limit(Some(AUTOMATON_BYTES));
        let compile = |text: &String| {
            Regex::builder().configure(config).build(&translate_pattern(text)?).ok()
        };
        entry.or_insert_with_key(compile).as_ref().map(|_| language)
    }

    pub(super) fn accepts(&self, language: Language, text: &str) -> bool {
        self.patterns[language.0].as_ref().is_some_and(|pattern| pattern.is_match(text))
    }

    fn automaton(&mut self, language: Language) -> Option<DFA> {
        let (text, _) = self.patterns.get_index(language.0)?;
        let build = || {
            // Clearing a full cache would renumber the states, so the automaton gives up instead.
            let config =
                DFA::config().cache_capacity(AUTOMATON_BYTES).minimum_cache_clear_count(Some(0));
            let limit = thompson::Config::new().nfa_size_limit(Some(AUTOMATON_BYTES));
            DFA::builder().configure(config).thompson(limit).build(&translate_pattern(text)?).ok()
        };
        self.automata.entry(language).or_insert_with(build).clone()
    }

    /// A short string as wished, in printable ASCII if there is one, and the steps that it took.
    pub(super) fn sample(&mut self, wish: &Wish<'_>) -> (Sample, usize) {
        let mut bytes: Vec<u8> = (0..=u8::MAX).collect();
        bytes.sort_by_key(|byte| match byte {
            b'a'..=b'z' => 0,
            b'0'..=b'9' | b'A'..=b'Z' => 1,
            b'!'..=b'~' => 2,
            b' ' => 3,
            b'\t' | b'\n' | b'\r' => 4,
            0x80.. => 5,
            _ => 6,
        });
        let printable = bytes.iter().position(|byte| *byte == b'\t').unwrap_or_default();
        let mut steps = 0;
        let found = match self.search(wish, &bytes[..printable], &mut steps) {
            Some(None) => self.search(wish, &bytes, &mut steps),
            settled => settled,
        };
        let sample = match found.map(|found| found.map(String::from_utf8)) {
            Some(Some(Ok(text))) => Sample::Found(text),
            Some(None) => Sample::Impossible,
            _ => Sample::Unknown,
        };
        (sample, steps)
    }

    /// Breadth first through the product of the automata; `None` if it is too large.
    fn search(
        &mut self,
        wish: &Wish<'_>,
        bytes: &[u8],
        steps: &mut usize,
    ) -> Option<Option<Vec<u8>>> {
        let text = (self.add(TEXT.to_owned())?, true);
        let mut runs = Vec::new();
        for (language, wanted) in wish.languages.iter().chain([&text]) {
            let automaton = self.automaton(*language)?;
            runs.push(Run { cache: automaton.create_cache(), automaton, wanted: *wanted });
        }
        let bounds = [wish.range.0, wish.range.1].into_iter().filter_map(|bound| match bound {
            Bound::Included(text) | Bound::Excluded(text) => Some(text),
            Bound::Unbounded => None,
        });
        let landmarks: BTreeSet<&[u8]> = wish.excluded.iter().copied().chain(bounds).collect();
        let start: Vec<_> = runs.iter_mut().map(Run::start).collect::<Option<_>>()?;
        let (mut waiting, mut seen) = (VecDeque::from([(Vec::new(), start)]), HashSet::default());
        while let Some((prefix, states)) = waiting.pop_front() {
            let mut accepted = RangeBounds::<[u8]>::contains::<[u8]>(&wish.range, &prefix)
                && !wish.excluded.contains(&*prefix);
            for (run, state) in runs.iter_mut().zip(&states) {
                accepted &= run.accepts(*state)? == run.wanted;
            }
            if accepted {
                return Some(Some(prefix));
            }
            *steps += bytes.len() * (runs.len() + prefix.len() / 16);
            if *steps > STEPS {
                return None;
            }
            'bytes: for byte in bytes {
                let mut next = Vec::with_capacity(states.len());
                for (run, state) in runs.iter_mut().zip(&states) {
                    match run.step(*state, *byte)? {
                        State::Settled(accepts) if accepts != run.wanted => continue 'bytes,
                        state => next.push(state),
                    }
                }
                let longer = [&prefix[..], &[*byte]].concat();
                // Once a string begins no landmark, all that begin with it compare alike with each.
                let mut later =
                    landmarks.range::<[u8], _>((Bound::Included(&*longer), Bound::Unbounded));
                let begins_one = later.next().is_some_and(|mark| mark.starts_with(&longer));
                if begins_one
                    || (RangeBounds::<[u8]>::contains::<[u8]>(&wish.range, &longer)
                        && seen.insert(next.clone()))
                {
                    waiting.push_back((longer, next));
                }
            }
        }
        Some(None)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum State {
    Going(LazyStateID),
    /// Whatever follows.
    Settled(bool),
}

/// One automaton under way. Its methods give `None` when its memory is used up.
struct Run {
    automaton: DFA,
    cache: Cache,
    wanted: bool,
}

impl Run {
    fn start(&mut self) -> Option<State> {
        self.automaton.start_state(&mut self.cache, &start::Config::new()).ok().map(State::Going)
    }

    fn step(&mut self, state: State, byte: u8) -> Option<State> {
        let State::Going(id) = state else { return Some(state) };
        Some(match self.automaton.next_state(&mut self.cache, id, byte).ok()? {
            id if id.is_match() || id.is_dead() => State::Settled(id.is_match()),
            id => State::Going(id),
        })
    }

    fn accepts(&mut self, state: State) -> Option<bool> {
        Some(match state {
            State::Going(id) => self.automaton.next_eoi_state(&mut self.cache, id).ok()?.is_match(),
            State::Settled(accepts) => accepts,
        })
    }
}
