"""Read a YAML or JSON file of settings, losing nothing that was typed."""

import re
from pathlib import Path
from typing import Any

import yaml

from swpc_core.errors import SwpcError
from swpc_core.settings.custom import find_beside

_MERGE, _NULL = "tag:yaml.org,2002:merge", "tag:yaml.org,2002:null"
_DATE = "tag:yaml.org,2002:timestamp"
_NUMBERS = ("tag:yaml.org,2002:int", "tag:yaml.org,2002:float")


class _Loader(yaml.SafeLoader):
    """It reads `1e-3` as a number, which PyYAML takes for text."""


_Loader.add_implicit_resolver(_NUMBERS[1], re.compile(r"-?\d*\.?\d+[eE][-+]?\d+$"), None)


def read_config(path: str | Path) -> dict[str, Any]:
    try:
        text = Path(path).read_bytes()
    except OSError as error:
        raise SwpcError(f"{path}: cannot read it: {error.strerror}") from error
    if Path(path).suffix == ".json":  # it may be indented with tabs, which YAML forbids
        text = text.expandtabs(1)
    config = parse_yaml(text, str(path)) or {}
    if not isinstance(config, dict):
        raise SwpcError(f"{path}: it must hold settings, as in 'window_s: 1.0'")
    find_beside(config, Path(path).parent)
    return config


def parse_yaml(text: str | bytes, origin: str, *, free: bool = False) -> Any:
    """Refuse a repeated key, of which YAML would keep only the last."""
    try:
        root = yaml.compose(text, _Loader)
        return None if root is None else _value(root, free=free)
    except yaml.MarkedYAMLError as error:
        marks = [(error.problem_mark, error.problem), (error.context_mark, error.context)]
        found = "; ".join(f"line {mark.line + 1}: {cause}" for mark, cause in marks if mark)
        raise SwpcError(f"{origin}, {found}") from None
    except (yaml.YAMLError, RecursionError, TypeError, ValueError) as error:
        raise SwpcError(f"{origin}: not valid YAML: {error}") from None


def _value(node: yaml.Node, *, free: bool) -> Any:
    """What YAML would respell, such as `010`, `1.50` or `off`, stays text, and each setting
    converts it to its own type. Values under `params` are `free`: no setting knows their type."""
    if isinstance(node, yaml.SequenceNode):
        return [_value(item, free=free) for item in node.value]
    if isinstance(node, yaml.MappingNode):
        return _mapping(node, free)
    if node.tag == _DATE:
        return node.value
    value = yaml.SafeLoader("").construct_object(node)
    same = node.tag in _NUMBERS and str(value) == node.value
    return value if free or same or node.tag == _NULL else node.value


def _mapping(node: yaml.MappingNode, free: bool) -> dict[str, Any]:
    own: dict[str, Any] = {}
    inherited: dict[str, Any] = {}
    for key, value in node.value:
        found = _value(value, free=free or key.value in ("params", "ssl_params"))
        if key.tag == _MERGE:
            for other in found if isinstance(found, list) else [found]:
                inherited = {**other, **inherited}
        elif not isinstance(key.value, str):
            raise yaml.MarkedYAMLError(problem="a key must be a name", problem_mark=key.start_mark)
        elif key.value in own:
            problem = f"'{key.value}' is given twice; put all its values under one key"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
        else:
            own[key.value] = found
    return inherited | own
