"""Flags, variables, the config file, reloads and live changes."""
import pathlib
import signal

import pytest
from harness import MIB, Generated, run_weir, wait_for

DOCS = pathlib.Path(__file__).parents[2] / "docs"
SOME_ORIGIN = "http://127.0.0.1:1"


def check(tmp_path, content, *flags, **options):
    config = tmp_path / "weir.ini"
    config.write_bytes(content if isinstance(content, bytes) else content.encode())
    return run_weir("serve", "--check", "--config", config, "--cache-dir", tmp_path / "cache",
                    *flags, **options)


def given(result):
    assert result.returncode == 0, result.stderr
    return {name: (source, value) for name, source, value in
            (line.split(None, 2) for line in result.stdout.splitlines()[:-1])}


def reload(weir, config, content):
    def outcomes():
        return weir.log.count("reload") + weir.log.count("stay as they were")

    before = outcomes()
    config.write_text(content)
    weir.process.send_signal(signal.SIGHUP)
    wait_for(lambda: outcomes() > before, what="the reload")


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "weir.ini"
    path.write_text("cutoff = 2Mbit\n")
    return path


def test_the_reference_page_is_current():
    reference = run_weir("serve", "--reference").stdout
    assert "`--cutoff`" in reference
    assert (DOCS / "settings.md").read_text().endswith(reference), "run: make docs/settings.md"


def test_the_example_in_the_reference_is_valid(tmp_path):
    example = (DOCS / "settings.md").read_text().split("```ini\n")[1].split("```")[0]
    assert given(check(tmp_path, example))["films.cutoff"] == ("file", "6 Mbit/s")


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path):
    result = check(tmp_path, f"origin = {SOME_ORIGIN}\ncutoff = 1M\nlink = 10M\ncache-size = 1G\n",
                   "--cutoff", "3M", env={"WEIR_CUTOFF": "2M", "WEIR_LINK": "20M"})
    assert given(result).items() >= {"cutoff": ("flag", "3 Mbit/s"),
                                     "link": ("variable", "20 Mbit/s"),
                                     "cache_size": ("file", "1 GiB")}.items()
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("encoding, line_end", [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"),
                                                ("utf-8", "\r")])
def test_a_config_file_is_read_as_editors_save_it(tmp_path, encoding, line_end):
    lines = ["# ours", "[Server]", f' Origin =\xa0"{SOME_ORIGIN}"', "", "CACHE_SIZE=2 gib ; enough"]
    settings = given(check(tmp_path, line_end.join(lines).encode(encoding)))
    assert settings["cache_size"] == ("file", "2 GiB")
    assert settings["default.address"] == ("file", SOME_ORIGIN)


@pytest.mark.parametrize("lines, complaint", [
    ("\ncutof = 3M", ["line 3", "'cutof'", "'cutoff'"]),
    ("cutoff = fast", ["line 2", "cutoff", "'fast'"]),
    ("cutoff = 1M\ncutoff = 2M", ["line 3", "twice"]),
    ("cache-size = 1", ["line 2", "64 KiB"]),
    ("staging = oc-sek", ["line 2", "oc-seek"]),
    ("just some words", ["line 2", "key = value"]),
    ("[origins films]\naddress = /", ["line 3", "[origins films]"]),
    ("[origin films]\ncutoff = 1M", ["films", "no address"]),
    ("immutable = /café/", ["line 2", "/caf%C3%A9/"]),
    ("policy = gam", ["'gam'", "'ga-m'"]),
])
def test_a_bad_config_file_is_refused_with_the_place_and_the_cause(tmp_path, lines, complaint):
    result = check(tmp_path, f"origin = {SOME_ORIGIN}\n{lines}\n")
    assert result.returncode == 2
    assert all(words in result.stderr for words in complaint), result.stderr


