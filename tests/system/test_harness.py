"""Other tests trust the scripted origin's bytes, log and rate, so those are checked here."""
import time

import pytest

from harness import KIB, MIB, Generated, fetch, in_parallel, wait_for


def test_ranges_and_validators(origin):
    film = origin.add("/film", Generated(MIB))
    etag = film.headers["ETag"]
    assert fetch(origin.url, "/film").body == film.body != Generated(MIB, seed=1)
    assert fetch(origin.url, "/film", {"If-Range": etag}, range="65000-69999,-5").parts() == [
        (65000, film.body[:][65000:70000]), (MIB - 5, film.body[:][-5:])]
    assert fetch(origin.url, "/film", {"If-Range": '"old"'}, range="0-1").status == 200
    assert fetch(origin.url, "/film", {"If-None-Match": etag}).status == 304
    assert fetch(origin.url, "/film", range=f"{MIB}-").status == 416


@pytest.mark.parametrize("chunked", [False, True])
def test_a_cut_is_seen_and_logged(origin, chunked):
    def cut(request, reply):
        reply.chunked, reply.cut_after = chunked, 1000

    film = origin.add("/film", Generated(MIB))
    origin.hook = cut
    response = fetch(origin.url, "/film", range="10-", may_be_cut=True)
    assert response.was_cut and response.body == film.body[10:1010]
    wait_for(lambda: origin.is_idle)
    assert (origin.bytes_sent, origin.requests[0].spans) == (1000, [[10, 1010]])


def test_the_rate_is_shared(origin):
    origin.add("/film", Generated(100 * KIB))
    origin.rate, began = 8 * 400 * KIB, time.monotonic()
    in_parallel(lambda _: fetch(origin.url, "/film"), range(4))
    assert time.monotonic() - began >= 1


def test_it_goes_down_and_comes_back(origin):
    origin.stop()
    with pytest.raises(ConnectionRefusedError):
        fetch(origin.url, "/film")
    origin.start()
    assert fetch(origin.url, "/film").status == 404
