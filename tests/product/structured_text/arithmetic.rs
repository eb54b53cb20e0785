//! Integers and times against arithmetic on wide numbers.

use proptest::prelude::*;

use super::{scanned, value};
use crate::harness::cases;

const INTEGERS: [(&str, u32, bool); 8] = [
    ("SINT", 8, true),
    ("INT", 16, true),
    ("DINT", 32, true),
    ("LINT", 64, true),
    ("USINT", 8, false),
    ("UINT", 16, false),
    ("UDINT", 32, false),
    ("ULINT", 64, false),
];

fn wrapped(number: i128, (_, bits, is_signed): (&str, u32, bool)) -> i128 {
    let rest = number.rem_euclid(1 << bits);
    if is_signed && rest >= 1 << (bits - 1) { rest - (1 << bits) } else { rest }
}

fn numbers() -> impl Strategy<Value = i128> {
    prop_oneof![
        any::<i64>().prop_map(i128::from),
        -3..4_i128,
        (prop::sample::select(vec![7, 15, 31, 63]), -1..2_i128)
            .prop_map(|(bit, near)| (1 << bit) + near)
    ]
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn integers_wrap_at_their_width(ty in prop::sample::select(&INTEGERS[..]), to in prop::sample::select(&INTEGERS[..]), a in numbers(), b in numbers(), by in 0..70_u32) {
let name = ty.0;
let a = wrapped(a, ty);
let b = wrapped(b, ty);
        let pattern = a.rem_euclid(1 << ty.1);
        let mut sums = vec![("A + B", a + b), ("A - B", a - b), ("A * B", a.wrapping_mul(b)), ("-A", -a), ("ABS(A)", a.abs()), ("MAX(A, B)", a.max(b)), ("A XOR B", a ^ b), ("NOT A", !a), ("SEL(A < B, A, B)", if a < b { b } else { a })];
        sums.extend([("SHL(A, N)", pattern.wrapping_shl(by)), ("SHR(A, N)", pattern >> by), ("ROL(A, N)", pattern << (by % ty.1) | pattern >> (ty.1 - by % ty.1))]);
        sums.extend((b != 0).then(|| [("A / B", a / b), ("A MOD B", a % b)]).into_iter().flatten());
        // Once with variables, and once with constants, which the compiler works out.
        for section in ["VAR", "VAR CONSTANT"] {
            let statements: String = sums.iter().enumerate().map(|(index, (sum, _))| format!("R[{index}] := {sum};")).collect();
            let outcome = scanned(&format!(
                "PROGRAM P {section} A : {name} := {a}; B : {name} := {b}; N : INT := {by}; END_VAR VAR R : ARRAY[0..15] OF {name}; C : {0}; END_VAR {statements} C := {name}_TO_{0}(A); END_PROGRAM",
                to.0
            ));
            for (index, (sum, exact)) in sums.iter().enumerate() {
                prop_assert_eq!(value(&outcome, &format!("R.{index}")), wrapped(*exact, ty) as i64, "{}", sum);
            }
            prop_assert_eq!(value(&outcome, "C"), wrapped(a, to) as i64);
        }
    }

    #[test]
    fn times_are_exact_to_the_nanosecond(a in -1_000_000_000_000..1_000_000_000_000_i64, b in 0..1_000_000_000_000_i64, n in 1..1_000_i64) {
        let sums = [("A + B", a + b), ("A - B", a - b), ("A * N", a * n), ("N * B", n * b), ("A / N", a / n), ("MIN(A, B)", a.min(b)), ("LIMIT(T#0s, A, B)", a.clamp(0, b)), ("DINT_TO_TIME(N)", n * 1_000_000)];
        let statements: String = sums.iter().enumerate().map(|(index, (sum, exact))| format!("Same[{index}] := {sum} = T#{exact}ns;")).collect();
        let outcome = scanned(&format!(
            "PROGRAM P VAR A : TIME := T#{a}ns; B : TIME := T#{b}ns; N : DINT := {n}; Same : ARRAY[0..7] OF BOOL; Ms : LINT; Near : BOOL; END_VAR {statements} Ms := TIME_TO_LINT(A); Near := A = A + T#1ns; END_PROGRAM"
        ));
        for (index, (sum, _)) in sums.iter().enumerate() {
            prop_assert_eq!(value(&outcome, &format!("Same.{index}")), true, "{}", sum);
        }
        prop_assert_eq!((value(&outcome, "Ms"), value(&outcome, "Near")), ((a / 1_000_000).into(), false.into()));
    }
}
