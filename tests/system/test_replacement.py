"""What a running server keeps when its disk is full."""
import pytest
from harness import KIB, wait_for
from videos import FIXED_PLANS, FPS, NoiseMp4, await_state, play, steady, weir_json

# A film is 20 groups of 100 kB, of which a little under a quarter is staged.
CUTOFF, RATE, SECONDS = 640_000, 800_000, 20
FILM = RATE // 8 * SECONDS
POLICIES = [policy["name"] for policy in weir_json("policies")["policies"]
            if not policy["replay_only"]]


class Site:
    """Films named by letters. The link is wide, so a play takes no longer than a download."""

    def __init__(self, origin, weir):
        self.origin, self.weir, self.films = origin, weir, {}

    def start(self, **options):
        self.weir.start(cutoff=CUTOFF, link="10G", **FIXED_PLANS | options)

    def film(self, name):
        if name not in self.films:
            self.films[name] = steady(RATE, SECONDS, seed=ord(name))
            self.origin.add(f"/{name}", self.films[name])
        return self.films[name]

    def play(self, names):
        """Plays each in turn, and returns the bytes that the last cost the origin."""
        for name in names:
            film, before = self.film(name), self.origin.bytes_sent
            assert self.weir.get(f"/{name}").body == film
            wait_for(lambda: self.is_at_rest(name), what=f"the play of {name} to end")
            self.weir.settle()
        return self.origin.bytes_sent - before

    def is_at_rest(self, name):
        title = self.title(name)
        is_busy = title and (title["state"] == "indexing" or title["readers"])
        return not is_busy and not self.weir.status()["jobs"] and self.origin.is_idle

    def title(self, name):
        return self.weir.title(f"/{name}")

    def held(self, name):
        title = self.title(name)
        return title["extents"] if title else []

    def shrink(self, by):
        size = self.weir.disk_used() - by
        self.weir.set(cache_size=size)
        wait_for(lambda: self.weir.disk_used() <= size, what="the disk to shrink")
        self.weir.settle()


@pytest.fixture
def site(origin, weir):
    return Site(origin, weir)


def is_front_of(part, whole):
    """Whether some of the extents are left, and they are the first ones."""
    return 1 < len(part) < len(whole) and part == whole[:len(part)]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_lesson_on_a_full_disk_soon_costs_nothing(policy, site, weir):
    size = FILM + 600 * KIB
    site.start(policy=policy, cache_size=size)
    site.play("ABCDEFG")
    assert weir.disk_used() > 0.8 * size
    costs = [site.play("Z") for _ in range(10)]
    assert costs[0] >= FILM and costs[4:] == [0] * 6
    site.play("HI")
    assert site.play("Z") == 0
    assert weir.disk_used() <= size


@pytest.mark.parametrize("policy", ["fir", "ga-m", "value"])
def test_the_least_played_title_loses_its_end_also_after_a_restart(policy, site, weir):
    site.start(policy=policy, spare="drop")
    site.play("A" * 8 + "C" * 8 + "BB")
    before = {name: site.title(name) for name in "ABC"}
    weir.restart()
    for name, title in before.items():
        assert site.held(name) == title["extents"]
        assert site.title(name)["value"] == pytest.approx(title["value"], rel=0.05)
    site.shrink(by=200 * KIB)
    assert is_front_of(site.held("B"), before["B"]["extents"])
    assert [site.held(name) for name in "AC"] == [before[name]["extents"] for name in "AC"]
    assert site.play("A") == len(site.film("A")) - sum(b - a for a, b in site.held("A"))


def test_fir_takes_nothing_from_a_title_that_is_playing(site, origin, weir):
    site.start(policy="fir", spare="drop")
    site.play("AAAB")
    before = {name: site.held(name) for name in "AB"}
    origin.rate = 8 * KIB
    with weir.open("/B") as viewer:
        beginning = viewer.read(KIB)
        site.shrink(by=200 * KIB)
        assert site.held("B") == before["B"]
        assert is_front_of(site.held("A"), before["A"])
        origin.rate = None
        assert beginning + viewer.read() == site.film("B")


def test_fir_counts_a_hundred_requests_as_one_play(site, weir):
    site.start(policy="fir")
    site.play("A")
    size = len(site.film("A"))
    for start in range(0, size, size // 100):
        assert weir.get("/A", range=f"{start}-{start + size // 100 - 1}").is_hit
    assert await_state(weir, "/A")["value"] == pytest.approx(1, abs=0.01)


def test_the_policy_changes_while_it_runs(site, weir):
    site.start(policy="lru", spare="drop")
    site.play("AAAB")
    before = {name: site.held(name) for name in "AB"}
    weir.set(policy="fir")
    site.shrink(by=200 * KIB)
    assert site.held("A") == before["A"] and is_front_of(site.held("B"), before["B"])
    refusal = weir.admin("PATCH", "/api/v1/settings", {"policy": "belady"})
    assert refusal.status == 400 and b"only replay" in refusal.body


@pytest.mark.slow
def test_value_gives_up_first_what_a_play_from_the_start_can_spare(site, origin):
    """In each quiet scene a play can fetch the next burst ahead, but not all of the last one."""
    scenes = [(2, 2), *[(10, 0.1), (6, 2)] * 3, (10, 0.1), (12, 2.5)]  # seconds, times the cutoff
    sizes = [int(CUTOFF / 8 / FPS * level) for seconds, level in scenes
             for _ in range(seconds * FPS)]
    site.films["A"] = NoiseMp4(sizes)
    origin.add("/A", site.films["A"])
    site.start(policy="value", spare="drop", start_delay="1s", read_ahead="8s")
    site.play("A" * 5)
    site.weir.restart(link=None)
    before = site.held("A")
    site.shrink(by=14 * CUTOFF // 8)
    assert site.held("A")[-5:] == before[-5:] and site.title("A")["state"] == "partial"
    origin.rate = CUTOFF
    assert play(site.weir.url + "/A", "--start-delay", 1.25)["stalls"] == 0