def test_secrets_are_never_shown(origin, weir):
    weir.start(origin=origin.url.replace("//", "//me:sesame@"), origin_header="X-Key: sesame")
    shown = [run_weir(*weir.arguments(), "--check").stdout, weir.log, weir.output,
             *(weir.admin("GET", f"/api/v1/{route}").body.decode()
               for route in ("status", "settings", "settings/details"))]
    assert "X-Key" in shown[-1]
    assert not any("sesame" in text or "bWU6c2VzYW1l" in text for text in shown)


def test_a_reload_applies_the_file_and_drops_no_stream(origin, weir, config):
    film = origin.add("/film", Generated(24 * MIB))
    weir.start(config=config)
    with weir.open("/film") as stream:
        start = stream.read(MIB)
        reload(weir, config, "cutoff = 5Mbit\nthreads = 7\n")
        assert film.body == start + stream.read()
    status = weir.status()
    assert (status["settings"]["cutoff"], status["sources"]["cutoff"]) == (5_000_000, "file")
    assert status["settings"]["threads"] == 0
    assert "threads changes only with a restart" in weir.log


def test_a_bad_reload_changes_nothing(weir, config):
    before = weir.start(config=config).api("settings")
    reload(weir, config, "cutoff = 5Mbit\nlnk = 9Mbit\n")
    assert weir.api("settings") == before
    assert "line 2" in weir.log


def test_a_live_change_lasts_until_the_setting_is_configured_anew(weir, config):
    def cutoff():
        status = weir.status()
        return status["settings"]["cutoff"], status["sources"]["cutoff"]

    weir.start(config=config).set(cutoff="3Mbit")
    weir.kill()
    weir.start()
    assert cutoff() == (3_000_000, "live")
    reload(weir, config, "cutoff = 2Mbit\nlink = 9Mbit\n")
    assert cutoff() == (3_000_000, "live")
    reload(weir, config, "cutoff = 6Mbit\n")
    assert cutoff() == (6_000_000, "file")
    weir.set(cutoff=1_000_000)
    weir.set(cutoff=None)
    weir.restart()
    assert cutoff() == (6_000_000, "file")


def test_a_damaged_file_of_live_changes_is_reported_and_ignored(weir):
    weir.start().set(cutoff="3Mbit")
    weir.stop()
    (weir.cache_dir / "live-settings.json").write_text('{"format": 1, "chan')
    assert weir.start().api("settings")["cutoff"] == 4_000_000
    assert "live-settings.json is ignored" in weir.log


def test_a_refused_change_changes_nothing_and_says_why(weir):
    before = weir.start().api("settings")
    for wish, cause in [({"cutoff": "fast"}, "'fast'"), ({"cutoff": 0}, "cutoff"),
                        ({"cutoff": -1}, "cutoff"), ({"cutoff": True}, "cutoff"),
                        ({"cutof": "1M"}, "'cutoff'"), ({"policy": "nope"}, "'nope'"),
                        ({"policy_opt": "nope=1"}, "nope"), ({"listen": ":1"}, "restart"),
                        ({"access_log": "x"}, "config file"), ({"films.link": "1M"}, "films")]:
        response = weir.admin("PATCH", "/api/v1/settings", {"staging": "cc"} | wish)
        assert response.status == 400 and cause in response.json()["error"], response
        assert weir.api("settings") == before
    assert weir.api("changes")["changes"] == []


def test_the_settings_can_be_sent_back_as_they_came(weir):
    details = weir.start().api("settings/details")["settings"]
    live = {item["name"]: item["value"] for item in details if item["change"] == "live"}
    before = weir.api("settings")
    assert weir.set(**live) == before


def test_a_value_in_a_legacy_code_page_is_refused_but_a_comment_is_not(tmp_path):
    lines = f"# café\norigin = {SOME_ORIGIN} ; café\n"
    assert given(check(tmp_path, lines.encode("cp1252")))
    result = check(tmp_path, f"{lines}access-log = café.log\n".encode("cp1252"))
    assert result.returncode == 2 and "line 3" in result.stderr and "UTF-8" in result.stderr
