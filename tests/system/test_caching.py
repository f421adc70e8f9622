"""RFC 9110 and 9111 in the running server. The rules' fine points are in tests/unit.

A reply is made stale by its Age, so no test waits for the clock."""
import gzip

import pytest

from harness import MIB, Generated, Reply, http_date, in_parallel, wait_for


def control(directives, age=None):
    return {"Cache-Control": directives, "Age": age}


def is_reused(origin, weir, fields, request=(), status=200):
    """Whether a second request for such a reply is answered without the origin."""
    path = f"/{len(origin.requests)}"
    origin.hook = lambda *_: Reply(status, dict(fields), b"body" * (status != 204))
    first = weir.get(path)
    asked = len(origin.requests)
    second = weir.get(path, request)
    assert first.status == second.status == status and first.body == second.body
    assert second.is_hit == (len(origin.requests) == asked)
    return second.is_hit


def test_freshness(origin, weir):
    weir.start()
    for fields in (control("max-age=600"), control("max-age=0, s-maxage=600"),
                   control("max-age=600", 500), {"Expires": http_date(600)}, {"ETag": '"a"'},
                   {"Last-Modified": http_date(-86400)}, control("max-age=600, must-revalidate"),
                   control("no-store") | {"CDN-Cache-Control": "max-age=600"},
                   control("max-age=600, no-store, must-understand")):
        assert is_reused(origin, weir, fields), fields
    for fields in ({}, control("max-age=0"), control("max-age=600, s-maxage=0"),
                   control("max-age=600", 600), control("max-age=600, no-cache"),
                   {"Expires": http_date(-1)}, {"Expires": "0", "ETag": '"a"'},
                   control("max-age=600") | {"Date": http_date(-700)},
                   control("max-age=600") | {"CDN-Cache-Control": "no-store"}):
        assert not is_reused(origin, weir, fields), fields
    weir.set(default_ttl=0)
    assert not is_reused(origin, weir, {"ETag": '"a"'})


def test_a_requests_own_directives(origin, weir):
    fresh, stale = control("max-age=600", 100), control("max-age=600", 700) | {"ETag": '"a"'}
    weir.start()
    for directive in "no-cache", "max-age=0", "max-age=50", "min-fresh=550":
        assert not is_reused(origin, weir, fresh, {"Cache-Control": directive}), directive
    assert not is_reused(origin, weir, fresh, {"Pragma": "no-cache"})
    assert is_reused(origin, weir, fresh, {"Cache-Control": "only-if-cached"})
    assert is_reused(origin, weir, stale, {"Cache-Control": "max-stale=500"})
    assert not is_reused(origin, weir, stale, {"Cache-Control": "max-stale=50"})

    origin.hook = None
    origin.add("/new", b"new", fresh)
    assert weir.get("/new", {"Cache-Control": "only-if-cached"}).status == 504
    assert weir.get("/new", {"Cache-Control": "no-store"}).body == b"new"
    assert not weir.get("/new").is_hit


def test_only_if_cached_does_not_fetch_a_hole(origin, weir):
    origin.add("/film", Generated(64 * MIB))
    weir.start().get("/film", range="0-9")
    assert weir.get("/film", {"Cache-Control": "only-if-cached"}, range="-9").status == 504


def test_statuses(origin, weir):
    dated = {"Last-Modified": http_date(-86400)}
    weir.start()
    for status in 203, 204, 300, 301, 308, 404, 405, 410, 414, 501:
        assert is_reused(origin, weir, dated, status=status), status
    for status in 201, 302, 307, 400, 403, 500:
        assert not is_reused(origin, weir, dated, status=status), status
        assert is_reused(origin, weir, control("max-age=600"), status=status), status


def test_ranges_and_conditions_do_not_apply_to_a_stored_error(origin, weir):
    origin.hook = lambda *_: Reply(404, control("max-age=600") | {"ETag": '"a"'}, b"not found")
    weir.start()
    for _ in "cold", "warm":
        response = weir.get("/film", {"If-None-Match": '"a"'}, range="2-3")
        assert (response.status, response.body) == (404, b"not found")


def test_a_stored_reply_keeps_its_fields_and_tells_its_age(origin, weir):
    fields = {"Date": http_date(-10), "Content-Disposition": 'inline; filename="\xe9.mp4"',
              "Link": ["<a>", "<b>"], "Content-Language": "fr", "Via": "1.1 upstream"}
    origin.add("/film", b"film", control("max-age=600", 100) | fields)
    weir.start().get("/film")
    for _ in "before", "after":
        response = weir.get("/film")
        assert response.is_hit
        assert [100 <= int(age) < 200 for age in response.headers.get_all("Age")] == [True]
        for name in "Date", "Content-Disposition", "Content-Language":
            assert response.headers.get_all(name) == [fields[name]]
        assert response.headers.get_all("Link") == fields["Link"]
        assert ", ".join(response.headers.get_all("Via")).startswith("1.1 upstream, 1.1 weir")
        weir.restart()


