"""The dashboard in a browser, as an admin uses it."""
from harness import wait_for

TAB, ENTER, ESCAPE, RIGHT = "\ue004", "\ue007", "\ue00c", "\ue014"


class Page:
    def __init__(self, browser, weir):
        self.browser, self.weir = browser, weir
        browser.set_window_size(1280, 1000)

    def open_link(self):
        self.browser.get(f"{self.weir.admin_url}/#token={self.weir.token}")
        self.await_text("#health", "Running well")
        return self

    def run(self, script, *arguments):
        return self.browser.execute_script(script, *arguments)

    def find(self, selector):
        return wait_for(lambda: self.run(
            "return [...document.querySelectorAll(arguments[0])].find(e => e.checkVisibility())",
            selector), what=selector)

    def text(self, selector):
        return self.run("return document.querySelector(arguments[0])?.innerText ?? ''", selector)

    def await_text(self, selector, wanted):
        wait_for(lambda: wanted in self.text(selector), what=f"'{wanted}' in {selector}")

    def size(self, selector):
        number, unit = self.text(selector).split()
        return float(number) * 1024 ** ["B", "KiB", "MiB", "GiB"].index(unit)

    def enter(self, selector, text):
        field = self.find(selector)
        self.run("arguments[0].focus(); arguments[0].select()", field)
        field.send_keys(text, ENTER)

    def press(self, *keys):
        for key in keys:
            self.browser.switch_to.active_element.send_keys(key)

    def errors(self):
        return [entry["message"] for entry in self.browser.get_log("browser")
                if entry["level"] == "SEVERE"]
