"""The admin API: its description, its guard, and what it says of titles."""
import csv
import io
import json
import re
import shutil
import subprocess
import urllib.parse

import pytest
import videos
from harness import KIB, MIB, Generated, fetch, run_weir, wait_for
from openapi import OPENAPI, OPERATIONS, WEB, assert_described, tagged
from streams import add_hls

GUARDED = [key for key, operation in OPERATIONS.items() if "security" not in operation]


def survey(weir, route, is_ready=bool):
    def result():
        reply = weir.api(route)
        return not reply["computing"] and is_ready(reply["result"]) and reply["result"]

    return wait_for(result, what=route)


def test_the_description_has_every_route_and_parameter(weir):
    routes = re.findall(r'\{"([A-Z]+)", "(/[^"]*)", api_', (WEB / "admin" / "port.c").read_text())
    assert sorted(routes) == sorted(GUARDED)
    assert fetch(weir.start().admin_url, "/openapi.json").json() == OPENAPI
    for method, path in set(routes) - {("GET", "/metrics")}:
        error = weir.admin(method, f"{path}?nonsense=1").json()["error"]
        described = [each["name"] for each in OPERATIONS[method, path].get("parameters", [])
                     if each["in"] == "query"]
        assert error.partition("takes:")[2].split() == (described or ["none"])


def test_every_reply_is_as_described(origin, weir):
    origin.add("/film.mp4", videos.clip("moov-first.mp4"))
    origin.add("/noise.mp4", videos.steady(2e6, 4))
    origin.add("/large", Generated(64 * MIB))
    weir.start(cutoff="100k").stage("/film.mp4", "/noise.mp4")
    weir.ctl("stage", "--wait", "/missing.mp4")
    weir.set(cutoff="90k")
    for _ in range(10):
        weir.get("/film.mp4")
    survey(weir, "advice", lambda advice: advice["current"])
    survey(weir, "curve", lambda curve: curve["points"])
    wait_for(lambda: weir.api("history")["samples"])

    calls = [(*key, 200) for key in tagged(None) if key[0] == "GET" and
             not any(each.get("required") for each in OPERATIONS[key].get("parameters", []))]
    calls += [(method, f"/api/v1/{route}", status) for method, route, status in [
        ("GET", "objects?path=/film.mp4", 200), ("GET", "objects?format=csv", 200),
        ("GET", "objects?sort=colour", 400), ("GET", "bitrate?path=/film.mp4", 200),
        ("GET", "bitrate?path=/missing.mp4", 404), ("GET", "poster?path=/film.mp4", 200),
        ("GET", "poster?path=/noise.mp4", 204), ("DELETE", "jobs?batch=1", 200),
        ("DELETE", "jobs?batch=99", 404), ("PATCH", "settings", 200), ("POST", "stage", 202),
        ("POST", "purge", 200)]]
    assert {(method, target.partition("?")[0]) for method, target, _ in calls} == tagged(None)
    with weir.open("/large"):
        assert weir.api("streams")["streams"]
        for method, target, status in calls:
            body = OPERATIONS[method, target.partition("?")[0]].get("requestBody")
            response = weir.admin(method, target,
                                  body and body["content"]["application/json"]["example"])
            assert response.status == status, (target, response)
            assert_described(method, target, response)


def test_only_the_token_in_its_header_opens_a_route(weir):
    token = weir.start().token
    attempts = [("", {}), (f"?token={token}", {}), ("", {"Cookie": f"token={token}"}),
                *(("", {"Authorization": wrong}) for wrong in
                  ["Bearer", f"Bearer {token[:-1]}", f"Bearer {token}x", f"Basic {token}", token])]
    for method, path in GUARDED:
        for query, headers in attempts:
            response = fetch(weir.admin_url, path + query, headers, method=method,
                             body=None if method == "GET" else b'{"cutoff": "1M"}')
            assert response.status == 401
        assert_described(method, path, response)
    assert weir.api("changes")["changes"] == []
    assert [fetch(weir.admin_url, path).status for path in ("/", "/healthz")] == [200, 200]


