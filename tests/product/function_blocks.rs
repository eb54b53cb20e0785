//! IEC 61499 applications.

use faultrig::{Loader, Scenario, Verdict, Verifier};
use proptest::prelude::*;

use crate::harness::{
    Folder, assert_refused, cases, changes, fires, load_with, mutants, number, project, sets,
};

const SYSTEM: &str = include_str!("../../scenarios/function-blocks/Pusher.sys");
const STROKE: &str = include_str!("../../scenarios/function-blocks/Stroke.fbt");
const PART: &str = "controller.a = { kind = 'iec61499', file = 'a.sys' }\n";

/// Blocks such as `Name:Type PIN=value`, then connections of events, of data and of adapters such as `A.EO>B.EI`.
fn network(blocks: &[&str], connections: [&str; 3]) -> String {
    let block = |block: &&str| {
        let mut words = block.split(' ');
        let (name, ty) = words.next().unwrap().split_once(':').unwrap();
        let parameters: String = words
            .filter_map(|word| word.split_once('='))
            .map(|(pin, value)| format!("<Parameter Name='{pin}' Value='{value}'/>"))
            .collect();
        format!(
            "<{0} Name='{name}' Type='{ty}'>{parameters}</{0}>",
            if ty.starts_with("Sub") { "SubApp" } else { "FB" }
        )
    };
    let group = |(kind, list): (&str, &str)| {
        let each: String = list
            .split(' ')
            .filter_map(|one| one.split_once('>'))
            .map(|(from, to)| format!("<Connection Source='{from}' Destination='{to}'/>"))
            .collect();
        format!("<{kind}Connections>{each}</{kind}Connections>")
    };
    blocks
        .iter()
        .map(block)
        .chain(["Event", "Data", "Adapter"].into_iter().zip(connections).map(group))
        .collect()
}

fn application(network: &str, types: &[(&str, &str)], more: &str) -> Result<Scenario, String> {
    let system = format!(
        "<System Name='S'><Application Name='A'><SubAppNetwork>{network}</SubAppNetwork></Application></System>"
    );
    load_with(&[&[("a.sys", &*system)], types].concat(), &format!("{PART}{more}"))
}

/// `EI` with `X` in, and `EO` with `Y` out.
fn interface(ty: &str) -> String {
    format!(
        "<InterfaceList><EventInputs><Event Name='EI'><With Var='X'/></Event><Event Name='BARE'/></EventInputs><EventOutputs><Event Name='EO'><With Var='Y'/></Event></EventOutputs>
        <InputVars><VarDeclaration Name='X' Type='{ty}'/></InputVars><OutputVars><VarDeclaration Name='Y' Type='{ty}'/></OutputVars></InterfaceList>"
    )
}

fn basic(ty: &str, condition: &str, algorithm: &str) -> String {
    format!(
        "<?xml version='1.0'?>\r\n<!DOCTYPE FBType SYSTEM 'http://127.0.0.1:9/LibraryElement.dtd'>\r\n<FBType Name='T'>{}<BasicFB><ECC><ECState Name='A'/><ECState Name='B'><ECAction Algorithm='Do' Output='EO'/></ECState>
        <ECTransition Source='A' Destination='B' Condition='{condition}'/><ECTransition Source='B' Destination='A' Condition='1'/></ECC>\r\n<Algorithm Name='Do'>{algorithm}</Algorithm></BasicFB></FBType>",
        interface(ty)
    )
}

#[test]
fn the_shipped_application_counts_its_strokes_and_is_proved_with_a_jam() {
    let path = project("scenarios/function-blocks/pusher.toml");
    let outcome = Loader::new().load(&path).unwrap().run(0).unwrap();
    // Beats at 2, 4, 6 and 8 s. Events from within count at the pins that they come to.
    assert_eq!(
        ["app.Strokes.CV", "app.Control.GO", "app.watchdog.eo"]
            .map(|signal| number(&outcome, signal)),
        [4, 4, 0]
    );
    let scenario = Loader::new().set("explore.faults=['pusher-jams']").load(&path).unwrap();
    let proof = Verifier::new().horizon("5s".parse().unwrap()).run(&scenario).unwrap();
    assert_eq!(proof.verdict("turns-or-gives-up"), Some(Verdict::Pass));
}

