"""The result of one check."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    passed: bool
    summary: str
    evidence: str = ""
