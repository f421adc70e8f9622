"""The fixtures of every system test. A test is a short scene:

    def test_a_second_read_is_a_hit(origin, weir):
        film = origin.add("/film", Generated(MIB))
        weir.start(cache_size="8M")
        assert weir.get("/film").body == film.body
        assert weir.get("/film", range="0-9").is_hit
"""
import contextlib
import itertools
import os
import pathlib
import shutil

import pytest

pytest.register_assert_rewrite("harness")

from harness import Origin, Weir  # noqa: E402
from harness.browser import start_browser  # noqa: E402
from harness.network import port_placeholder  # noqa: E402


@pytest.fixture
def make_origin():
    """Starts further origins; takes Origin's arguments."""
    with contextlib.ExitStack() as stack:
        yield lambda **options: stack.enter_context(contextlib.closing(Origin(**options)))


@pytest.fixture
def origin(make_origin):
    return make_origin()


@pytest.fixture
def make_weir(origin, tmp_path, request):
    """Makes further servers, each with a cache folder of its own and not yet started."""
    numbers = itertools.count()

    def finish(server):
        server.close()
        if not getattr(request.node, "has_failed", False):
            shutil.rmtree(server.folder, ignore_errors=True)

    def make():
        server = Weir(tmp_path / f"weir{next(numbers)}", origin.url)
        stack.callback(finish, server)
        request.node.servers = [*getattr(request.node, "servers", []), server]
        return server

    with contextlib.ExitStack() as stack:
        yield make


@pytest.fixture
def weir(make_weir):
    """A server in front of `origin`, not yet started. The test fails if it ends uncleanly."""
    return make_weir()


@pytest.fixture
def browser():
    with start_browser() as driver:
        yield driver


@pytest.fixture
def reserve_port():
    """Finds ports that stay this test's own, whether or not its server is listening there."""
    with contextlib.ExitStack() as stack:
        yield lambda: stack.enter_context(port_placeholder()).getsockname()[1]


@pytest.fixture(params=[False, pytest.param(True, marks=pytest.mark.slow)], ids=["busy", "quiet"])
def is_quiet(request):
    """True under -m slow, where a test may also assert what holds only on a quiet machine."""
    return request.param


@pytest.fixture(scope="session")
def data():
    """The folder of public data that WEIR_DATA names."""
    if not os.environ.get("WEIR_DATA"):
        pytest.skip("WEIR_DATA is not set")
    return pathlib.Path(os.environ["WEIR_DATA"])


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    """Shows the end of each server's log under a failure."""
    report = (yield).get_result()
    if report.failed:
        item.has_failed = True
        for server in getattr(item, "servers", []):
            report.sections.append((f"log in {server.folder}", server.log[-4000:]))
