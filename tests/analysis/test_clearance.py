"""Clearance of sections: the envelope, the three verdicts, what is covered, and the page."""

import hashlib
import io
import os
import re
import shutil
import subprocess
from html import unescape

import numpy as np
import pandas
import pytest

import flutterdb
from flutterdb import DoubtfulWarning, InputError, Section, clear
from flutterdb.model.doubt import Advice, Doubt
from flutterdb.model.envelope import Envelope
from flutterdb.model.modes import MODES

pytestmark = pytest.mark.filterwarnings("ignore::flutterdb.DoubtfulWarning")
SLOW = {"dive_speed": 125, "dive_mach": 0.6}
SECTION = """[si]
chord = 2.0
axis = 0.4
mass = 77.0
static_moment = 7.7
inertia = 18.48
plunge_stiffness = 123200
pitch_stiffness = {}
zeta = 0.01
"""


@pytest.fixture(scope="module")
def close(build):
    return build([0.35, 0.5, 0.6, 0.7], modes=MODES)


@pytest.fixture
def section(si):
    return Section.from_si(**si, zeta=0.01)


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / name for name in ("stiff.toml", "=<b>soft.toml")]
    for path, stiffness in zip(paths, (184800, 90000), strict=True):
        path.write_text(SECTION.format(stiffness))
    return paths


def test_the_envelope_grows_by_15_percent_at_constant_mach_number_and_at_constant_altitude():
    envelope = Envelope(180, 0.86)
    assert envelope.required([0.3, 0.6, 0.86, 0.989, 0.99]) == pytest.approx(
        [117.40, 207, 207, 207, 0], abs=0.01
    )
    assert envelope.corners == pytest.approx([180 / 340.294, 0.989])
    assert (Envelope(180, 0.95).highest_mach, Envelope(300, 1.4).highest_mach) == pytest.approx((1, 1.61))
    # Where the dive Mach number is met at sea level, the points beyond it come from constant altitude alone.
    assert Envelope(250, 0.6).required([0.6, 0.65]) == pytest.approx([234.80, 0.65 * 340.294], abs=0.01)


def test_its_rows_are_flutters_first_loss_against_what_is_required(close, section):
    rows = clear(close, section, **SLOW)
    assert " ".join(rows).startswith(
        "structure mach required equivalent_airspeed margin margin_low frequency_hz mechanism verdict"
    )
    assert rows.mach.tolist() == pytest.approx([0.35, 125 / 340.294, 0.5, 0.6, 0.69])
    assert set(rows.verdict) == {"cleared"}
    row, first = rows.iloc[-1], flutterdb.flutter(close, section, mach=0.69).iloc[0]
    assert (row.equivalent_airspeed, row.frequency_hz) == pytest.approx(
        (first.equivalent_airspeed, first.frequency_hz)
    )
    assert row.margin_low == pytest.approx(first.equivalent_airspeed_low / 143.75 - 1)
    assert (
        row.margin == pytest.approx(first.equivalent_airspeed / 143.75 - 1)
        and row.mechanism == first.mechanism
    )


def test_the_verdict_goes_by_the_speed_and_by_its_low_end(close, section):
    first = flutterdb.flutter(close, section, mach=0.69).iloc[0]
    low, speed = first.equivalent_airspeed_low, first.equivalent_airspeed
    for required, verdict in [
        (0.99 * low, "cleared"),
        ((low + speed) / 2, "undecided"),
        (1.01 * speed, "not cleared"),
    ]:
        row = clear(close, section, dive_speed=required / 1.15, dive_mach=0.6).iloc[-1]
        assert row.verdict == verdict and ("run" in row.advice) == (verdict == "undecided")


def test_mach_numbers_that_the_database_lacks_are_undecided(close, section):
    with pytest.warns(DoubtfulWarning, match=r"(?s)add Mach 0.29 .*add Mach 0.81 "):
        rows = clear(close, section, dive_speed=100, dive_mach=0.7)
    assert rows.query("verdict == 'undecided'").mach.tolist() == pytest.approx([100 / 340.294, 0.805])
    assert rows.verdict.iloc[1:-1].eq("cleared").all()


def test_a_gap_in_mach_number_is_advised_on_once(build, section):
    rows = clear(build([0.35, 0.5, 0.9], method="tsd"), section, **SLOW)
    causes = [advice for advice in rows.advice if "too far apart" in advice]
    assert causes and not any("add values to the study; run this" in advice for advice in causes)


