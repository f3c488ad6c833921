"""A quarter of a square section as CalculiX input. Run it to write the mesh of configs/calculix-section."""

import sys

import numpy as np

from datagen.physics.fires import iso834_c
from datagen.physics.heat.section import graded_mm


def mesh(nodes_mm: np.ndarray) -> str:
    """Four-node elements, heated on the left and the bottom, and the ISO 834 curve as the amplitude ISO."""
    count, lines = (
        len(nodes_mm),
        ["** Written by benchmarks/calculix_mesh.py. Metres, seconds and °C.".replace("°", "deg "), "*NODE, NSET=NALL"],
    )
    lines += [
        f"{j * count + i + 1}, {x / 1000:.6f}, {y / 1000:.6f}"
        for j, y in enumerate(nodes_mm)
        for i, x in enumerate(nodes_mm)
    ]
    lines.append("*ELEMENT, TYPE=CPS4, ELSET=EALL")
    corners = [j * count + i + 1 for j in range(count - 1) for i in range(count - 1)]
    lines += [f"{at}, {n}, {n + 1}, {n + count + 1}, {n + count}" for at, n in enumerate(corners, 1)]
    lines += ["*ELSET, ELSET=BOTTOM, GENERATE", f"1, {count - 1}", "*ELSET, ELSET=LEFT, GENERATE"]
    lines += [f"1, {(count - 2) * (count - 1) + 1}, {count - 1}", "*AMPLITUDE, NAME=ISO"]
    lines += [f"{60 * minutes:.1f}, {iso834_c(minutes):.2f}" for minutes in 120 * np.linspace(0, 1, 50) ** 2.5]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    nodes = graded_mm(150, 16)
    nodes[np.abs(nodes - 40).argmin()] = 40
    sys.stdout.write(mesh(nodes) + f"*NSET, NSET=BAR\n{int(np.flatnonzero(nodes == 40)[0]) * (len(nodes) + 1) + 1}\n")
