"""The HTML report in Chromium."""

import json
import shutil
import socket

import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
FAILURE = "#verdicts .property:has(.verdict:text-is('fail'))"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the report that some JSON names. Any complaint or request fails the test."""
    page, troubles = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(error.stack))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: sent.is_navigation_request() or troubles.append(sent.url))

    def open_report(printed):
        page.goto((tmp_path / json.loads(printed)["report"]).as_uri())
        return page

    yield open_report
    page.close()
    assert troubles == []


def lanes(page):
    names, values = (page.locator(f".lane {part}").all_inner_texts() for part in [".name", "code"])
    return dict(zip(names, values, strict=True))


def explore_a_failure(page):
    """Gives the cursor and the lanes at the failure, after using every control."""
    page.keyboard.press("ArrowLeft")
    before = page.inner_text("#cursor")
    page.click(FAILURE)
    at_failure = page.inner_text("#cursor"), lanes(page)
    assert at_failure[0] != before
    for title in ["Show the whole run", "Zoom in", "Zoom out"]:
        page.get_by_title(title).click()
    page.click("#timeline canvas", position={"x": 200, "y": 10})
    assert page.inner_text("#cursor") != at_failure[0]
    page.click("#steps tr")
    for _ in range(2):
        page.get_by_title("Play or pause").click()
    for part in page.locator(".part").all()[:2]:
        part.click()
    return at_failure


def test_a_run_opens_on_its_failure_and_the_cylinder_follows_the_cursor(
    faultrig, opened, scenarios
):
    arguments = ["--set", "plant.pusher.stroke=400ms", "--out", "out", "--json"]
    page = opened(faultrig("run", scenarios / "pusher.toml", *arguments).stdout)
    assert page.inner_text("#cursor").startswith("2s,")
    assert page.inner_text(".part.faulty .faults") == "end-sensor-stuck"
    cursor, values = explore_a_failure(page)
    assert cursor.startswith("2s,")
    assert values == {"cycle.start": "", "cycle.done": "", "active(end-sensor-stuck)": "true"}
    # The stroke is from 1 s to 1.4 s, and 50 units long.
    end_ms = json.loads(page.inner_text("#data"))["result"]["end_ns"] / 1e6
    for ms, units in [(900, 0), (1100, 12.5), (1300, 37.5), (1500, 50)]:
        page.fill("input[type=range]", f"{ms / end_ms:.9f}".rstrip("0"))
        assert page.get_attribute(".piston", "transform") == f"translate({units:.1f})"


def test_the_line_has_its_messages_pieces_latencies_and_utilisation(faultrig, opened, scenarios):
    path = scenarios / "festo-enas/dr1-down.toml"
    page = opened(faultrig("run", path, "--out", "out", "--json").stdout)
    assert page.inner_text("#cursor").startswith("25s,")
    assert "possible_reconfigure(Policy2)" in page.text_content("#messages")
    assert page.locator(".station .part b").all_inner_texts()[:3] == [
        "feeder",
        "converter",
        "tester",
    ]
    assert page.locator(".spot.full").count() > 0
    assert "piece-cycle" in page.inner_text("#latency")
    assert "dr2" in page.inner_text("#utilisation")
    page.fill("input[list]", "dr1.broken")
    page.keyboard.press("Enter")
    assert lanes(page)["dr1.broken"] == "true"


def test_a_campaign_shows_its_smallest_failure_and_its_coverage(faultrig, opened, scenarios):
    path = scenarios / "plc/station-with-a-bug.toml"
    page = opened(faultrig("campaign", path, "--runs", 300, "--out", "out", "--json").stdout)
    _, values = explore_a_failure(page)
    assert (values["drill.lowered"], values["clamp.position"]) == ("true", "moving")
    assert "5 of 5" in page.inner_text("#coverage")


def test_a_verification_shows_its_counterexample_step_by_step(faultrig, opened, scenarios):
    path = scenarios / "known-bad/crossing-requests.toml"
    page = opened(faultrig("verify", path, "--out", "out", "--json").stdout)
    _, values = explore_a_failure(page)
    assert (values["festo.mode"], values["enas.mode"]) == ("Light1", "Policy3")
    assert "festo sends request(Light1)" in page.inner_text("#steps")


def test_a_hardware_run_shows_its_failure_and_its_latencies(hil, opened, scenarios, tmp_path):
    """The controller polls, and keeps its outputs at 0, so the pusher never moves."""
    bench = (scenarios / "benches/openplc.toml").read_text().splitlines()
    bench = ['address = "127.0.0.1:0"' if line.startswith("address") else line for line in bench]
    rig = hil(scenarios / "pusher.toml", "\n".join(bench), "--out", "out", "--set", "duration=3s",
              "--set", "property.moves.assert=always[1s, 3s] pusher.moving")  # fmt: skip
    port = int(next(line for line in rig.stderr if "first request" in line).rsplit(":", 1)[1])
    poll = [
        "0001 0000 0006 01 02 0000 0003",
        "0002 0000 0008 01 0f 0000 0002 01 00",
        "0003 0000 0006 01 06 0000 0000",
    ]
    with socket.create_connection(("127.0.0.1", port)) as client:
        while rig.poll() is None:
            try:
                for request in poll:
                    client.sendall(bytes.fromhex(request))
                    client.recv(64)
            except OSError:
                break
    page = opened(rig.communicate(timeout=60)[0])
    explore_a_failure(page)
    assert "cycle-lateness" in page.inner_text("#latency")


def test_a_checked_trace_has_a_timeline(faultrig, opened, tmp_path):
    (tmp_path / "log.csv").write_text("time;level;mode\n0;-1,5;Fill\n1;2,5;Hold\n2;7,25;Spill\n")
    (tmp_path / "p.toml").write_text('format = 1\nproperty.low.assert = "always level < 5"')
    ran = faultrig("check", "log.csv", "--properties", "p.toml", "--out", "out", "--json")
    page = opened(ran.stdout)
    assert explore_a_failure(page)[1] == {"level": "7.25"}


def test_names_stay_text(faultrig, opened, tmp_path):
    name = "<script>alert(1)</script><img src=x onerror=alert(2)><!--"
    (tmp_path / "s.toml").write_text(
        f"""format = 1
        name = "{name}"
        plant."{name}" = {{ kind = "cylinder" }}
        fault."{name}" = {{ target = "{name}", kind = "down", at = "1s" }}
        property."{name}".assert = "always `{name}`.ok"
        """
    )
    page = opened(faultrig("run", "s.toml", "--out", "out", "--json").stdout)
    shown = [page.inner_text(where) for where in ["h1", ".property b", ".part b", ".part .faults"]]
    assert shown == [name] * 4
    assert page.locator("script").count() == 2
    assert page.locator("img").count() == 0


def test_a_million_steps_are_all_there(faultrig, opened, tmp_path):
    (tmp_path / "s.toml").write_text(
        """format = 1
        duration = "1000s"
        controller.n = { kind = "nces", places.p = 0, transition.t = { to = "p", after = "1ms" } }
        property.few.assert = "always n.p < 999990"
        """
    )
    page = opened(faultrig("run", "s.toml", "--out", "out", "--trace", "vcd", "--json").stdout)
    cursor, values = explore_a_failure(page)
    assert (cursor, values) == ("999.99s, step 999,990 of 1,000,000", {"n.p": "999990"})