#[test]
fn every_spelling_of_a_condition_and_of_an_algorithm_means_the_same() {
    let conditions = [
        "EI[X &lt; 5]",
        "EI [X &amp;lt; 5]",
        "EI&amp;X &lt; 5",
        "ei AND X &lt; 5",
        "[X &lt; 5 AND Y &lt;&gt; X]",
        "X &lt; 5 AND Y &lt;&gt; X",
    ];
    let algorithms = [
        "<ST Text='Y := X;'/>",
        "<ST Text='// copy&#10;IF X &amp;gt; 0 THEN Y := X; END_IF'/>",
        "<ST Text='// copy\r\nY := X'/>",
        "<ST><![CDATA[ALGORITHM Do\r\nVAR_TEMP t : INT; END_VAR t := X; IF t < 9 THEN Y := t; END_IF\r\nEND_ALGORITHM]]></ST>",
        "<ST>Y := MIN(X, 9);</ST>",
        "<ST><![CDATA[ALGORITHM Do IN ST: Y := X; END_ALGORITHM]]></ST>",
    ];
    for (condition, algorithm) in conditions.into_iter().zip(algorithms) {
        let stimuli = sets("a.B.X", "1s=3 3s=7 5s=4") + &fires("a.B.EI", "2s 4s 6s");
        let scenario = application(
            &network(&["B:T"], [""; 3]),
            &[("lib/T.fbt", &basic("INT", condition, algorithm))],
            &stimuli,
        )
        .unwrap();
        assert_eq!(changes(&scenario, 0, "a.B.Y"), "2s=3 6s=4", "{condition}");
    }
}

#[test]
fn events_wait_their_turn() {
    // Depth first, the set would come before the reset.
    let blocks = network(
        &["Split:E_SPLIT", "Far:E_MERGE", "Latch:E_SR"],
        ["Split.EO1>Far.EI1 Far.EO>Latch.S Split.EO2>Latch.R", "", ""],
    );
    assert_eq!(
        changes(&application(&blocks, &[], &fires("a.Split.EI", "1s")).unwrap(), 0, "a.Latch.Q"),
        "1s=true"
    );
}

#[test]
fn another_part_gets_each_event_in_order_with_the_data_of_its_moment() {
    let block = basic("INT", "EI", "<ST>Y := Y + 1;</ST>").replace(
        "</ECState>",
        "<ECAction Algorithm='Do' Output='EO'/><ECAction Algorithm='Do'/></ECState>",
    );
    let listener = "wire = { 'n.e' = 'a.B.EO', 'n.one' = 'a.B.Y == 1', 'n.two' = 'a.B.Y == 2' }
        controller.n = { kind = 'nces', inputs = { e = 'event', one = 'condition', two = 'condition' }, places.p = 0, transition = { t = { to = 'p', on = 'e', if = 'one' }, u = { from = 'p', on = 'e', if = 'two' } } }\n";
    let scenario = application(
        &network(&["B:T"], [""; 3]),
        &[("T.fbt", &block)],
        &(listener.to_owned() + &fires("a.B.EI", "1s")),
    )
    .unwrap();
    assert_eq!(["n.u", "a.B.Y"].map(|signal| changes(&scenario, 0, signal)), ["1s=1", "1s=3"]);
}

