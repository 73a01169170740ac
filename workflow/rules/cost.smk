"""The order in which jobs run, and what each asks of a cluster."""

from swpc_core.steps import cost
from swpc_core.storage import read_json

DATASET_ORDER = {slug(name): number for number, name in enumerate(PLAN.specs)}
LEADING = PLAN.leading_method()
LEADING_RECIPES = {model.recipe.name for model, _ in PLAN.stages(LEADING)}
LONGEST_MINUTES = 24 * 60
AT_ONCE = 40 * len(DATASET_ORDER)
"""The priority of the jobs that only gather and show what is there."""


def stage_of(wildcards):
    """0: the data, and the user's own code, so that a mistake in it shows at once. 1: the leading
    method's rows. 2: the other methods' rows. 3: the experiments."""
    if "model" in wildcards.keys():
        trained = PLAN.model_named(wildcards.model)
        if trained.tag or float(wildcards.window) != SETTINGS.window_s:
            return 3
        return 0 if trained.recipe.source else 1 if trained.recipe.name in LEADING_RECIPES else 2
    if "experiment" in wildcards.keys():
        if wildcards.experiment == SHARED:
            return 2
        return 3 if wildcards.experiment != MAIN else 1 if wildcards.method == LEADING else 2
    return 1


def priority_of(wildcards):
    """Within a stage, one dataset after another. Its rows come as soon as their models are there."""
    turn = stage_of(wildcards) * len(DATASET_ORDER) + DATASET_ORDER.get(wildcards.dataset, 0)
    late = {"cross": 1, "transfer": 2}.get(wildcards.get("scenario"), 0)
    return 8 * (4 * len(DATASET_ORDER) - turn) - 2 * late + ("model" not in wildcards.keys())


@cache
def training_seconds(dataset, scenario, model, window, split):
    training = planned_training(model, float(window), split)
    return cost.training_s(PLAN, unslug(dataset), scenario, training)


def seconds_of(w):
    if "model" in w.keys():
        return training_seconds(w.dataset, w.scenario, w.model, w.window, w.split)
    if "experiment" in w.keys() and "method" in w.keys():
        return cost.evaluation_s(PLAN, evaluation_of(w))
    if "control" in w.keys() and "subject" in w.keys():
        stages = [(m.name, SETTINGS.window_s, s) for m, s in PLAN.stages(w.method, unslug(w.dataset))]
        return sum(training_seconds(w.dataset, w.scenario, *each) for each in stages)
    return 2 * cost.START_UP_S


def minutes_asked(wildcards, attempt):
    """A cluster's node may be slower, and early stopping later, than the forecast has it."""
    return min(attempt * (4 + round(6 * seconds_of(wildcards) / 60)), LONGEST_MINUTES)


def memory_asked(wildcards, input, attempt):
    """In MB. It follows the signals that the job holds at once, and starting CUDA takes more."""
    guess = cost.signals_mb(spec_of(wildcards))
    sizes = [os.path.getsize(f) / 1e6 if os.path.exists(f) else guess for f in input.signals]
    held = sum(sizes) if wildcards.scenario == "cross" else max(sizes)
    reads_device = "experiment" not in wildcards.keys() and (
        "method" in wildcards.keys() or "device" in training_of(wildcards).settings
    )
    return attempt * round(900 + 2.5 * held + 2500 * (reads_device and "cuda" in SETTINGS.device))


def memory_to_filter(wildcards, input, attempt):
    """In MB. It follows the size of the subject's files, once the receipt tells it."""
    known = os.path.exists(input.receipt) and os.path.getsize(input.receipt)
    size = sum(file["bytes"] for file in read_json(input.receipt)) / 1e6 if known else 0
    return attempt * round(max(1200 + 8 * size, 2000))
