"""The signing UI and JSON API. `server` runs `app`, whose `pages` and `api` both act through the `desk`."""
