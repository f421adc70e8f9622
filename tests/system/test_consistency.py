"""Consistency: validate, push, and invalidation reports from a parent to a child."""
import contextlib
import socket
import threading

import pytest
from harness import FOR_AN_HOUR, KIB, Generated, fetch, in_parallel, run_weir, wait_for
from openapi import assert_described
from streams import add_hls
from traces import save
from videos import weir_json

STALE = {"Cache-Control": "max-age=0"}
TOKEN = "a-token-for-children"


def asked(origin):
    """The statuses that the origin has given since the last call."""
    wait_for(lambda: origin.is_idle)
    statuses = [request.status for request in origin.requests]
    origin.clear_log()
    return statuses


def test_validate_asks_once_for_each_play(origin, weir):
    origin.add("/a", Generated(100 * KIB), FOR_AN_HOUR)
    weir.start(consistency="validate").hold("/a")
    asked(origin)
    for part in "0-99", "100-199", "50000-50999":
        weir.get("/a", range=part)
    assert asked(origin) == [304]
    newer = origin.add("/a", Generated(100 * KIB, 1), FOR_AN_HOUR)
    weir.restart()
    assert weir.hold("/a").body == newer.body
    newest = origin.add("/a", Generated(100 * KIB, 2), FOR_AN_HOUR)
    assert weir.hold("/a").body == newest.body
    origin.stop()
    assert weir.get("/a").body == newest.body


def test_validate_sees_a_changed_segment(origin, weir):
    paths = list(add_hls(origin, "/v", [20 * KIB] * 3))
    weir.start(consistency="validate", staging="none")
    weir.stage("/v.m3u8")
    newer = origin.add(paths[1], Generated(20 * KIB, 99), FOR_AN_HOUR)
    assert [weir.get(path).body for path in paths][1] == newer.body


def test_push_asks_nothing_while_the_publisher_is_heard(origin, weir, tmp_path):
    def tell(*paths):
        result = run_weir("ctl", "--admin", weir.admin_address, "invalidate", *paths,
                          env={"WEIR_ADMIN_TOKEN": "publisher"})
        assert result.returncode == 0, result.stderr
        return result.stdout

    origin.add("/a", Generated(KIB), STALE)
    weir.start(consistency="push", publisher_token_file=save(tmp_path / "token", "publisher\n"))
    weir.hold("/a"), weir.hold("/a")
    assert asked(origin) == [200, 304] and "down" in weir.ctl("consistency").stdout
    tell()
    weir.hold("/a"), weir.hold("/a"), weir.hold("/a")
    assert asked(origin) == [304]

    newer = origin.add("/a", Generated(KIB, 1), STALE)
    assert tell("/a", "/unknown") == "invalidated 1 title\n"
    assert weir.hold("/a").body == weir.hold("/a").body == newer.body
    assert asked(origin) == [200]

    weir.set(push_timeout="0.1s")
    wait_for(lambda: not weir.api("consistency")["channel_up"])
    unannounced = origin.add("/a", Generated(KIB, 2), STALE)
    tell()
    weir.set(push_timeout="1h")
    assert weir.get("/a").body == unannounced.body
    assert fetch(weir.admin_url, "/api/v1/status",
                 {"Authorization": "Bearer publisher"}).status == 403
    for status, body in (200, {}), (400, {"paths": ["a"]}), (400, {"paths": [1]}):
        response = weir.admin("POST", "/api/v1/invalidate", body)
        assert response.status == status
        assert_described("POST", "/api/v1/invalidate", response)
    assert weir.admin("GET", "/api/v1/report").status == 409


@pytest.mark.parametrize("has_begun", [False, True])
def test_a_body_that_is_invalidated_in_flight_is_not_kept(origin, weir, has_begun):
    arrived, resume = threading.Event(), threading.Event()

    def hold_back(_, reply):
        origin.hook = None
        reply.pause_after, reply.resume = 10 * KIB, resume
        arrived.set()
        has_begun or resume.wait(60)

    def invalidate():
        arrived.wait(60)
        wait_for(lambda: not has_begun or weir.title("/a"))
        newer = origin.add("/a", Generated(50 * KIB, 1), FOR_AN_HOUR)
        weir.api("invalidate", {"paths": ["/a"]})
        resume.set()
        return newer

    origin.add("/a", Generated(50 * KIB), FOR_AN_HOUR)
    weir.start(consistency="push").api("invalidate", {})
    origin.hook = hold_back
    _, newer = in_parallel(lambda act: act(), [lambda: weir.hold("/a"), invalidate])
    assert weir.get("/a").body == newer.body


