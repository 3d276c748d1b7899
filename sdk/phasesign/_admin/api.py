"""The JSON API. It takes only the bearer token, never the cookie, and so needs no CSRF check."""

from typing import Any

from flask import Blueprint, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Unauthorized

from phasesign._media.channels.channel import CHANNELS
from phasesign._signing.options import MODES

from .access import Access
from .actions import Actions
from .store import Job, State

PREFIX = "/api/v1"


def api_routes(actions: Actions, access: Access) -> Blueprint:
    routes = Blueprint("api", __name__, url_prefix=PREFIX)
    actions.add_downloads(routes)

    def as_json(job: Job) -> dict[str, Any]:
        fields = actions.describe(job)
        parts = ["video", "manifest"] if job.state is State.DONE else []
        if fields.pop("has_reference"):
            parts.append("reference")
        if parts and job.outcome["result"]["frame_seconds"] is not None:
            parts += ["before", "after"]
        files = {part: url_for(".job_file", job_id=job.id, part=part) for part in parts}
        return fields | {"files": files}

    @routes.before_request
    def require_token() -> None:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not access.accepts(token):
            raise Unauthorized(
                "The token is missing or wrong. Send `Authorization: Bearer TOKEN`.",
                www_authenticate=WWWAuthenticate("Bearer"),
            )

    @routes.get("/info")
    def info() -> ResponseReturnValue:
        key = actions.desk.public_key
        return {
            "key": {"id": key.key_id, "name": key.name, "line": key.to_line()},
            "modes": list(MODES),
            "channels": list(CHANNELS),
            "max_upload_bytes": request.max_content_length,
        }

    @routes.post("/jobs")
    def submit() -> ResponseReturnValue:
        job = actions.submit()
        return as_json(job), 202, {"Location": url_for(".job", job_id=job.id)}

    @routes.get("/jobs")
    def jobs() -> ResponseReturnValue:
        jobs, page, has_older = actions.page_of_jobs()
        older = url_for(".jobs", page=page + 1) if has_older else None
        return {"jobs": [as_json(job) for job in jobs], "next": older}

    @routes.get("/jobs/<job_id>")
    def job(job_id: str) -> ResponseReturnValue:
        return as_json(actions.job(job_id))

    @routes.delete("/jobs/<job_id>")
    def delete(job_id: str) -> ResponseReturnValue:
        actions.desk.delete(actions.job(job_id))
        return "", 204

    return routes
