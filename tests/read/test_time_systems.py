"""Epochs and light curves in different time systems."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from read.photometry_files import simulate

from effpost.core.errors import InputError
from effpost.core.inputs.ephemeris import Ephemeris
from effpost.core.inputs.light_curve import LightCurve
from effpost.core.inputs.reconcile import reconcile, time_warnings
from effpost.core.inputs.time_system import stated_offset

OFFSETS = st.sampled_from([0.0, 2454833.0, 2457000.0, 2400000.5, 2450000.0])


def curve_at(start, offset=None, **more):
    return LightCurve(*simulate(start=start), time_offset=offset, **more)


def planet(epoch, offset=None, times=()):
    return Ephemeris(period=3.0, epoch=epoch, duration=2, time_offset=offset, transit_times=times)


@given(OFFSETS, OFFSETS)
def test_stated_systems_are_converted_once(of_curve, of_epoch):
    curve, bjd = curve_at(2458400 - of_curve, of_curve), 2458401.25
    moved = reconcile(curve, planet(bjd - of_epoch, of_epoch, [bjd + 3.01 - of_epoch]))
    assert moved.epoch + of_curve == pytest.approx(bjd, abs=1e-8)
    assert moved.transit_times[0] + of_curve == pytest.approx(bjd + 3.01, abs=1e-8)
    assert reconcile(curve, moved) == moved


def test_a_full_julian_date_states_its_own_system():
    moved = reconcile(curve_at(200, "bkjd"), planet(2455034.0, times=[204.01]))
    assert (moved.epoch, moved.transit_times) == (201.0, (204.01,))
    assert reconcile(curve_at(2455033), planet(201, 2454833)).epoch == 2455034


@pytest.mark.parametrize(
    ("curve", "ephemeris", "words"),
    [
        (curve_at(200), planet(2455034.0), "2454833.*--time-system bkjd"),
        (curve_at(1354), planet(2458355.0), "2457000.*--time-system btjd"),
        (curve_at(1517), planet(2460011.6), "--time-system btjd"),
        (curve_at(2455033), planet(201.0), "2454833.*--epoch-system bkjd"),
        (curve_at(200, "bkjd"), planet(55033.6), "--epoch-system mjd"),
        (curve_at(200, "bkjd"), planet(5034.0), "--epoch-system 2450000"),
        (curve_at(1700), planet(131.0, 2454833), "--time-system btjd"),
        (curve_at(1354, mission="TESS"), planet(131.0, 2454833), "--time-system btjd"),
        (curve_at(0), planet(1e6), "--time-system and --epoch-system"),
    ],
)
def test_a_likely_mismatch_names_the_offset(curve, ephemeris, words):
    with pytest.raises(InputError, match=words):
        reconcile(curve, ephemeris)


@pytest.mark.parametrize(
    ("curve", "ephemeris"),
    [
        (curve_at(1560), planet(131.0, 2454833)),
        (curve_at(1560), planet(131.0)),
        (curve_at(2950, "btjd"), planet(1355.0)),
        (curve_at(0), planet(1.0)),
    ],
)
def test_a_plausible_pair_is_left_alone(curve, ephemeris):
    assert reconcile(curve, reconcile(curve, ephemeris)).epoch == ephemeris.epoch
    assert time_warnings(curve, ephemeris) == ()


def test_times_outside_the_mission_get_a_warning():
    assert "--time-system" in time_warnings(curve_at(115), planet(118.0, 2454833))[0]


@pytest.mark.parametrize(
    ("label", "offset"),
    [
        ("BJD - 2457000, days", 2457000),
        ("Time (BJD−2,454,833)", 2454833),
        ("bjd_tdb_2450000", 2450000),
        ("time_bkjd", 2454833),
        ("MJD", 2400000.5),
        ("Epoch (BJD)", None),
    ],
)
def test_labels(label, offset):
    assert stated_offset(label) == offset
