"""Storm on our PRISM files, and on the same models written for it directly."""

import json
import random

import pytest
import stormpy


def storm(model_file, properties):
    """The result of each named property in the initial state, in exact arithmetic."""
    program = stormpy.parse_prism_program(str(model_file))
    parsed = stormpy.parse_properties(properties, program)
    model = stormpy.build_model[stormpy.Rational](program, parsed)
    first = model.initial_states[0]
    results = {p.get_name(): stormpy.model_checking(model, p)[first] for p in parsed}
    return {name: got if isinstance(got, bool) else float(got) for name, got in results.items()}


def both(faultrig, tmp_path, scenario):
    exported = faultrig("export", scenario, "--to", "prism", "--properties", "m.props")
    assert exported.returncode == 0, exported.stderr
    (tmp_path / "m.prism").write_text(exported.stdout)
    ours = json.loads(faultrig("verify", scenario, "--json").stdout)["properties"]
    theirs = storm(tmp_path / "m.prism", (tmp_path / "m.props").read_text())
    return {"p_" + found["name"].replace("-", "_"): found for found in ours}, theirs


@pytest.mark.parametrize("is_translated", [False, True])
@pytest.mark.parametrize(("name", "fallback"), [("operation", 0.1), ("never-reduced", 0.9)])
def test_storm_agrees_on_bros(faultrig, tmp_path, scenarios, name, fallback, is_translated):
    scenario = scenarios / f"bros/{name}.toml"
    if is_translated:
        (tmp_path / "nets.toml").write_text(faultrig("export", scenario, "--to", "gr-tnces").stdout)
        scenario = "nets.toml"
    ours, theirs = both(faultrig, tmp_path, scenario)
    value = ours.pop("p_falls_back_to_manual")["value"]
    extremes = [theirs.pop(f"p_falls_back_to_manual_{end}") for end in ["min", "max"]]
    assert [value, *extremes] == pytest.approx([fallback] * 3, abs=1e-6)
    assert theirs == {name: found["verdict"] == "pass" for name, found in ours.items()}
    assert all(theirs.values())


def random_model(seed):
    """For each state its actions, and for each of those the twentieths that go to each state."""
    rng = random.Random(seed)
    states = range(rng.randint(4, 12))

    def action():
        targets = rng.sample(states, rng.choice([1, 2, 2, 3]))
        cuts = [0, *sorted(rng.sample(range(1, 20), len(targets) - 1)), 20]
        return {to: high - low for to, low, high in zip(targets, cuts, cuts[1:], strict=False)}

    return [[] if s in (1, 2) else [action() for _ in range(rng.randint(1, 3))] for s in states]


QUERIES = {
    f"{end}_{name}": (f"P{end}=? [{ours}]", f"P{end}=? [{theirs}]")
    for end in ["min", "max"]
    for name, ours, theirs in [
        ("reach", "eventually n.s1", "F s=1"),
        ("until", "(not n.s3) until n.s1", "s!=3 U s=1"),
        ("avoid", "always not n.s2", "G s!=2"),
    ]
}


@pytest.mark.parametrize("seed", range(40))
def test_storm_agrees_on_a_random_model(faultrig, tmp_path, seed):
    model = random_model(seed)
    lines = ["format = 1", "[controller.n]", 'kind = "nces"', 'firing = "single"']
    commands = []
    for state, actions in enumerate(model):
        lines.append(f"places.s{state} = {int(state == 0)}")
        for number, action in enumerate(actions):
            key = f"transition.t{state}_{number}"
            lines.append(f'{key}.from = "s{state}"')
            lines += [
                f'{key}.branch.b{to} = {{ probability = {share / 20}, to = "s{to}" }}'
                for to, share in action.items()
            ]
            updates = " + ".join(f"{share}/20:(s'={to})" for to, share in action.items())
            commands.append(f"[] s={state} -> {updates};")
    lines += ["[property]", *(f'{name}.assert = "{q}"' for name, (q, _) in QUERIES.items())]
    (tmp_path / "s.toml").write_text("\n".join(lines))
    body = "\n".join(commands)
    (tmp_path / "direct.prism").write_text(f"mdp\nmodule m\ns : [0..12] init 0;\n{body}\nendmodule")

    ours, exported = both(faultrig, tmp_path, "s.toml")
    asked = "".join(f'"p_{name}": {query};' for name, (_, query) in QUERIES.items())
    values = {name: found["value"] for name, found in ours.items()}
    assert values == pytest.approx(exported, abs=1e-6)
    assert values == pytest.approx(storm(tmp_path / "direct.prism", asked), abs=1e-6)
