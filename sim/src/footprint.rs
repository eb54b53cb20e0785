//! The memory that a step is likely to need.

const CACHE_LINE_BYTES: usize = 64;
/// Of a step that needs more, the rest is not fetched ahead.
const MOST_LINES: usize = 96;

fn lines_of<T: ?Sized>(value: &T) -> impl Iterator<Item = usize> {
    let start = std::ptr::from_ref(value).addr();
    let size = size_of_val(value);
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

/// The addresses of the lines that are fetched together. Spare places repeat the first.
type Portion = [usize; 12];

/// The addresses of some lines of the cache. They are only ever hints to the processor, so one that
/// is out of date costs time and does no harm.
#[derive(Clone, Debug, Default)]
pub struct Footprint(Vec<Portion>);

impl Footprint {
    /// Adds the memory of a value, but not what it points to.
    pub fn add<T: ?Sized>(&mut self, value: &T) {
        for line in lines_of(value).take(MOST_LINES) {
            self.add_line(line);
        }
    }

    fn add_line(&mut self, line: usize) {
        let lines = self.0.as_flattened();
        if lines.contains(&line) {
            return;
        }
        let has_room = lines.len() < MOST_LINES;
        let last = self.0.last_mut();
        match last.and_then(|[first, rest @ ..]| rest.iter_mut().find(|other| *other == first)) {
            Some(spare) => *spare = line,
            None if has_room => self.0.push([line; _]),
            None => {}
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
}

/// Fetches a footprint a portion at a time, since a processor drops the hints that come while it
/// waits for too many others.
#[derive(Debug, Default)]
pub(crate) struct Prefetcher(Vec<Portion>);

impl Prefetcher {
    /// Fetches the rest of the last one, and takes up this one.
    #[inline]
    pub(crate) fn begin(&mut self, footprint: &Footprint) {
        while !self.0.is_empty() {
            self.go_on();
        }
        self.0.clone_from(&footprint.0);
        self.go_on();
    }

    #[inline(always)]
    pub(crate) fn go_on(&mut self) {
        if let Some(portion) = self.0.pop() {
            portion.into_iter().for_each(fetch_line);
        }
    }
}
