import warnings

import numpy as np
import pytest

import flutterdb
from flutterdb import InputError
from flutterdb.model.doubt import Doubt

K = np.geomspace(0.05, 1, 8)
SCRIPT = "<script>$x^$</script>"


@pytest.fixture(scope="module")
def base(build):
    return build([0.5, 0.6, 0.7], K)


def test_a_planted_difference_is_listed_first(base, build, tmp_path, textbook):
    def edit(result, mach, k):
        if mach == 0.6:
            result.q[3, 1, 1] += 0.2 * abs(result.q[3, 0, 1])
            result.doubt(Doubt("some", "a reason"))

    other = build([0.3, 0.6, 0.7], K, edit=edit, method="tsd", name=SCRIPT)
    rows = flutterdb.compare([base, other.path], tmp_path / "page.html", textbook)
    first = rows.iloc[0]
    assert (first["mach"], first["mode"], first["load"], first["status"]) == (0.6, "pitch", "cm", "doubtful")
    assert (first["k"], first["difference"]) == pytest.approx((K[3], 0.2), rel=1e-5)
    assert set(rows["mach"]) == {0.6, 0.7} and rows["difference"][1:].max() < 1e-5
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "20.0%" in page
    for title in ("Flutter boundaries", "Q against Mach number", "Q against k", "Steady pressures"):
        assert f'<img alt="{title}" src="data:' in page


def test_each_flutter_speed_is_given_at_the_mach_numbers_in_common(base, build, si, command, tmp_path):
    def edit(result, mach, k):
        result.q *= 1.21

    other = build([0.6], K, edit=edit)
    keys = "\n".join(f"{key} = {value}" for key, value in si.items())
    (file := tmp_path / "si.toml").write_text(f"[si]\n{keys}\ndensity = 1.0")
    lines = command("compare", base.path, other.path, "--section", file, "-o", tmp_path / "page.html")[1]
    for database, line in zip((base, other), lines.splitlines()[1:3], strict=True):
        with warnings.catch_warnings(action="ignore"):
            first = flutterdb.flutter(database, flutterdb.read_section(file), mach=0.6).iloc[0]
        assert "at Mach 0.6 " in line and f"flutter at {first.equivalent_airspeed:.0f} m/s EAS" in line
        assert "at 0°" not in line
    assert "equivalent airspeed in m/s" in (tmp_path / "page.html").read_text("utf-8")


def test_another_axis_is_moved_and_another_hinge_is_left_out(build, plate, tmp_path):
    other = build([0.5, 0.7], plate.table().k, ("plunge", "pitch", "flap"), axis=0.4, hinge=0.8)
    rows = flutterdb.compare([plate, other], tmp_path / "page.html")
    assert set(rows["mode"]) == {"plunge", "pitch"} and rows["difference"].max() < 1e-5
    assert "do not both have the same flap" in (tmp_path / "page.html").read_text("utf-8")


def test_tables_pair_by_airfoil(build, command, tmp_path):
    one = build([0.5], K, name="b", into=build([0.5], K, name="a"))
    two = build([0.5], K, name="c", into=build([0.5], K, name="b"))
    status, out, _ = command("compare", one.path, two.path, "-o", tmp_path / "page.html")
    assert status == 0 and "0.0%" in out and "of b at 0°" in out
    with pytest.raises(InputError, match="no airfoil and condition in common"):
        flutterdb.compare([one, build([0.5], K, name="d")], tmp_path / "none.html")
    assert not (tmp_path / "none.html").exists()


def test_tables_that_do_not_overlap_say_so(base, build, tmp_path):
    assert flutterdb.compare([base, build([0.2, 0.3], K)], tmp_path / "page.html").empty
    assert "has no value at any mode" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("count", [1, 7])
def test_too_few_or_too_many_are_refused(base, command, tmp_path, count):
    status, _, err = command("compare", *[base.path] * count, "-o", tmp_path / "page.html")
    assert status == 2 and "from 2 to 6 databases" in err