def test_doubtful_and_failed_loads_are_never_cleared(flawed, section):
    rows = clear(flawed, section, dive_speed=105, dive_mach=0.68).set_index("mach")
    assert rows.verdict[0.5] == "cleared" and rows.verdict[0.6:].eq("undecided").all()
    assert "a strong shock" in rows.advice[0.6] and "no convergence" in rows.advice[0.7]


def test_a_doubt_of_one_mode_or_of_the_steady_loads_counts(build, section):
    for where in (np.array([False, True]), np.arange(30)[:, None] < 2):

        def edit(result, mach, k, where=where):
            result.doubt(Doubt("some", "a reason"), where=where)

        rows = clear(build([0.35, 0.5, 0.6, 0.7], edit=edit, method="tsd"), section, **SLOW)
        assert set(rows.verdict) == {"undecided"}


def test_a_doubt_that_says_what_lifts_it_gets_no_other_advice(build, section):
    def edit(result, mach, k):
        result.doubt(Doubt("some", "a reason", Advice.EULER))

    rows = clear(build([0.35, 0.5, 0.6, 0.7], edit=edit, method="tsd"), section, **SLOW)
    assert set(rows.advice) == {"the loads are doubtful: a reason; use the method euler-fitted"}


def test_a_dip_between_the_stored_mach_numbers_is_found(build, section):
    """Pitch loses its damping only while a change in its lift is ahead of one in its moment."""

    def edit(result, mach, k):
        result.q[:, 0, 1] += 40j * k * (mach > 0.55)
        result.q[:, 1, 1] -= 1j * k * np.interp(mach, [0.5, 0.6, 0.7], [0, 8, 32])

    database = build([0.35, 0.5, 0.6, 0.7], edit=edit, method="tsd")
    dense = flutterdb.flutter(database, section, mach=np.linspace(0.55, 0.59, 5)).query("kind == 'flutter'")
    rows = clear(database, section, **SLOW).set_index("mach")
    assert rows.margin[[0.5, 0.6]].min() > 0.3 and rows.verdict[rows.margin.idxmin()] == "not cleared"
    assert rows.equivalent_airspeed.min() == pytest.approx(dense.equivalent_airspeed.min(), rel=0.05)


def test_divergence_and_reversal_are_judged(close, si):
    forward = si | {"static_moment": -7.7, "axis": 0.5, "pitch_stiffness": 60000}
    row = clear(close, Section.from_si(**forward, zeta=0.02), **SLOW).query("mach == 0.6").iloc[0]
    divergence = 60000 / (2 * np.pi / 0.8 * 0.25 * 2.0**2)
    assert (row.kind, row.verdict) == ("divergence", "not cleared")
    assert row.equivalent_airspeed == pytest.approx(np.sqrt(2 * divergence / 1.225), rel=1e-3)

    flap = {"static_moment": 0.0, "inertia": 0.3, "stiffness": 90000}
    balanced = si | {"static_moment": -7.7, "axis": 0.25, "pitch_stiffness": 50000}
    row = clear(close, Section.from_si(**balanced, flap=flap, zeta=0.02), **SLOW).query("mach == 0.6").iloc[0]
    theta = np.arccos(1 - 2 * 0.75)
    lift, moment = 2 * (np.pi - theta + np.sin(theta)), np.sin(theta) * (1 - np.cos(theta)) / 2
    reversal = 50000 * lift / (2 * np.pi / 0.8 * moment * 2.0**2)
    assert (row.kind, row.verdict) == ("reversal", "not cleared") and row.mechanism.startswith("flap + pitch")
    assert row.equivalent_airspeed == pytest.approx(np.sqrt(2 * reversal / 1.225), rel=1e-3)


def test_the_search_starts_at_the_ceiling(build, section):
    def edit(result, mach, k):
        result.q[:, 1, 1] += 30j * k

    database = build([0.5, 0.6], edit=edit, method="tsd")
    row = clear(database, section, ceiling=11000, dive_speed=175, dive_mach=0.52).iloc[0]
    assert (row.kind, row.verdict, row.mechanism) == ("unstable", "not cleared", "pitch (15.9 Hz)")
    assert row.altitude == pytest.approx(11000)


