"""Why a prediction is in doubt."""

from typing import Self


class Reason(str):
    """Text for the reader, with the kind of warning and its subject for code to decide on."""

    kind: str
    subject: str

    def __new__(cls, text: str, kind: str = "outside_domain", subject: str = "") -> Self:
        reason = super().__new__(cls, text)
        reason.kind, reason.subject = kind, subject
        return reason

    @classmethod
    def of(cls, text: str) -> "Reason":
        """Plain text says that a row is outside the domain."""
        return text if isinstance(text, Reason) else cls(text)

    def after(self, words: str) -> "Reason":
        return Reason(words + self, self.kind, self.subject)
