"""Settings that define a method of the user's own."""

import json
import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from swpc_core.settings.section import Section, none_from_text

KINDS = ("pipeline", "network", "decoder")

Target = Annotated[str | None, BeforeValidator(none_from_text)]
Keywords = Annotated[dict[str, Any], BeforeValidator(lambda given: {} if given is None else given)]


class CustomMethod(Section):
    """A [method of your own](own_method.md). Give one of `pipeline`, `network` and `decoder`, or
    `ssl` alone, as `file.py:name` or `package.module:name`."""

    pipeline: Target = None
    """A function that returns a scikit-learn classifier, or a MOABB pipeline's file."""
    network: Target = None
    """A function of `channels`, `samples`, `classes` and `sfreq` that returns a torch module.
    Or another of your methods, whose trained networks this one then starts from."""
    decoder: Target = None
    """A class with `fit` and `push`, which may keep state along a stream."""
    ssl: Target = None
    """The objective that refines the network: a method such as `swpc`, or a class of your own.
    Without `network`, it refines EEGNet."""
    params: Keywords = {}
    """Keywords for the function or class."""
    ssl_params: Keywords = {}
    """Keywords for an objective of your own that refines your `network`."""
    files: tuple[str, ...] = ()
    """Other files that the method reads, such as weights, so that a change to them reruns it."""
    rule: Literal["swpc", "budget"] | None = None
    """`swpc` decides as SWPC does, at `threshold`. `budget` sets the threshold for `false_per_min`,
    as SWPC+ does. `null` takes `budget` for a `decoder`, and `swpc` for the others."""
    align: bool = False
    """It gets signal that is aligned by its own past, as `swpc_aligned` does."""
    seeded: bool = True
    """`false` trains a pipeline or decoder that has no randomness once, and not for each seed."""
    transfers: bool = False
    """The `decoder` has `adapt`, and so runs in the transfer scenario. Networks always do."""

    @field_validator("params", "ssl_params")
    @classmethod
    def _plain(cls, given: dict[str, Any]) -> dict[str, Any]:
        try:
            json.dumps(given)
        except (TypeError, ValueError):
            raise ValueError("may hold only numbers, text, lists and mappings") from None
        return given

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [kind for kind in KINDS if getattr(self, kind)]
        if len(kinds) > 1 or not (kinds or self.ssl):
            raise ValueError("give exactly one of 'pipeline', 'network' and 'decoder'")
        estimator = self.pipeline or self.decoder
        if self.ssl and estimator:
            raise ValueError(f"'ssl' refines a network, not a {kinds[0]}")
        if self.ssl_params and not (self.network and self.ssl):
            raise ValueError("'ssl_params' needs 'network' and 'ssl'; otherwise use 'params'")
        if self.transfers and self.pipeline:
            raise ValueError("'transfers' needs a decoder: a pipeline cannot adapt")
        if not self.seeded and not estimator:
            raise ValueError("'seeded' must be true for a network")
        return self


def split_target(target: str) -> tuple[str, str]:
    """The file or module, and the name in it, which may be missing."""
    place, colon, name = target.rpartition(":")
    return (place, name) if colon and all(map(str.isidentifier, name.split("."))) else (target, "")


def find_beside(config: dict[str, Any], folder: Path) -> None:
    """Point the methods' files that aren't in the current folder to those in the config's."""

    def found(target: Any) -> Any:
        place, name = split_target(str(target))
        if not isinstance(target, str) or os.path.exists(place):
            return target
        if not os.path.isfile(folder / place):
            return target
        file = (folder / place).resolve()
        if file.is_relative_to(Path.cwd()):  # so that moving the whole folder reruns nothing
            file = file.relative_to(Path.cwd())
        return ":".join(filter(None, (str(file), name)))

    methods = config.get("custom_methods")
    for entry in methods.values() if isinstance(methods, dict) else ():
        if isinstance(entry, dict):
            entry |= {key: found(entry[key]) for key in (*KINDS, "ssl") if key in entry}
            if isinstance(entry.get("files"), list):
                entry["files"] = [found(file) for file in entry["files"]]
