"""The errors that only the SDK raises. The rest of the hierarchy lives in the core."""

from verifier_core import PhasesignError


class SigningError(PhasesignError):
    """The video could not be given a mark that verifies."""


class OutputError(PhasesignError):
    """A result could not be written."""


class SetupError(PhasesignError):
    """Something that phasesign needs could not be fetched, found or started."""


class CancelledError(PhasesignError):
    """The caller asked to stop."""
