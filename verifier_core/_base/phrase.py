"""Sentences that a front end can say in its own words."""

from typing import Self


class Phrase(str):
    """An English sentence that also carries a stable code and the values in it.

    The core's warnings, and the causes of errors that a viewer can meet, are phrases. The page has a
    message named `core.CODE` for each, in every language.
    """

    code: str
    values: dict[str, str | float]

    def __new__(cls, code: str, english: str, /, **values: str | float) -> Self:
        phrase = super().__new__(cls, english)
        phrase.code, phrase.values = code, values
        return phrase

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)