class Link:
    """Carries connections from a port of its own to an address, unless it is cut."""

    def __init__(self, address):
        self.address, self.is_cut, self.sockets = address, False, []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        while True:
            try:
                near = self.listener.accept()[0]
            except OSError:
                return
            self.sockets.append(near)
            try:
                far = socket.create_connection(self.address.split(":"))
            except OSError:
                near.close()
                continue
            self.sockets.append(far)
            for ends in (near, far), (far, near):
                threading.Thread(target=self.carry, args=ends, daemon=True).start()

    def carry(self, source, sink):
        with contextlib.suppress(OSError):
            while (data := source.recv(64 * KIB)) and not self.is_cut:
                sink.sendall(data)
        for end in source, sink:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        for each in self.listener, *self.sockets:
            each.close()


class Child:
    """A weir behind `parent`, over links that can be cut."""

    def __init__(self, weir, parent, **options):
        self.weir, self.parent = weir, parent
        self.links = Link(parent.address), Link(parent.admin_address)
        weir.start(origin=self.links[0].url, parent=self.links[1].url, consistency="push",
                   parent_token_file=parent.options["report_token_file"], report_interval="50ms",
                   **options)
        self.catch_up()

    def state(self):
        return self.weir.api("consistency")

    def catch_up(self):
        """The report in hand may be older than the call, so it waits for the one after."""
        reports = self.state()["parent"]["reports"]
        wait_for(lambda: self.state()["parent"]["reports"] > reports + 1, what="a report")

    def cut(self):
        for link in self.links:
            link.is_cut = True
        wait_for(lambda: not self.state()["channel_up"])

    def restore(self):
        for link in self.links:
            link.is_cut = False
        wait_for(lambda: self.state()["channel_up"])


@pytest.fixture
def parent(make_weir, tmp_path):
    return make_weir().start(report_token_file=save(tmp_path / "token", TOKEN))


@pytest.fixture
def make_child(make_weir):
    children = []
    yield lambda parent, **options: (
        children.append(Child(make_weir(), parent, **options)) or children[-1])
    for child in children:
        for link in child.links:
            link.close()


def publish(origin, paths, seed):
    """With one validator for all versions, so that only an invalidation can bring a new one."""
    fields = FOR_AN_HOUR | {"ETag": '"same"'}
    return {path: origin.add(path, Generated(20 * KIB, seed + number), fields).body
            for number, path in enumerate(paths)}


@pytest.mark.parametrize("scheme", ["bs", "bb", "dynamic"])
def test_one_report_brings_a_child_up_to_date(origin, parent, make_child, scheme):
    changed = ["/1", "/a/2", "/old/3", "/old/deep/4", "/5?v=1"]
    kept = [f"/a/kept-{number}" for number in range(8)] + ["/older"]
    child = make_child(parent, report_scheme=scheme)
    bodies = publish(origin, changed + kept, 0)
    for path in bodies:
        child.weir.hold(path)
    child.cut()
    assert child.weir.get(kept[0]).body == bodies[kept[0]]
    bodies |= publish(origin, changed, 100)
    parent.api("purge", {"paths": ["/1", "/a/2", "/5", "/never-held"]})
    parent.api("purge", {"prefix": "/old/"})
    child.restore()

    requests = parent.counter("requests")
    assert all(child.weir.get(path).is_hit for path in kept)
    assert parent.counter("requests") == requests
    assert {path: child.weir.get(path).body for path in bodies} == bodies
    state = child.state()
    assert (state["invalidated"], state["parent"]["scheme"]) == (5, scheme.replace("dynamic", "bb"))
    assert state["parent"]["report_bytes"] < 60 * state["parent"]["reports"]
    assert {"weir_push_channel_up 1", "weir_push_invalidated_total 5"} <= set(
        child.weir.ctl("metrics").stdout.splitlines())
    for server in parent, child.weir:
        assert_described("GET", "/api/v1/consistency", server.admin("GET", "/api/v1/consistency"))
        assert "at change 5" in server.ctl("consistency").stdout


