"""This script works at the station in headless Chromium, as an operator would: browser.py STEPS URL"""

import re
import sys
import time
from pathlib import Path

from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

# The limit for one step. Only a hang reaches it.
STEP_LIMIT_SECONDS = 90
# The limit for a loop that answers many prompts.
LOOP_LIMIT_SECONDS = 480

# For 350 ms after a new prompt, the page ignores a click and an Enter on an empty line.
IGNORES_INPUT_MS = 350

# The words that the steps look for, where the page has no id, class or data attribute to go by.
CLEAR_THE_ANTENNA = "Clear the antenna"
FOR_ALL_TAGS = " for all"
OPEN_THE_ADDRESS = "Open the address"
DIAMETER_QUESTION = "diameter?"
SIMULATED = "SIMULATED"

SCREEN = """
const one = (selector) => document.querySelector(selector);
return {
  prompt: one("[data-prompt]")?.dataset.prompt, ended: one("[data-ended]")?.dataset.ended,
  words: one("#prompt")?.textContent ?? "", sight: one(".bench mark")?.textContent.split(": ")[1],
  lines: [...document.querySelectorAll("[data-line]")].map((button) => button.dataset.line),
  move: one(".bench .primary")?.dataset.move, takes_exceptions: Boolean(one("[data-takes-exceptions]")),
  seen_at: performance.now(),
};"""


