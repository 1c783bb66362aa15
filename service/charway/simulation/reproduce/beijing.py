"""Section VII: Beijing's cost by horizon and by discount."""

import numpy as np

from charway.simulation.experiment import simulate
from charway.simulation.reproduce.constructions import example
from charway.simulation.reproduce.findings import Claim, Findings, Panel, Size, ratio

_UNPUBLISHED = (
    "The paper's latencies and transition matrices are unpublished. `beijing` states its own, "
    "which are not tuned toward the paper's figures."
)


_ONE_RULE = (
    "`char` is calibrated once, for all of 32 slots. The first slots, whose backlogs are "
    "far under the usual ones, need a split that no hiding share of that rule gives."
)


def study(size: Size) -> Findings:
    network, names = example("beijing"), ["myopic", "hiding", *size.designed]
    result = simulate(network, names, runs=size.runs, seed=size.seed)
    horizons = np.arange(len(result["optimum"].slot_costs))
    costs = {
        name: np.cumsum(network.discount**horizons * result[name].slot_costs) for name in result
    }
    by_horizon = {name: costs[name] / costs["optimum"] for name in names}
    results = [
        simulate(network, names, runs=size.runs, seed=size.seed, discount=discount)
        for discount in size.discounts
    ]
    by_discount = {name: np.array([ratio(each[name]) for each in results]) for name in names}
    first, last = ({name: by_discount[name][end] for name in names} for end in (0, -1))
    fall = max(0, *(-np.diff(by_discount[name]).min() for name in ("myopic", "hiding", "char")))
    char_loss = by_horizon["char"].max() - 1

    def claim(text: str, paper: str, ours: str, rule: str, holds: bool, why: str) -> Claim:
        return Claim("Section VII", text, paper, ours, rule, holds, why, "not reproduced")

    def loses(name: str, paper: float) -> Claim:
        loss = by_horizon[name][-1] - 1
        close = abs(loss - paper) <= paper / 4
        text = f"Beijing: the loss of `{name}` over 31 slots"
        return claim(
            text, f"about {paper:.0%}", f"{loss:.0%}", "within a quarter of it", close, _UNPUBLISHED
        )

    def exceeds(name: str, at_0: float, at_1: float) -> Claim:
        return claim(
            f"Beijing: the ratio of `{name}` at discounts 0 and 1",
            f"over {at_0} and {at_1}",
            f"{first[name]:.3f} and {last[name]:.3f}",
            "both over",
            first[name] > at_0 and last[name] > at_1,
            _UNPUBLISHED,
        )

    claims = [
        claim(
            "Beijing: CHAR's largest loss at any horizon",
            "under 5%",
            f"{char_loss:.1%}; {by_horizon['char'][-1] - 1:.1%} over 31 slots",
            "under 5%",
            char_loss < 0.05,
            _ONE_RULE,
        ),
        loses("myopic", 0.9),
        loses("hiding", 1.25),
        claim(
            "Beijing: CHAR's ratio at discounts 0 and 1",
            "under 1.05 and 1.1",
            f"{first['char']:.3f} and {last['char']:.3f}",
            "both under",
            first["char"] < 1.05 and last["char"] < 1.1,
            _ONE_RULE,
        ),
        exceeds("myopic", 1.2, 1.9),
        exceeds("hiding", 1.5, 2.2),
        claim(
            "Beijing: every ratio rises with the discount",
            "never falls",
            f"largest fall {fall:.3f}",
            "no fall over 0.005",
            fall <= 0.005,
            "A small discount counts only the first slots, which are the least like the long run "
            "that the hiding split and the rule of `char` are made for.",
        ),
    ]
    label = "Cost over the optimum"
    panels = [
        Panel("Beijing by horizon, discount 0.98", "Last slot", label, horizons, dict(by_horizon)),
        Panel(
            "Beijing by discount, 31 slots", "Discount", label, size.discounts, dict(by_discount)
        ),
    ]
    return Findings("beijing", claims, panels)
