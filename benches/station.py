"""This module times the station's page in headless Chromium, in a rehearsal of the largest sample."""

from statistics import median

from selenium import webdriver

from bench import TAGPROOF, scratch, serving

LOT_SIZE = 500_001
TAGS_TIMED = 60
TIMEOUT_SECONDS = 600

PRELUDE = """
const [done, one] = [arguments[arguments.length - 1], (selector) => document.querySelector(selector)];
const until = (holds) => new Promise((resolve) => {
  const watcher = new MutationObserver(() => holds() && (watcher.disconnect(), resolve()));
  holds() ? resolve() : watcher.observe(document.body, {subtree: true, childList: true, attributes: true});
});
const prompt = () => one("[data-prompt]")?.dataset.prompt;
const click = async (selector) => {
  await until(prompt);
  const before = prompt();
  one(selector).click();
  await until(() => prompt() && prompt() !== before);
};
"""
BEGIN = """
const body = new URLSearchParams({rig: "sim", seed: 1, lot_size: arguments[0]});
fetch("/new", {method: "POST", body}).then((response) => response.json()).then(({go}) => done(location.origin + go));
"""
# Each time runs from the click that puts a tag down to the frame after the one that shows its mark.
TIME_A_STAGE = """
const [stage, count, times] = [arguments[0], arguments[1], []];
(async () => {
  await until(() => prompt() && one("#tags [data-mark]"));
  while (one("[aria-current]")?.dataset.stage !== stage) {
    await click(one("[aria-current]") ? "[data-move=help-with-the-stage]" : "[data-move=help-once]");
    for (let last; last !== prompt() || !last; await new Promise((later) => setTimeout(later, 1000))) last = prompt();
  }
  while (!one("[data-line=silent]")) await click("[data-move=help-once]");
  while (times.length < count) {
    await new Promise((later) => setTimeout(later, 1000));
    const [tag, began] = [one("#tags .asked"), performance.now()];
    tag.click();
    await until(() => tag.dataset.mark !== "w");
    await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
    times.push(performance.now() - began);
    await until(() => prompt() && !tag.matches(".asked"));
  }
  done(times);
})();
"""


def station() -> str:
    options = webdriver.ChromeOptions()
    options.binary_location = "/usr/bin/chromium"
    for argument in ["--headless", "--no-sandbox", "--disable-background-networking", "--window-size=1366,900"]:
        options.add_argument(argument)
    with (
        serving([TAGPROOF, "station", "--no-open", "--listen", "0", "--out", str(scratch())]) as url,
        webdriver.Chrome(options, webdriver.ChromeService("/usr/bin/chromedriver")) as browser,
    ):
        browser.set_script_timeout(TIMEOUT_SECONDS)
        if not isinstance(browser.command_executor, str):
            browser.command_executor.client_config.timeout = TIMEOUT_SECONDS
        browser.get(url)
        browser.get(browser.execute_async_script(PRELUDE + BEGIN, LOT_SIZE))
        lines = []
        for stage in ["baseline", "humidity-high"]:
            times = browser.execute_async_script(PRELUDE + TIME_A_STAGE, stage, TAGS_TIMED)
            lines.append(f"{stage}: median {median(times):.0f} ms, longest {max(times):.0f} ms")
        tags = browser.execute_script("return document.querySelectorAll('#tags button').length")
        return f"{tags} tags; " + "; ".join(lines)
