"""The numerical section of Guo, Karaca, Summers and Kamgarpour, with our figures beside theirs.

python examples/paper.py [NETWORK23.csv] [--graphs 20] [--samples 100000]
"""

import argparse

import networkx as nx
import numpy as np
from scipy import linalg

import netsteer as ns
from netsteer import theory

# The paper's figures: energy, degree sum and ε on its graph, and the medians of its Tables on random graphs.
CASE = {"forward": (9226.5, 54, 1.9e-4), "reverse": (12126.2, 35, 1.4e-4), "exact": (6052.7, 30, None)}
MEDIAN_ENERGIES = (11754, 12327, 8411)
MEDIAN_DEGREES = (52.5, 43, 45.5)
GRID = {50: (1e-10, 6.96e7, 3.01e7, 4.48e9), 70: (1e-8, 1.94e5, 1.25e5, 4.43e6)}
Z = {(20, 0.9, 0.1): (4.87, 5.25), (100, 0.9, 0.1): (7.87, 8.32), (20, 0.99, 0.1): (4.07, 4.21)}


def paper_like_graph(rng: np.random.Generator, vary: bool = False) -> np.ndarray:
    """A connected graph of 23 nodes with the paper's degrees, or with degrees varied by its recipe."""
    while True:
        half = list(range(1, 12))
        if vary:
            half = [int(rng.integers(low, min(low + 3, 12))) for low in (1, 1, 1, 4, 4, 4, 7, 7, 7, 10, 10)]
        graph = nx.havel_hakimi_graph([*half, 12, *half[::-1]])
        nx.double_edge_swap(graph, 1000, 10**5, seed=int(rng.integers(2**31)))
        if nx.is_connected(graph):
            return nx.to_numpy_array(graph)


def gramians_of(A: np.ndarray) -> np.ndarray:
    """Every W_i at T = 1, by Gauss quadrature."""
    times, weights = np.polynomial.legendre.leggauss(30)
    flows = np.array(
        [np.sqrt(w / 2) * linalg.expm(A * (t + 1) / 2) for t, w in zip(times, weights, strict=True)]
    )
    return np.einsum("tai,tbi->iab", flows, flows)


def reverse_ratio_ceiling(system: ns.System, reverse: ns.Placement) -> float:
    """A number that γ^rg cannot exceed; the ratio itself has too many sets to enumerate."""
    gramians = gramians_of(system.A)

    def energy_without(removed: frozenset[str]) -> float:
        W = gramians[[label not in removed for label in system.labels]].sum(axis=0)
        return float((1 / (np.linalg.eigvalsh(W) + reverse.epsilon)).sum())

    return theory.sampled_reverse_ratio(energy_without, system.labels, reverse.order, samples=10_000)


def table(title: str, header: list[str], rows: list[list[object]]) -> None:
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(
            "| " + " | ".join(f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row) + " |"
        )


def degree_sum(A: np.ndarray, result: ns.Placement) -> int:
    return int(A[list(result.indices)].sum())


def the_case(path: str) -> None:
    system = ns.load(path)
    found = {method: ns.place(system, 8, method=method, guarantees=method == "forward") for method in CASE}
    rows = [
        [method, " ".join(ours.selected), ours.energy, energy, degree_sum(system.A, ours), degrees]
        + ([f"{ours.epsilon:.4g}", epsilon] if epsilon else ["", ""])
        for (method, ours), (energy, degrees, epsilon) in zip(found.items(), CASE.values(), strict=True)
    ]
    table(
        "The 23-node graph",
        ["Method", "Set", "Energy", "Paper", "Degree sum", "Paper", "epsilon", "Paper"],
        rows,
    )
    ceiling = reverse_ratio_ceiling(system, found["reverse"])
    rows = [
        ["forward", f"{found['forward'].guarantees[0].gamma:.3f}", 1],
        ["reverse", f"at most {ceiling:.2g} (sampled)", "below 0.01"],
    ]
    table("Its greedy submodularity ratios", ["Greedy", "Ours", "Paper"], rows)


def random_graphs(count: int, samples: int) -> None:
    rng, methods = np.random.default_rng(0), ("forward", "reverse", "random", "exact")
    figures = []
    for _ in range(count):
        A = paper_like_graph(rng, vary=True)
        found = [ns.place(A, 8, method=method, samples=samples) for method in methods]
        figures.append(
            [round(result.energy) for result in found] + [degree_sum(A, result) for result in found]
        )
    rows = [[at, *row] for at, row in enumerate(figures, 1)]
    rows += [
        ["Median", *np.median(figures, axis=0)],
        ["Paper's median", *MEDIAN_ENERGIES, "", *MEDIAN_DEGREES, ""],
    ]
    table(
        "Random graphs",
        ["Graph", *(f"Energy, {m}" for m in methods), *(f"Degrees, {m}" for m in methods)],
        rows,
    )


def the_grid(samples: int) -> None:
    system, rows = ns.load("ieee118"), []
    for k, (epsilon, *theirs) in GRID.items():
        for method, energy in zip(("forward", "reverse", "random"), theirs, strict=True):
            options = {"samples": samples} if method == "random" else {"epsilon": epsilon}
            rows.append([k, method, ns.place(system, k, method=method, **options).energy, energy])
        rows.append([k, "auto", ns.place(system, k).energy, ""])
    table("The 118-bus grid", ["K", "Method", "Energy", "Paper"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "network", nargs="?", help="the authors' 23-node graph; without it that part is left out"
    )
    parser.add_argument("--graphs", type=int, default=20, help="how many random graphs")
    parser.add_argument(
        "--samples", type=int, default=100_000, help="random sets on the grid; a tenth on the graphs"
    )
    options = parser.parse_args()
    if options.network:
        the_case(options.network)
    random_graphs(options.graphs, max(options.samples // 10, 1))
    the_grid(options.samples)
    rows = [
        [given, f"{theory.z_bar(*given):.3f}", bar, f"{theory.z_upper(*given):.3f}", upper]
        for given, (bar, upper) in Z.items()
    ]
    table("The reverse greedy guarantees", ["N, gamma, alpha", "Z-bar", "Paper", "Z_u", "Paper"], rows)


if __name__ == "__main__":
    try:
        main()
    except ns.NetsteerError as error:
        raise SystemExit(f"Error: {error}") from None
