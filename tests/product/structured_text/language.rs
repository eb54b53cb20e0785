//! Statements, types, calls and mistakes.

use serde_json::{Value, json};

use super::{plc, scanned, value};
use crate::harness::assert_refused;

#[track_caller]
fn assert_values(program: &str, expected: Value) {
    let outcome = scanned(program);
    for (name, expected) in expected.as_object().unwrap() {
        assert_eq!(&value(&outcome, name), expected, "{name}");
    }
}

#[test]
fn statements_do_what_the_standard_says() {
    let program = "program p
        var i, sum, down, turns, first, odd, kind, after : int; end_var
        for i := 1 to 10 do sum := sum + i; end_for;
        FOR i := 10 TO 1 BY -3 DO down := down * 10 + i MOD 10; END_FOR
        REPEAT turns := turns + 1; UNTIL TRUE END_REPEAT;
        WHILE TRUE DO first := first + 1; IF first * first > 50 THEN EXIT; END_IF END_WHILE;
        FOR i := 1 TO 5 DO IF i MOD 2 = 0 THEN CONTINUE; END_IF; odd := odd + i; END_FOR;
        CASE sum OF 1, 2: kind := 1; 50..60: kind := 2; ELSE kind := 3; END_CASE;
        (* a (* nested *) comment *) // and another
        RETURN; after := 1;
        end_program";
    // 10, 7, 4 and 1 leave the digits 0741.
    assert_values(
        program,
        json!({ "sum": 55, "down": 741, "turns": 1, "first": 8, "odd": 9, "kind": 2, "after": 0 }),
    );
}

#[test]
fn operators_bind_in_the_order_of_the_standard() {
    let program = "PROGRAM P VAR a, b, c : DINT; x, y : BOOL; r, s : LREAL; w : WORD; t : TIME; END_VAR
        a := 2 + 3 * 4 - 10 / 3; b := -7 / 2 * 10 + -7 MOD 2; c := REAL_TO_DINT(2.5) * 10 + REAL_TO_DINT(3.5) + TRUNC(-1.9) * 100;
        x := TRUE OR FALSE AND FALSE; y := NOT FALSE XOR 1 < 2;
        r := 2.0 ** 3 * 0.5; s := SQRT(16.0) + EXPT(2, 10); w := 16#F0 OR 2#0000_0001; w.15 := w.0; t := T#1s500ms * 1.5;
        END_PROGRAM";
    assert_values(
        program,
        json!({ "a": 11, "b": -31, "c": -76, "x": true, "y": false, "r": 4.0, "s": 1028.0, "w": 0x80f1, "t": 2250.0 }),
    );
}

#[test]
fn arrays_structures_functions_and_blocks_keep_their_own_values() {
    let program = "TYPE Colour : (Red, Green := 5, Blue); Point : STRUCT x : INT := 1; y : INT; END_STRUCT; END_TYPE
        VAR_GLOBAL calls : INT; END_VAR
        FUNCTION Twice : INT VAR_INPUT n : INT; END_VAR VAR kept : INT; END_VAR
            kept := kept + n; calls := calls + 1; Twice := 2 * kept;
        END_FUNCTION
        FUNCTION Swap VAR_IN_OUT p : Point; END_VAR VAR t : INT; END_VAR t := p.x; p.x := p.y; p.y := t; END_FUNCTION
        FUNCTION_BLOCK Adder VAR_INPUT n : INT; END_VAR VAR_OUTPUT total : INT; END_VAR total := total + n; END_FUNCTION_BLOCK
        PROGRAM P
        VAR grid : ARRAY[1..2, -1..1] OF INT := [1, 2, 4(7)]; a : Point := (y := 2); b : Point; c : Colour; one, two : Adder; n, got : INT; END_VAR
        b := a; Swap(b); c := Colour#Blue; grid[2, n] := Twice(Twice(3)) + Twice(n := 1);
        one(n := 2); one(); two(n := 5, total => got);
        END_PROGRAM";
    assert_values(
        program,
        json!({ "a.x": 1, "b.x": 2, "b.y": 1, "c": "Blue", "grid.1.0": 2, "grid.2.-1": 7, "grid.2.0": 14, "calls": 3, "one.total": 4, "got": 5 }),
    );
}

#[test]
fn what_stands_beside_an_expression_does_not_change_its_value() {
    let program = "PROGRAM P VAR n : INT := 100; x : REAL := 40000.5; tenth : REAL := 0.1; q, less, same, texts : BOOL; d : DINT; i : INT; r : REAL; l : LINT; c : CTU; END_VAR
        less := n < TRUNC(x); d := n + TRUNC(x); i := TRUNC(x / 1000.0); r := SEL(q, 7, 9) / 2; same := SEL(q, 0.1, 0.2) = tenth;
        texts := 'a$'$N' = 'a$27$l'; l := LTIME_TO_LINT(LTIME#1s); c(CU := TRUE, RESET := q, PV := , Q => );
        END_PROGRAM";
    assert_values(
        program,
        json!({ "less": true, "d": 40_100, "i": 40, "r": 3.0, "same": true, "texts": true, "l": 1_000_000_000, "c.CV": 1 }),
    );
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (statement, words) in [
        ("i := r;", "this is `REAL`, but `INT` is needed"),
        ("i := 40000;", "40000 does not fit into the type `INT`"),
        ("IF i THEN END_IF;", "`BOOL` is needed"),
        ("i := countr;", "unknown name `countr`"),
        ("a[4] := 1;", "the index 4 is out of the range 1..3"),
        ("i := CONCAT(1, 2);", "unsupported function `CONCAT`"),
        ("i := i^;", "`^` is not supported"),
        ("i := D#2020-01-01;", "dates and times of day are not supported"),
        ("EXIT;", "not within a loop"),
        ("i := 1 i := 2;", "expected `;`"),
        (&format!("i := {}1;", "(".repeat(5_000)), "past the limit of 200 levels"),
        (
            &format!(
                "i := {}i{};",
                "ADD(".repeat(20),
                format!("{})", ", i".repeat(199)).repeat(20)
            ),
            "past the limit of 200 levels",
        ),
        (
            &format!("i := {}i{};", "(".repeat(50), format!("{})", " + i".repeat(100)).repeat(50)),
            "past the limit of 200 levels",
        ),
        // These come only when it runs.
        ("i := 1 / i;", "division by zero"),
        ("r := 1.0 / r;", "division by zero"),
        ("a[i] := 1;", "the index 0 is out of the range 1..3"),
        ("WHILE i = 0 DO r := 1.0; END_WHILE;", "past the limit of 1000000 iterations"),
    ] {
        let program = format!(
            "PROGRAM P\nVAR i : INT; r : REAL; a : ARRAY[1..3] OF INT; END_VAR\n{statement}\nEND_PROGRAM"
        );
        assert_refused(plc(&program, "duration = '1s'"), &[words, "p.st:3:"]);
    }
    for (declaration, words) in [
        ("VAR t : TONN; END_VAR", "unknown type `TONN`"),
        ("VAR p : POINTER TO INT; END_VAR", "`POINTER` is not supported"),
        ("VAR a : ARRAY[1..2000000] OF INT; END_VAR", "past the limit of 1000000 values"),
    ] {
        assert_refused(
            plc(&format!("PROGRAM P\n{declaration}\nEND_PROGRAM"), ""),
            &[words, "p.st:2:"],
        );
    }
    assert_refused(
        plc("FUNCTION F : INT\nF := F();\nEND_FUNCTION PROGRAM P F(); END_PROGRAM", ""),
        &["recursive", "p.st:2:"],
    );
}
