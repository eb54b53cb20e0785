(* Sends a cylinder out once, and gives up if it has not arrived after 500 ms. *)
PROGRAM Push
    VAR_INPUT AtEnd : BOOL; END_VAR
    VAR_OUTPUT Extend, Alarm : BOOL; END_VAR
    VAR Late : TON; END_VAR

    Late(IN := NOT AtEnd AND NOT Alarm, PT := T#500ms);
    Alarm := Alarm OR Late.Q;
    Extend := NOT Alarm;
END_PROGRAM
