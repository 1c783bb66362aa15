"""The paper's social optimum (its equation 13) for small networks, with whole drivers."""

from charway.planning.exact.solver import ExactOptimum, solve_exactly

__all__ = ["ExactOptimum", "solve_exactly"]
