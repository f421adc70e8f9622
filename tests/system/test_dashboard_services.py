"""The services' cards on the dashboard, in Chromium."""
from harness import KIB, Generated
from dashboard import Page


def test_space_is_booked_and_cancelled(origin, weir, browser):
    origin.add("/<b>", Generated(100 * KIB))
    page = Page(browser, weir.start()).open_link()
    assert page.run("return document.querySelector('#reserving').hidden")
    weir.set(reserve_max="1M")
    page.find("#reserve-paths").send_keys("/<b>\n/gone")
    page.run("document.querySelector('#reserve-end').value ="
             "new Date(Date.now() + 2e8).toISOString().slice(0, 16)")
    page.enter("#reserve-size", "2M")
    page.await_text("#reserve-error", "only 1 MiB")
    page.enter("#reserve-size", "200K")
    for wanted in "/<b> and 1 more", "1 of 2 ready · 100 KiB of 200 KiB", "status 404":
        page.await_text("#reservations", wanted)
    page.find("#reservations button").click()
    page.find("#confirm-yes").click()
    page.await_text("#reservations", "Cancelled")


def test_the_cards_of_the_other_services_show_once_they_are_on(origin, weir, browser):
    origin.add("/a", Generated(KIB))
    page = Page(browser, weir.start()).open_link()
    assert page.run("return document.querySelector('#classes').hidden")
    weir.set(**{"class": "talks 60% path=/a"}, policy="weblru2")
    weir.hold("/a"), weir.hold("/a")
    page.await_text("#class-rows", "talks\t60%\t100%\t60%\t50%\t2")
    assert page.run("return document.querySelector('#sizing').hidden")
    weir.set(target_hit_ratio="70%")
    page.await_text("#sizing", "for a target of 70%")
    assert page.run("return document.querySelector('#consistency').hidden")
    weir.set(consistency="push")
    page.await_text("#consistency", "Channel down")
    weir.api("invalidate", {"paths": ["/a"]})
    page.await_text("#consistency", "has invalidated 1 title.")
    assert page.errors() == []
