"""Videos come back byte for byte, whatever mix of held and fetched bytes a reply is made of."""
import random

import pytest
import videos
from harness import GIB, KIB, MIB, SANITIZE, in_parallel
from videos import RECIPES, NoiseMp4, await_state, clip, steady

LAYOUTS = ["gop", "frame"]
UNPACED = "100Gbit"  # a link with room to lend, so that a reader need not wait for the cutoff


def check_ranges(weir, path, content, count):
    dice = random.Random(path)
    for _ in range(count):
        start = dice.randrange(len(content))
        end = min(start + dice.randint(1, dice.choice([100, 20 * KIB, 400 * KIB])), len(content))
        reply = weir.get(path, range=(start, end))
        assert (reply.status, reply.body) == (206, content[start:end]), f"{path} {start}-{end}"


def check_cold_then_staged(weir, origin, file, count):
    """Returns the title, as one whole read leaves it."""
    # In a folder of its own, so that no playlist makes it part of a rendition.
    content, name = file.read_bytes(), "/".join([*file.parts[-2:], file.name])
    whole, ranged = f"/whole/{name}", f"/ranged/{name}"
    origin.add(whole, content)
    origin.add(ranged, content)
    check_ranges(weir, ranged, content, count)
    assert weir.get(ranged).body == content
    assert weir.get(whole).body == content
    title = await_state(weir, whole, "staged", "plain")
    check_ranges(weir, whole, content, count)
    assert weir.get(whole).body == content
    return title


def has_holes(title):
    plan = title["plan"]
    return plan and 0 < plan["staged_bytes"] < title["size"] - plan["header_bytes"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_generated_clips(layout, origin, weir):
    weir.start(layout=layout, cutoff="24kbit", link=UNPACED, spare="drop")
    for name in RECIPES:
        title = check_cold_then_staged(weir, origin, clip(name), 4)
        assert title["state"] == "staged" and has_holes(title), title


@pytest.mark.parametrize("layout, cutoff", [
    ("gop", "300kbit"),
    *(pytest.param(*terms, marks=pytest.mark.slow)
      for terms in [("gop", "30kbit"), ("frame", "30kbit"), ("frame", "300kbit")])])
def test_public_files(layout, cutoff, data, origin, weir):
    weir.start(layout=layout, cutoff=cutoff, link=UNPACED, spare="drop")
    titles = [check_cold_then_staged(weir, origin, file, 3) for file in videos.media_files(data)]
    assert sum(map(bool, map(has_holes, titles))) > 30


@pytest.mark.parametrize("ranges", ["multi", "first", "single"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_paced_readers_of_one_title(layout, ranges, origin, weir):
    film = origin.add("/film", steady(4_000_000, 4)).body
    origin.ranges = ranges
    weir.start(layout=layout, cutoff="2Mbit", spare="drop", **videos.FIXED_PLANS)
    assert weir.get("/film").body == film
    assert has_holes(await_state(weir, "/film"))
    origin.clear_log()

    starts = [0, 0, 1, len(film) // 3, len(film) - 100 * KIB]
    bodies = in_parallel(lambda start: weir.get("/film", range=f"{start}-").body, starts)
    assert bodies == [film[start:] for start in starts]
    assert origin.bytes_sent > 0


def test_a_file_with_no_index_is_staged_though_it_fits_nowhere_whole(origin, weir):
    content = clip("film.ts").read_bytes() * 20
    origin.add("/film", content)
    weir.start(cutoff="2Mbit", link=UNPACED, cache_size=len(content) // 2, buffer_size="4MiB")
    assert weir.get("/film").body == content
    title = await_state(weir, "/film")
    assert has_holes(title)
    assert origin.bytes_sent <= len(content) + title["plan"]["staged_bytes"]
    assert weir.get("/film").body == content


@pytest.mark.parametrize("name", ["moov-first.mp4", "moov-last.mp4", "film.mkv", "film.ts"])
def test_a_truncated_or_corrupt_video_is_passed_on_with_the_reason(name, origin, weir):
    whole = clip(name).read_bytes()
    if name.endswith(".mp4"):
        corrupt = whole.replace(b"moov", bytes(4), 1)
    else:
        corrupt = whole[:300 * KIB] + bytes(600 * KIB) + whole[900 * KIB:]
    weir.start(cutoff="100kbit")
    for fault, content in ("truncated", whole[:MIB + 1]), ("corrupt", corrupt):
        path = f"/{fault}"
        origin.add(path, content)
        assert weir.get(path).body == content
        assert fault in await_state(weir, path, "plain")["reason"]
        check_ranges(weir, path, content, 4)
        again = weir.get(path)
        assert again.body == content and again.is_hit


@pytest.mark.slow
@pytest.mark.timeout(900)
@pytest.mark.skipif(bool(SANITIZE), reason="a sanitizer has memory of its own")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_five_gibibytes_in_little_memory(layout, origin, weir, record_property):
    dice = random.Random(5)
    film = NoiseMp4([dice.randrange(20 * KIB, 60 * KIB) for _ in range(132_000)])  # 88 minutes
    assert len(film) > 5 * GIB
    origin.add("/film", film)
    weir.start(layout=layout, cutoff="8Mbit", link=UNPACED, spare="drop", default_ttl="1h")

    def read_all():
        with weir.open("/film") as stream:
            for at in range(0, len(film), MIB):
                assert stream.read(MIB) == film[at:at + MIB], f"at {at}"

    read_all()
    assert has_holes(await_state(weir, "/film"))
    read_all()
    record_property("resident", weir.memory("VmHWM"))
    assert weir.memory("VmHWM") < 100 * MIB
