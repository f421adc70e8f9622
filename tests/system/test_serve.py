"""The plainest scenes of a server: a miss, a hit, a plan, a restart."""
import random

from harness import KIB, MIB, Generated, wait_for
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


def test_small_hits_of_one_length_each_have_their_own_bytes_and_fields(origin, weir):
    films = {f"/{seed}": origin.add(f"/{seed}", Generated(size, seed), {"X-Seed": str(seed)}).body
             for seed, size in enumerate([100, 100, 5000, MIB])}
    weir.start(threads=1)
    for path in films:
        weir.hold(path)
    chance = random.Random(2)
    for _ in range(300):
        path = chance.choice(list(films))
        size = len(films[path])
        start = chance.randrange(size - 99)
        is_whole = size == 100 and chance.random() < 0.5
        reply = weir.get(path, range=None if is_whole else (start, start + 100))
        assert reply.is_hit and reply.body == films[path][start:start + 100]
        assert reply.headers["X-Seed"] == path[1:]
        assert (reply.status, reply.headers.get_all("Content-Range")) == (
            (200, None) if is_whole else (206, [f"bytes {start}-{start + 99}/{size}"]))


def test_a_small_hit_goes_on_ageing(origin, weir):
    origin.add("/page", Generated(100))
    weir.start(threads=1).hold("/page")
    first = int(weir.get("/page").headers["Age"])
    wait_for(lambda: int(weir.get("/page").headers["Age"]) > first)
