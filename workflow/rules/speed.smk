"""Spare Snakemake the work that it would repeat for each of the paper's thousands of jobs.

Nothing here changes what runs; benchmarks/planning.py measures the effect.
"""

import gc
from functools import cache

from snakemake import common, dag, rules as rule_module

# It opens each job's script to see that it exists. The code hash has read them all already.
dag.ScriptProcessor.process_job = lambda *_: None
# It inspects the signature of every input, params and resource function, at each call.
common.get_function_params = rule_module.get_function_params = cache(common.get_function_params)
# The graph is millions of objects that all stay alive, so searching it for garbage is in vain.
gc.set_threshold(1_000_000)
