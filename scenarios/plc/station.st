(* A drilling station: feed a piece, clamp it, drill it, and carry it off.
   Every movement has a watchdog. After an alarm the operator presses Reset. *)

TYPE
    Steps : (Idle, Feeding, Clamping, Drilling, Raising, Releasing, Unloading, Returning, Alarm);
    Statistics : STRUCT
        Pieces : UDINT;
        Alarms : ARRAY[1..7] OF UINT;    (* by the step that was late *)
    END_STRUCT;
END_TYPE

(* Late is set when Done has not come within Limit of Active. *)
FUNCTION_BLOCK Watchdog
    VAR_INPUT
        Active, Done : BOOL;
        Limit : TIME;
    END_VAR
    VAR_OUTPUT
        Late : BOOL;
    END_VAR
    VAR
        Timer : TON;
    END_VAR
    Timer(IN := Active AND NOT Done, PT := Limit);
    Late := Timer.Q;
END_FUNCTION_BLOCK

PROGRAM Station
    VAR
        Enable       AT %IX0.0 : BOOL;
        Reset        AT %IX0.1 : BOOL;
        StackEmpty   AT %IX0.2 : BOOL;
        PiecePresent AT %IX0.3 : BOOL;
        FeederHome   AT %IX0.4 : BOOL;
        ClampOpen    AT %IX0.5 : BOOL;
        ClampClosed  AT %IX0.6 : BOOL;
        DrillUp      AT %IX0.7 : BOOL;
        DrillDown    AT %IX1.0 : BOOL;
        DrillReady   AT %IX1.1 : BOOL;
        ArmHome      AT %IX1.2 : BOOL;
        ArmOut       AT %IX1.3 : BOOL;
        Feed         AT %QX0.0 : BOOL;
        Clamp        AT %QX0.1 : BOOL;
        Drill        AT %QX0.2 : BOOL;
        Carry        AT %QX0.3 : BOOL;
        Horn         AT %QX0.4 : BOOL;
    END_VAR
    VAR
        Step : Steps;
        Totals : Statistics;
        Watch : ARRAY[1..7] OF Watchdog;
        Pressed : R_TRIG;
        Settled : TON;
        AllHome : BOOL;
    END_VAR
    VAR_TEMP
        i : INT;
    END_VAR

    Pressed(CLK := Reset);
    Settled(IN := ClampClosed, PT := T#100ms);
    AllHome := FeederHome AND ClampOpen AND DrillUp AND ArmHome;

    CASE Step OF
        Idle:
            IF Enable AND AllHome AND DrillReady AND (PiecePresent OR NOT StackEmpty) THEN
                Step := SEL(PiecePresent, Feeding, Clamping);
            END_IF;
        Feeding:   IF PiecePresent THEN Step := Clamping; END_IF;
        Clamping:  IF Settled.Q THEN Step := Drilling; END_IF;
        Drilling:  IF DrillDown THEN Step := Raising; END_IF;
        Raising:   IF DrillUp THEN Step := Releasing; END_IF;
        Releasing: IF ClampOpen THEN Step := Unloading; END_IF;
        Unloading:
            IF ArmOut THEN
                Totals.Pieces := Totals.Pieces + 1;
                Step := Returning;
            END_IF;
        Returning: IF ArmHome THEN Step := Idle; END_IF;
        Alarm:     IF Pressed.Q AND AllHome THEN Step := Idle; END_IF;
    END_CASE;

    Watch[1](Active := Step = Feeding, Done := PiecePresent, Limit := T#1s);
    Watch[2](Active := Step = Clamping, Done := ClampClosed, Limit := T#800ms);
    Watch[3](Active := Step = Drilling, Done := DrillDown, Limit := T#4s);
    Watch[4](Active := Step = Raising, Done := DrillUp, Limit := T#1s);
    Watch[5](Active := Step = Releasing, Done := ClampOpen, Limit := T#800ms);
    Watch[6](Active := Step = Unloading, Done := ArmOut, Limit := T#2s);
    Watch[7](Active := Step = Returning, Done := ArmHome, Limit := T#1s);
    FOR i := 1 TO 7 DO
        IF Watch[i].Late THEN
            Totals.Alarms[i] := Totals.Alarms[i] + 1;
            Step := Alarm;
        END_IF;
    END_FOR;

    Feed := Step = Feeding;
    (* The piece stays clamped for as long as the drill may be in it. *)
    Clamp := (Step >= Clamping AND Step <= Raising) OR (Clamp AND NOT DrillUp);
    Drill := Step = Drilling;
    Carry := Step = Unloading;
    Horn := Step = Alarm;
END_PROGRAM