def test_a_token_is_made_once_and_kept_private(weir):
    weir.env = {}
    weir.start()
    path = weir.cache_dir / "admin-token"
    weir.token = path.read_text().strip()
    assert len(weir.token) >= 32 and path.stat().st_mode & 0o777 == 0o600
    assert f"/#token={weir.token}\n" in weir.output
    assert weir.restart().ctl("status").returncode == 0
    assert weir.status()["titles"] == 0
    assert weir.token not in weir.log


def test_bad_requests_are_refused_whole(origin, weir):
    origin.add("/a", b"a")
    weir.start().get("/a")
    for route, body, cause in [
            ("purge", {"paths": ["/a", "b"]}, "'b'"), ("purge", {}, "paths or a prefix"),
            ("purge", {"prefix": ""}, "''"), ("purge", {"path": ["/a"]}, "'paths'"),
            ("purge", ["/a"], "not a JSON object"), ("stage", {"paths": "/a"}, "paths"),
            ("stage", {"paths": ["/a", "/../b"]}, "/../b"), ("stage", {"folder": "/"}, "folder"),
            ("stage", {"paths": ["/a"], "hours": "soon"}, "hours")]:
        response = weir.admin("POST", f"/api/v1/{route}", body)
        assert response.status == 400 and cause in response.json()["error"], response
    assert weir.status()["titles"] == 1 and weir.api("jobs")["batches"] == []
    assert weir.admin("PUT", "/api/v1/settings").headers["Allow"] == "GET, PATCH"


def test_titles_are_searched_sorted_and_paged(origin, weir):
    sizes = {f"/{'Odd' if n % 2 else 'even'}%20{n:02}": 1 + n * 37 % 41 for n in range(30)}
    weir.start()
    for path, size in sizes.items():
        origin.add(urllib.parse.unquote(path), bytes(size))
        weir.get(path)

    def paths(query):
        return [title["path"] for title in weir.api(f"objects?{query}")["objects"]]

    assert paths("") == sorted(sizes)
    assert [path for offset in range(0, 35, 7)
            for path in paths(f"sort=size&order=desc&limit=7&offset={offset}")
            ] == sorted(sizes, key=sizes.get, reverse=True)
    assert paths("search=odd%202") == [f"/Odd%20{n}" for n in range(21, 30, 2)]
    assert weir.api("objects?search=even&limit=0")["total"] == 15
    assert paths("state=staged") == []


def test_a_hostile_name_stays_text(origin, weir, tmp_path):
    name = '/<img src=x onerror=alert(1)>",=1+1\n\x1b[2J\\.mp4'
    target, log = urllib.parse.quote(name), tmp_path / "access.log"
    origin.add(name, videos.steady(1e6, 2))
    origin.add('/"raw"<b>', b"x")
    weir.start(access_log=log, access_log_format="json")
    assert weir.get(target).status == weir.get('/"raw"<b>').status == 200
    weir.stage(target)

    rows = csv.DictReader(io.StringIO(weir.ctl("objects", "--csv").stdout))
    assert {urllib.parse.unquote(row["path"]) for row in rows} == {name, '/"raw"<b>'}
    assert b"img" not in weir.admin("GET", "/metrics").body
    assert len(weir.ctl("objects").stdout.splitlines()) == 3
    refusal = weir.ctl("set", "staging=\x1b[2J\n!").stderr
    assert weir.api("purge", {"paths": [target]}) == {"purged": 1}
    weir.stop()
    assert [urllib.parse.unquote(json.loads(line)["target"])
            for line in log.read_text().splitlines()] == [name, '/"raw"<b>']
    assert len((weir.cache_dir / "changes.log").read_text().splitlines()) == 2
    assert "\x1b" not in weir.log + refusal and refusal.count("\n") == 1 and "[2J" in refusal


