"""All that older files need, filled in as they are loaded, so that they give their old commands.

It goes by what a file lacks and not by its format version, since an old decoder may have been
saved again by a later release. The values here never change.
"""

from typing import Any

from swpc_core.settings.swpc_plus import SwpcPlus
from swpc_core.training.model import Model

FORMAT_1_LIMITS = {
    "flat_channel_s": 0.25,
    "flat_all_s": 0.05,
    "settle_s": 0.5,
    "resampler_delay": 4,
    "resampler_beta": 5.0,
    "unit_factor": 100,
    "unit_patience_s": 5,
    "loud": (25, 40),
    "widespread": (8, 10),
    "faint": 30,
    "stray": 15,
}
"""Such a decoder was fitted without a monitor, so only gross artifacts count."""
FORMAT_1_PLUS = {
    "update_s": 0.125,
    "logits_per_score": 6.0,
    "softness": 2.0,
    "shrinkage": 0.05,
    "early_shrinkage": 0.3,
    "early_s": 1.5,
    "refresh_s": 2.0,
    "power_limit": None,
    "patience_s": 0.0,
    "drift_s": None,
    "fixed_share": 0,
    "trials": 0,
}
FORMAT_2_PLUS = {"parts": 1, "level_limits": None}


def upgrade(header: dict[str, Any], models: dict[str, Model]) -> dict[str, Any]:
    """A decoder's fields, from what its file holds."""
    settings = header["settings"]
    if header["method"] == "swpc_plus":
        if "swpc_plus.bands_hz" not in settings:  # an export had these only in its model
            info = models["joint"].info
            known = (SwpcPlus.model_fields.keys() & info.keys()) - {"channels", "change_share"}
            settings = {f"swpc_plus.{key}": info[key] for key in sorted(known)} | settings
        settings = {"swpc_plus.parts": 1} | settings  # `adapt` needs the same features
        models = models | {"joint": upgrade_plus(models["joint"])}
    if header["method"] == "eoa":
        settings = {"eoa.members": len(models["classifier"].arrays["head"])} | settings
    return {"limits": FORMAT_1_LIMITS} | header | {"settings": settings, "models": models}


def upgrade_plus(model: Model) -> Model:
    """A model of SWPC+, from a decoder or from the workflow's own files."""
    arrays = {"fixed_classifier": model.arrays["classifier"]} | model.arrays
    return Model(arrays, FORMAT_1_PLUS | FORMAT_2_PLUS | model.info)
