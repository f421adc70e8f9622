"""Size tuning, in the server and in replay."""
import http.client
import itertools
import random
import time

import pytest
from harness import FOR_AN_HOUR, KIB, MIB, Generated, wait_for
from traces import as_csv, bursty, save
from videos import weir_json


def play(weir, paths):
    connection = http.client.HTTPConnection(weir.address)
    for path in paths:
        connection.request("GET", path)
        connection.getresponse().read()
    connection.close()


def test_the_disk_shrinks_but_not_below_what_is_reserved_or_playing(origin, weir):
    cold = [f"/cold/{number}" for number in range(8)]
    for path in [*cold, "/reserved"]:
        origin.add(path, Generated(256 * KIB), FOR_AN_HOUR)
    origin.add("/hot", Generated(KIB), FOR_AN_HOUR)
    weir.start(cache_size="64M", reserve_max="1M", policy="lru", target_hit_ratio="50%")
    booking = weir.api("reservations", {"bytes": "1M", "end": time.time() + 999,
                                        "paths": ["/reserved"]})["id"]
    play(weir, [*cold, "/hot"])
    wait_for(lambda: weir.api(f"reservations/{booking}")["ready"])
    weir.settle()
    assert weir.disk_used() > 2 * MIB
    play(weir, ["/hot"] * 1500)
    weir.settle()
    assert 256 * KIB <= weir.disk_used() <= weir.api("sizing")["capacity"] < 512 * KIB
    assert weir.title("/reserved")["held"]["staged"] == 256 * KIB

    film = origin.add("/playing", Generated(24 * MIB), FOR_AN_HOUR)
    with weir.open("/playing") as stream:
        wait_for(lambda: weir.title("/playing")["held"]["staged"] >= 4 * MIB)
        assert weir.api("sizing")["capacity"] > len(film.body)
        assert stream.read(KIB)
    wait_for(lambda: weir.api("sizing")["used_bytes"] < 512 * KIB)

    weir.set(min_cache_size="2M")
    assert weir.api("sizing")["capacity"] == 2 * MIB
    weir.set(target_hit_ratio="none")
    assert weir.api("sizing")["capacity"] > 60 * MIB and "is off" in weir.ctl("sizing").stdout


def test_it_says_when_the_target_is_out_of_reach(origin, weir):
    """One play in ten is of a new title, which no size of cache could hold beforehand."""
    for number in range(130):
        origin.add(f"/{number}", Generated(KIB), FOR_AN_HOUR)
    weir.start(cache_size="20M", min_cache_size="10M", target_hit_ratio=0.99).hold("/0")
    play(weir, [path for number in range(1, 130) for path in ["/0"] * 9 + [f"/{number}"]])
    assert "out of reach" in weir.ctl("sizing").stdout
    assert "weir_sizing_out_of_reach 1\n" in weir.ctl("metrics").stdout
    assert weir.log.count("99% is out of reach") == 1
    assert weir.ctl("set", "target-hit-ratio=70").returncode == 2


@pytest.fixture(scope="module")
def shifting(tmp_path_factory):
    """Popularity becomes flatter half-way, and its ranks are dealt anew."""
    chance, ids = random.Random(1), []
    for slope in 1.1, 0.8:
        weights = [(rank + 1) ** -slope for rank in range(2000)]
        ids += chance.choices(chance.sample(range(2000), 2000), weights, k=80_000)
    times = itertools.accumulate(chance.expovariate(1) for _ in ids)
    return save(tmp_path_factory.mktemp("sizing") / "requests.csv",
                "time,id\n" + "".join(f"{time:.2f},{id}\n" for time, id in zip(times, ids)))


def replay(requests, *flags):
    return weir_json("replay", "--requests", requests, "--policy=lru", "--warmup=10%",
                     *flags)["runs"][0]


@pytest.mark.parametrize("estimator", ["pe", "f-pe", "m3rt", "rtpd"])
def test_in_replay_the_target_holds_through_a_change_in_popularity(shifting, estimator):
    run = replay(shifting, "--cache-size=2000", "--target-hit-ratio=68.3%",
                 "--size-estimator", estimator)
    assert run["hit_ratio_by_tenth"] == pytest.approx([0.683] * 10, abs=0.03)
    assert run["mean_size"] < 600 and run["out_of_reach_share"] == 0


def test_in_replay_a_cache_that_is_too_small_stays_at_its_most(shifting):
    run = replay(shifting, "--cache-size=20", "--target-hit-ratio=68.3%")
    assert (run["mean_size"], run["out_of_reach_share"]) == (20, 1)
    assert "mean_size" not in replay(shifting, "--cache-size=20")


def test_in_replay_titles_are_tuned_too(tmp_path):
    save(tmp_path / "a.csv", as_csv(bursty(3000)))
    run, = weir_json("replay", "--titles", tmp_path, "--library=200", "--title-length=20s",
                     "--plays=12000", "--title-rate=5M", "--cache-size=100%", "--warmup=50%",
                     "--policy=fir", "--target-hit-ratio=60%")["runs"]
    assert run["hit_ratio"] == pytest.approx(0.6, abs=0.03)
    assert run["mean_size"] < run["cache_size"] / 4
