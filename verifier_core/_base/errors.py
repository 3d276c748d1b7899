"""Errors that carry their own advice, so that every front end shows the same cause and remedy."""


class PhasesignError(Exception):
    """Base of every error that phasesign raises on purpose."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(cause, advice)
        self.cause = cause
        self.advice = advice

    def __str__(self) -> str:
        return f"{self.cause} {self.advice}".strip()


class UsageError(PhasesignError):
    """An argument makes no sense."""


class InvalidKeyError(PhasesignError):
    """A key cannot be read or unlocked, or is of the wrong kind."""


class ManifestError(PhasesignError):
    """A manifest cannot be read."""


class VideoError(PhasesignError):
    """A file cannot be read as a video."""


class LimitError(PhasesignError):
    """An input lies outside a stated limit."""


class ReferenceFileError(PhasesignError):
    """A reference or a catalog cannot be read."""
