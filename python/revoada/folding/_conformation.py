"""A fold, and its files and picture."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from revoada import _checks
from revoada._checks import Floats
from revoada._drawing import axes
from revoada._extras import require
from revoada._storage.atomic import PathLike, write_atomically
from revoada._storage.documents import read_document, write_document
from revoada.folding._protein import ABProtein

FORMATS = (".json", ".xyz", ".pdb")
_ANGSTROMS = 3.8  # Between neighbouring alpha carbons, so that viewers draw a backbone.


@dataclass(frozen=True, eq=False)
class Fold:
    """The best fold that a search found.

    Attributes:
        angles: In radians; `protein(angles)` is `energy`.
        nfev: Evaluations of the energy, most with its gradient.
        stop_reason: "max_time", "max_evals", "target" or "interrupted".
    """

    protein: ABProtein
    angles: Floats = field(repr=False)
    energy: float
    nfev: int
    seconds: float
    stop_reason: str
    seed: int

    @property
    def coordinates(self) -> Floats:
        """A row per monomer, in bond lengths."""
        return self.protein.coordinates(self.angles)

    def save(self, path: PathLike) -> None:
        """Write JSON, XYZ or PDB, as the name ends."""
        suffix = _checks.choice("file type", Path(path).suffix.lower(), FORMATS)
        if suffix == ".json":
            write_document(path, "fold", 1, self._document())
        else:
            lines = self._xyz_lines() if suffix == ".xyz" else self._pdb_lines()
            write_atomically(path, "".join(f"{line}\n" for line in lines).encode())

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read the JSON of `save`."""
        with read_document(path, "fold", 1) as saved:
            protein = ABProtein(saved["sequence"], saved["space"])
            angles = _checks.finite_floats("angles", saved["angles"]).ravel()
            figures = int(saved["nfev"]), float(saved["seconds"]), str(saved["stop_reason"])
            return cls(protein, angles, protein(angles), *figures, int(saved["seed"]))

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the chain, with its A monomers dark. Returns the Axes, which is 3D for a 3D fold."""
        places, is_a = self.coordinates, np.array(list(self.protein.sequence)) == "A"
        if ax is None and self.protein.space == 3:
            figure = require("matplotlib.pyplot").figure(figsize=(6, 5.5), layout="constrained")
            ax = figure.add_subplot(projection="3d")
        ax = axes(ax, (6, 5))
        ax.plot(*places.T, color="0.45", linewidth=2, zorder=1)
        size = min(260, 7000 / len(places))
        for chosen, colour, label in [(is_a, "#1f3a5f", "A, hydrophobic"), (~is_a, "#f2c879", "B")]:
            ax.scatter(
                *places[chosen].T, s=size, color=colour, edgecolor="0.2", label=label, zorder=2
            )
        ax.set(title=f"{len(places)} monomers, energy {self.energy:.4f}", aspect="equal")
        ax.set_axis_off()
        ax.legend(
            loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=2, frameon=False, markerscale=0.7
        )
        return ax

    def _document(self) -> dict[str, Any]:
        figures = {
            x: getattr(self, x) for x in ("energy", "nfev", "seconds", "stop_reason", "seed")
        }
        arrays = {"angles": self.angles.tolist(), "coordinates": self.coordinates.tolist()}
        return self.protein._settings() | figures | arrays

    def _places_in_space(self) -> Floats:
        return np.pad(self.coordinates, ((0, 0), (0, 3 - self.protein.space)))

    def _xyz_lines(self) -> list[str]:
        """In bond lengths. Viewers need elements, so A is carbon and B is oxygen."""
        sequence = self.protein.sequence
        atoms = zip(
            sequence.translate(str.maketrans("AB", "CO")), self._places_in_space(), strict=True
        )
        lines = [f"{element} {x:.8f} {y:.8f} {z:.8f}" for element, (x, y, z) in atoms]
        return [str(len(sequence)), f"{sequence} energy={self.energy:.8f}", *lines]

    def _pdb_lines(self) -> list[str]:
        """A is alanine and B is serine. Centred, so that a long chain fits the format's columns."""
        places = self._places_in_space()
        places = _ANGSTROMS * (places - (places.min(axis=0) + places.max(axis=0)) / 2)
        atoms = [
            f"ATOM  {i:5d}  CA  {'ALA' if letter == 'A' else 'SER'} A{i:4d}    "
            f"{x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00           C"
            for i, (letter, (x, y, z)) in enumerate(
                zip(self.protein.sequence, places, strict=True), start=1
            )
        ]
        bonds = [f"CONECT{i:5d}{i + 1:5d}" for i in range(1, len(atoms))]
        return [f"REMARK   1 AB MODEL, ENERGY {self.energy:.8f}", *atoms, *bonds, "END"]