#[test]
fn generic_types_do_not_depend_on_the_order_of_the_blocks() {
    let mut blocks = ["M:F_MUL IN2=10", "Sum:F_ADD IN2=REAL#0.25"];
    for _ in 0..2 {
        let both = network(&blocks, ["Sum.CNF>M.REQ", "Sum.OUT>Sum.IN1 Sum.OUT>M.IN1", ""]);
        assert_eq!(
            changes(&application(&both, &[], &fires("a.Sum.REQ", "1s 2s")).unwrap(), 0, "a.M.OUT"),
            "1s=2.5 2s=5"
        );
        blocks.reverse();
    }
    assert_refused(
        application(&network(&["M:F_MOVE IN=2.7", "C:E_CTU"], ["", "M.OUT>C.PV", ""]), &[], ""),
        &["`M.OUT` is `LREAL`, but `C.PV` is `UINT`"],
    );
}

#[test]
fn a_composite_samples_its_inputs_and_a_subapplication_does_not() {
    let inner =
        network(&["Copy:T"], ["EI>Copy.EI BARE>Copy.EI Copy.EO>EO", "X>Copy.X Copy.Y>Y", ""]);
    let types = [
        ("T.fbt", basic("INT", "EI", "<ST>Y := X;</ST>")),
        (
            "Comp.fbt",
            format!(
                "<FBType Name='Comp'>{}<FBNetwork>{inner}</FBNetwork></FBType>",
                interface("INT")
            ),
        ),
        (
            "Sub.sub",
            format!(
                "<SubAppType Name='Sub'>{}<SubAppNetwork>{inner}</SubAppNetwork></SubAppType>",
                interface("INT")
            ),
        ),
    ];
    for (ty, expected) in [("Comp", "3s=7"), ("Sub", "2s=7")] {
        let blocks = network(
            &[&format!("B:{ty}"), "After:F_ADD IN2=1"],
            ["B.EO>After.REQ", "B.Y>After.IN1", ""],
        );
        let stimuli = sets("a.B.X", "1s=7") + &fires("a.B.BARE", "2s") + &fires("a.B.EI", "3s");
        let scenario =
            application(&blocks, &types.each_ref().map(|(name, text)| (*name, &**text)), &stimuli)
                .unwrap();
        assert_eq!(changes(&scenario, 0, "a.B.Y"), expected);
        assert_eq!(number(&scenario.run(0).unwrap(), "a.After.OUT"), 8);
    }
}

#[test]
fn structures_travel_whole_and_adapters_carry_events_both_ways() {
    let holder = |group: &str, chart: &str, code: &str| {
        format!(
            "<FBType><InterfaceList><EventInputs><Event Name='GO'/></EventInputs><{group}><AdapterDeclaration Name='p' Type='Ask'/></{group}></InterfaceList>
            <BasicFB><ECC><ECState Name='A'/>{chart}<ECTransition Source='B' Destination='A' Condition='1'/></ECC><Algorithm Name='Do'><ST>{code}</ST></Algorithm></BasicFB></FBType>"
        )
    };
    let chart = |on, output| {
        format!(
            "<ECState Name='B'><ECAction Algorithm='Do' Output='{output}'/></ECState><ECTransition Source='A' Destination='B' Condition='{on}'/>"
        )
    };
    let types = [
        ("Pair.dtp", "<DataType Name='Pair'><StructuredType><VarDeclaration Name='n' Type='INT' InitialValue='3'/><VarDeclaration Name='v' Type='INT' ArraySize='2' InitialValue='[1, 2]'/></StructuredType></DataType>".to_owned()),
        ("Ask.adp", format!("<AdapterType Name='Ask'>{}</AdapterType>", interface("pkg::Pair"))),
        ("Client.fbt", holder("Sockets", &chart("GO", "p.EI"), "p.X.v[1] := 20;")),
        ("Server.fbt", holder("Plugs", &chart("p.EI", "p.EO"), "p.Y := p.X; p.Y.n := p.X.n + p.X.v[0] + p.X.v[1];")),
    ];
    let scenario = application(
        &network(&["C:Client", "S:Server"], ["", "", "S.p>C.p"]),
        &types.each_ref().map(|(name, text)| (*name, &**text)),
        &fires("a.C.GO", "1s"),
    )
    .unwrap();
    assert_eq!(
        ["a.C.p.Y.n", "a.C.p.Y.v.1", "a.C.p.EO"].map(|signal| changes(&scenario, 0, signal)),
        ["1s=24", "1s=20", "1s=1"]
    );
}