def test_the_curve_foretells_what_a_cutoff_will_hold(origin, weir):
    paths = [f"/{n}.mp4" for n in range(3)]
    for n, path in enumerate(paths):
        origin.add(path, videos.steady((1 + n) * 1e6, 10, seed=n))
    weir.start(cutoff="500k", spare="drop", **videos.FIXED_PLANS).stage(*paths)
    curve = survey(weir, "curve", lambda curve: curve["titles"] == 3)
    needs = {point["cutoff"]: point["bytes"] for point in curve["points"]}
    assert list(needs.values()) == sorted(needs.values(), reverse=True)

    def is_as_foretold():
        usage = weir.status()["usage"]
        return usage["header"] + usage["staged"] + usage["spare"] == held

    held = needs[1_600_000]
    weir.set(cutoff="1.6M")
    wait_for(is_as_foretold, what="the foretold disk")
    assert held < needs[500_000] * 0.7
    weir.set(cache_size=held + 512 * KIB)
    safe = {point["cutoff"]: point["titles_safe"] for point in survey(weir, "curve")["points"]}
    assert safe[1_600_000] == 3 > safe[500_000]


def test_a_profile_accounts_for_every_byte(origin, weir):
    origin.add("/film.mp4", videos.steady(2e6, 10))
    weir.start(cutoff="1M", spare="drop", **videos.FIXED_PLANS).stage("/film.mp4")
    title = weir.api("objects?path=/film.mp4")["objects"][0]
    steps = weir.api("bitrate?path=/film.mp4")["steps"]
    assert [step["bytes"] for step in steps] == [250_000] * 10
    for part in "planned", "staged":
        assert sum(step[part] for step in steps) == title["plan"]["staged_bytes"] > 0


def thumbnails(path):
    """Each key frame, as 16 by 9 grey levels."""
    command = ["ffmpeg", "-v", "error", "-skip_frame", "nokey", "-i", path,
               *"-an -s 16x9 -fps_mode passthrough -pix_fmt gray -f rawvideo -".split()]
    levels = subprocess.run(command, capture_output=True, check=True).stdout
    return [levels[at:at + 144] for at in range(0, len(levels), 144)]


@pytest.mark.parametrize("name", ["moov-last.mp4", "edit-list.mp4", "fragments.mp4",
                                  "fragments-dash.mp4", "film.mkv", "film.ts", "film.flv",
                                  "film.avi", "film.webm"])
def test_a_poster_is_made_from_held_bytes_alone(origin, weir, tmp_path, name):
    origin.add(f"/{name}", videos.clip(name))
    weir.start(cutoff="30k", spare="drop", **videos.FIXED_PLANS).stage(f"/{name}")
    title = weir.api("objects")["objects"][0]
    assert title["plan"]["header_bytes"] + title["plan"]["staged_bytes"] < title["size"]
    requests, plays = len(origin.requests), weir.status()["counters"]["plays"]

    poster = weir.admin("GET", f"/api/v1/poster?path=/{name}")
    assert poster.status == 200
    (tmp_path / "poster.jpg").write_bytes(poster.body)
    shown, = thumbnails(tmp_path / "poster.jpg")
    assert min(max(abs(a - b) for a, b in zip(shown, key_frame))
               for key_frame in thumbnails(videos.clip(name))) < 10
    assert (len(origin.requests), weir.status()["counters"]["plays"]) == (requests, plays)


def test_advice_counts_evicted_titles_and_finds_the_staging_that_stalls_less(origin, weir):
    paths = [f"/{n}.mp4" for n in range(4)]
    for n, path in enumerate(paths):
        origin.add(path, videos.steady(1.2e6, 20, seed=n))
    weir.start(cutoff="1M", staging="none").stage(*paths)
    assert survey(weir, "advice")["current"] is None
    for path in paths * 3:
        weir.get(path)
    advice = survey(weir, "advice", lambda advice: advice["plays"] == 12)
    assert (advice["current"]["stalled_share"], advice["advised"]) == (0, None)

    weir.set(cache_size="4M")  # for one title whole, or the staged parts of all
    wait_for(lambda: weir.status()["titles"] < 4)
    advice = survey(weir, "advice")
    assert advice["plays"] == 12 and advice["current"]["stalled_share"] >= 0.5
    assert advice["advised"]["staging"] in ("oc", "oc-seek")
    assert advice["advised"]["stalled_share"] == 0
    assert "advised" in weir.ctl("advice").stdout


