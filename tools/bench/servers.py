"""The servers that the benchmarks compare, each on loopback and pinned to one core."""
import contextlib
import dataclasses
import json
import os
import pathlib
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

sys.path.insert(0, str(pathlib.Path(__file__).parents[2] / "tests" / "system"))

import harness  # type: ignore[import]  # noqa: E402
import videos  # type: ignore[import]  # noqa: E402

__all__ = ["harness", "videos"]  # for the benchmarks, with the path set up once

TOOLS = pathlib.Path(harness.BINARY).parent / "tools" / "bench"
SERVER_CORE, CLIENT_CORE = (["taskset", "-c", str(core)] for core in
                            (min(os.sched_getaffinity(0)), max(os.sched_getaffinity(0))))

NGINX = """
daemon off; pid nginx.pid; worker_processes 1; worker_rlimit_nofile 16384;
events {{ worker_connections 8192; }}
http {{
    access_log off; sendfile on; tcp_nopush off; keepalive_requests 1000000000;
    open_file_cache max=8192;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    {shared}
    server {{ listen 127.0.0.1:{port} backlog=4096; {server} }}
}}
"""
NGINX_CACHE = """
    proxy_cache_path cache keys_zone=titles:64m max_size={disk} inactive=1d use_temp_path=off;
    upstream origin {{ server {origin}; keepalive 32; }}
"""
NGINX_PROXY = """location / {{
    slice {slice}; proxy_cache titles; proxy_cache_key $uri$slice_range;
    proxy_cache_valid 200 206 1d;
    proxy_http_version 1.1; proxy_set_header Connection ""; proxy_set_header Range $slice_range;
    proxy_pass http://origin;
}}"""


@dataclasses.dataclass
class Server:
    name: str
    port: int
    pid: int
    folder: pathlib.Path  # of its content
    weir: Any = None

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def cpu_seconds(self) -> float:
        """Of the process and its live descendants."""
        ticks, pids = 0, [str(self.pid)]
        for pid in pids:
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                process = pathlib.Path("/proc", pid)
                fields = (process / "stat").read_text().rpartition(")")[2].split()
                ticks += int(fields[11]) + int(fields[12])
                pids += (process / "task" / pid / "children").read_text().split()
        return ticks / os.sysconf("SC_CLK_TCK")


Running = contextlib.AbstractContextManager[Server]
Starter = Callable[[pathlib.Path, str, int], Running]  # takes a folder, an origin and a disk


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def running(name: str, port: int, folder: pathlib.Path, command: Sequence[str]) -> Iterator[Server]:
    with open(folder / "log", "wb") as log, \
            subprocess.Popen(command, stdout=log, stderr=log) as process:
        try:
            harness.wait_for(lambda: is_listening(port), what=f"{name} to start; see {log.name}")
            yield Server(name, port, process.pid, folder / "cache")
        finally:
            process.terminate()


def start_nginx(name: str, folder: pathlib.Path, core: Sequence[str], shared: str,
                server: str) -> Running:
    folder.mkdir()
    port = free_port()
    (folder / "nginx.conf").write_text(NGINX.format(port=port, shared=shared, server=server))
    return running(name, port, folder,
                   [*core, "/usr/sbin/nginx", "-p", str(folder), "-c", "nginx.conf",
                    "-e", "stderr"])


def fast_origin(folder: pathlib.Path, files: pathlib.Path) -> Running:
    """Serves files/NAME at every path under /NAME/, on the client's core."""
    return start_nginx("origin", folder, CLIENT_CORE, "",
                       f"location ~ ^/([^/]+)/ {{ alias {files}/$1; expires 1d; }}")


def nginx(folder: pathlib.Path, origin: str, disk: int, slice_size: str = "1m",
          core: Sequence[str] = SERVER_CORE) -> Running:
    return start_nginx("nginx", folder, core, NGINX_CACHE.format(disk=disk, origin=origin),
                       NGINX_PROXY.format(slice=slice_size))


def varnish(folder: pathlib.Path, origin: str, disk: int,
            core: Sequence[str] = SERVER_CORE) -> Running:
    """With its built-in rules, and all in memory."""
    folder.mkdir()
    port = free_port()
    return running("Varnish", port, folder,
                   [*core, "/usr/sbin/varnishd", "-F", "-n", str(folder / "work"), "-T", "none",
                    "-a", f"127.0.0.1:{port}", "-b", origin, "-s", f"malloc,{disk}"])


@contextlib.contextmanager
def weir(folder: pathlib.Path, origin: str, disk: int, core: Sequence[str] = SERVER_CORE,
         **options: object) -> Iterator[Server]:
    with contextlib.closing(harness.Weir(folder, f"http://{origin}")) as server:
        server.wrapper = list(core)
        server.start(cache_size=disk, listen=f"127.0.0.1:{free_port()}", **options)
        yield Server("weir", int(server.address.rpartition(":")[2]), server.process.pid,
                     server.cache_dir / "segments", server)


@contextlib.contextmanager
def all_three(folder: pathlib.Path, origin: str, disk: int) -> Iterator[list[Server]]:
    with weir(folder / "weir", origin, disk) as ours, \
            nginx(folder / "nginx", origin, disk) as first, \
            varnish(folder / "varnish", origin, disk) as second:
        yield [ours, first, second]


def run_tool(name: str, *arguments: object) -> dict[str, float]:
    """The JSON of one of the C programs beside this file."""
    output = subprocess.run([*CLIENT_CORE, str(TOOLS / name), *map(str, arguments)], check=True,
                            stdout=subprocess.PIPE, timeout=900).stdout
    return dict(json.loads(output))


def print_table(title: str, *headings: str) -> None:
    print(f"\n### {title}\n\n| {' | '.join(headings)} |\n|---{'|--:' * (len(headings) - 1)}|")


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
