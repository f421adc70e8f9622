"""The dashboard's view of renditions."""
import pytest
from dashboard import Page
from harness import FOR_AN_HOUR
from renditions import playlist_of, source, watch


@pytest.mark.slow
def test_the_dashboard_shows_profiles_speed_cpu_and_failures(origin, weir, browser):
    origin.add("/film", source("film.mp4"), FOR_AN_HOUR)
    origin.add("/<b>notes", b"Not a video.\n")
    page = Page(browser, weir.start()).open_link()
    assert page.run("return document.querySelector('#renditions').checkVisibility()") is False

    page = Page(browser, weir.restart(renditions="240p,audio", transcode_workers=2)).open_link()
    watch(weir, playlist_of("/film"))
    weir.get(playlist_of("/<b>notes"))
    page.await_text("#rendition-failure", "no video or audio format")
    assert page.text("#rendition-note") == "3 segments made, 10 s of play · 1 failed"
    assert page.text("#rendition-running") == "0 of 2"
    report = weir.api("renditions")
    assert float(page.text("#rendition-speed")[:-1]) == pytest.approx(report["speed"], rel=0.06)
    assert float(page.text("#rendition-cpu")[:-2]) == pytest.approx(report["cpu_seconds"], abs=0.5)
    assert "sound alone" in page.text("#rendition-profiles")
