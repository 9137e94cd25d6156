"""Compiled building blocks for segmenters."""

from segd.numerics.baseline import find_baseline
from segd.numerics.costs import L1, L2, Cost, Deviance
from segd.numerics.error import fit_error
from segd.numerics.exact import solve_k, solve_penalised
from segd.numerics.greedy import best_split, merge_up, relocate
from segd.numerics.jit import kernel
from segd.numerics.medians import running_median
from segd.numerics.noise import auto_penalty, noise_scale
from segd.numerics.screening import refine, shortlist
from segd.numerics.taming import tamed

__all__ = [
    "L1",
    "L2",
    "Cost",
    "Deviance",
    "auto_penalty",
    "best_split",
    "find_baseline",
    "fit_error",
    "kernel",
    "merge_up",
    "noise_scale",
    "refine",
    "relocate",
    "running_median",
    "shortlist",
    "solve_k",
    "solve_penalised",
    "tamed",
]
