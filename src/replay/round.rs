//! Round durations, which make an example easy to read.

use faultrig_sim::Duration;

/// How many significant digits it has.
pub(crate) fn digits(duration: Duration) -> u32 {
    let mut ns = duration.as_nanos();
    while ns > 0 && ns.is_multiple_of(10) {
        ns /= 10;
    }
    ns.checked_ilog10().map_or(0, |log| log + 1)
}

/// The value of the last of so many significant digits.
fn grain_ns(ns: u64, digits: u32) -> u64 {
    10_u64.pow((ns.checked_ilog10().unwrap_or(0) + 1).saturating_sub(digits))
}

/// The nearest durations with so many digits: the one at or below it, and the one at or above.
pub(crate) fn neighbours(duration: Duration, digits: u32) -> [Duration; 2] {
    let ns = duration.as_nanos();
    let grain_ns = grain_ns(duration.as_nanos(), digits);
    [ns / grain_ns, ns.div_ceil(grain_ns)].map(|grains| Duration::from_nanos(grains * grain_ns))
}

/// Durations near it that have fewer digits, the roundest first.
pub(crate) fn rounder(duration: Duration) -> impl Iterator<Item = Duration> {
    (1..digits(duration)).flat_map(move |digits| neighbours(duration, digits))
}

/// Durations that are rounder than it, or as round and shorter: the roundest first, and of those
/// the shortest. With one or two digits they reach far below it, with more they are only near it.
pub(crate) fn simpler(duration: Duration) -> Vec<Duration> {
    const MILLISECOND_NS: u64 = 1_000_000;
    let mut found = vec![Duration::ZERO];
    for count in 1..=digits(duration) {
        let [below, above] = neighbours(duration, count).map(Duration::as_nanos);
        let mut ns = match count {
            1 => below.min(MILLISECOND_NS),
            2 => neighbours(Duration::from_nanos(below / 10), count)[0].as_nanos(),
            _ => below,
        };
        while ns <= above {
            found.extend(Some(Duration::from_nanos(ns)).filter(|&found| digits(found) == count));
            ns += grain_ns(ns, count);
        }
    }
    found.retain(|&found| (digits(found), found) < (digits(duration), duration));
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn simpler_durations_come_roundest_and_then_shortest_first() {
        let found = simpler(Duration::from_nanos(3_456_000));
        let text: Vec<String> = found.iter().map(Duration::to_string).collect();
        assert_eq!(text[..7], ["0s", "1ms", "2ms", "3ms", "4ms", "340us", "350us"]);
        assert_eq!(text[text.len() - 4..], ["3.4ms", "3.5ms", "3.45ms", "3.46ms"]);
        assert!(simpler(Duration::ZERO).is_empty());
    }
}