@pytest.mark.parametrize("directives", ["max-age=600", "no-store"])
def test_hop_by_hop_fields_stop_here(origin, weir, directives):
    hop = {"Connection": "X-Hop", "X-Hop": "1", "Keep-Alive": "timeout=9", "Upgrade": "other"}
    origin.add("/film", b"film", control(directives) | hop | {"Proxy-Authenticate": "Basic"})
    response = weir.start().get("/film", hop | {"Proxy-Authorization": "x", "X-End": "1"})
    asked = origin.requests[0].headers
    for name in "X-Hop", "Keep-Alive", "Upgrade", "Proxy-Authenticate", "Proxy-Authorization":
        assert name not in asked and name not in response.headers
    assert (asked["X-End"], asked["Host"]) == ("1", origin.address) and "weir" in asked["Via"]


def test_a_request_that_has_been_here_before_is_a_loop(origin, weir, make_weir):
    origin.add("/film", b"film")
    weir.start().get("/film")
    assert weir.get("/other", {"Via": "1.1 a, " + origin.requests[0].headers["Via"]}).status == 508
    assert make_weir().start(origin=weir.url).get("/film").body == b"film"


@pytest.mark.parametrize("validator", ["ETag", "Last-Modified"])
def test_revalidation_keeps_the_bytes_and_updates_the_fields(origin, weir, validator):
    film = origin.add("/film", Generated(3 * MIB), control("max-age=600", 700) | {"X-Note": "old"})
    film.headers["ETag" if validator != "ETag" else "Last-Modified"] = None
    weir.start().hold("/film")
    film.headers |= control("max-age=500") | {"X-Note": "new"}
    origin.clear_log()
    for _ in "revalidated", "fresh again", "after a restart":
        response = weir.get("/film")
        assert (response.body, response.headers["X-Note"]) == (film.body, "new")
        assert [request.status for request in origin.requests] == [304]
        weir.restart()


def test_an_origin_that_ignores_conditions_does_not_cost_the_held_bytes(origin, weir):
    def ignore_conditions(request, reply):
        del request.headers["If-None-Match"], request.headers["If-Modified-Since"]
        return origin.answer(request)

    film = origin.add("/film", Generated(16 * MIB), control("no-cache"))
    origin.hook = ignore_conditions
    weir.start().hold("/film")
    origin.clear_log()
    assert weir.get("/film").body == film.body
    assert origin.bytes_sent < 8 * MIB


def test_revalidation_finds_a_new_version_and_a_removal(origin, weir):
    origin.add("/film", b"old", control("no-cache"))
    weir.start().get("/film")
    origin.add("/film", b"newer", control("max-age=0"))
    assert weir.get("/film").body == b"newer"
    del origin.resources["/film"]
    assert weir.get("/film").status == 404
    origin.stop()
    assert weir.get("/film").status != 200


def test_a_304_for_another_tag_validates_nothing(origin, weir):
    origin.add("/film", b"old", control("no-cache"))
    weir.start().get("/film")
    new = origin.add("/film", b"new", control("no-cache"))
    origin.hook = lambda request, reply: (
        Reply(304, new.headers) if "If-None-Match" in request.headers else reply)
    assert weir.get("/film").body == b"new"


@pytest.mark.parametrize("directives", ["no-store", "private, max-age=600"])
def test_a_304_can_withdraw_permission_to_store(origin, weir, directives):
    film = origin.add("/film", b"film", control("max-age=0"))
    weir.start().get("/film")
    film.headers |= control(directives)
    assert weir.get("/film").body == b"film"
    origin.stop()
    assert weir.get("/film").status != 200


def test_a_crowd_shares_one_revalidation(origin, weir):
    film = origin.add("/film", b"film", control("max-age=0"))
    weir.start().get("/film")
    film.headers |= control("max-age=600")
    origin.latency = 0.3
    assert in_parallel(lambda _: weir.get("/film").body, range(10)) == [b"film"] * 10
    assert len(origin.requests) == 2


@pytest.mark.parametrize("warm", [False, True])
def test_a_players_conditions(origin, weir, warm):
    modified = http_date(-1000)
    weir.start()
    for number, (fields, status) in enumerate([
            ({"If-None-Match": '"b", W/"a"'}, 304), ({"If-None-Match": '"b"'}, 200),
            ({"If-Modified-Since": modified}, 304), ({"If-Modified-Since": http_date(-2000)}, 200),
            ({"If-Match": '"b"'}, 412), ({"If-Match": '"a"'}, 200),
            ({"If-Unmodified-Since": http_date(-2000)}, 412),
            ({"If-Range": '"a"', "Range": "bytes=1-"}, 206),
            ({"If-Range": modified, "Range": "bytes=1-"}, 206),
            ({"If-Range": '"b"', "Range": "bytes=1-"}, 200)]):
        origin.add(f"/{number}", b"film",
                   {"ETag": '"a"', "Last-Modified": modified, "Cache-Control": "max-age=600"})
        if warm:
            weir.get(f"/{number}")
        response = weir.get(f"/{number}", fields)
        assert response.status == status, fields
        if status != 412:
            assert response.body == {200: b"film", 206: b"ilm", 304: b""}[status], fields
            assert (response.headers["ETag"], response.headers["Cache-Control"]) == (
                '"a"', "max-age=600")
        assert response.headers["Content-Length"] in (None, "4") or status != 304
        assert weir.get(f"/{number}").body == b"film"


