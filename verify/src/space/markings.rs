//! The markings of a net, each packed into as few bits as its places have needed so far.

/// The last bit of a word stays free, so that a carry out of any place can be seen.
const WORD_BITS: u32 = u64::BITS - 1;

/// Where a place is in a packed marking.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Field {
    pub(super) word: usize,
    pub(super) shift: u32,
    pub(super) most: u32,
}

impl Field {
    #[inline]
    pub(super) fn tokens(self, packed: &[u64]) -> u32 {
        (packed[self.word] >> self.shift) as u32 & self.most
    }

    /// Its highest bit within its word.
    pub(super) fn top(self) -> u32 {
        self.shift + self.most.ilog2()
    }
}

#[derive(Debug)]
pub(super) struct Layout {
    /// By place.
    pub(super) fields: Vec<Field>,
    pub(super) words: usize,
}

impl Layout {
    /// With room for so many tokens in each place.
    fn new(room: &[u32]) -> Self {
        let (mut word, mut used) = (0, 0);
        let fields = room.iter().map(|&tokens| {
            let width = tokens.max(1).ilog2() + 1;
            if used + width > WORD_BITS {
                (word, used) = (word + 1, 0);
            }
            used += width;
            Field { word, shift: used - width, most: u32::MAX >> (u32::BITS - width) }
        });
        Self { fields: fields.collect(), words: word + 1 }
    }

    pub(super) fn unpack(&self, packed: &[u64]) -> impl Iterator<Item = u32> {
        self.fields.iter().map(|field| field.tokens(packed))
    }

    fn pack(&self, marking: &[u32]) -> Vec<u64> {
        let mut packed = vec![0; self.words];
        for (field, &tokens) in self.fields.iter().zip(marking) {
            packed[field.word] |= u64::from(tokens) << field.shift;
        }
        packed
    }

    /// How a marking gets into a layout in which no place is narrower.
    fn shifts_to(&self, wider: &Self) -> Vec<Shift> {
        let mut shifts: Vec<Shift> = Vec::new();
        for (old, new) in self.fields.iter().zip(&wider.fields) {
            let (from, to) = ((old.word, old.shift), (new.word, new.shift));
            match shifts.last_mut() {
                Some(last)
                    if (last.from.0, last.to.0) == (from.0, to.0)
                        && from.1 - last.from.1 == to.1 - last.to.1 =>
                {
                    last.mask |= u64::from(old.most) << (from.1 - last.from.1);
                }
                _ => shifts.push(Shift { from, to, mask: old.most.into() }),
            }
        }
        shifts
    }
}

/// Neighbouring places that move together, from one word and bit to another.
#[derive(Debug)]
struct Shift {
    from: (usize, u32),
    to: (usize, u32),
    mask: u64,
}

#[inline(always)]
fn hash(packed: &[u64]) -> u64 {
    packed.iter().fold(0, |hash, &word| {
        let wide = u128::from(hash ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
        (wide as u64 ^ (wide >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
    })
}

/// Every marking found, in the order of the search.
///
/// Some methods take the number of words of a marking, so that a caller can make that a constant.
#[derive(Debug)]
pub(super) struct Markings {
    pub(super) layout: Layout,
    packed: Vec<u64>,
    pub(super) count: usize,
    /// Open addressing. A slot is 0, or one more than a marking's number. The bits that no number
    /// needs hold some of its hash, so that other markings are seldom looked at.
    slots: Vec<u32>,
}

impl Markings {
    pub(super) fn new(initial: &[u32]) -> Self {
        let layout = Layout::new(initial);
        let mut markings =
            Self { packed: layout.pack(initial), layout, count: 1, slots: Vec::new() };
        markings.reserve(0);
        markings
    }

    #[inline(always)]
    pub(super) fn get(&self, number: usize, words: usize) -> &[u64] {
        &self.packed[number * words..][..words]
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (hash >> (u64::BITS - self.slots.len().trailing_zeros())) as usize
    }

    /// The bits of a slot that hold the number.
    #[inline(always)]
    fn number_bits(&self) -> u32 {
        (self.slots.len() - 1) as u32
    }

    /// Hashes markings and asks for their slots, all together so that the cache misses overlap.
    #[inline(always)]
    pub(super) fn prepare(&self, markings: &[u64], words: usize, hashes: &mut Vec<u64>) {
        hashes.clear();
        hashes.resize(markings.len() / words, 0);
        for (marking, hashed) in markings.chunks_exact(words).zip(hashes) {
            *hashed = hash(marking);
            branches::prefetch_read_data::<u32, 0>(&self.slots[self.home(*hashed)]);
        }
    }

    /// The number of a marking, which is added if it is new. Room must have been reserved.
    #[inline(always)]
    pub(super) fn number(&mut self, packed: &[u64], hash: u64) -> u32 {
        let (mut position, bits) = (self.home(hash), self.number_bits());
        let tag = hash as u32 & !bits;
        while self.slots[position] != 0 {
            let slot = self.slots[position];
            let number = (slot & bits) - 1;
            if slot & !bits == tag
                && self.get(number as usize, packed.len()).iter().zip(packed).all(|(a, b)| a == b)
            {
                return number;
            }
            position = (position + 1) & (self.slots.len() - 1);
        }
        self.packed.extend_from_slice(packed);
        self.count += 1;
        self.slots[position] = tag | self.count as u32;
        self.count as u32 - 1
    }

    fn slots_with(&self, more: usize) -> usize {
        (2 * (self.count + more)).next_power_of_two().max(self.slots.len())
    }

    /// What it would take with room for so many more.
    pub(super) fn bytes_with(&self, more: usize) -> usize {
        (self.count + more) * self.layout.words * size_of::<u64>()
            + self.slots_with(more) * size_of::<u32>()
    }

    pub(super) fn reserve(&mut self, more: usize) {
        if self.slots_with(more) > self.slots.len() {
            self.index(self.slots_with(more));
        }
    }

    fn index(&mut self, slots: usize) {
        const BATCH: usize = 256;
        if slots != self.slots.len() {
            // The old table goes first, so that the two are never there together.
            self.slots = Vec::new();
        }
        self.slots.clear();
        self.slots.resize(slots, 0);
        let (words, mut hashes) = (self.layout.words, Vec::new());
        for (batch, markings) in self.packed.chunks(BATCH * words).enumerate() {
            self.prepare(markings, words, &mut hashes);
            for (number, &hash) in (batch * BATCH..).zip(&hashes) {
                let mut position = self.home(hash);
                while self.slots[position] != 0 {
                    position = (position + 1) & (slots - 1);
                }
                self.slots[position] = hash as u32 & !self.number_bits() | (number as u32 + 1);
            }
        }
    }

    /// Packs them all anew, with room for so many tokens in each place.
    pub(super) fn widen(&mut self, room: &[u32]) {
        let old = std::mem::replace(&mut self.layout, Layout::new(room));
        let (shifts, words) = (old.shifts_to(&self.layout), self.layout.words);
        self.packed.resize(self.count * words, 0);
        let mut marking = vec![0; words];
        // From the end, so that none is overwritten before it has moved.
        for number in (0..self.count).rev() {
            marking.fill(0);
            for Shift { from, to, mask } in &shifts {
                marking[to.0] |=
                    (self.packed[number * old.words + from.0] >> from.1 & mask) << to.1;
            }
            self.packed[number * words..][..words].copy_from_slice(&marking);
        }
        self.index(self.slots.len());
    }
}
