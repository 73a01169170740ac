"""Settings of SWPC+."""

from typing import Any

from swpc_core.config.section import Section


class SwpcPlus(Section):
    """SWPC+."""


ABLATIONS: dict[str, tuple[str, dict[str, Any]]] = {}
"""Rows of the ablation table: a name, its label, and the settings that it overrides."""
