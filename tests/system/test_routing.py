"""Several origins, their credentials, and the bounds that no request can cross."""
import base64
import socket
import time

import pytest

from harness import MIB, Generated, Reply, in_parallel


def start_with(weir, config, **options):
    path = weir.folder / "weir.ini"
    path.write_text(config)
    return weir.start(config=path, **options)


def test_the_longest_prefix_picks_the_origin(origin, make_origin, weir):
    films, old = make_origin(), make_origin()
    for name, server in ("default", origin), ("films", films), ("old", old):
        server.hook = lambda request, _, name=name: Reply(
            200, {"Cache-Control": "max-age=600"},
            f"{name} {request.target} {request.headers['X-Key']}".encode())
    start_with(weir, f"[origin films]\naddress = {films.url}/base/\nheader = X-Key: f\n"
                     f"[origin old]\naddress = {old.url}\nprefix = /films/old/\n")
    for _ in "cold", "warm":
        assert weir.get("/films/a?b").body == b"films /base/a?b f"
        assert weir.get("/films/old/a").body == b"old /a None"
        assert weir.get("/filmsy/a").body == b"default /filmsy/a None"


def test_no_spelling_of_a_prefix_puts_one_origins_reply_under_anothers_name(
        origin, make_origin, weir):
    films = make_origin()
    films.add("/a", b"right")
    origin.add("/films/a", b"wrong")
    start_with(weir, f"[origin films]\naddress = {films.url}\n").get("/%66ilms/a")
    assert weir.get("/films/a").body == b"right"


def test_a_path_that_no_origin_covers_is_not_found(origin, weir):
    start_with(weir, f"[origin films]\naddress = {origin.url}\n", origin=None)
    assert weir.get("/other/a").status == weir.get("/_weir/a").status == 404
    assert not origin.requests


def test_each_origin_has_its_own_cutoff_and_link(origin, make_origin, weir):
    def read(path):
        began = time.monotonic()
        assert weir.get(path).body == films[path].body
        return time.monotonic() - began

    slow = make_origin()
    films = {"/a": origin.add("/a", Generated(16 * MIB)), "/slow/a": slow.add("/a", Generated(MIB))}
    start_with(weir, f"[origin slow]\naddress = {slow.url}\nlink = 4M\ncutoff = 1M\n")
    uncapped, capped = in_parallel(read, films)
    assert capped > 1.5 and uncapped < 16 * 1.5
    assert {entry["name"]: entry["cutoff"] for entry in weir.status()["origins"]} == {
        "default": 4000000, "slow": 1000000}


def test_an_origin_at_a_new_address_must_vouch_for_what_is_held(origin, make_origin, weir):
    other = make_origin()
    weir.start()
    for path, body in ("/same", b"first"), ("/changed", b"other"):
        origin.add(path, b"first", {"ETag": '"first"'})
        other.add(path, body, {"ETag": f'"{body.decode()}"'})
        weir.hold(path)
    weir.restart(origin=other.url)
    assert (weir.get("/same").body, weir.get("/changed").body) == (b"first", b"other")
    assert [request.status for request in other.requests] == [304, 200]


def test_the_admins_credentials_go_on_reads_only_and_into_no_log(origin, weir):
    basic = base64.b64encode(b"user:sesame").decode()
    origin.add("/film", b"film")
    weir.start(origin=f"http://user:sesame@{origin.address}", origin_header="X-Key: sesame",
               log_level="debug", access_log=weir.folder / "access.log")
    for method in "HEAD", "GET", "POST", "PUT", "DELETE", "OPTIONS", "TRACE", "get":
        origin.clear_log()
        weir.get("/film", method=method)
        for request in origin.requests:
            assert (request.headers["Authorization"], request.headers["X-Key"]) == (
                (f"Basic {basic}", "sesame") if method in ("GET", "HEAD") else (None, None))
    weir.get("/film")
    assert weir.get("/film").is_hit
    origin.stop()
    shown = [weir.get("/other").body, weir.admin("GET", "/metrics").body,
             str([weir.status(), weir.api("settings")]).encode()]
    weir.stop()
    for text in shown + [path.read_bytes() for path in weir.folder.rglob("*") if path.is_file()]:
        assert b"sesame" not in text and basic.encode() not in text


