"""A real origin, over HTTP and HTTPS."""
import contextlib
import os
import random
import shutil
import subprocess
import types

import pytest

import videos
from harness import MIB, Generated, make_certificate, wait_for

CONFIG = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log access.log;
    client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp;
    uwsgi_temp_path tmp; scgi_temp_path tmp;
    gzip on; gzip_types *; gzip_proxied any; gzip_vary on;
    server {{
        listen 127.0.0.1:{0}; listen 127.0.0.1:{1} ssl;
        ssl_certificate origin.pem; ssl_certificate_key origin.key;
        root files;
        location /moved {{ return 302 /film; }}
    }}
}}
"""


@pytest.fixture
def nginx(tmp_path, reserve_port):
    home = tmp_path / "nginx"
    (home / "files").mkdir(parents=True)
    certificate = make_certificate(home, "origin")["tls_cert"]
    with contextlib.ExitStack() as stack:
        plain, secure = reserve_port(), reserve_port()
        (home / "nginx.conf").write_text(CONFIG.format(plain, secure))
        process = stack.enter_context(subprocess.Popen(
            [shutil.which("nginx") or "/usr/sbin/nginx", "-e", "stderr", "-p", home,
             "-c", "nginx.conf"]))
        stack.callback(process.kill)
        wait_for((home / "nginx.pid").exists)
        yield types.SimpleNamespace(
            files=home / "files", certificate=certificate, log=home / "access.log",
            urls={"http": f"http://127.0.0.1:{plain}", "https": f"https://127.0.0.1:{secure}"})


@pytest.mark.parametrize("scheme, layout", [("http", "frame"), ("https", "gop")])
def test_a_video_is_staged_and_joined_exactly(nginx, weir, scheme, layout):
    film = videos.clip("moov-last.mp4").read_bytes()
    (nginx.files / "film").write_bytes(film)
    weir.start(origin=nginx.urls[scheme], ca_file=nginx.certificate, layout=layout, spare="drop",
               cutoff=len(film) * 3 // 4, link="1G", **videos.FIXED_PLANS)
    assert weir.get("/film", {"Accept-Encoding": "gzip"}).body == film
    wait_for(lambda: weir.title("/film")["state"] == "staged")
    weir.restart()
    assert 0 < weir.disk_used() < len(film)
    assert weir.get("/film").body == film
    chance = random.Random(1)
    for _ in range(10):
        start, end = sorted(chance.sample(range(len(film)), 2))
        assert weir.restart().get("/film", range=(start, end)).body == film[start:end]
    assert weir.get("/moved", range="5-9").body == film[5:10]
    assert weir.get("/missing").status == 404
    assert not weir.status()["origins"][0]["single_range"]


def test_revalidation_and_replacement(nginx, weir):
    reload, path = {"Cache-Control": "no-cache"}, nginx.files / "film"
    path.write_bytes(Generated(MIB)[:])
    os.utime(path, (1e9, 1e9))
    weir.start(origin=nginx.urls["http"]).get("/film")
    assert weir.get("/film", reload).body == Generated(MIB)
    wait_for(lambda: '" 304 ' in nginx.log.read_text())
    path.write_bytes(Generated(MIB, seed=1)[:])
    assert weir.get("/film", reload).body == Generated(MIB, seed=1)


def test_a_certificate_must_be_trusted_and_name_the_host(nginx, make_weir):
    (nginx.files / "film").write_text("film")
    untrusted = make_weir().start(origin=nginx.urls["https"])
    misnamed = make_weir().start(origin=nginx.urls["https"].replace("127.0.0.1", "localhost"),
                                 ca_file=nginx.certificate)
    for weir in untrusted, misnamed:
        assert weir.get("/film").status == 502
        assert "certificate" in weir.log
