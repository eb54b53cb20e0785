//! The memory that a step is likely to need.

const CACHE_LINE_BYTES: usize = 64;
/// Of a step that needs more, the rest is not fetched ahead.
const MOST_LINES: usize = 96;

fn lines_of<T: ?Sized>(value: &T) -> impl Iterator<Item = usize> {
    let (start, size) = (std::ptr::from_ref(value).addr(), size_of_val(value));
    let end = if size == 0 { 0 } else { (start + size).div_ceil(CACHE_LINE_BYTES) };
    (start / CACHE_LINE_BYTES..end).map(|line| line * CACHE_LINE_BYTES)
}

#[inline(always)]
fn fetch_line(address: usize) {
    branches::prefetch_read_data::<u8, 0>(std::ptr::without_provenance(address));
}

/// Asks for a value to be brought into the cache, and does not wait for it.
#[inline(always)]
pub(crate) fn fetch<T: ?Sized>(value: &T) {
    lines_of(value).for_each(fetch_line);
}

/// The addresses of some lines of the cache. They are only ever hints to the processor, so one that
/// is out of date costs time and does no harm.
#[derive(Clone, Debug, Default)]
pub struct Footprint(Vec<usize>);

impl Footprint {
    /// Adds the memory of a value, but not what it points to.
    pub fn add<T: ?Sized>(&mut self, value: &T) {
        for line in lines_of(value).take(MOST_LINES) {
            if self.0.len() < MOST_LINES && !self.0.contains(&line) {
                self.0.push(line);
            }
        }
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    /// Fetches the list itself.
    #[inline]
    pub(crate) fn fetch_addresses(&self) {
        fetch(&self.0[..]);
    }

    #[inline]
    pub(crate) fn fetch(&self) {
        self.0.iter().copied().for_each(fetch_line);
    }
}
