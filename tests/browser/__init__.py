"""A package, so that Playwright and its event loop are stopped before other folders' tests run."""
