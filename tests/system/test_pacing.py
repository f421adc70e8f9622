"""What a staged stream draws from a fast origin: the cutoff, or with --link what is idle."""
import contextlib
import threading
import time

import pytest
from harness import KIB, MIB, wait_for
from videos import FIXED_PLANS, await_state, steady

MBIT = 1_000_000


def stage(weir, origin, path, film):
    origin.add(path, film)
    weir.api("stage", {"paths": [path]})
    return await_state(weir, path)


@contextlib.contextmanager
def downloading(weir, path):
    """Reads a title as fast as it comes, for as long as the block lasts."""
    over = threading.Event()

    def read(stream):
        while not over.is_set() and stream.read(16 * KIB):
            pass

    with weir.open(path) as stream:
        reader = threading.Thread(target=read, args=[stream])
        reader.start()
        try:
            yield
        finally:
            over.set()
            reader.join()


def draws(origin, seconds, *paths):
    """Bits a second for each path, as the origin sees them, after a moment to settle."""
    def sent():
        return [sum(request.sent for request in origin.requests if request.path == path)
                for path in paths]

    time.sleep(2)
    began, before = time.monotonic(), sent()
    time.sleep(seconds)
    after, elapsed = sent(), time.monotonic() - began
    return [8 * (end - start) / elapsed for start, end in zip(before, after)]


def test_a_staged_stream_takes_at_least_the_time_that_its_cutoff_needs(origin, weir):
    weir.start(cutoff="2Mbit", spare="drop", **FIXED_PLANS)
    film = steady(4 * MBIT, 4)
    plan = stage(weir, origin, "/film", film)["plan"]
    holes = len(film) - plan["staged_bytes"] - plan["header_bytes"]
    origin.clear_log()
    began = time.monotonic()
    assert weir.get("/film").body == film
    assert time.monotonic() - began > 0.85 * 8 * holes / (2 * MBIT)
    assert origin.bytes_sent == holes


def test_a_higher_cutoff_frees_disk_and_a_lower_one_fetches(origin, weir):
    weir.start(cutoff="2Mbit", spare="drop", link="100Gbit", **FIXED_PLANS)
    film = steady(4 * MBIT, 20)
    stage(weir, origin, "/film", film)
    assert weir.disk_used() == pytest.approx(len(film) / 2, rel=0.1)

    for cutoff, share in (3 * MBIT, 1 / 4), (MBIT, 3 / 4):
        weir.set(cutoff=cutoff)
        wait_for(lambda: weir.title("/film")["plan"]["terms"]["cutoff"] == cutoff)
        await_state(weir, "/film")
        wait_for(lambda: weir.disk_used() == pytest.approx(share * len(film), abs=MIB / 2))
        assert weir.get("/film").body == film


def test_a_variant_is_not_topped_up_with_the_bytes_of_another(origin, weir):
    def dub(request, reply):
        if request.headers["Accept-Language"]:
            reply.body = dubbed

    plain, dubbed = steady(4 * MBIT, 10, seed=1), steady(4 * MBIT, 10, seed=2)
    origin.add("/film", plain, {"ETag": None, "Vary": "Accept-Language"})
    origin.hook = dub
    weir.start(cutoff="2Mbit", spare="drop", link="100Gbit").get("/film", {"Accept-Language": "de"})
    await_state(weir, "/film")
    weir.set(cutoff=MBIT)
    wait_for(lambda: weir.title("/film")["plan"]["terms"]["cutoff"] == MBIT)
    wait_for(lambda: not weir.status()["jobs"])
    assert weir.get("/film", {"Accept-Language": "de"}).body == dubbed != plain


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["gop", "frame"])
def test_the_cutoff_is_drawn_before_and_after_a_change(layout, origin, weir):
    weir.start(cutoff="2Mbit", spare="drop", layout=layout)
    stage(weir, origin, "/film", steady(4 * MBIT, 120))
    with downloading(weir, "/film"):
        assert draws(origin, 15, "/film") == pytest.approx([2 * MBIT], rel=0.1)
        weir.set(cutoff="3Mbit")
        assert draws(origin, 15, "/film") == pytest.approx([3 * MBIT], rel=0.1)


@pytest.mark.slow
def test_an_idle_link_is_lent_and_its_total_is_held(origin, weir):
    weir.start(cutoff="2Mbit", spare="drop")
    paths = ["/a", "/b", "/c"]
    for seed, path in enumerate(paths):
        stage(weir, origin, path, steady(2.4 * MBIT, 240, seed))
    origin.add("/cold", steady(8 * MBIT, 240))
    weir.set(link="8Mbit")
    with downloading(weir, "/a"):
        assert draws(origin, 10, "/a") == pytest.approx([8 * MBIT], rel=0.1)
        with downloading(weir, "/b"), downloading(weir, "/c"), downloading(weir, "/cold"):
            rates = draws(origin, 15, *paths, "/cold")
    assert 0.9 * 8 * MBIT <= sum(rates) <= 1.05 * 8 * MBIT
    assert min(rates[:3]) >= 0.9 * 2 * MBIT
