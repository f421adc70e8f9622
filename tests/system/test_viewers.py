"""One viewer's reply never reaches another."""
import pytest

from harness import MIB, Generated, Reply, in_parallel, wait_for

FRESH = {"Cache-Control": "max-age=600"}


def greet_by(origin, field, reply_fields):
    """Each reply is the request's value of `field`."""
    origin.hook = lambda request, reply: Reply(
        200, dict(reply_fields), request.headers.get(field, "nobody").encode())


@pytest.mark.parametrize("field, reply_fields", [
    ("Authorization", FRESH),
    ("Authorization", {"ETag": '"same"'}),
    ("Cookie", FRESH),
    ("Cookie", FRESH | {"Last-Modified": "Wed, 01 Jan 2020 00:00:00 GMT"}),
    ("Cookie", FRESH | {"Vary": "Cookie", "ETag": '"same"'}),
    ("X-User", {"Cache-Control": "private, max-age=600", "ETag": '"same"'}),
    ("X-User", {"Cache-Control": "no-store, max-age=600"}),
    ("X-User", FRESH | {"CDN-Cache-Control": "private"}),
    ("X-User", FRESH | {"Vary": "*"}),
    ("X-User", FRESH | {"Vary": ["Accept", "x-user"]}),
    ("X-User", FRESH | {"Set-Cookie": "session=1"}),
    ("Origin", FRESH),
], ids=str)
def test_viewers_get_their_own_replies(origin, weir, field, reply_fields):
    def assert_own(viewer):
        fields = {field: viewer} if viewer != "nobody" else {}
        assert weir.get("/me", fields).body == viewer.encode()

    greet_by(origin, field, reply_fields)
    weir.start()
    origin.latency = 0.2  # so that the requests of a cold start overlap
    in_parallel(assert_own, ["first", "second", "third"])
    origin.latency = 0
    assert_own("first")
    weir.restart()
    for viewer in "fourth", "second", "nobody":
        assert_own(viewer)


@pytest.mark.parametrize("field, redirect_fields", [
    ("Authorization", {}), ("Cookie", {}), ("X-User", {"Cache-Control": "private"}),
    ("X-User", {"Cache-Control": "no-store"}), ("X-User", {"Vary": "X-User"})], ids=str)
@pytest.mark.parametrize("control", ["Cache-Control", "CDN-Cache-Control"])
def test_a_redirect_to_a_public_file_is_still_one_viewers(origin, weir, field, redirect_fields,
                                                          control):
    origin.hook = lambda request, reply: reply if request.path != "/me" else Reply(
        302, {"Location": request.headers.get(field, "nobody")} | redirect_fields)
    weir.start()
    for viewer in "first", "second", "nobody":
        origin.add(f"/{viewer}", viewer.encode(), {control: "public, max-age=600"})
        fields = {field: viewer} if viewer != "nobody" else {}
        assert weir.get("/me", fields).body == viewer.encode()


def test_a_playlist_with_one_viewers_token_in_it_is_not_confirmed_for_another(origin, weir):
    def write_token(request, reply):
        reply.body = text.replace(b"TOKEN", request.target[-5:].encode())

    text = b"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n0.ts?sig=TOKEN\n#EXT-X-ENDLIST\n"
    origin.add("/v.m3u8", text, FRESH)
    origin.hook = write_token
    weir.start(ignore_query="sig")
    for token in "first", "other", "first":
        assert weir.hold(f"/v.m3u8?sig={token}").body == text.replace(b"TOKEN", token.encode())


def test_what_may_not_be_stored_never_reaches_the_disk(origin, weir):
    for path, control in ("/a", "private"), ("/b", "no-store"):
        origin.add(path, b"confidential" * 1000, {"Cache-Control": control})
    origin.add("/c", b"open", {"Set-Cookie": "id=confidential", "Vary": "Cookie"})
    weir.start(ignore_query="sig", log_level="debug", access_log=weir.folder / "access.log")
    for target in "/a", "/b", "/c?sig=confidential":
        assert weir.hold(target, {"Cookie": "confidential"}).status == 200
    weir.kill()
    for path in weir.folder.rglob("*"):
        assert path.is_dir() or b"confidential" not in path.read_bytes(), path


