"""Everything at once, with every byte checked: `make soak`.

Fifty players read, seek and leave, while the cache evicts, an admin purges and retunes, the origin
fails and its files are replaced. In the first half the server is killed again and again. In the
second it lives on, so that any growth shows. The seed fixes each actor's choices, not their timing.
"""
import collections
import contextlib
import functools
import http.client
import os
import random
import re
import statistics
import threading
import time

import pytest

import videos
from harness import KIB, MIB, SANITIZE, Generated, Reply, in_parallel, run_weir, wait_for

SECONDS = float(os.environ.get("SOAK_SECONDS", 600))
SEED = int(os.environ.get("SOAK_SEED", 1))
KILLS = round(SECONDS / 6)
READERS, TITLES = 50, 16
CACHE_SIZE = 24 * MIB  # about a third of the library
HANG = 60  # seconds without a byte

SETTINGS = {"cutoff": ["2M", "4M", "8M", "40M"], "staging": ["cc", "oc", "oc-seek", "none"],
            "layout": ["gop", "frame"], "policy": ["fir", "ga-m", "lru", "lfu"],
            "spare": ["keep", "drop"], "link": ["none", "200M", "1G"]}


@functools.lru_cache(maxsize=256)
def content(title, version):
    """Three titles in four are video. Every other new version keeps the size of the old."""
    shape, seed = random.Random(f"{title} {version // 2}"), title * 10000 + version
    if title % 4 == 0:
        return Generated(shape.randrange(1, 20 * KIB if title % 8 else 9 * MIB), seed)
    scenes = [shape.randrange(5 * KIB, 50 * KIB) for _ in range(shape.randrange(4, 12))]
    return videos.NoiseMp4([shape.randrange(mean // 2, mean * 3 // 2)
                            for mean in scenes for _ in range(videos.FPS)], seed)


class Soak:
    def __init__(self, origin, weir):
        self.origin, self.weir = origin, weir
        self.versions = [0] * TITLES
        self.tally, self.tally_lock = collections.Counter(), threading.Lock()
        self.samples = []  # (memory, descriptors) in the second half
        self.killing, self.over = True, threading.Event()
        self.origin_chance = random.Random(SEED)
        for title in range(TITLES):
            self.replace(title)

    def count(self, name, amount=1):
        with self.tally_lock:
            self.tally[name] += amount

    def replace(self, title):
        self.versions[title] += 1
        version = self.versions[title]
        self.origin.add(f"/{title}", content(title, version), {
            "ETag": f'"{version}"', "Cache-Control": f"max-age={[0, 2, 600][title % 3]}"})

    def misbehave(self, request, reply):
        chance = self.origin_chance
        fault = chance.randrange(100)
        self.count("origin faults", fault < 7)
        if fault == 0:
            return Reply(chance.choice([429, 500, 503]))
        if fault == 1:
            return Reply(raw=b"HTTP/1.1 206 Par")
        if fault in (2, 3):
            reply.cut_after = chance.randrange(300 * KIB)
        elif fault == 4:
            reply.pause_after = chance.randrange(300 * KIB)
            threading.Timer(3, reply.resume.set).start()
        elif fault in (5, 6):
            del request.headers["Range" if fault == 5 else "If-Range"]
            return self.origin.answer(request)
        return reply

    @contextlib.contextmanager
    def kills_excused(self):
        may_be_down = self.killing
        try:
            yield
        except (ConnectionError, http.client.HTTPException):
            if not may_be_down:
                raise
            self.count("met a dead server")

    def check_head(self, title, asked, reader):
        """The body that this reply is part of, and where it must begin and end."""
        body = content(title, int(reader.headers["ETag"].strip('"')))
        start, end = (asked[0], min(asked[1], len(body))) if asked else (0, len(body))
        assert reader.status == (206 if asked else 200)
        assert reader.headers["Content-Length"] == str(end - start)
        assert reader.headers["Content-Range"] == (asked and f"bytes {start}-{end - 1}/{len(body)}")
        return body, start, end

    def read(self, chance):
        title = min(chance.randrange(TITLES), chance.randrange(TITLES))
        start = chance.randrange(len(content(title, self.versions[title])))
        asked = chance.choice([None, (start, 1 << 40), (start, start + chance.randint(1, MIB))])
        with self.weir.open(f"/{title}", range=asked, timeout=HANG) as reader:
            self.count(f"status {reader.status}")
            if reader.status == 416:  # a shorter version
                assert start >= int(re.fullmatch(r"bytes \*/(\d+)",
                                                 reader.headers["Content-Range"])[1])
            elif reader.status not in (429, 500, 502, 503, 504):
                self.read_body(chance, reader, *self.check_head(title, asked, reader))

    def read_body(self, chance, reader, body, at, end):
        leave_at = chance.choice([end, at + chance.randrange(MIB)])
        while at < min(end, leave_at) and not reader.was_cut and not self.over.is_set():
            piece = reader.read(min(128 * KIB, end - at))
            assert piece == body[at:at + len(piece)], f"wrong bytes after {at} of {body}"
            at += len(piece)
            self.count("bytes checked", len(piece))
            time.sleep(chance.uniform(0, 0.1))
        self.count("cut" if reader.was_cut else "complete" if at == end else "abandoned")

    def play(self, chance):
        while not self.over.wait(chance.uniform(0, 0.5)):
            with self.kills_excused():
                self.read(chance)

    def administer(self, chance):
        while not self.over.wait(chance.uniform(0, 1)):
            name, path = chance.choice(["cutoff", *SETTINGS]), f"/{chance.randrange(TITLES)}"
            action = chance.choice(["purge", "stage", "settings", "settings"])
            body = {name: chance.choice(SETTINGS[name])} if action == "settings" else {
                "paths": [path]}
            with self.kills_excused():
                self.weir.api(action, body, "PATCH" if action == "settings" else "POST")
                self.count(action)

    def upset_origin(self, chance):
        while not self.over.wait(chance.uniform(0, 3)):
            if chance.randrange(8):
                self.replace(chance.randrange(TITLES))
                self.count("replacements")
            else:
                self.origin.stop()
                time.sleep(chance.uniform(0, 1.5))
                self.origin.start()
                self.count("outages")
            self.origin.clear_log()

    def watch_quota(self, _):
        while not self.over.wait(0.05):
            used = self.weir.disk_used()
            assert used <= CACHE_SIZE
            self.tally["most on disk"] = max(self.tally["most on disk"], used)

    def direct(self, chance):
        for _ in range(KILLS):
            if self.over.wait(chance.uniform(0, SECONDS / KILLS)):
                return
            self.weir.kill()
            self.weir.start()
            self.count("kills")
        self.killing = False
        end = time.monotonic() + SECONDS / 2
        while time.monotonic() < end and not self.over.wait(0.1):
            self.samples.append((self.weir.memory("RssAnon"), self.weir.descriptors()))

    def run(self):
        def act(number):
            try:
                actors[number](random.Random(f"{SEED} {number}"))
            finally:
                self.over.set()  # the first to end, well or badly, ends it for all

        actors = [self.direct, self.administer, self.upset_origin, self.watch_quota,
                  *[self.play] * READERS]
        self.origin.hook = self.misbehave
        in_parallel(act, range(len(actors)))
        self.origin.hook = None

    def assert_no_growth(self):
        """The last quarter of the long life against its second, when it had warmed up."""
        quarter = len(self.samples) // 4
        for name, values, slack in zip(["memory", "descriptors"], zip(*self.samples),
                                       [16 * MIB, 2 * READERS]):
            early = statistics.median(values[quarter:2 * quarter])
            late = statistics.median(values[-quarter:])
            print(f"{name}: {early:.0f}, then {late:.0f}")
            assert late <= early + slack or (name == "memory" and SANITIZE)


@pytest.mark.slow
@pytest.mark.timeout(2 * SECONDS + 300)
def test_soak(origin, weir, reserve_port):
    soak = Soak(origin, weir)
    weir.start(listen=f"127.0.0.1:{reserve_port()}", admin=f"127.0.0.1:{reserve_port()}",
               cache_size=CACHE_SIZE, buffer_size="128M", origin_timeout="2s", read_ahead="5s",
               scrub_interval="20s")
    soak.run()
    print("", *(f"{name}: {count}" for name, count in sorted(soak.tally.items())), sep="\n")
    soak.assert_no_growth()
    failures = sum(count for name, count in soak.tally.items() if name.startswith("status 5"))
    assert soak.tally["complete"] > max(READERS, soak.tally["cut"] / 2, failures)
    assert soak.tally["most on disk"] > CACHE_SIZE / 2

    wait_for(lambda: not any(map(weir.status().get, ["streams", "connections", "jobs"])), HANG)
    weir.set(link="1G")
    for title, version in enumerate(soak.versions):
        assert weir.get(f"/{title}", {"Cache-Control": "no-cache"}).body == content(title, version)
    assert not re.search(r"segment \w{16}|damaged", weir.log)
    weir.stop()
    assert run_weir("check", "--cache-dir", weir.cache_dir).returncode == 0