#[test]
fn the_built_in_blocks_behave_as_the_standard_describes() {
    for (block, events, signal, expected) in [
        ("E_DELAY DT=T#1500ms", "START START - START STOP", "EO", "2.5s=1"),
        ("E_RDELAY DT=T#1500ms", "START START", "EO", "3.5s=1"),
        ("E_CYCLE DT=T#700ms", "START START STOP", "EO", "1.7s=1 2.4s=2"),
        ("E_TRAIN DT=T#100ms N=3", "START", "CV", "1.2s=1 1.3s=2"),
        ("E_REND", "EI1 EI1 EI2 EI2 R EI1 EI2", "EO", "3s=1 7s=2"),
        ("E_SR", "R S S R", "EO", "2s=1 4s=2"),
        ("E_T_FF", "CLK CLK", "Q", "1s=true 2s=false"),
        ("E_R_TRIG QI=1", "EI EI", "EO", "1s=1"),
        ("E_SELECT G=1", "EI0 EI1", "EO", "2s=1"),
        ("E_SWITCH", "EI", "EO0", "1s=1"),
        ("E_DEMUX K=2", "EI", "EO2", "1s=1"),
        ("E_CTD PV=2", "CD LD CD CD CD", "CV", "2s=2 3s=1 4s=0"),
        ("E_CTUD PV=2", "CU CU CD LD R", "QU", "2s=true 3s=false 4s=true 5s=false"),
        ("F_LIMIT MN=1 IN=INT#9 MX=4", "REQ", "OUT", "1s=4"),
        ("F_SQRT IN=2", "REQ", "OUT", "1s=1.4142135623730951"),
        ("F_MUL IN1=T#1s IN2=2", "REQ", "OUT", "1s=2000"),
        ("F_INT_TO_USINT IN=-1", "REQ", "OUT", "1s=255"),
        ("QX QI=1 OUT=1", "REQ INIT REQ", "FIELD", "3s=true"),
    ] {
        let stimuli: String = (1..)
            .zip(events.split(' '))
            .filter(|(_, event)| *event != "-")
            .map(|(at, event)| fires(&format!("a.B.{event}"), &format!("{at}s")))
            .collect();
        let scenario =
            application(&network(&[&format!("B:{block}")], [""; 3]), &[], &stimuli).unwrap();
        assert_eq!(changes(&scenario, 0, &format!("a.B.{signal}")), expected, "{block}");
    }
}

#[test]
fn a_resource_starts_the_application_and_does_so_again_after_a_crash() {
    let system = format!(
        "<System><Application Name='A'><SubAppNetwork>{}</SubAppNetwork></Application><Device><Resource><FBNetwork>{}</FBNetwork></Resource></Device></System>",
        network(&["In:IX QI=1"], [""; 3]),
        network(&[], ["START.COLD>A.In.INIT", "", ""])
    );
    let more = format!(
        "{PART}fault.f = {{ target = 'a', kind = 'crash', at = '2s', for = '2s' }}\n{}",
        sets("a.In.FIELD", "1s=true 3s=false 5s=true")
    );
    let scenario = load_with(&[("a.sys", &system)], &more).unwrap();
    assert_eq!(
        ["a.In.INITO", "a.In.IND"].map(|signal| changes(&scenario, 0, signal)),
        ["0s=1 4s=2", "1s=1 5s=2"]
    );
}

