"""`sealmem policies`."""

import click

from sealmem.cli.common import json_option, print_json, print_table
from sealmem.policies.info import PolicyInfo
from sealmem.policies.registry import list_policies


@click.command("policies")
@json_option
def command(as_json: bool) -> None:
    """List the policies and their parameters."""
    policies = list_policies()
    if as_json:
        print_json(map(_as_object, policies))
        return
    print_table(("policy", "kind", "what it does"), map(_as_row, policies), left=range(3))
    print_table(
        ("policy", "parameter", "default", "meaning"),
        (
            (info.name, name, "auto" if one.default is None else f"{one.default:g}", one.meaning)
            for info in policies
            for name, one in info.parameters.items()
        ),
        title="Parameters, written as in 2qcold:kin=0.3:kout=0.4",
        left=(0, 1, 3),
    )


def _as_object(info: PolicyInfo) -> dict[str, object]:
    return {
        "name": info.name,
        "summary": info.summary,
        "online": info.online,
        "write_aware": info.write_aware,
        "parameters": {name: parameter.default for name, parameter in info.parameters.items()},
    }


def _as_row(info: PolicyInfo) -> tuple[str, str, str]:
    kind = "write-aware" if info.write_aware else "online" if info.online else "offline"
    return info.name, kind, info.summary
