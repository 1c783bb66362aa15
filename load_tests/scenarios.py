"""Run the scenarios of scenarios.toml against a throwaway server."""

import shlex
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from charway.cli import output
from load_tests.servers import PostgresOption, throwaway_server

HERE = Path(__file__).parent


def main(
    names: Annotated[list[str] | None, typer.Argument(help="Default: all.")] = None,
    postgres: PostgresOption = None,
) -> None:
    scenarios = tomllib.loads((HERE / "scenarios.toml").read_text())
    if unknown := set(names or ()) - set(scenarios):
        raise typer.BadParameter(f"{', '.join(unknown)}: choose from {', '.join(scenarios)}")
    results = {}
    with throwaway_server(postgres) as server:
        for name in names or scenarios:
            scenario = scenarios[name]
            output.note(f"{name}: {scenario['about']}")
            server.command("load", *shlex.split(scenario["load"]), "--id", name)
            results[name] = server.command(
                "replay", HERE / "weekday.csv", "--network", name, *shlex.split(scenario["replay"])
            )
    output.print_table(
        ["Scenario", "Drivers", "Errors", "Counted once", "Requests/s", "p50 ms", "p99 ms"],
        [
            (
                *(name, r["drivers"], r["errors"], "yes" if r["counted_once"] else "NO"),
                r["requests_per_second"],
                *(r["latency_ms"]["recommendation"][level] for level in ("p50", "p99")),
            )
            for name, r in results.items()
        ],
    )
    raise typer.Exit(any(r["errors"] or not r["counted_once"] for r in results.values()))


if __name__ == "__main__":
    typer.run(main)
