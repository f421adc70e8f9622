"""Reservations, their owners, and profiles."""
import json
import time

import pytest
from harness import FOR_AN_HOUR, KIB, MIB, Generated, fetch, in_parallel, run_weir, wait_for
from openapi import assert_described, tagged
from videos import FIXED_PLANS, steady

HOUR = 3600
ROUTE = "/api/v1/reservations"


def book(weir, size, *paths, seconds=HOUR, **members):
    body = {"bytes": size, "end": time.time() + seconds, "paths": paths} | members
    return weir.api("reservations", body)["id"]


def states(weir, booking):
    return {path["path"]: path["state"] for path in weir.api(f"reservations/{booking}")["paths"]}


def settled(weir, booking):
    def check():
        found = states(weir, booking)
        return set(found.values()) <= {"ready", "no_room", "failed"} and found
    return wait_for(check, what="the reservation's titles")


def held(weir, path):
    title = weir.title(path)
    return sum(title["held"][grade] for grade in ("header", "staged", "spare")) if title else 0


def scan(origin, weir, total):
    """Each file is read three times, so that it outranks a title that nobody has played."""
    for number in range(total // (256 * KIB)):
        path = f"/scan/{len(origin.resources)}"
        origin.add(path, Generated(256 * KIB, number), FOR_AN_HOUR)
        weir.hold(path)
        weir.get(path), weir.get(path)
    weir.settle()


def as_owner(weir, token, method, target, body=None):
    return fetch(weir.admin_url, target, {"Authorization": f"Bearer {token}"}, method=method,
                 body=None if body is None else json.dumps(body).encode())


def test_it_is_off_until_there_is_space(weir):
    response = weir.start().admin("POST", ROUTE, {"bytes": 1, "end": time.time() + HOUR})
    assert response.status == 409 and "reserve-max" in response.json()["error"]
    assert "Weir-Reservations" not in weir.get("/").headers
    assert not (weir.cache_dir / "reservations").exists()
    assert "above cache-size" in weir.ctl("set", "reserve-max=11G").stderr
    weir.restart(reserve_url="https://cache.example/book")
    assert weir.get("/").headers["Weir-Reservations"] == "https://cache.example/book"


@pytest.mark.parametrize("policy", ["value", "lru"])
def test_a_reserved_title_outlasts_a_scan_of_five_times_the_cache(origin, weir, policy):
    film = origin.add("/film.mp4", steady(800_000, 10), FOR_AN_HOUR)
    weir.start(cache_size="2M", reserve_max="1M", cutoff=400_000, link="10G", policy=policy,
               **FIXED_PLANS)
    booking = book(weir, "1M", "/film.mp4")
    assert settled(weir, booking) == {"/film.mp4": "ready"}
    assert 400_000 < weir.api(f"reservations/{booking}")["used_bytes"] < 700_000
    origin.clear_log()
    scan(origin, weir, 10 * MIB)
    assert weir.title("/film.mp4")["state"] == "staged"
    assert "/film.mp4" not in {request.path for request in origin.requests}
    assert weir.disk_used() <= 2 * MIB
    assert weir.get("/film.mp4").body == film.body


def test_it_becomes_ordinary_at_its_end_and_keeps_its_log(origin, weir):
    origin.add("/a", Generated(256 * KIB), FOR_AN_HOUR)
    weir.start(cache_size="1M", reserve_max="512K", policy="lru").hold("/a")
    booking = book(weir, "512K", "/a", "/gone", seconds=12)
    assert settled(weir, booking) == {"/a": "ready", "/gone": "failed"}
    assert weir.get("/a").is_hit
    wait_for(lambda: weir.api(f"reservations/{booking}")["state"] == "ended")
    assert held(weir, "/a") == 256 * KIB
    wait_for(lambda: scan(origin, weir, 256 * KIB) or not held(weir, "/a"))
    weir.get("/a")
    entries = weir.restart().api(f"reservations/{booking}/log")["entries"]
    assert [(entry["event"], entry.get("path"), entry.get("outcome")) for entry in entries] == [
        ("booked", None, None), ("error", "/gone", None), ("access", "/a", "hit")]
    assert "404" in entries[1]["error"]
    assert weir.admin("POST", f"{ROUTE}/{booking}/update", {}).status == 409


def test_overbooking_is_refused_and_changes_nothing(origin, weir):
    weir.start(reserve_max="100MB")
    zero = int(time.time()) + 1000 * HOUR
    for begin, end in (10, 30), (20, 40):
        book(weir, "50MB", begin=zero + begin, end=zero + end)
    before = weir.api("reservations")
    response = weir.admin("POST", ROUTE, {"bytes": "20MB", "begin": zero + 25, "end": zero + 50,
                                          "paths": ["/a"]})
    assert response.status == 409
    assert response.json()["full"] == {"begin": zero + 25, "end": zero + 30, "free_bytes": 0}
    assert_described("POST", ROUTE, response)
    assert weir.api("reservations") == before == weir.restart().api("reservations")
    assert not origin.requests


def test_of_bookings_that_race_only_as_many_win_as_fit(weir):
    weir.start(reserve_max=100)
    body = {"bytes": 30, "end": time.time() + HOUR}
    statuses = in_parallel(lambda _: weir.admin("POST", ROUTE, body).status, range(24))
    assert sorted(statuses) == [201] * 3 + [409] * 21
    assert {"weir_reservations_booked_bytes 90", "weir_reservations_refused_total 21"} <= set(
        weir.ctl("metrics").stdout.splitlines())


def test_the_smallest_fill_the_quota_and_each_verb_has_its_effect(origin, weir):
    for name, size in dict(a=300, b=100, c=200, d=50).items():
        origin.add(f"/{name}", Generated(size * KIB), FOR_AN_HOUR)
    weir.start(reserve_max="1M")
    booking = book(weir, "400K", "/a", "/b", "/c")
    route = f"reservations/{booking}"
    assert settled(weir, booking) == {"/a": "no_room", "/b": "ready", "/c": "ready"}

    newer = origin.add("/b", Generated(100 * KIB, 1), FOR_AN_HOUR)
    weir.api(f"{route}/update", {"paths": ["/b", "/d"]})
    assert settled(weir, booking) == {"/a": "no_room", "/b": "ready", "/c": "ready", "/d": "ready"}
    response = weir.get("/b")
    assert response.is_hit and response.body == newer.body

    assert weir.api(f"{route}/release", {"paths": ["/b", "/c"]})["bytes"] == 400 * KIB
    wait_for(lambda: states(weir, booking) == {"/a": "ready", "/d": "ready"})
    assert held(weir, "/c") == 200 * KIB

    assert weir.api(f"{route}?path=/d", method="DELETE")["bytes"] == 350 * KIB
    assert (held(weir, "/a"), held(weir, "/d")) == (300 * KIB, 0)
    assert weir.api(route, method="DELETE")["state"] == "cancelled"
    assert held(weir, "/a") == 0 == weir.api("reservations")["booked_bytes"]


def test_a_title_that_is_purged_comes_back_and_one_that_outgrows_the_quota_is_let_go(origin, weir):
    origin.add("/a", Generated(100 * KIB), FOR_AN_HOUR)
    booking = book(weir.start(reserve_max="1M"), "200K", "/a")
    settled(weir, booking)
    weir.api("purge", {"paths": ["/a"]})
    wait_for(lambda: held(weir, "/a") == 100 * KIB)
    origin.add("/a", Generated(300 * KIB), FOR_AN_HOUR)
    weir.get("/a", {"Cache-Control": "no-cache"})
    wait_for(lambda: states(weir, booking) == {"/a": "no_room"})


def test_a_whole_title_survives_a_crash_with_no_fetch(origin, weir):
    film = origin.add("/film.mp4", steady(800_000, 10), FOR_AN_HOUR)
    weir.start(cache_size="2M", reserve_max="1M", spare="drop", link="10G", policy="lru",
               **FIXED_PLANS)
    booking = book(weir, "1M", "/film.mp4", whole=True)
    assert settled(weir, booking) == {"/film.mp4": "ready"}
    stored = weir.cache_dir / "reservations" / f"{booking}.json"
    wait_for(lambda: json.loads(stored.read_text())["reservation"]["paths"][0]["admitted"])
    weir.settle()
    weir.kill()
    origin.clear_log()
    scan(origin, weir.start(), 3 * MIB)
    assert weir.get("/film.mp4").body == film.body
    assert "/film.mp4" not in {request.path for request in origin.requests}
    weir.api(f"reservations/{booking}/release", {})
    wait_for(lambda: held(weir, "/film.mp4") < len(film.body) / 2)


def test_a_playlist_is_reserved_with_its_segments(origin, weir):
    lines = ["#EXTM3U", "#EXT-X-TARGETDURATION:2"]
    for number in range(4):
        origin.add(f"/v/{number}.seg", Generated(100 * KIB, number), FOR_AN_HOUR)
        lines += ["#EXTINF:2,", f"{number}.seg"]
    origin.add("/v/v.m3u8", "\n".join([*lines, "#EXT-X-ENDLIST\n"]).encode(), FOR_AN_HOUR)
    weir.start(cache_size="1M", reserve_max="512K", policy="lru")
    booking = book(weir, "512K", "/v/v.m3u8", whole=True)
    assert settled(weir, booking) == {"/v/v.m3u8": "ready"}
    scan(origin, weir.restart(), 2 * MIB)
    origin.stop()
    for name in "v.m3u8", "0.seg", "1.seg", "2.seg", "3.seg":
        assert weir.get(f"/v/{name}").is_hit, name


def test_titles_are_measured_at_once_and_fetched_when_the_begin_is_near(origin, weir):
    for path in "/soon", "/late":
        origin.add(path, Generated(MIB), FOR_AN_HOUR)
    weir.start(reserve_max="4M")
    late = book(weir, "1M", "/late", begin=time.time() + 99 * HOUR, seconds=100 * HOUR)
    soon = book(weir, "1M", "/soon", begin=time.time() + HOUR / 2)
    assert settled(weir, soon) == {"/soon": "ready"}
    wait_for(lambda: weir.api(f"reservations/{late}")["used_bytes"] == MIB)
    assert states(weir, late) == {"/late": "waiting"} and held(weir, "/late") < MIB / 2


def test_an_owner_reaches_only_its_own_bookings(origin, weir):
    origin.add("/a", Generated(KIB), FOR_AN_HOUR)
    weir.start(reserve_max="1M")
    art, law = (weir.api("owners", {"name": name})["token"] for name in ("art", "law"))
    body = {"bytes": 5000, "end": time.time() + HOUR, "paths": ["/a"]}
    mine, theirs = (as_owner(weir, token, "POST", ROUTE, body).json()["id"] for token in (art, law))
    settled(weir.restart(), theirs)
    assert [each["id"] for each in as_owner(weir, art, "GET", ROUTE).json()["reservations"]] == [
        mine]
    for method, ending in [("GET", ""), ("GET", "/log"), ("DELETE", ""), ("POST", "/update"),
                           ("POST", "/release")]:
        assert as_owner(weir, art, method, f"{ROUTE}/{theirs}{ending}").status == 404
    for method, route in tagged(None) - {("GET", "/healthz")} | {("POST", "/api/v1/owners")}:
        assert as_owner(weir, art, method, route).status == 403
    assert as_owner(weir, art, "POST", ROUTE, body | {"owner": "law"}).status == 403
    assert as_owner(weir, art, "DELETE", f"{ROUTE}/{mine}").status == 200
    assert held(weir, "/a") == KIB
    assert art not in (weir.cache_dir / "reservations" / "owners.json").read_text() + weir.log
    weir.api("owners/art", method="DELETE")
    weir.api("owners", {"name": "law"})
    assert [as_owner(weir, token, "GET", ROUTE).status for token in (art, law)] == [401, 401]


def test_bad_bookings_name_their_fault(weir):
    weir.start(reserve_max="1M")
    good = {"bytes": 1, "end": time.time() + HOUR}
    for change, cause in [
            ({"bytes": 0}, "bytes"), ({"bytes": -1}, "bytes"), ({"bytes": "lots"}, "bytes"),
            ({"end": 5}, "past"), ({"end": "monday"}, "since 1970"), ({"end": 2e12}, "in seconds"),
            ({"begin": good["end"]}, "not after"), ({"paths": "/a"}, "paths"),
            ({"paths": ["/../a"]}, "/../a"), ({"paths": [1]}, "string"), ({"whole": 1}, "whole"),
            ({"owner": "nobody"}, "nobody"), ({"byte": 1}, "'bytes'")]:
        response = weir.admin("POST", ROUTE, good | change)
        assert response.status == 400 and cause in response.json()["error"], change
    assert weir.api("reservations")["reservations"] == []


def test_a_booking_that_cannot_be_stored_is_refused_and_a_bad_file_costs_only_itself(weir):
    folder = weir.start(reserve_max="1M").cache_dir / "reservations"
    folder.touch()
    assert weir.admin("POST", ROUTE, {"bytes": 1, "end": time.time() + HOUR}).status == 503
    folder.unlink()
    kept, cut, newer = (book(weir, 1) for _ in range(3))
    weir.stop()
    (folder / f"{cut}.json").write_text('{"format": 1, "reservation": {"id"')
    (folder / f"{newer}.json").write_text('{"format": 2}')
    assert [each["id"] for each in weir.start().api("reservations")["reservations"]] == [kept]
    assert weir.log.count("is ignored") == 2


def test_ctl_books_and_a_profile_arrives(origin, weir):
    origin.add("/a b", Generated(KIB), FOR_AN_HOUR)
    weir.start(reserve_max="1M")
    token = weir.ask("add-owner", "art").strip()
    booking = json.loads(run_weir(
        "ctl", "--admin", weir.admin_address, "reserve", "--size=100K", "--json", "--for=90m",
        "--begin", "2035-01-01 08:00", env={"WEIR_ADMIN_TOKEN": token, "TZ": "XXX-2"}).stdout)
    assert (booking["owner"], booking["begin"], booking["end"]) == ("art", 2051244000, 2051249400)
    assert booking["id"] in weir.ask("reservations")
    assert "cancelled" in weir.ask("unreserve", booking["id"]) + weir.ask("owners")
    assert "cancelled" in weir.ask("reservation-log", booking["id"])
    assert weir.ctl("reserve", "--size=1", "--end=2035-04-31").returncode == 2
    assert weir.ctl("reserve", "--size=1K", "--for=1h", "--wait", "/none").returncode == 1

    assert "room-4" in weir.ask("add-profile", "room-4", "/a b", "--size=10K", "--for=8h")
    weir.restart()
    stay = json.loads(weir.ask("arrive", "room-4", "--wait", "--json"))
    assert (stay["ready"], round(stay["end"] - stay["begin"])) == (1, 8 * HOUR)
    again = json.loads(weir.ask("arrive", "room-4", "--json"))
    assert again["id"] == stay["id"] and again["end"] > stay["end"]
    assert "ready" in weir.ask("update", stay["id"], "/a b", "--wait")
    assert "/a%20b" not in weir.ask("release", stay["id"])
    assert "no profiles" in weir.ask("remove-profile", "room-4")


def test_every_reply_is_as_described(origin, weir):
    origin.add("/a", b"a")
    booking = book(weir.start(reserve_max="1M"), 100, "/a", "/gone")
    settled(weir, booking)
    weir.get("/a")
    calls = [("GET", "reservations", None),
             ("POST", "reservations", {"bytes": 1, "end": time.time() + HOUR}),
             ("GET", "reservations/{id}", None), ("POST", "reservations/{id}/update", {}),
             ("POST", "reservations/{id}/release", {}), ("DELETE", "reservations/{id}", None),
             ("GET", "reservations/{id}/log", None), ("POST", "owners", {"name": "n"}),
             ("GET", "owners", None), ("DELETE", "owners/{name}", None),
             ("POST", "profiles", {"name": "n", "bytes": 1, "duration": 9, "paths": ["/a"]}),
             ("GET", "profiles", None), ("POST", "profiles/{name}/arrive", None),
             ("DELETE", "profiles/{name}", None), ("GET", "changes", None)]
    assert {(method, f"/api/v1/{route}") for method, route, _ in calls} > tagged("reservations")
    for method, route, body in calls:
        response = weir.admin(method, "/api/v1/" + route.format(id=booking, name="n"), body)
        assert response.status < 300, (route, response)
        assert_described(method, f"/api/v1/{route}", response)
