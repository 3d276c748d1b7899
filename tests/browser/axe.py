"""Audit the page with axe."""

from phasesign._storage.download import NpmPackage, read_npm

AXE = NpmPackage("axe-core", "4.14.1", "e6b0ce02b84d892e2e33e403485e7f3d6c29e2be6df65daf44d89ba564139745")
FINDINGS = """async (selector) => (await axe.run(selector, { preload: false, resultTypes: ["violations"] }))
    .violations.map(({ id, nodes }) => `${id}: ${nodes.map((node) => node.target)}`)"""
VIEWS = (("dark", 360), ("light", 1200))


def auditor(page):
    """Returns a check of the present state: by default, dark on a narrow phone and light on a desktop."""
    if page.evaluate("!window.axe"):
        page.evaluate(read_npm(AXE, ["axe.min.js"])["axe.min.js"].decode())

    def run(selector="html", views=VIEWS):
        page.eval_on_selector_all("details", "folds => folds.forEach((fold) => (fold.open = true))")
        for scheme, width in views:
            page.emulate_media(color_scheme=scheme)
            page.set_viewport_size({"width": width, "height": 860})
            assert page.evaluate(FINDINGS, selector) == []
            assert page.evaluate("document.documentElement.scrollWidth") <= width

    return run