def test_every_condition_and_every_section_of_a_sweep_is_a_case(build, tmp_path):
    database = build([0.35, 0.5, 0.6, 0.7], name="second", into=build([0.35, 0.5, 0.6, 0.7]))
    (file := tmp_path / "s.toml").write_text(
        SECTION.format([184800, 90000]) + "dive_speed = 125\ndive_mach = 0.6"
    )
    rows = clear(database, file)
    assert list(rows)[:4] == ["structure", "airfoil", "pitch_stiffness", "mach"]
    worst = rows.query("mach == 0.6").set_index(["airfoil", "pitch_stiffness"]).verdict
    assert worst.tolist() == ["cleared", "not cleared"] * 2


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "needs a dive speed and a dive Mach number"),
        ({"dive_speed": 125}, "needs a dive speed and a dive Mach number"),
        ({"dive_speed": -1, "dive_mach": 0.6}, "dive_speed must be"),
        ({"dive_speed": 125, "dive_mach": 86}, "must be a Mach number"),
        (SLOW | {"ceiling": 41000}, "in metres"),
        (SLOW | {"workers": 0}, "workers must be"),
    ],
)
def test_bad_arguments_are_named(close, section, keys, cause):
    with pytest.raises(InputError, match=cause):
        clear(close, section, **keys)


def test_a_section_in_ratios_is_refused_and_a_fixed_density_is_not_used(close, textbook, si, section):
    with pytest.raises(InputError, match="SI units"):
        clear(close, textbook, **SLOW)
    fixed = Section.from_si(**si, zeta=0.01, density=0.3)
    assert clear(close, fixed, **SLOW).margin.tolist() == pytest.approx(
        clear(close, section, **SLOW).margin.tolist()
    )


def test_workers_and_a_cluster_give_the_same_rows(close, files):
    import distributed

    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    alone = clear(close, files, workers=1, **SLOW)
    pandas.testing.assert_frame_equal(clear(close, files, workers=2, **SLOW), alone)
    with distributed.Client(processes=False, n_workers=1, **loopback) as client:
        pandas.testing.assert_frame_equal(clear(close, files, client=client, **SLOW), alone)
        given = [flutterdb.read_section(file) for file in files]
        pandas.testing.assert_frame_equal(clear(close, given, client=client, **SLOW), alone)
        with pytest.raises(InputError, match="cannot be read"):
            clear(close, [files[0].with_name("absent.toml")], client=client, **SLOW)


def test_the_commands_status_is_the_worst_verdict(close, files, command):
    envelope = "--dive-speed", 125, "--dive-mach"
    assert command("clear", close.path, files[0], *envelope, 0.6)[0] == 0
    assert command("clear", close.path, files[0], *envelope, 0.7)[0] == 3
    status, text, _ = command("clear", close.path, *files, *envelope, 0.7)
    assert (
        status == 1
        and text.endswith("Not cleared.\n")
        and re.search("least margin is -.*soft, at Mach 0.7", text)
    )
    status, text, _ = command("clear", close.path, *files, *envelope, 0.6, "--format", "csv")
    assert status == 1 and set(pandas.read_csv(io.StringIO(text)).structure) == {"stiff", "'=<b>soft"}
    assert command("clear", close.path, files[0], *envelope, 0.6, "-o", files[0])[0] == 2


@pytest.fixture
def page(build, files, tmp_path):
    database = build([0.35, 0.5, 0.6, 0.7], method="tsd")
    clear(database, files, page=tmp_path / "clearance.html", **SLOW)
    return tmp_path / "clearance.html"


def test_the_page_leads_with_the_verdict_and_has_its_inputs(page, files):
    text = page.read_text()
    first_screen = unescape(text.partition("<h2>")[0])
    assert ">Not cleared<" in first_screen and "=<b>soft, at Mach 0.69" in first_screen
    assert first_screen.count("<img") == 1 and text.count("<img") == 3 and "<b>" not in text
    assert hashlib.sha256(files[1].read_bytes()).hexdigest() in text and "zarr.json" in text
    assert not re.search(r"(src|href)=\"(?!data:|#)", text)


@pytest.mark.integration
def test_a_browser_sorts_the_cases_and_prints_the_page(page, tmp_path):
    flags = (
        "--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update"
    )
    browser = [
        shutil.which("chromium") or "chromium",
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    browser += ["--no-sandbox"] * (os.geteuid() == 0)

    def shown(file, *more):
        return subprocess.run(
            [*browser, *more, file.as_uri()], capture_output=True, text=True, check=True, timeout=90
        )

    # The page's own script is run under its policy, and a second one, which the policy is told of, clicks.
    click = (
        "<script nonce=a>for (n of [1, 2]) document.querySelectorAll('th button')[4].click()</script></body>"
    )
    (clicked := tmp_path / "clicked.html").write_text(
        page.read_text().replace("script-src", "script-src 'nonce-a'").replace("</body>", click)
    )
    first_cases = [
        re.search(r"<tbody>\s*<tr><td>(.*?)<", shown(each, "--dump-dom").stdout)[1]
        for each in (page, clicked)
    ]
    assert first_cases == ["=&lt;b&gt;soft", "stiff"]
    shown(page, f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 4
