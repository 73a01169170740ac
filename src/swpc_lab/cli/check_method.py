"""`swpc check-method`: try a method on simulated EEG."""

from argparse import Namespace

from threadpoolctl import threadpool_limits

from swpc_core.errors import SwpcError
from swpc_lab.custom.check import check_method
from swpc_lab.custom.registry import find_method, read_settings


def run(args: Namespace) -> None:
    settings, faults = read_settings(args.config), 0
    method = find_method(args.name, settings.custom_methods)
    print(f"{method.name}, after a short training on 8 channels of simulated EEG:", flush=True)
    with threadpool_limits(1):
        for found in check_method(method, settings):
            print(f"  {found.question:<25}{found.answer:<9}{found.detail}".rstrip(), flush=True)
            faults += not found.good
    if faults:
        raise SwpcError(f"method '{method.name}' fails {faults} of the checks")
