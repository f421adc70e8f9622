"""The replayer against the real server."""
import random

import pytest
from harness import wait_for
from traces import bursty, save
from videos import FIXED_PLANS, FPS, NoiseMp4, weir_json

SECONDS = 20
LONG = pytest.mark.slow, pytest.mark.timeout(900)


def is_at_rest(weir, path):
    title = weir.title(path)
    return not title or not (title["readers"] or title["state"] == "indexing")


# Which spare bytes the server keeps turns on timing, so that case needs many plays to even out.
@pytest.mark.parametrize("policy, staging, spare, disk, title_count, play_count", [
    ("fir", "oc-seek", "drop", "4M", 7, 30),
    ("ga-m", "cc", "drop", "5M", 7, 30),
    ("lru", "none", "keep", "5M", 7, 30),
    pytest.param("value", "oc-seek", "keep", "40M", 40, 300, marks=LONG),
    pytest.param("fir", "oc-seek", "keep", "40M", 40, 300, marks=LONG),
])
def test_the_same_plays_draw_the_same_origin_bytes(origin, weir, tmp_path, policy, staging, spare,
                                                   disk, title_count, play_count):
    (tmp_path / "titles").mkdir()
    films = [NoiseMp4([size for size, _ in bursty(FPS * SECONDS, seed, 7000, FPS)], seed)
             for seed in range(title_count)]
    for number, film in enumerate(films):
        origin.add(f"/{number}.mp4", film)
        film.save_sparse(tmp_path / "titles" / f"{number}.mp4")
    # The link has room to lend, so a play need not take its real time.
    flags = {"policy": policy, "staging": staging, "spare": spare, "cache_size": disk,
             "cutoff": "1M", "link": "2G"} | FIXED_PLANS
    weir.start(**flags, access_log=tmp_path / "access.log")
    popularity = [rank ** -0.8 for rank in range(1, title_count + 1)]
    plays = random.Random(3).choices(range(title_count), popularity, k=play_count)
    for number in plays:
        assert weir.get(f"/{number}.mp4").body == films[number].read(0, len(films[number]))
        wait_for(lambda: is_at_rest(weir, f"/{number}.mp4"))
        weir.settle()
    weir.stop()

    def replay(requests):
        return weir_json("replay", "--requests", requests, "--titles", tmp_path / "titles", *(
            f"--{name.replace('_', '-')}={value}" for name, value in flags.items()))["runs"][0]

    run = replay(save(tmp_path / "plays", "".join(
        f"{2 * SECONDS * turn},{number}\n" for turn, number in enumerate(plays))))
    drawn = sum(request.sent for request in origin.requests)
    print(f"origin bytes: server {drawn}, replayer {run['origin_bytes']}")
    assert run["origin_bytes"] == pytest.approx(drawn, rel=0.05)
    assert 0.1 < run["byte_hit_ratio"] and run["hits"] < play_count - title_count  # it evicted

    logged = replay(tmp_path / "access.log")
    assert (logged["requests"], logged["bytes"]) == (len(plays), run["bytes"])
