"""Where a study's tables and figures go."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np


class Report:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._sections: list[str] = []
        folder.mkdir(parents=True, exist_ok=True)

    def table(self, title: str, rows: Sequence[dict[str, Any]]) -> None:
        """Print a Markdown table and add it to ``results.md``."""
        columns = list(dict.fromkeys(name for row in rows for name in row))
        lines = [
            columns,
            ["---"] * len(columns),
            *([_cell(row.get(name, "")) for name in columns] for row in rows),
        ]
        self._sections.append(f"## {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines))
        (self.folder / "results.md").write_text("\n".join(self._sections), "utf-8")
        print(self._sections[-1], flush=True)

    def figure(self, name: str, figure: Any) -> None:
        figure.savefig(self.folder / f"{name}.png", dpi=100)

    def bars(self, name: str, rows: Sequence[dict[str, Any]], label: str) -> None:
        """A group of bars for each row, named by its first cell. A list of scores gets an error bar."""
        figure, ax = new_figure(1, 1, (2.5 + 1.3 * len(rows), 3.6))
        heading, *series = rows[0]
        for index, method in enumerate(series):
            scores = [row[method] for row in rows]
            places = np.arange(len(rows)) + (index - (len(series) - 1) / 2) * 0.8 / len(series)
            ax.bar(
                places,
                list(map(np.mean, scores)),
                0.8 / len(series),
                yerr=list(map(np.std, scores)),
                label=method,
            )
        ax.set_xticks(range(len(rows)), [row[heading] for row in rows], fontsize=8)
        ax.set_ylabel(label)
        figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=8)
        self.figure(name, figure)


def new_figure(rows: int, columns: int, size: tuple[float, float], **options: Any) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return f"{np.mean(value):.3f} ± {np.std(value):.3f}"
    return f"{value:.3f}" if isinstance(value, float) else str(value)
