"""What `make install` puts in place, used from there."""
import os
import pathlib
import re
import shutil
import subprocess
import tempfile

import pytest

import videos
from harness import BINARY, Weir, run_weir

PROJECT = pathlib.Path(__file__).parents[2]


def make(*arguments, folder=PROJECT):
    apart = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    subprocess.run(["make", "-s", "-C", folder, *arguments], check=True, env=apart)


def make_built(*arguments):
    """With the binary under test, which must not be built again while other tests run it."""
    make(f"BUILD={os.path.dirname(BINARY)}", "--assume-old", BINARY, *arguments)


@pytest.fixture
def public():
    """A folder that another user can enter."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield pathlib.Path(folder)


@pytest.fixture
def installed(public):
    make_built("install", f"DESTDIR={public}", "PREFIX=/usr")
    return public


def assert_serves_as_a_plain_user(binary, config, origin, public):
    film = origin.add("/film", videos.steady(8e6, 2)).body
    weir = Weir(public / "run", origin.url)
    weir.binary = binary
    if os.getuid() == 0:
        shutil.chown(weir.folder, "nobody")
        shutil.chown(config, group="nogroup")
        weir.wrapper = "setpriv --reuid nobody --regid nogroup --clear-groups".split()
    try:
        weir.start(config=config, spare="drop", **videos.FIXED_PLANS)
        weir.stage("/film")
        assert weir.get("/film").body == film
        assert 0 < weir.disk_used() < len(film) and weir.segments()[0].stat().st_uid != 0
    finally:
        weir.close()


def test_the_installed_weir_serves_with_the_example_config(installed, origin):
    assert_serves_as_a_plain_user(installed / "usr/bin/weir", installed / "etc/weir/weir.ini",
                                  origin, installed)
    assert (installed / "etc/weir/weir.ini").stat().st_mode & 0o777 == 0o640
    unit = (installed / "usr/lib/systemd/system/weir.service").read_text()
    assert "ExecStart=/usr/bin/weir serve --config /etc/weir/weir.ini\n" in unit


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_fresh_clone_builds_installs_and_serves(origin, public):
    subprocess.run(["git", "clone", "-q", PROJECT.as_uri(), public / "clone"], check=True)
    make("install", f"PREFIX={public}/prefix", folder=public / "clone")
    shutil.rmtree(public / "clone")
    assert_serves_as_a_plain_user(public / "prefix/bin/weir", public / "prefix/etc/weir/weir.ini",
                                  origin, public)


def test_an_admins_settings_outlast_installing_and_uninstalling(installed):
    (installed / "etc/weir/weir.ini").write_text("cutoff = 1M\n")
    for goal in "install", "uninstall":
        make_built(goal, f"DESTDIR={installed}", "PREFIX=/usr")
    assert (installed / "etc/weir/weir.ini").read_text() == "cutoff = 1M\n"
    assert not [path for path in (installed / "usr").rglob("*") if path.is_file()]


def test_the_manual_has_every_setting(installed):
    manual = (installed / "usr/share/man/man1/weir.1").read_text().replace("\\-", "-")
    flags = re.findall(r"^\| `(--[a-z-]+)", run_weir("serve", "--reference").stdout, re.M)
    assert len(flags) > 30
    assert [flag for flag in flags if not re.search(rf"^\.B {flag} ", manual, re.M)] == []
    assert ".SS ctl stage\n.TP\n.B --from FILE\n" in manual


@pytest.mark.parametrize("line, offered", [("se", ["serve"]), ("ctl pur", ["purge"]),
                                           ("serve --cache-", ["--cache-dir", "--cache-size"]),
                                           ("ctl stage --wa", ["--wait"]), ("plan fi", [])])
def test_completion(line, offered):
    script = (f". {PROJECT}/tools/deploy/completion.sh; "
              f"COMP_WORDS=({BINARY} {line}); COMP_CWORD={len(line.split())}; "
              "_weir; echo ${COMPREPLY[@]}")
    assert subprocess.check_output(["bash", "-c", script], text=True).split() == offered


def test_every_link_in_the_installed_pages_leads_somewhere(installed):
    def leads_somewhere(page, file, anchor):
        target = page.parent / (file or page.name)
        if not (anchor and target.exists()):
            return target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
        return anchor in [re.sub(r"[^\w -]", "", words).replace(" ", "-") for words in headings]

    links = [(page, *link) for page in (installed / "usr/share/doc/weir").rglob("*.md")
             for link in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())]
    assert len(links) > 50
    assert [link for link in links if not leads_somewhere(*link)] == []