@pytest.mark.parametrize("event", ["restart", "purge of part of a name"])
def test_a_child_that_is_not_told_what_changed_asks_about_each(origin, parent, make_child, event):
    for path in "/changed", "/kept":
        origin.add(path, Generated(20 * KIB), FOR_AN_HOUR)
    child = make_child(parent)
    child.weir.hold("/changed"), child.weir.hold("/kept")
    child.cut()
    newer = origin.add("/changed", Generated(20 * KIB, 1), FOR_AN_HOUR)
    if event == "restart":
        parent.api("purge", {"paths": ["/changed"]})
        parent.restart()
        child.links[0].address, child.links[1].address = parent.address, parent.admin_address
    else:
        parent.api("purge", {"prefix": "/chan"})
    child.restore()
    fetched, asks = child.weir.counter("origin_bytes"), child.weir.counter("revalidations")
    for _ in range(2):
        assert child.weir.hold("/changed").body == newer.body
        assert child.weir.hold("/kept").status == 200
    assert child.weir.counter("origin_bytes") - fetched == 20 * KIB
    assert child.weir.counter("revalidations") - asks == 2


def test_a_playlists_purge_reaches_its_segments_in_a_grandchild(origin, parent, make_child):
    paths = list(add_hls(origin, "/v", [20 * KIB] * 2))
    middle = make_child(parent, report_token_file=parent.options["report_token_file"])
    last = make_child(middle.weir, staging="none")
    last.weir.stage("/v.m3u8")
    bodies = publish(origin, paths, 100)
    parent.api("purge", {"paths": ["/v.m3u8"]})
    middle.catch_up(), last.catch_up()
    assert {path: last.weir.get(path).body for path in paths} == bodies


def test_the_childrens_token_opens_reports_alone(parent, weir, tmp_path):
    def call(route, token=TOKEN):
        return fetch(parent.admin_url, f"/api/v1/{route}", {"Authorization": f"Bearer {token}"})

    assert [call("report").status, call("status").status, call("report", "x").status] == [
        200, 403, 401]
    assert_described("GET", "/api/v1/report", call("report"))
    weir.start(origin=parent.url, parent=parent.admin_url, consistency="push",
               parent_token_file=save(tmp_path / "wrong", "wrong"))
    wait_for(lambda: "refuses the token" in weir.ctl("consistency").stdout)
    assert not weir.api("consistency")["channel_up"]
    assert "needs consistency push" in weir.ctl("set", "consistency=ttl").stderr


def test_a_malformed_report_is_refused_and_plays_are_validated(origin, parent, weir):
    def serve(report):
        origin.add("/api/v1/report", report)

    sound = parent.admin("GET", "/api/v1/report").body
    serve(sound)
    origin.add("/a", Generated(KIB), FOR_AN_HOUR)
    weir.start(parent=origin.url, consistency="push", report_interval="50ms",
               parent_token_file=parent.options["report_token_file"])
    wait_for(lambda: weir.api("consistency")["channel_up"])
    weir.hold("/a")
    for report, cause in (sound[:-1], "cut short"), (b"<html>" * 9, "no invalidation report"):
        serve(report)
        wait_for(lambda: cause in weir.api("consistency")["parent"]["fault"])
        newer = origin.add("/a", Generated(KIB, len(report)), FOR_AN_HOUR)
        assert weir.hold("/a").body == newer.body
    assert weir.log.count("its report is refused") == 1


@pytest.mark.parametrize("mode, counts", [("validate", (2, 1, 1, 1560)), ("push", (2, 0, 2, 1380))])
def test_the_worked_example_in_replay(tmp_path, mode, counts):
    requests = save(tmp_path / "reads.csv", "time,id,size\n1,a,600\n2,a,600\n4,a,600\n5,a,600\n")
    run, = weir_json("replay", "--requests", requests, "--cache-size=1M", "--consistency", mode,
                     "--updates", save(tmp_path / "updates.csv", "time,id\n3,a\n"))["runs"]
    assert (run["valid_hits"], run["invalid_hits"], run["misses"], run["link_bytes"]) == counts
