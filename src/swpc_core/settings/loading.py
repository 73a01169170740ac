"""From a raw config to checked settings, and from those to the few that one job reads."""

from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any

from pydantic import BaseModel, ValidationError

from swpc_core.errors import SwpcError
from swpc_core.settings.settings import Settings


def load_settings(config: Mapping[str, Any]) -> Settings:
    try:
        return Settings.model_validate(dict(config))
    except ValidationError as error:
        raise SwpcError(explain(error)) from None


def explain(error: ValidationError) -> str:
    return "\n".join(map(_explain, error.errors()))


def _explain(problem: Mapping[str, Any]) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str)) or "config"
    if problem["type"] == "value_error":
        return f"{key}: {problem['ctx']['error']}"
    if problem["type"] == "missing":
        return f"{key}: it is missing"
    message = problem["msg"].replace("Input should", "must").replace("valid tuple", "list")
    return f"{key}: {message[0].lower()}{message[1:]}, but is {problem['input']!r}"


def select(settings: Settings, keys: Iterable[str]) -> dict[str, Any]:
    """The JSON values of these dotted keys. A key may name a whole section."""
    values: dict[str, Any] = {}
    for key in keys:
        value = reduce(getattr, key.split("."), settings)
        if isinstance(value, BaseModel):
            values |= {f"{key}.{k}": v for k, v in value.model_dump(mode="json").items()}
        else:
            values[key] = value
    return values


def override(settings: Settings, values: Mapping[str, Any]) -> Settings:
    """A checked copy with these dotted keys changed."""
    return load_settings(_nest(values, settings.model_dump(exclude_unset=True)))


def restore(values: Mapping[str, Any]) -> Settings:
    """Settings that hold only what `select` chose. Reading any other raises AttributeError, so a
    job cannot depend on a setting whose change would not rerun it."""
    nested = _nest(values, {})
    settings: Settings = _only(load_settings(nested), nested)
    return settings


def _nest(values: Mapping[str, Any], nested: dict[str, Any]) -> dict[str, Any]:
    for key, value in values.items():
        *sections, name = key.split(".")
        reduce(lambda inner, section: inner.setdefault(section, {}), sections, nested)[name] = value
    return nested


def _only(section: Any, given: Mapping[str, Any]) -> Any:
    kept = section.model_copy()
    for name, value in vars(section).items():
        if name not in given:
            del vars(kept)[name]
        elif isinstance(value, BaseModel):
            vars(kept)[name] = _only(value, given[name])
    return kept
