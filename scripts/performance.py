#!/usr/bin/env python3
"""Times a release build on the corpus and the gallery, for docs/performance.md and docs/cactus.svg."""

from __future__ import annotations

import argparse
import csv
import json
import math
import os
import platform
import random
import statistics
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from page import ROOT, publish, table

SERAPH = ROOT / "target/release/seraph"
LIMIT = 10.0
REPEATS = 5
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#555555"]


@dataclass
class Row:
    spec: Path
    solved: bool
    seconds: float
    proved: bool = False
    minimal: bool = False
    megabytes: int = 0


def bench(path: Path, *flags: str) -> list[Row]:
    command = [str(SERAPH), "bench", str(path), "--json", "--timeout", str(LIMIT), "--", *flags]
    lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False).stdout.splitlines()
    return [
        Row(Path(row["spec"]), row["status"] == "solved", row["seconds"], row.get("guarantee") == "proved",
            row.get("minimal", False), row["stats"]["peak_mb"])
        for row in map(json.loads, lines)
    ]


def speed(rows: list[Row]) -> list[object]:
    solved = [row for row in rows if row.solved]
    total = sum(row.seconds for row in solved) + LIMIT * (len(rows) - len(solved))
    return [f"{len(solved)} of {len(rows)}", sum(row.seconds <= 1 for row in solved), f"{total:.1f} s"]


def totals(groups: dict[str, list[Row]]) -> str:
    return table(
        ["Specs", "Solved", "Within 1 s", "Total", "Median", "Proved", "Shown minimal", "Peak memory"],
        [[name, *speed(rows), f"{1000 * statistics.median(row.seconds for row in rows):.0f} ms",
          sum(row.proved for row in rows), sum(row.minimal for row in rows), f"{max(row.megabytes for row in rows)} MB"]
         for name, rows in groups.items() if rows],
    )


def comparison(title: str, runs: dict[str, list[Row]]) -> str:
    return table([title, "Solved", "Within 1 s", "Total"], [[name, *speed(rows)] for name, rows in runs.items()])


def peers(corpus: Path) -> dict[str, list[Row]]:
    """The stored times. A cell that is not a number is a miss, and `n/a` a task that the tool does not take."""
    if not (corpus / "peers.tsv").exists():
        return {}
    with (corpus / "peers.tsv").open(newline="") as file:
        records = list(csv.DictReader(file, delimiter="\t"))

    def row(task: str, cells: list[str]) -> Row:
        times = [float(cell) for cell in cells if cell.replace(".", "").isdigit()]
        return Row(Path(task), bool(times), min(times, default=LIMIT))

    columns = {"Burst": ["burst"], "Trio": ["trio"], "The better of the two": ["burst", "trio"]}
    return {
        name: [row(record["task"], [record[tool] for tool in tools])
               for record in records if any(record[tool] != "n/a" for tool in tools)]
        for name, tools in columns.items()
    }


def insertion_spec(examples: int, length: int, irrelevant: int) -> str:
    """Examples of inserting into a sorted list."""
    rng = random.Random(1)
    lines = []
    for index in range(examples):
        size = index % 5 if index < 5 else length
        items = sorted(rng.sample(range(0, 20 * (size + 1), 2), size))
        new = rng.randrange(1, 20 * (size + 1), 2)
        lines.append(f"insert {new} {items} = {sorted([*items, new])}".replace(",", ";"))
    shapes = ["(n : int) = n * {k}", "(xs : int list) = List.length xs + {k}", "(n : int) xs = xs @ [n + {k}]",
              "(a : int) b = a * {k} - b", "(xs : int list) = List.filter (fun x -> x > {k}) xs"]
    helpers = [f"let extra{index} " + shapes[index % len(shapes)].format(k=index + 2) for index in range(irrelevant)]
    components = ["<=", *(f"extra{index}" for index in range(irrelevant))]
    fields = {"signature": "insert (x : int) (xs : int list) : int list", "definitions": "\n".join(helpers),
              "components": components, "examples": lines}
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in fields.items())