def test_a_cookie_is_set_for_the_one_who_was_sent_it(origin, weir):
    origin.add("/film", b"film", FRESH | {"Cache-Control": 'max-age=600, private="X-Name"'})

    def personalise(request, reply):
        viewer = request.headers["X-User"]
        reply.headers |= {"Set-Cookie": [f"a={viewer}", f"b={viewer}"], "X-Name": viewer}

    origin.hook, origin.latency = personalise, 0.2
    weir.start()
    for viewers in ["1", "2", "3"], ["4"]:
        responses = in_parallel(lambda viewer: weir.get("/film", {"X-User": viewer}), viewers)
        for viewer, response in zip(viewers, responses):
            assert response.headers.get_all("Set-Cookie") == [f"a={viewer}", f"b={viewer}"]
            assert response.headers["X-Name"] in (viewer, None)


def test_public_lets_an_authorised_reply_be_shared(origin, weir):
    origin.add("/film", b"film", {"Cache-Control": "public, max-age=600"})
    weir.start().get("/film", {"Authorization": "Bearer a"})
    assert weir.get("/film", {"Authorization": "Bearer b"}).is_hit


def test_each_site_gets_its_own_cors_fields(origin, weir):
    def allow(request, reply):
        reply.headers["Access-Control-Allow-Origin"] = request.headers["Origin"]

    origin.add("/film", b"film", FRESH)
    origin.hook = allow
    weir.start()
    for warm in False, True:
        for site in None, "https://a.test", "https://b.test":
            response = weir.get("/film", {"Origin": site} if site else {})
            assert response.headers["Access-Control-Allow-Origin"] == site
            assert response.is_hit == warm


def admit_only(origin, word):
    origin.hook = lambda request, reply: (
        reply if word in request.target + str(request.headers) else Reply(403, FRESH, b"no"))


def test_held_bytes_go_only_to_cookies_that_the_origin_accepts(origin, weir):
    film = origin.add("/film", Generated(MIB), FRESH)
    admit_only(origin, "paid")
    weir.start().hold("/film", {"Cookie": "paid=1"})
    for _ in "before", "after":
        for cookie in {}, {"Cookie": "free=1"}:
            assert weir.get("/film", cookie).status == 403
            assert weir.get("/film", cookie, method="HEAD").status == 403
            assert weir.get("/film", cookie | {"Cache-Control": "max-stale, only-if-cached"}
                            ).status == 504
        assert weir.get("/film", {"Cookie": "paid=2"}).body == film.body
        weir.restart()
    assert origin.bytes_sent < MIB + 100


def test_each_new_signature_is_authorised_once_and_shares_the_bytes(origin, weir):
    film = origin.add("/film", Generated(MIB), FRESH)
    admit_only(origin, "good")
    weir.start(ignore_query="sig,X-Amz-*")
    for play in range(3):
        target = f"/film?sig=good{play}{'x' * 2048}&X-Amz-Date={play}"
        assert weir.get(target).body == film.body
        assert origin.requests[-1].target == target
        asked = len(origin.requests)
        assert weir.get(target, range="5-9").is_hit and len(origin.requests) == asked
        assert weir.get("/film?sig=forged").status == weir.get("/film").status == 403
    assert origin.bytes_sent < MIB + 100 and weir.status()["titles"] == 1


def test_holes_are_fetched_with_the_readers_own_signature(origin, weir):
    film = origin.add("/film", Generated(64 * MIB), FRESH)
    weir.start(ignore_query="sig").hold("/film?sig=first", range="0-9")
    wait_for(lambda: origin.is_idle)
    admit_only(origin, "second")
    origin.clear_log()
    assert weir.get("/film?sig=second", range=(0, 12 * MIB)).body == film.body[:12 * MIB]
    assert {request.target for request in origin.requests} == {"/film?sig=second"}


def test_one_expired_signature_does_not_fail_the_others(origin, weir):
    film = origin.add("/film", Generated(64 * MIB), FRESH)
    weir.start(ignore_query="sig")
    for signature in "old", "new":
        weir.hold(f"/film?sig={signature}", range="0-9")
    admit_only(origin, "new")
    origin.latency = 0.2
    old, new = in_parallel(lambda signature: weir.get(f"/film?sig={signature}", range="-100"),
                           ["old", "new"])
    assert new.body == film.body[-100:]
    assert old.status in (403, 502) or old.body == new.body
    assert weir.get("/film?sig=new", range="0-9").is_hit


def test_the_rest_of_the_query_is_part_of_the_key(origin, weir):
    films = [origin.add(f"/film?id={number}", Generated(1000, number)) for number in range(2)]
    weir.start()
    for warm in False, True:
        for number, film in enumerate(films):
            response = weir.get(f"/film?id={number}")
            assert (response.body, response.is_hit) == (film.body, warm)
