"""Mistyped inputs get a warning or a refusal that names the likely slip."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from read.photometry_files import simulate, write_table

import effpost
from effpost import Ephemeris, InputError, LightCurve, Star, read_light_curve
from effpost.core.inputs.measurement import Measurement
from effpost.core.inputs.slips import slip_warnings
from effpost.read.target import from_values

TIME, NOISE, ERROR = simulate(1500)
ORBIT = {"period": 3.3, "epoch": 201.3, "duration": 2.7}
FLUX = NOISE - 1e-3 * (np.abs((TIME - 201.3 + 1.65) % 3.3 - 1.65) < 2.7 / 48)
SUN = {"radius": 1, "mass": 1}


def slips(flux=FLUX, star=SUN, **orbit):
    found = slip_warnings(LightCurve(TIME, flux), Ephemeris(**ORBIT | orbit), Star(**star))
    return {warning.code: warning for warning in found}


@given(st.floats(0, 3.3), st.integers(0, 1499), st.floats(-1, 1))
def test_sound_inputs_draw_nothing_even_with_a_spike(phase, row, spike):
    assert slips() == slips(NOISE + spike * (np.arange(1500) == row), epoch=200 + phase) == {}


def test_a_duration_in_days_or_minutes():
    assert "in days, pass --duration 2.7" in slips(duration=2.7 / 24)["duration_implausible"]
    assert "in minutes, pass --duration 6" in slips(period=40, duration=360)["duration_implausible"]
    with pytest.raises(InputError, match="looks like minutes"):
        slips(duration=162)


@pytest.mark.parametrize("text", ["1,05", "0,95", "4,4", "1,05,0,03", "-0,2", "12,345"])
def test_a_decimal_comma_is_refused(text):
    with pytest.raises(InputError, match="decimal comma"):
        Measurement.of(text, "it")


@pytest.mark.parametrize("text", ["5770,100", "1,0.05", "1,0", "10,1", "0.0,1", "5770,+80,-90"])
def test_a_value_and_its_error_are_not(text):
    assert Measurement.of(text, "it").upper == float(text.split(",")[1])


@pytest.mark.parametrize(
    ("wrong", "unit"),
    [
        ({"radius": 7e5}, "km"),
        ({"mass": 1000}, "Jupiter masses"),
        ({"mass": 2e30}, "kg"),
        ({"teff": 5.7}, "thousands"),
    ],
)
def test_a_star_in_impossible_units(wrong, unit):
    with pytest.raises(InputError, match=f"looks like {unit}"):
        Star(**SUN | wrong)


def test_a_star_in_possible_but_wrong_units():
    assert "Jupiter's" in slips(star={"radius": 9.7, "mass": 1, "logg": 4.44})["star_inconsistent"]
    assert "m/s²" in slips(star=SUN | {"logg": 2.44})["star_inconsistent"]
    assert "solar units" in slips(star={"radius": 109, "mass": 1})["duration_implausible"]


@pytest.mark.parametrize(("shift", "slip"), [(-1.65, "half a period"), (0.5, "half a day")])
def test_a_misplaced_epoch(shift, slip):
    warning = slips(epoch=201.3 + shift)["epoch_misplaced"]
    assert slip in warning and "the epoch is 201.3 " in warning


def test_magnitudes_without_a_header(tmp_path):
    path = write_table(tmp_path / "a.txt", {1: TIME, 2: -2.5 * np.log10(FLUX), 3: ERROR}, " ", header=False)
    assert [warning.code for warning in read_light_curve(path).warnings] == ["flux_unit_assumed"]
    with pytest.raises(InputError, match="--flux-unit mag"):
        from_values(read_light_curve(path), ORBIT, [], SUN)
    curve = from_values(read_light_curve(path, flux_unit="mag"), ORBIT, [], SUN).curve
    np.testing.assert_allclose(curve.flux, FLUX, atol=1e-4)
    assert from_values(read_light_curve(path, flux_unit="relative"), ORBIT, [], SUN)
    assert list(slips(2 - FLUX)) == ["flux_rises"]


def test_a_fit_warns_and_says_what_it_read_and_which_star_it_used(tmp_path):
    path = write_table(tmp_path / "a.csv", {"BKJD": TIME, "Flux": FLUX, "sector": 0 * TIME})
    star = Star(radius="1.1,0.05", mass=1, logg=2.4, source="mine.csv")
    result = effpost.fit(read_light_curve(path), Ephemeris(**ORBIT), star, n_eff=200)
    assert "star_inconsistent" in [warning.code for warning in result.warnings]
    assert "Star (mine.csv): radius 1.1 +/- 0.05, mass 1, log g 2.4" in repr(result)
    assert "Read: band TESS; time column BKJD in BKJD (BJD - 2454833), flux column Flux" in repr(result)
    assert effpost.reweight(result).summary()["inputs"] == result.summary()["inputs"]


def test_half_a_period_is_noticed_at_an_snr_of_12(data):
    curve, orbit = read_light_curve(data / "faults/clean.csv"), ORBIT | {"epoch": 2457741.3 + 1.65}
    assert [w.code for w in slip_warnings(curve, Ephemeris(**orbit), Star(**SUN))] == ["epoch_misplaced"]