#[test]
fn what_cannot_be_run_is_named_but_only_when_it_is_used() {
    let types = [
        ("Cpp.fbt", basic("INT", "EI", "<Other Language='C++' Text='y = x;'/>")),
        ("PUBLISH_1.fbt", format!("<FBType Name='PUBLISH_1'>{}</FBType>", interface("INT"))),
        ("Torn.fbt", "<FBType><InterfaceList>".into()),
        ("Wrong.fbt", basic("INT", "EI", "<ST><![CDATA[Y := X;\nY := TRUE;]]></ST>")),
        ("Zero.fbt", basic("INT", "EI", "<ST><![CDATA[Y := 1 / X;]]></ST>")),
        (
            "Own.fbt",
            format!(
                "<FBType><FBNetwork>{}</FBNetwork></FBType>",
                network(&["A:Own", "B:Own"], [""; 3])
            ),
        ),
        ("one/Twin.fbt", basic("INT", "EI", "<ST/>")),
        ("two/Twin.fbt", basic("BOOL", "EI", "<ST/>")),
    ];
    let load = |blocks: &[&str], connections| {
        application(
            &network(blocks, connections),
            &types.each_ref().map(|(name, text)| (*name, &**text)),
            &fires("a.B.EI", "1s"),
        )
    };
    assert!(load(&["B:E_SPLIT"], [""; 3]).unwrap().run(0).unwrap().ok());
    for (block, words) in [
        ("B:E_SPLITT", ["unknown type `E_SPLITT`", "did you mean `E_SPLIT`?"]),
        ("B:Cpp", ["`Do` is written in C++", "Cpp.fbt:"]),
        ("B:PUBLISH_1", ["`PUBLISH_1` is a service block", "a.sys:"]),
        ("B:Torn", ["never closed", "Torn.fbt:"]),
        ("B:Wrong", ["this is `BOOL`, but `INT` is needed", "Wrong.fbt:7:"]),
        ("B:Zero", ["division by zero", "Zero.fbt:6:"]),
        ("B:Own", ["contains itself", "Own.fbt:"]),
        ("B:Twin", ["two different files", "two/Twin.fbt"]),
        ("B:F_ADD", ["generic pins of `B`", "a.sys:"]),
        ("B:E_PERMIT PERMT=1", ["unknown pin `PERMT`", "did you mean `PERMIT`?"]),
    ] {
        assert_refused(load(&[block], [""; 3]), &words);
    }
    assert_refused(
        load(&["B:E_PERMIT", "C:E_CTU"], ["", "C.CV>B.PERMIT", ""]),
        &["`C.CV` is `UINT`, but `B.PERMIT` is `BOOL`"],
    );
    assert_refused(load(&["B:E_PERMIT PERMIT=1"], ["B.EO>B.EI", "", ""]), &["endless loop"]);
}

#[test]
fn a_replay_finds_the_types_from_any_folder() {
    let folder = Folder::new();
    folder.write("app/a.sys", SYSTEM);
    folder.write("types/deep/Stroke.fbt", STROKE);
    folder.write(
        "app/s.toml",
        format!(
            "format = 1\nduration = '3s'\n{PART}property.p.assert = 'always not a.Control.Extend'"
        ),
    );
    folder
        .faultrig(&[
            "run",
            "app/s.toml",
            "--set",
            "controller.a.types=['types']",
            "--out",
            "far/away",
        ])
        .assert_ends(1, &[]);
    let replay = Loader::new().load(folder.path().join("far/away/s.replay.toml")).unwrap();
    assert_eq!(replay.run(0).unwrap().verdict("p"), Some(Verdict::Fail));
}

proptest! {
    #![proptest_config(cases(1_000))]

    #[test]
    fn mutant_files_run_or_are_refused_at_some_place((system, stroke) in prop_oneof![(mutants(SYSTEM), Just(STROKE.to_owned())), (Just(SYSTEM.to_owned()), mutants(STROKE))]) {
        let loaded = load_with(&[("a.sys", &system), ("Stroke.fbt", &stroke)], &format!("duration = '3s'\n{PART}"));
        if let Err(error) = loaded.and_then(|scenario| scenario.run(0).map_err(|error| error.to_string())) {
            prop_assert!(error.contains("-->"), "{error}");
        }
    }
}
