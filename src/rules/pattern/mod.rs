//! RE2 patterns, matched by regex-automata's lazy DFA.
//!
//! They are [parsed](parse) here, because the `regex` crate's syntax differs from RE2's in corners.
//! The DFA is driven from here because its cost lies in the states that it has to build, and some
//! patterns need a new one for every byte. Each is charged to the budget.

mod class;
mod parse;
mod parser;
#[cfg(feature = "openapi")]
pub(crate) mod portable;

use std::fmt;

use regex_automata::{
    Anchored,
    hybrid::{
        LazyStateID,
        dfa::{Cache, DFA},
    },
    nfa::thompson::{self, WhichCaptures},
    util::{pool::Pool, start},
};

use super::budget::{Budget, Step, Stop};

/// Past these a pattern is too large, so that a request that supplies one cannot fill the memory.
const MAX_SOURCE_BYTES: usize = 256 << 10;
const MAX_PROGRAM_BYTES: usize = 16 << 20;
/// Go's limit. A class such as `\p{L}` takes tens of kilobytes each time that it is repeated.
const MAX_DECLARED_PROGRAM_BYTES: usize = 128 << 20;
/// The states that one thread keeps for one pattern.
const CACHE_BYTES: usize = 1 << 20;

const COMPILE_STEPS: usize = 20_000;
const TRANSITION_STEPS: usize = 30;

pub(super) struct Pattern {
    dfa: Box<DFA>,
    states: Pool<Option<States>, fn() -> Option<States>>,
}

/// The part of the DFA that has been built.
struct States {
    cache: Cache,
    /// The bytes of the largest state, which is about how many NFA states a transition visits.
    largest: usize,
}

#[derive(Debug)]
pub(super) enum Invalid {
    Syntax(&'static str),
    TooLarge,
}

impl Invalid {
    pub fn explain(&self, source: &str) -> String {
        let why = match self {
            Self::Syntax(why) => why,
            Self::TooLarge => "it is too large",
        };
        format!("invalid regex `{source}` (patterns are RE2): {why}")
    }
}

impl From<Stop> for Invalid {
    fn from(_: Stop) -> Self {
        Self::TooLarge
    }
}

impl Pattern {
    /// One that the schema declares.
    pub fn declared(source: &str) -> Result<Self, String> {
        let pattern = Self::new(source, MAX_DECLARED_PROGRAM_BYTES, &Budget::ample());
        pattern.map_err(|why| why.explain(source))
    }

    /// One that a request supplies.
    pub fn given(source: &str, budget: &Budget) -> Result<Self, Invalid> {
        Self::new(source, MAX_PROGRAM_BYTES, budget)
    }

    fn new(source: &str, max_bytes: usize, budget: &Budget) -> Result<Self, Invalid> {
        if source.len() > MAX_SOURCE_BYTES {
            return Err(Invalid::TooLarge);
        }
        budget.spend(COMPILE_STEPS + 100 * source.len())?;
        let hir = parse::parse(source, budget)?;
        let config = thompson::Config::new()
            .utf8(false)
            .which_captures(WhichCaptures::None)
            .nfa_size_limit(Some(max_bytes));
        let nfa = thompson::Compiler::new().configure(config).build_from_hir(&hir);
        let nfa = nfa.map_err(|_| Invalid::TooLarge)?;
        budget.spend(2 * nfa.memory_usage())?;

        let config = DFA::config().cache_capacity(CACHE_BYTES).skip_cache_capacity_check(true);
        let dfa = DFA::builder().configure(config).build_from_nfa(nfa);
        Ok(Self { dfa: dfa.map_err(|_| Invalid::TooLarge)?.into(), states: Pool::new(|| None) })
    }

    /// Whether the pattern matches anywhere in the text.
    pub fn is_match(&self, text: &[u8], budget: &Budget) -> Step<bool> {
        budget.spend(2 + text.len() / 4)?;
        let (dfa, mut states) = (&*self.dfa, self.states.get());
        let states = states.get_or_insert_with(|| States { cache: dfa.create_cache(), largest: 0 });

        // The DFA is set never to give up, so none of its calls fails.
        let start = start::Config::new().anchored(Anchored::No);
        let mut state = dfa.start_state(&mut states.cache, &start).map_err(|_| Stop::Exhausted)?;
        for byte in text {
            if state.is_tagged() {
                return Ok(state.is_match());
            }
            state = match dfa.next_state_untagged(&states.cache, state, *byte) {
                next if next.is_unknown() => states.build(dfa, state, *byte, budget)?,
                next => next,
            };
        }
        // A match shows one byte late.
        let at_end = dfa.next_eoi_state(&mut states.cache, state).map_err(|_| Stop::Exhausted)?;
        Ok(state.is_match() || at_end.is_match())
    }
}

impl States {
    #[cold]
    fn build(
        &mut self,
        dfa: &DFA,
        from: LazyStateID,
        byte: u8,
        budget: &Budget,
    ) -> Step<LazyStateID> {
        let before = self.cache.memory_usage();
        let next = dfa.next_state(&mut self.cache, from, byte).map_err(|_| Stop::Exhausted)?;
        let row = dfa.byte_classes().alphabet_len().next_power_of_two() * size_of::<LazyStateID>();
        self.largest = self.largest.max(self.cache.memory_usage().saturating_sub(before + row));
        budget.spend(TRANSITION_STEPS + row / 16 + self.largest)?;
        Ok(next)
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Pattern")
    }
}