def test_a_read_cannot_borrow_the_admins_credentials_for_a_write(origin, weir):
    overrides = {"X-HTTP-Method-Override": "DELETE", "X-HTTP-Method": "DELETE",
                 "X-Method-Override": "DELETE", "X-Original-URL": "/DELETE"}
    weir.start(origin_header="X-Key: sesame").get("/film", overrides)
    assert "DELETE" not in str(origin.requests[0].headers)


def test_weir_is_no_open_proxy(origin, make_origin, weir):
    other = make_origin()
    origin.add("/film", b"film")
    weir.start()
    assert weir.get(f"{other.url}/film").body == b"film"
    assert weir.get("/film?again", {"Host": other.address}).body == b"film"
    for target in f"//{other.address}/film", f"@{other.address}/film", f"/@{other.address}/film":
        assert weir.get(target).status in (400, 404)
    assert weir.get(other.address, method="CONNECT").status in (400, 405, 501)
    assert not other.requests
    assert {request.headers["Host"] for request in origin.requests} == {origin.address}


CLIMBS = ["/../secret", "/%2e%2e/secret", "/a/..%2f..%2fsecret", "/%252e%252e/secret",
          "/a\\..\\..\\secret", "/..;/secret"]


def test_the_base_of_an_origin_cannot_be_left(origin, weir):
    weir.start(origin=f"{origin.url}/public")
    assert {weir.get(target).status for target in CLIMBS} == {400}
    assert not origin.requests


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "films").mkdir()
    (tmp_path / "secret").write_text("confidential")
    return tmp_path / "films"


def test_a_folder_cannot_be_left(weir, folder):
    secret = folder.parent / "secret"
    (folder / "absolute").symlink_to(secret)
    (folder / "relative").symlink_to("../secret")
    (folder / "up").symlink_to("..")
    (folder / "a film").write_text("film")
    weir.start(origin=folder)
    assert weir.get("/a%20film").body == b"film"
    for target in *CLIMBS, "/absolute", "/relative", "/up/secret", f"/{secret}", "/a%00", "/":
        response = weir.get(target)
        assert response.status in (400, 403, 404) and b"confidential" not in response.body, target
    assert weir.get("/a%20film", method="DELETE").status == 405


def test_a_file_rewritten_in_a_folder_is_a_new_version(weir, folder):
    old, new = Generated(24 * MIB), Generated(24 * MIB, seed=1)
    (folder / "film").write_bytes(old[:])
    weir.start(origin=folder).hold("/film", range="0-99")
    (folder / "film").write_bytes(new[:])
    first = weir.get("/film", may_be_cut=True)
    assert first.body == (old[:len(first.body)] if first.was_cut else new)
    assert weir.get("/film").body == new


def test_a_folder_that_is_away_is_an_origin_that_is_down(weir, folder):
    reload = {"Cache-Control": "max-age=0"}
    for name in "held", "removed":
        (folder / name).write_text("film")
    weir.start(origin=folder)
    assert weir.get("/held").body == weir.get("/removed").body == b"film"
    (folder / "removed").unlink()
    assert weir.get("/removed", reload).status == 404
    folder.rename(folder.with_name("away"))
    assert weir.get("/held", reload).body == b"film"
    assert weir.get("/other").status == 503 and "is failing" in weir.log


def test_bytes_outside_ascii_are_escaped_for_the_origin(origin, weir):
    origin.add("/café", b"film")
    host, port = weir.start().address.split(":")
    with socket.create_connection((host, port), timeout=30) as player:
        player.sendall("GET /café HTTP/1.0\r\n\r\n".encode())
        assert player.makefile("rb").read().endswith(b"\r\n\r\nfilm")
    assert origin.requests[0].target == "/caf%C3%A9"
