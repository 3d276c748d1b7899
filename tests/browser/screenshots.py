"""Draw every state of the page, for a look: `python -m tests.browser.screenshots FOLDER [LANGUAGE]`."""

import itertools
import sys
import tempfile
from pathlib import Path

from phasesign._site import build_site
from tests.browser.chromium import launched
from tests.browser.hosting import Host
from tests.browser.states import NAME, SHOW, STATES
from tests.browser.visitor import Visitor
from tests.support.keys import fixed_key

SIZES = {"phone": {"width": 360, "height": 800}, "desktop": {"width": 1200, "height": 860}}


def shoot(page, folder, name):
    for (device, size), scheme in itertools.product(SIZES.items(), ("light", "dark")):
        page.set_viewport_size(size)
        page.emulate_media(color_scheme=scheme)
        page.screenshot(path=folder / f"{device}-{scheme}-{name}.png", full_page=True)


def main(folder, language="en"):
    with tempfile.TemporaryDirectory() as root, Host(Path(root)) as host, launched() as browser:
        build_site(host.folder, [fixed_key(NAME).public_key], name=NAME)
        visitor = Visitor(browser, f"{host.url}?lang={language}")
        page = visitor.page
        visitor.wait_until_ready()
        shoot(page, Path(folder), "home")
        for sample in page.eval_on_selector_all(
            "[data-sample]", "all => all.map(each => each.dataset.sample)"
        ):
            page.click(f"[data-sample={sample}]")
            visitor.verdict()
            shoot(page, Path(folder), f"sample {sample}")
            visitor.start_over()
        for name, state in STATES.items():
            page.evaluate(SHOW, [language, state])
            shoot(page, Path(folder), name)


if __name__ == "__main__":
    main(*sys.argv[1:])
