"""Several weirs: side by side behind the shipped HAProxy configuration, and one behind another."""
import collections
import json
import pathlib
import re
import subprocess

import pytest

import videos
from harness import KIB, Generated, fetch, is_listening, run_weir, wait_for

CONFIG = pathlib.Path(__file__).parents[2] / "tools" / "deploy" / "haproxy.cfg"
FILMS = [f"/films/{number}.mp4" for number in range(60)]
SHOWS = [[f"/films/show-{number}/{name}" for name in ("index", "720p/index", "720p/1", "audio/1")]
         for number in range(8)]


@pytest.fixture
def nodes(origin, make_weir, reserve_port):
    """When one is stopped, no other test's server can come to answer in its place."""
    for seed, path in enumerate(FILMS + sum(SHOWS, [])):
        origin.add(path, Generated(4 * KIB, seed))
    return [make_weir().start(listen=f"127.0.0.1:{reserve_port()}",
                              admin=f"127.0.0.1:{reserve_port()}") for _ in range(3)]


@pytest.fixture
def balancer(nodes, tmp_path, reserve_port):
    """The shipped configuration, with other addresses and more patience for a busy machine."""
    def name_node(line):
        node = nodes[int(line[1]) - 1]
        return (f"server {node.admin_address} {node.address} id {line[1]} "
                f"port {node.admin_address.rpartition(':')[2]}")

    port = reserve_port()
    text = re.sub(r"server \S+ \S+ id (\d) port \d+", name_node, CONFIG.read_text())
    text = text.replace("connect 2s", "connect 30s").replace("inter 2s", "inter 30s")
    (tmp_path / "haproxy.cfg").write_text(text.replace("bind :8080", f"bind 127.0.0.1:{port}"))
    with subprocess.Popen(["/usr/sbin/haproxy", "-f", tmp_path / "haproxy.cfg"]) as haproxy:
        try:
            wait_for(lambda: is_listening(f"127.0.0.1:{port}"), what="HAProxy to start")
            yield f"http://127.0.0.1:{port}"
        finally:
            haproxy.terminate()


def read_all(origin, url):
    for path, resource in origin.resources.items():
        assert fetch(url, path).body == resource.body


def holders(nodes):
    found = collections.defaultdict(list)
    for node in nodes:
        node.settle()
        for title in node.api("objects?limit=1000")["objects"]:
            found[title["path"]].append(node)
    return found


def ctl(nodes, *arguments, **options):
    return run_weir("ctl", "--admin", ",".join(node.admin_address for node in nodes), *arguments,
                    env=nodes[0].env, **options)


def test_each_title_is_held_once_and_a_dead_node_moves_only_its_share(origin, nodes, balancer):
    read_all(origin, balancer)
    read_all(origin, balancer)
    before = holders(nodes)
    assert len(origin.requests) == len(before) == len(origin.resources)
    assert {len(found) for found in before.values()} == {1}
    assert all(sum(before[path] == [node] for path in FILMS) >= 10 for node in nodes)
    assert all(before[path] == before[show[0]] for show in SHOWS for path in show)

    origin.clear_log()
    nodes[0].kill()
    read_all(origin, balancer)
    assert ({request.path for request in origin.requests} ==
            {path for path, found in before.items() if found == nodes[:1]})


def test_a_rendition_goes_to_the_node_of_its_source(balancer):
    def node_of(path):
        return fetch(balancer, path, {"Weir-Peek": "1"}, method="HEAD").headers["Weir-Node"]

    for path in [*FILMS[:8], *(f"/{number}.mp4" for number in range(8))]:
        assert node_of(f"/_weir/240p{path}/index.m3u8") == node_of(path)
    assert "Weir-Node" not in fetch(balancer, FILMS[0]).headers


def test_ctl_stages_each_title_where_the_balancer_will_look(origin, nodes, balancer):
    result = ctl(nodes, "stage", "--balancer", balancer, "--from", "-", "--wait",
                 input="\n".join(FILMS[:12]))
    assert result.returncode == 0, result.stderr
    copies = {path: len(found) for path, found in holders(nodes).items()}
    assert copies == dict.fromkeys(FILMS[:12], 1)
    assert all(fetch(balancer, path).is_hit for path in FILMS[:12])
    assert ctl(nodes, "stage", "--balancer", balancer, FILMS[20]).stdout.count("None of them") == 2
    assert "does not name" in ctl(nodes[:2], "stage", "--balancer", balancer, *FILMS).stderr


def test_ctl_goes_through_every_node_though_one_is_down(nodes):
    assert ctl(nodes, "set", "cutoff=3M").stdout.count("cutoff is 3 Mbit/s") == 3
    nodes[0].stop()
    result = ctl(nodes, "status", "--json")
    replies = json.loads(result.stdout)["nodes"]
    assert result.returncode == 1 and nodes[0].admin_address in result.stderr
    assert "nothing answers" in replies[nodes[0].admin_address]["error"]
    assert [replies[node.admin_address]["settings"]["cutoff"] for node in nodes[1:]] == [3e6, 3e6]


@pytest.mark.parametrize("layout", ["gop", "frame"])
def test_weir_stages_from_another_weir(origin, make_weir, layout):
    film = origin.add("/film", videos.steady(40e6, 2)).body
    parent = make_weir().start()
    child = make_weir().start(origin=parent.url, cutoff="16M", spare="drop", layout=layout,
                              **videos.FIXED_PLANS)
    assert parent.get("/film").body == child.get("/film").body == film
    videos.await_state(child, "/film")
    assert "one range a request" not in child.log
    origin.stop()
    assert child.disk_used() < 0.8 * len(film)
    assert child.get("/film").body == film
