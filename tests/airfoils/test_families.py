import numpy as np
import pytest

from flutterdb import InputError, read_airfoil


@pytest.mark.parametrize(
    ("name", "thickness", "camber"),
    [
        ("flat", 0, 0),
        ("biconvex7.5", 0.075, 0),
        ("naca0012", 0.12, 0),
        ("NACA 2412", 0.12, 0.02),
        ("naca23012", 0.12, 0.0184),
        ("naca64A006", 0.06, 0),
    ],
)
def test_thickness_and_camber(name, thickness, camber):
    airfoil = read_airfoil(name)
    assert (airfoil.thickness, airfoil.camber) == pytest.approx((thickness, camber), abs=5e-4)


def test_naca_2412_has_its_published_ordinates():
    published = [[0.0413, 0.0788, 0.0518], [-0.0301, -0.0412, -0.0214]]
    assert read_airfoil("naca2412").ordinates(np.array([0.05, 0.3, 0.7])) == pytest.approx(
        np.array(published), abs=2e-4
    )


def test_a_biconvex_section_is_a_circular_arc():
    arc, radius = read_airfoil("biconvex20"), (0.25 + 0.01) / 0.2
    assert np.hypot(arc.x - 0.5, arc.upper + radius - 0.1) == pytest.approx(radius)


def test_the_64a_fit_is_within_2e_4_of_the_ordinates(data):
    x, y = np.loadtxt(data / "airfoils/naca64a010.dat", skiprows=1).T
    assert read_airfoil("naca64a010").ordinates(x)[0] == pytest.approx(np.abs(y), abs=2e-4)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("naca2012", "place of its camber"),
        ("naca23112", "mean lines"),
        ("biconvex80", "thicker"),
        ("naca64a210", "built-in"),
    ],
)
def test_what_no_family_has_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        read_airfoil(name)
