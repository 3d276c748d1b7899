"""The page's message files."""

from pathlib import Path

from phasesign._site.entry import read_messages

WEB = Path(__file__).parents[2] / "web"
MESSAGES = read_messages(WEB / "messages")
LANGUAGES = list(MESSAGES)