class Browser:
    def __init__(self, url):
        options = webdriver.ChromeOptions()
        options.binary_location = "/usr/bin/chromium"
        for argument in ["--headless", "--no-sandbox", "--disable-dev-shm-usage", "--disable-background-networking"]:
            options.add_argument(argument)
        options.add_argument("--window-size=1366,900")
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        self.driver = webdriver.Chrome(options, webdriver.ChromeService("/usr/bin/chromedriver"))
        self.driver.set_page_load_timeout(STEP_LIMIT_SECONDS)
        self.url, self.home = url, url.split("/?")[0]

    def until(self, awaited, condition):
        waiting = WebDriverWait(self.driver, STEP_LIMIT_SECONDS, 0.02, [StaleElementReferenceException])
        return waiting.until(lambda _: condition(), f"waited {STEP_LIMIT_SECONDS} s for {awaited}")

    def until_input_is_accepted(self, screen):
        """Waits, by the page's own clock, until the prompt on this screen is no longer new."""
        ready_at = screen["seen_at"] + IGNORES_INPUT_MS
        self.until(
            "the page to accept input", lambda: self.driver.execute_script("return performance.now()") > ready_at
        )

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def find(self, selector):
        return self.until(selector, lambda: next((found for found in self.all(selector) if found.is_displayed()), None))

    def click(self, selector):
        self.until(f"a click on {selector}", lambda: self.find(selector).click() or True)

    def sees(self, selector, words):
        self.until(f"`{words}` in {selector}", lambda: any(words in found.text for found in self.all(selector)))

    def type(self, *keys):
        """Types into the element that has the focus, as calipers do."""
        ActionChains(self.driver).send_keys(*keys).perform()

    def screen(self, after=None):
        """Waits for a prompt whose id is not `after`, or for the end of the work, and describes the page."""

        def next_one():
            screen = self.driver.execute_script(SCREEN)
            return (screen["ended"] or screen["prompt"] not in (None, after)) and screen

        return self.until("the next prompt", next_one)

    def begin(self, faults=False, rig="sim", **fields):
        self.driver.get(self.url)
        self.click("main .primary")
        self.click(f"[name=rig][value={rig}]")
        if faults:
            self.click("[name=with_faults]")
        for name, value in fields.items():
            self.all(f"[name={name}]:not([type=hidden]), [data-kept-in={name}]")[0].send_keys(value)
        self.find("#plan svg")
        self.click("#new-lot .primary")
        self.find("#line")

    def help_until(self, is_wanted):
        """Lets the simulated operator answer one prompt at a time, until `is_wanted` accepts the screen."""
        screen, deadline = self.screen(), time.monotonic() + LOOP_LIMIT_SECONDS
        while not is_wanted(screen):
            assert not screen["ended"] and time.monotonic() < deadline, screen
            self.click("[data-move=help-once]")
            screen = self.screen(after=screen["prompt"])
        return screen

    def do_by_hand(self, screen):
        if screen["move"]:
            self.click(f"[data-move={screen['move']}]")
        elif CLEAR_THE_ANTENNA in screen["words"]:
            self.click("[data-move=lift]")
        if "silent" in screen["lines"]:
            self.click("#tags .asked")
        elif screen["sight"]:
            self.type(screen["sight"].replace(FOR_ALL_TAGS, " all"), Keys.ENTER)
        else:
            self.until_input_is_accepted(screen)
            self.type(*([] if "" in screen["lines"] else ["y"]), Keys.ENTER)

    def open_the_report(self):
        self.click("#prompt a.primary")
        self.until("the report's tab", lambda: len(self.driver.window_handles) == 2)
        self.driver.switch_to.window(self.driver.window_handles[1])

    def console_errors(self):
        """Returns the errors in the browser's console, except those about refused requests."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["source"] != "network"]


def a_rehearsal_is_accepted(browser):
    """Works from a packing list to the report, with no help from the simulated operator."""
    Path("list.csv").write_text("UID\nE004010000000001\nE004010000000002\n")
    browser.begin(list=str(Path("list.csv").resolve()), lot_id="L-1")
    browser.sees("header .simulated", SIMULATED)
    screen, deadline = browser.screen(), time.monotonic() + LOOP_LIMIT_SECONDS
    while not screen["ended"]:
        assert "L-1" in screen["words"] and time.monotonic() < deadline, screen
        browser.do_by_hand(screen)
        screen = browser.screen(after=screen["prompt"])
    browser.find("[data-ended=pass] h1.verdict.pass")
    assert len(browser.all("#tags [data-mark=d]")) == 2
    browser.open_the_report()
    browser.sees(".notice", SIMULATED)


def a_rehearsal_is_rejected(browser):
    browser.begin(faults=True, rig="sim-trays", lot_size="50")
    browser.screen()
    browser.click("[data-move=help-to-the-end]")
    browser.find("[data-ended=fail] h1.verdict.fail")
    browser.find("#tags [data-mark=f]")
    browser.find(".classes .fail")
    browser.open_the_report()
    browser.find(".conclusion.fail")


def nothing_is_lost_or_done_twice(browser):
    browser.begin(lot_size="4", by="Tester")
    driver = browser.driver

    # After a tag is marked on the map as an exception, the button that passes all tags is disabled.
    finish = browser.help_until(lambda screen: screen["takes_exceptions"])
    page, first_tab = driver.current_url, driver.current_window_handle
    browser.click("#tags .asked")
    assert not browser.find("[data-line='y all']").is_enabled()

    # A second tab answers first, so the line that was begun in this one is dropped.
    driver.switch_to.new_window("tab")
    driver.get(page)
    in_second_tab = browser.screen()
    assert in_second_tab["prompt"] == finish["prompt"]
    browser.until_input_is_accepted(in_second_tab)
    ActionChains(driver).double_click(browser.find("[data-line='y all']")).perform()
    colour = browser.screen(after=finish["prompt"])
    driver.close()
    driver.switch_to.window(first_tab)
    assert browser.screen(after=finish["prompt"])["prompt"] == colour["prompt"]
    browser.find("#line").send_keys(Keys.ENTER)
    browser.find("#told.warning")
    assert not browser.all("#tags [data-mark=f]")

    # A reload in the middle of a stage loses nothing.
    first = browser.help_until(lambda screen: "silent" in screen["lines"])
    browser.click("#tags .asked")
    second = browser.screen(after=first["prompt"])
    browser.find("#tags [data-mark=d]")
    driver.refresh()
    assert browser.screen()["prompt"] == second["prompt"]
    browser.find("#tags [data-mark=d]")

    # Sizes are pasted from a spreadsheet, in another order than the grid's.
    browser.help_until(lambda screen: DIAMETER_QUESTION in screen["words"])
    browser.click("#stages a[href$='/size']")
    paste = """const clipboardData = new DataTransfer();
        clipboardData.setData("text/plain", arguments[1]);
        arguments[0].dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));"""
    corner = browser.find("tr[data-position] input")
    driver.execute_script(paste, corner, "9\t30.1\t4\r\n")
    browser.find(".outcome.warning")
    assert corner.get_property("value") != "30.1"
    driver.execute_script(paste, corner, "4\t30.04\t4\r\n1\t30.01\t4\r\n3\t30.03\t4\r\n2\t30.02\t4\r\n")
    assert browser.find("tr[data-position='3'] input").get_property("value") == "30.03"
    browser.click("#grid .primary")
    browser.until("8 new entries", lambda: re.findall(r"\d+", browser.find(".outcome:not(.warning)").text) == ["8"])
    driver.get(page)
    browser.until("a prompt after the sizes", lambda: DIAMETER_QUESTION not in browser.screen()["words"])

    browser.click("[data-opens=pause]")
    browser.click("#pause .primary")
    browser.find("[data-ended=paused]")
    assert not browser.all("#prompt .warning")


def the_guards_hold(browser):
    driver = browser.driver
    driver.get(browser.home)
    browser.sees("body", OPEN_THE_ADDRESS)
    markup = "<img src=x onerror=alert(1)>"
    browser.begin(lot_size="2", lot_id=markup)
    browser.sees(".context", markup)
    assert driver.execute_script("return document.cookie") == ""

    driver.get(browser.url)
    browser.sees(".lots", markup)
    assert "token" not in driver.current_url and not browser.all("main img")
    assert not browser.console_errors()
    inline = "document.body.append(Object.assign(document.createElement('script'), {text: 'window.ran = 1'}))"
    assert driver.execute_script(f"{inline}; return window.ran") is None
    assert "Content Security Policy" in browser.console_errors()[0]


def a_vendor_opens_a_failure(browser):
    browser.driver.get(browser.url)
    browser.click("nav [href='/readers']")
    browser.click("#judge [name=with_faults]")
    browser.click("#judge .primary")
    browser.screen()
    browser.click("[data-move=help-to-the-end]")
    browser.find("[data-ended=fail]")
    browser.click("details:has(pre) summary:has(.fail)")
    browser.sees("details[open]", "ISO 21007-2 D.5")
    browser.sees("details[open] pre", "80 ")


if __name__ == "__main__":
    browser = Browser(sys.argv[2])
    try:
        globals()[sys.argv[1]](browser)
        assert not (console_errors := browser.console_errors()), console_errors
    except Exception:
        print(browser.driver.find_element(By.TAG_NAME, "body").text[:2000], browser.console_errors())
        raise
    finally:
        browser.driver.quit()
