"""The plainest scenes of a server: a miss, a hit, a plan, a restart."""
import random

from harness import KIB, MIB, Generated
from videos import FIXED_PLANS, await_state, steady


def test_a_miss_becomes_a_hit_that_outlasts_a_restart(origin, weir):
    film = origin.add("/film", Generated(5 * MIB + 17))
    weir.start()
    miss = weir.get("/film")
    assert (miss.body, miss.cache_status) == (film.body,
                                              "weir; fwd=uri-miss; fwd-status=200; stored")
    weir.settle()
    weir.restart()
    hit = weir.get("/film")
    assert hit.is_hit and hit.body == film.body
    assert len(origin.requests) == 1


def test_ranges_are_exact_however_they_fall_on_windows_and_holes(origin, weir):
    film = origin.add("/film", Generated(9 * MIB))
    weir.start()
    chance = random.Random(1)
    for _ in range(200):
        start = chance.randrange(9 * MIB)
        end = min(9 * MIB, start + chance.choice([1, 100, 70 * KIB, 300 * KIB, 3 * MIB]))
        assert weir.get("/film", range=f"{start}-{end - 1}").body == film.body[start:end]


def test_only_the_plan_is_kept_and_the_rest_is_joined_to_it(origin, weir):
    film = origin.add("/film", steady(40e6, 2))
    weir.start(cutoff="16M", spare="drop", **FIXED_PLANS)
    assert weir.get("/film").body == film.body
    await_state(weir, "/film")
    held = weir.disk_used()
    assert 0.45 * len(film.body) < held < 0.55 * len(film.body)

    before = weir.counter("origin_bytes")
    again = weir.get("/film")
    assert again.body == film.body and "fwd=partial" in again.cache_status
    drawn = weir.counter("origin_bytes") - before
    assert abs(drawn + held - len(film.body)) < 64 * KIB
