//! The transitions of a net as arithmetic on packed markings.

use faultrig_sim::model::shape::{NetShape, TransitionShape};

use super::markings::{Field, Layout};

/// The positions of the bits that are set, from the lowest.
#[inline(always)]
fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(position)
    })
}

/// The bits of one word of a marking, by what they are to their places.
#[derive(Clone, Copy, Debug, Default)]
struct Masks {
    top: u64,
    below_top: u64,
}

impl Masks {
    /// The top bit of each place that has a token.
    #[inline(always)]
    fn marked(self, word: u64) -> u64 {
        (((word & self.below_top) + self.below_top) | word) & self.top
    }
}

/// A place, with the transitions that are looked at only while it has a token.
#[derive(Clone, Debug, Default)]
struct Watch {
    place: usize,
    field: Field,
    transitions: Vec<usize>,
}

/// What a transition does to one word.
#[derive(Clone, Copy, Debug, Default)]
struct Effect {
    /// The top bits of the places that it takes from.
    needs: u64,
    takes: u64,
    gives: u64,
}

/// A net, for markings in one layout.
#[derive(Debug)]
pub(super) struct Firings {
    masks: Vec<Masks>,
    /// By word, and by the position of the top bit.
    watches: Vec<[Watch; 64]>,
    /// By transition and word.
    effects: Vec<Effect>,
    /// For each transition, the arcs that take more than one token.
    heavy_arcs: Vec<Vec<(Field, u32)>>,
    /// Whether a transition gives some place more than that has room for.
    is_too_large: Vec<bool>,
    /// A bit for each transition that takes nothing.
    sources: Vec<u64>,
    /// Buffers: for each word its marked places, and a bit for each candidate.
    marked: Vec<u64>,
    candidates: Vec<u64>,
}

impl Firings {
    pub(super) fn new(net: &NetShape, Layout { fields, words }: &Layout) -> Self {
        let count = net.transitions.len();
        let mut firings = Self {
            masks: vec![Masks::default(); *words],
            watches: vec![std::array::from_fn(|_| Watch::default()); *words],
            effects: vec![Effect::default(); count * words],
            heavy_arcs: vec![Vec::new(); count],
            is_too_large: vec![false; count],
            sources: vec![0; count.div_ceil(64)],
            marked: vec![0; *words],
            candidates: vec![0; count.div_ceil(64)],
        };
        for (place, &field) in fields.iter().enumerate() {
            firings.masks[field.word].top |= 1 << field.top();
            firings.masks[field.word].below_top |= u64::from(field.most >> 1) << field.shift;
            *firings.watch(field) = Watch { place, field, transitions: Vec::new() };
        }
        for (index, TransitionShape { takes, gives, .. }) in net.transitions.iter().enumerate() {
            let effects = &mut firings.effects[index * words..];
            for (field, weight) in takes.iter().map(|&(place, weight)| (fields[place], weight)) {
                effects[field.word].needs |= 1 << field.top();
                // With a weight past the room of its place, it is never enabled.
                effects[field.word].takes |= u64::from(weight & field.most) << field.shift;
                firings.heavy_arcs[index].extend((weight > 1).then_some((field, weight)));
            }
            for (field, weight) in gives.iter().map(|&(place, weight)| (fields[place], weight)) {
                effects[field.word].gives |= u64::from(weight & field.most) << field.shift;
                firings.is_too_large[index] |= weight > field.most;
            }
            // A place that starts empty is the likeliest to be empty.
            match takes.iter().min_by_key(|&&(place, _)| net.places[place].1) {
                Some(&(place, _)) => firings.watch(fields[place]).transitions.push(index),
                None => firings.sources[index / 64] |= 1 << (index % 64),
            }
        }
        firings
    }

    fn watch(&mut self, field: Field) -> &mut Watch {
        &mut self.watches[field.word][field.top() as usize]
    }

    /// Appends the transitions that a marking enables, in order, and raises the bounds to it.
    #[inline(always)]
    pub(super) fn enabled(&mut self, packed: &[u64], bounds: &mut [u32], enabled: &mut Vec<usize>) {
        let words = packed.len();
        let marked = &mut self.marked[..words];
        for (word, masks) in self.masks[..words].iter().enumerate() {
            marked[word] = masks.marked(packed[word]);
        }
        for (&marked_here, watches) in marked.iter().zip(&self.watches) {
            for Watch { place, field, transitions } in ones(marked_here).map(|bit| &watches[bit]) {
                bounds[*place] = bounds[*place].max(field.tokens(packed));
                for &transition in transitions {
                    let effects = self.effects[transition * words..][..words].iter().zip(&*marked);
                    let missing = effects.fold(0, |all, (effect, has)| all | effect.needs & !has);
                    self.candidates[transition / 64] |=
                        u64::from(missing == 0) << (transition % 64);
                }
            }
        }
        for (index, (candidates, sources)) in
            self.candidates.iter_mut().zip(&self.sources).enumerate()
        {
            for transition in ones(std::mem::take(candidates) | sources).map(|bit| 64 * index + bit)
            {
                let arcs = &self.heavy_arcs[transition];
                if arcs.iter().all(|&(field, weight)| field.tokens(packed) >= weight) {
                    enabled.push(transition);
                }
            }
        }
    }

    /// Appends the marking after an enabled transition. Tells whether each place had room.
    #[inline(always)]
    pub(super) fn fire(&self, transition: usize, packed: &[u64], into: &mut Vec<u64>) -> bool {
        let (words, mut overflows) = (packed.len(), 0);
        let effects = self.effects[transition * words..][..words].iter().zip(&self.masks[..words]);
        for (word, (effect, masks)) in packed.iter().zip(effects) {
            let left = word - effect.takes;
            let after = left + effect.gives;
            overflows |= (left ^ effect.gives ^ after) & masks.top << 1;
            into.push(after);
        }
        overflows == 0 && !self.is_too_large[transition]
    }
}
