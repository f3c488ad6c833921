"""Typical values of the columns that an analysis sets."""

from typing import Any

from analyses import Analysis


def typical_setting(analysis: Analysis, values: dict[str, Any]) -> dict[str, float]:
    return analysis.typical_setting(values)