@pytest.mark.skipif(not shutil.which("promtool"), reason="tools/install-packages lint has promtool")
def test_promtool_accepts_the_metrics(weir):
    result = subprocess.run(["promtool", "check", "metrics"], capture_output=True,
                            input=weir.start().admin("GET", "/metrics").body)
    assert (result.returncode, result.stdout + result.stderr) == (0, b"")


def test_metrics_count_what_happened(origin, weir):
    origin.add("/a", Generated(100 * KIB))
    weir.start(cutoff="8M")
    weir.get("/a")
    weir.settle()
    weir.get("/a")
    expected = {"weir_requests_total 2", "weir_hits_total 1", "weir_misses_total 1",
                "weir_sent_from_cache_bytes_total 102400", "weir_titles 1",
                'weir_origin_fetched_bytes_total{origin="default"} 102400',
                "weir_cutoff_bytes_per_second 1000000"}
    wait_for(lambda: expected <= set(weir.ctl("metrics").stdout.splitlines()), what=expected)


@pytest.mark.parametrize("spare", ["drop", "keep"])
def test_a_higher_cutoff_and_a_smaller_cache_in_one_request_cost_no_title(spare, origin, weir):
    paths = [f"/{n}.mp4" for n in range(4)]
    for n, path in enumerate(paths):
        origin.add(path, videos.steady(2e6, 10, seed=n))
    weir.start(cutoff="200k", spare=spare, policy="lru", **videos.FIXED_PLANS).stage(*paths)
    assert weir.disk_used() > 8 * MIB

    weir.set(cutoff="1.6M", cache_size="4M")
    wait_for(lambda: weir.disk_used() <= 4 * MIB, what="the disk to shrink")
    assert weir.api("objects")["states"]["staged"] == 4


def test_advice_leaves_out_playlists_and_their_segments(origin, weir):
    segments = add_hls(origin, "/" + "long" * 50, [20 * KIB] * 100)
    playlist = "/" + "long" * 50 + ".m3u8"
    origin.add("/film.mp4", videos.steady(1e6, 5))
    weir.start(cutoff="40k").stage(playlist, "/film.mp4")
    assert len(weir.get(playlist).body) > 16 * KIB
    for path in [*segments][:3] + ["/film.mp4"]:
        weir.get(path)
    advice = survey(weir, "advice", lambda advice: advice["plays"])
    assert (advice["plays"], advice["titles"], advice["plays_left_out"]) == (1, 1, 0)


def test_an_invalidation_is_a_change_and_a_sign_of_life_is_not(origin, weir):
    origin.add("/a", b"a")
    weir.start(consistency="push").hold("/a")
    weir.api("invalidate", {})
    weir.api("invalidate", {"paths": ["/a", "/b"]})
    assert [(change["action"], change["detail"]) for change in weir.api("changes")["changes"]] == [
        ("invalidate", "/a and 1 more (1 removed)")]


def test_one_token_may_serve_a_publisher_and_children(weir, tmp_path):
    (tmp_path / "token").write_text("shared")
    weir.start(publisher_token_file=tmp_path / "token", report_token_file=tmp_path / "token")
    weir.token = "shared"
    assert [weir.admin(method, f"/api/v1/{route}").status for method, route in
            [("POST", "invalidate"), ("GET", "report"), ("GET", "status")]] == [200, 200, 403]


def test_a_check_reads_every_token_file(weir, tmp_path):
    for setting in "admin-token-file", "publisher-token-file", "report-token-file":
        result = run_weir(*weir.arguments(), f"--{setting}", tmp_path / "missing", "--check")
        assert result.returncode == 2 and f"{setting}: cannot read" in result.stderr
