"""Print the manual's page of settings from their definitions."""

import json
from collections.abc import Iterator

from pydantic import BaseModel

from swpc_core.settings.custom import CustomMethod
from swpc_core.settings.datasets import CustomDataset
from swpc_core.settings.settings import Settings

INTRODUCTION = """\
# Settings

Put settings in `config/config.yaml`, in a file given with `--configfile`, or on the command line.
Each is merged over the one before, key by key. Name the target first, or it is read as a setting:

```sh
snakemake results/scores.csv --cores 8 --config 'seeds=[0]' 'training={learning_rate: 0.001}'
```

All settings are checked before any job starts. [Reruns](workflow.md#reruns) says what changes cost.

<!-- Made by `python docs/make_settings.py`; edit the docstrings in swpc_core/settings. -->
"""


def manual() -> str:
    sections: dict[str, BaseModel] = {
        "Top level": Settings(),
        "`custom_datasets.<name>`": CustomDataset.model_construct(),
        "`custom_methods.<name>`": CustomMethod.model_construct(),
    }
    sections |= {f"`{name}`": value for name, value in Settings() if isinstance(value, BaseModel)}
    pages = ("\n".join(_section(title, section)) for title, section in sections.items())
    return "\n".join([INTRODUCTION, *pages])


def _section(title: str, section: BaseModel) -> Iterator[str]:
    yield f"## {title}\n\n{section.__doc__}\n\n| Key | Default | Meaning |\n|---|---|---|"
    defaults = section.model_dump(mode="json")
    for name, field in type(section).model_fields.items():
        if not isinstance(getattr(section, name), BaseModel):
            if not field.description:
                raise ValueError(f"the setting {name} has no docstring")
            default = json.dumps(defaults[name]).replace('"', "")
            yield f"| `{name}` | `{default}` | {' '.join(field.description.split())} |"
    yield ""


if __name__ == "__main__":
    print(manual(), end="")
