(* The pusher's program for OpenPLC v3, with the addresses of ../benches/openplc.toml. *)
PROGRAM Pusher
    VAR
        at_end AT %IX100.0 : BOOL;
        at_home AT %IX100.1 : BOOL;
        start AT %IX100.2 : BOOL;
        push AT %QX100.0 : BOOL;
        pull AT %QX100.1 : BOOL;
        done AT %QW100 : UINT;
    END_VAR
    (* OpenPLC wants located variables in a block of their own. *)
    VAR
        started : R_TRIG;
    END_VAR

    started(CLK := start);

    IF push THEN
        IF at_end THEN
            push := FALSE;
            pull := TRUE;
        END_IF;
    ELSIF pull THEN
        IF at_home THEN
            pull := FALSE;
            (* A counter, because a pulse of one scan can fall between two polls. *)
            done := done + 1;
        END_IF;
    ELSIF started.Q THEN
        push := TRUE;
    END_IF;
END_PROGRAM

CONFIGURATION Config0
    RESOURCE Res0 ON PLC
        TASK Main(INTERVAL := T#10ms, PRIORITY := 0);
        PROGRAM Cycle WITH Main : Pusher;
    END_RESOURCE
END_CONFIGURATION