def growth() -> str:
    rows: list[list[object]] = []
    for examples, length, irrelevant in [(10, 4, 0), (100, 4, 0), (1000, 4, 0), (10, 40, 0), (10, 400, 0), (10, 4, 30)]:
        with tempfile.TemporaryDirectory() as folder:
            spec = Path(folder, "insert.toml")
            spec.write_text(insertion_spec(examples, length, irrelevant))
            runs = [bench(spec)[0] for _ in range(REPEATS)]
        time = f"{1000 * statistics.median(run.seconds for run in runs):.0f} ms" if runs[0].solved else "not solved"
        rows.append([examples, length, irrelevant, time])
    return table(["Examples", "List length", "Irrelevant components", "Time"], rows)


def cactus(runs: dict[str, list[Row]]) -> str:
    """Tasks solved against the time allowed for each, on a logarithmic scale from 1 ms to the limit."""
    most = max(len(rows) for rows in runs.values())

    def across(seconds: float) -> float:
        return 60 + 140 * math.log10(max(seconds, 0.001) / 0.001)

    def up(count: int) -> float:
        return 330 - 310 * count / most

    parts = ['<rect width="640" height="380" fill="white"/>']
    for seconds, label in [(0.001, "1 ms"), (0.01, "10 ms"), (0.1, "100 ms"), (1, "1 s"), (10, "10 s")]:
        parts.append(f'<path d="M{across(seconds):.0f} 20V330" stroke="#ddd"/>')
        parts.append(f'<text x="{across(seconds):.0f}" y="348" text-anchor="middle">{label}</text>')
    for count in [*range(0, most - 15, 40), most]:
        parts.append(f'<path d="M60 {up(count):.0f}H620" stroke="#ddd"/>')
        parts.append(f'<text x="52" y="{up(count) + 4:.0f}" text-anchor="end">{count}</text>')
    parts.append('<text x="340" y="370" text-anchor="middle">time allowed for each task</text>')
    parts.append('<text transform="translate(16 175) rotate(-90)" text-anchor="middle">tasks solved</text>')
    for index, ((name, rows), colour) in enumerate(zip(runs.items(), COLOURS, strict=False)):
        times = sorted(row.seconds for row in rows if row.solved)
        steps = "".join(f"H{across(seconds):.1f}V{up(count):.1f}" for count, seconds in enumerate(times, 1))
        parts.append(f'<path d="M60 330{steps}H620" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append(f'<text x="70" y="{44 + 18 * index}" fill="{colour}" font-weight="bold">{name}</text>')
    head = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 380" font-family="sans-serif" font-size="13">'
    return "\n".join([head, *parts, "</svg>\n"])


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    model = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    version = subprocess.run([SERAPH, "--version"], capture_output=True, text=True, check=True).stdout.strip()
    return f"{os.cpu_count()} cores of an {model}, with {version}"


def measure_corpus(corpus: Path) -> None:
    rows, baseline = bench(corpus), peers(corpus)
    kinds = {"Examples": "io", "References": "ref", "Logical specs": "logical"}
    groups = {name: [row for row in rows if row.spec.parent.name == folder] for name, folder in kinds.items()}
    (ROOT / "docs/cactus.svg").write_text(cactus({"Seraph": rows, **baseline}))
    publish("corpus", totals({**groups, "All": rows}))
    publish("peers", comparison("Tool", {"Seraph": rows, **baseline}))
    variants = ["--jobs 2", "--jobs 1", "--strategy enumerate"]
    publish("flags", comparison("Flags", {flags: bench(corpus, *flags.split()) for flags in variants}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder of Burst's and Trio's problems, with peers.tsv if at hand")
    measure_corpus(parser.parse_args().corpus)
    publish("machine", f"Measured on {hardware()}, with a release build.")
    folders = sorted({spec.parent for spec in (ROOT / "specs").glob("*/*.toml")})
    publish("gallery", totals({f"`specs/{folder.name}`": bench(folder) for folder in folders}))
    publish("growth", growth())


if __name__ == "__main__":
    main()
