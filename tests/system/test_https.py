"""Both ports over TLS, and over IPv6."""
import shutil
import signal
import socket
import ssl

import pytest

import videos
from harness import KIB, MIB, Generated, fetch, in_parallel, make_certificate, run_weir, wait_for


@pytest.fixture
def trusted(tmp_path, monkeypatch):
    files = make_certificate(tmp_path, "trusted")
    monkeypatch.setenv("SSL_CERT_FILE", str(files["tls_cert"]))
    return files


def presented(address):
    host, port = address.split(":")
    return ssl.get_server_certificate((host, int(port)))


def test_every_kind_of_reply_is_exact_over_tls(origin, weir, trusted):
    film = origin.add("/film", Generated(5 * MIB)).body
    origin.rate = 80e6
    weir.start(**trusted)
    assert weir.url.startswith("https://") and weir.admin_url.startswith("https://")
    assert all(reply.body == film for reply in in_parallel(weir.get, ["/film"] * 4))
    weir.settle()
    for start, length in (0, 2), (77, 60 * KIB), (2 * MIB, MIB), (MIB, 3 * MIB):
        reply = weir.get("/film", range=(start, start + length))
        assert reply.is_hit and reply.body == film[start:start + length]


@pytest.mark.parametrize("ports, schemes", [("players", ["https", "http"]),
                                            ("admin", ["http", "https"])])
def test_one_port_alone_may_use_it(origin, weir, trusted, ports, schemes):
    origin.add("/small", b"small")
    weir.start(tls=ports, **trusted)
    assert [url.partition(":")[0] for url in (weir.url, weir.admin_url)] == schemes
    assert weir.get("/small").body == b"small" and weir.status()["titles"] == 1


def test_a_renewed_certificate_is_taken_up_and_drops_no_stream(origin, weir, trusted, tmp_path):
    film = origin.add("/film", Generated(20 * MIB)).body
    weir.start(**trusted)
    renewed = make_certificate(tmp_path, "renewed")
    with weir.open("/film") as stream:
        start, old = stream.read(KIB), presented(weir.address)
        shutil.copy(renewed["tls_cert"], trusted["tls_cert"])
        weir.process.send_signal(signal.SIGHUP)
        wait_for(lambda: "the certificate stays as it was" in weir.log)
        assert presented(weir.address) == old

        shutil.copy(renewed["tls_key"], trusted["tls_key"])
        weir.process.send_signal(signal.SIGHUP)
        for address in weir.address, weir.admin_address:
            wait_for(lambda: presented(address) == renewed["tls_cert"].read_text())
        assert start + stream.read() == film


def test_a_bad_certificate_or_key_is_named(origin, trusted, tmp_path):
    def complaint(certificate, key):
        result = run_weir("serve", "--check", "--origin", origin.url, "--tls-cert", certificate,
                          "--tls-key", key)
        assert result.returncode == 2
        return result.stderr

    certificate, key = trusted.values()
    other_key = make_certificate(tmp_path, "other")["tls_key"]
    assert f"{other_key} is not the key of" in complaint(certificate, other_key)
    assert f"{key} holds no certificate" in complaint(key, key)
    assert f"{certificate} holds no private key" in complaint(certificate, certificate)
    assert "nowhere.pem" in complaint(tmp_path / "nowhere.pem", key)
    assert "needs a tls-cert" in complaint("none", key)


def test_ctl_checks_whom_it_gives_the_token(weir, tmp_path):
    def status(address, *flags, **variables):
        return run_weir("ctl", "status", "--admin", address, *flags, env=weir.env | variables)

    files = make_certificate(tmp_path, "ours")
    other = make_certificate(tmp_path, "other")["tls_cert"]
    weir.start(**files)
    assert status(weir.admin_url, "--ca-file", files["tls_cert"]).returncode == 0
    assert status(weir.admin_address, WEIR_TLS_CERT=files["tls_cert"]).returncode == 0
    assert "public key" in status(weir.admin_address, WEIR_TLS_CERT=other).stderr
    assert "certificate" in status(weir.admin_url).stderr
    assert "https://" in status(weir.admin_address).stderr


def test_posters_work_with_a_certificate_that_names_only_the_public_host(origin, weir, tmp_path):
    origin.add("/film", videos.clip("moov-first.mp4"))
    weir.start(tls="players", staging="none",
               **make_certificate(tmp_path, "public", "DNS:videos.example.org"))
    weir.stage("/film")
    assert weir.admin("GET", "/api/v1/poster?path=/film").body.startswith(b"\xff\xd8")


def test_ipv6_for_players_admins_and_origins(origin, make_weir):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6")
    film = origin.add("/film", Generated(MIB)).body
    parent = make_weir().start(listen="[::1]:0", admin="[::1]:0", access_log="-")
    child = make_weir().start(origin=parent.url)
    assert parent.url.startswith("http://[::1]:")
    assert fetch(parent.url, "/film").body == child.get("/film").body == film
    assert parent.ctl("status").returncode == 0
    wait_for(lambda: "\n::1 " in parent.output)
