"""The dashboard, in Chromium."""
import urllib.parse

import pytest
import videos
from harness import wait_for
from dashboard import ENTER, ESCAPE, RIGHT, TAB, Page


@pytest.fixture
def page(browser, weir):
    return Page(browser, weir)


def test_an_admin_signs_in_moves_the_cutoff_and_plays_and_purges_a_title(origin, weir, page):
    origin.add("/film.mp4", videos.clip("moov-first.mp4"))
    weir.start(cutoff="100k", spare="drop", **videos.FIXED_PLANS).stage("/film.mp4")
    page.browser.get(weir.admin_url)
    page.enter("#token", weir.token)
    page.await_text("#titles", "Safe from stalls")
    page.await_text("#cutoff-safe", "1 of 1")
    page.find("#titles img")
    disk, foretold = page.size("#disk"), page.size("#cutoff-disk")

    page.find("#cutoff-slider").send_keys(RIGHT * 10)
    assert page.size("#cutoff-disk") < 0.9 * foretold
    assert weir.api("settings")["cutoff"] == 100_000
    page.find("#cutoff-apply").click()
    page.await_text("#replan", "1 title planned again")
    assert weir.api("settings")["cutoff"] == 300_000
    wait_for(lambda: page.size("#disk") < 0.9 * disk, what="the disk figure to fall")

    page.find("#titles a.name").click()
    page.find("#title-chart path.staged")
    video = page.find("#title-video[src]")
    page.run("arguments[0].muted = true; arguments[0].play()", video)
    wait_for(lambda: video.get_property("currentTime") > 0.5, what="the title to play")

    page.find("#title-actions [aria-label^=Purge]").click()
    page.find("#confirm-yes").click()
    page.await_text("#titles-note", "No titles yet")
    page.await_text("#changes", "purge /film.mp4")
    assert weir.status()["titles"] == 0
    assert page.errors() == []


def test_a_refusal_is_explained_and_changes_nothing(weir, page, reserve_port):
    before = weir.start(admin=f"127.0.0.1:{reserve_port()}").api("settings")
    page.browser.get(weir.admin_url)
    page.enter("#token", "wrong")
    page.await_text("#sign-in-error", "not this server's token")
    page.open_link()
    assert weir.token not in page.browser.current_url

    page.enter("#cutoff", "fast")
    page.await_text("#cutoff-error", "'fast'")
    page.find("#set-staging").send_keys("cc")
    page.enter("#set-link", "wide")
    page.await_text("#settings-error", "'wide'")
    assert weir.api("settings") == before

    page.enter("#set-link", "20 Mbit/s")
    page.await_text("#draw-note", "20 Mbit/s link")
    assert weir.api("settings") == before | {"link": 20_000_000, "staging": "cc"}
    assert page.text("#settings-error") == ""
    weir.stop()
    page.await_text("#health", "Not answering")


def test_a_hostile_name_stays_text_on_a_phone_and_under_the_keyboard(origin, weir, page):
    name = "/<img src=x onerror=document.title='run'>\"'\n" + "long" * 40 + ".mp4"
    origin.add(name, videos.clip("moov-first.mp4"))
    weir.start(cutoff="100k").ctl("stage", "--wait", urllib.parse.quote(name), "/<img src=x>")
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": False})
    page.open_link()
    shown = name.replace("\n", "%0A").replace("=", "%3D")
    for place in "#titles", "#batches":
        page.await_text(place, "/<img src")
    assert page.run("return document.documentElement.scrollWidth <= innerWidth")

    page.find("#sort").send_keys(TAB)
    page.press(ENTER)
    page.await_text("#title-name", shown)
    page.find("#title-chart svg")
    assert page.run("return title.scrollWidth <= title.clientWidth")
    page.press(ESCAPE)
    wait_for(lambda: page.run("return document.activeElement.matches('#titles a')"))

    assert page.run("return document.querySelectorAll('img[src=x], [onerror]').length") == 0
    assert page.browser.title == "weir"
    assert page.errors() == []


def test_another_sites_page_cannot_use_the_api(make_origin, weir, page):
    site = make_origin()
    site.add("/page.html", b"<!doctype html><title>elsewhere</title>")
    weir.start()
    page.open_link().browser.get(f"{site.url}/page.html")  # in the tab that is signed in
    outcomes = page.browser.execute_async_script("""
        const [admin, token, done] = arguments, api = admin + "/api/v1/";
        const headers = {Authorization: "Bearer " + token}, body = '{"prefix": "/"}';
        const frame = document.body.appendChild(document.createElement("iframe"));
        Promise.allSettled([
            fetch(api + "status", {credentials: "include"}),
            fetch(api + "status", {headers}),
            fetch(api + "purge", {method: "POST", headers, body}),
            fetch(api + "purge", {method: "POST", headers, body, mode: "no-cors"}),
            new Promise(loaded => Object.assign(frame, {onload: loaded, src: admin})),
        ]).then(all => done(all.slice(0, 3).map(each => each.status)));
        """, weir.admin_url, weir.token)
    assert outcomes == ["rejected"] * 3
    page.browser.switch_to.frame(0)
    assert page.run("return document.getElementById('console')") is None
    assert weir.api("changes")["changes"] == []


def test_titles_are_staged_paged_and_searched_and_advice_is_taken(origin, weir, page):
    paths = [f"/{n:02}.mp4" for n in range(12)]
    for n, path in enumerate(paths):
        origin.add(path, videos.steady(1.2e5, 20, seed=n))
    weir.start(cutoff="100k", staging="none")
    page.open_link().find("#stage-paths").send_keys("\n".join(paths))
    page.find("#stage-form button").click()
    page.await_text("#batches", "12 of 12 staged")
    page.await_text("#titles-note", "1–10 of 12")
    page.find("#next").click()
    page.await_text("#titles-note", "11–12 of 12")
    page.enter("#search", "07")
    page.await_text("#titles-note", "1–1 of 1")
    assert page.text("#titles .name") == "/07.mp4"

    for path in paths:
        weir.get(path)
    page.await_text("#advice-note", "12 plays")
    page.enter("#set-cache_size", "2M")
    page.find("#confirm-yes").click()
    page.find("#advice-take").click()
    wait_for(lambda: weir.api("settings")["staging"] in ("oc", "oc-seek"), what="the advice")
    assert page.errors() == []
