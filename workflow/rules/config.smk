"""Read and check the config, the same on the login node and in every job."""

import json
import os
import sys

from snakemake.utils import update_config

from swpc_core.settings.files import parse_yaml, read_config
from swpc_core.errors import SwpcError
from swpc_core.steps.plan import Plan

SUBMITTED_CONFIG = "SWPC_SUBMITTED_CONFIG"


def refuse(message):
    """Snakemake would show any exception with a traceback."""
    print(f"Error in the config: {message}", file=sys.stderr)
    sys.exit(1)


def config_as_typed():
    """Snakemake's own reading drops a repeated key, and takes the marker `010` for 8."""
    given, merged = workflow.config_settings, {}
    paper = [] if given.replace_workflow_config else [ROOT / "config/config.yaml"]
    for path in (*paper, *given.configfiles):
        update_config(merged, read_config(path))
    update_config(merged, given.config or {})
    for entry in given.config_args if isinstance(given.config_args, list) else ():
        key, _, value = entry.partition("=")
        if value.startswith(("{", "[")):
            typed = parse_yaml(value, f"--config {key}")
            if key == "custom_methods":  # Snakemake would make text of every value in `params`
                update_config(merged, {key: typed})
    return merged


try:
    # A job on a compute node reads this file anew, perhaps after the config has been edited.
    submitted = os.getenv(SUBMITTED_CONFIG) if workflow.remote_exec else None
    config.clear()
    config.update(json.loads(submitted) if submitted else config_as_typed())
    os.environ[SUBMITTED_CONFIG] = json.dumps(config, default=str)
    PLAN = Plan(config)
except SwpcError as error:
    refuse(error)

SETTINGS = PLAN.settings
