import numpy as np
import pytest
from geometry.tiny_site import PLACES, degrees

from telefate.geometry.distance import LocalMap, distance_m

EQUATORIAL_DEGREE_M = 6_378_137 * np.pi / 180


def test_distances_match_the_wgs84_constants():
    assert distance_m(0, 0, 0, 1) == pytest.approx(EQUATORIAL_DEGREE_M, abs=1e-6)
    assert distance_m(0, 179.5, 0, -179.5) == pytest.approx(EQUATORIAL_DEGREE_M, abs=1e-6)
    assert distance_m(0, 33, 90, 0) == pytest.approx(10_001_965.729, abs=1e-3)


def test_a_short_step_east_at_70_north_follows_the_parallel():
    flattening, lat = 1 / 298.257223563, np.radians(70)
    shrink = np.cos(lat) / np.sqrt(1 - flattening * (2 - flattening) * np.sin(lat) ** 2)
    assert distance_m(70, 0, 70, 0.01) == pytest.approx(EQUATORIAL_DEGREE_M * shrink / 100)


def test_distances_broadcast_and_keep_missing_positions_missing():
    table = distance_m(0, [[0], [1]], 0, [0, 2, np.nan])
    np.testing.assert_allclose(table / EQUATORIAL_DEGREE_M, [[0, 2, np.nan], [1, 1, np.nan]])
    assert distance_m([], [], 0, 0).shape == (0,)
    assert distance_m([0], [0], 0, 1).shape == (1,)


@pytest.mark.parametrize("place", PLACES)
def test_the_local_map_keeps_lengths_and_inverts(place):
    lon, lat = degrees(np.array([-1500.0, 1500]), np.array([-2000.0, 2000]), place)
    local = LocalMap.around(lat, lon)
    east_m, north_m = local.to_metres(lat, lon)
    assert np.hypot(np.ptp(east_m), np.ptp(north_m)) == pytest.approx(5000, abs=0.01)
    assert distance_m(lat, lon, *local.to_degrees(east_m, north_m)).max() < 0.001