def test_stale_while_revalidate_answers_first_and_asks_after(origin, weir):
    origin.add("/film", b"old", control("max-age=10, stale-while-revalidate=600", 20))
    weir.start().get("/film")
    origin.add("/film", b"new", control("max-age=600"))
    origin.latency = 0.2
    assert weir.get("/film").body == b"old"
    wait_for(lambda: len(origin.requests) > 1)
    wait_for(lambda: weir.get("/film").body == b"new")


def test_stale_if_error_lasts_as_long_as_it_says(origin, weir):
    cases = {"/within": ("stale-if-error=600", 200), "/past": ("stale-if-error=5", 500),
             "/unstated": ("public", 200), "/no-cache": ("no-cache", 500)}
    weir.start()
    for path, (directive, _) in cases.items():
        origin.add(path, b"film", control(f"max-age=10, {directive}", 20))
        weir.get(path)
    origin.hook = lambda *_: Reply(500)
    assert {path: weir.get(path).status for path in cases} == {
        path: status for path, (_, status) in cases.items()}
    assert weir.counter("stale_replies") == 2
    weir.set(stale_if_error=0)
    assert weir.get("/unstated").status == 500


def test_variants_are_held_side_by_side(origin, weir):
    origin.hook = lambda request, _: Reply(
        200, control("max-age=600") | {"Vary": "Accept-Language, Accept-Encoding"},
        request.headers["Accept-Language"].encode())
    weir.start()
    for warm, coding in (False, "gzip"), (True, "br"):
        for language in "en", "fr":
            response = weir.get("/page", {"Accept-Language": language, "Accept-Encoding": coding})
            assert (response.body, response.is_hit) == (language.encode(), warm)
        weir.restart()
    assert {request.headers["Accept-Encoding"] for request in origin.requests} == {"identity"}


def test_a_coding_that_the_origin_insists_on_is_left_as_it_is(origin, weir):
    page = origin.add("/page", gzip.compress(b"page"), {"Content-Encoding": "gzip"})
    weir.start()
    for _ in "cold", "warm":
        response = weir.get("/page")
        assert (response.body, response.headers["Content-Encoding"]) == (page.body, "gzip")


def test_interim_replies_are_passed_over(origin, weir):
    origin.hook = lambda *_: Reply(raw=b"HTTP/1.1 103 Early Hints\r\nLink: <a>\r\n\r\n"
                                       b"HTTP/1.0 200 OK\r\nX-Folded: a\r\n b\r\n\r\nto the end")
    response = weir.start().get("/page")
    assert (response.body, response.headers["X-Folded"], response.headers["Link"]) == (
        b"to the end", "a b", None)


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "PATCH", "MOVE"])
def test_other_methods_pass_through_and_invalidate(origin, make_origin, weir, method):
    def change(status, **fields):
        origin.hook = lambda request, reply: (
            Reply(status, fields, request.body) if request.method == method else reply)
        response = weir.get("/film", {"Content-Type": "a/b"}, method=method, body=sent)
        assert (response.status, response.body) == (status, sent)
        assert origin.requests[-1].headers["Content-Type"] == "a/b"
        return [path for path in paths if not weir.get(path).is_hit]

    paths, sent = ["/film", "/a", "/b"], Generated(100000)[:]
    weir.start()
    for path in paths:
        origin.add(path, b"film")
        weir.get(path)
    assert change(500) == []
    assert change(200, Location=f"{make_origin().url}/a") == ["/film"]
    assert change(201, **{"Location": "a", "Content-Location": f"{origin.url}/b"}) == paths
    assert sum(request.method == method for request in origin.requests) == 3


def test_a_request_that_changes_something_is_never_repeated(origin, weir):
    origin.add("/film", b"film")
    weir.start().get("/film")  # which leaves a connection to reuse
    origin.hook = lambda *_: Reply(raw=b"")
    assert weir.get("/order", method="POST", body=b"one").status == 502
    assert [request.method for request in origin.requests] == ["GET", "POST"]


def test_a_preflight_passes_through_and_invalidates_nothing(origin, weir):
    origin.add("/film", b"film")
    weir.start().get("/film")
    origin.hook = lambda *_: Reply(204, {"Access-Control-Allow-Headers": "Range"})
    assert weir.get("/film", method="OPTIONS").headers["Access-Control-Allow-Headers"] == "Range"
    assert weir.get("/film").is_hit
