#!/usr/bin/env python3
"""Measures a release build, and rewrites docs/performance.md and docs/cactus.svg."""

from __future__ import annotations

import argparse
import csv
import json
import math
import os
import platform
import random
import re
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SERAPH = ROOT / "target/release/seraph"
LIMIT = 10.0
THEOREM_LIMIT = 5.0
REPEATS = 5
ABLATION_LIMIT = 3.0
# What SERAPH_WITHOUT can switch off, by kind.
SEARCHES = ["deduction", "examples", "samples", "library", "greedy", "optimise", "deep-presuming", "narrow", "progressing",
            "shallow", "branching", "wide", "shallow-presuming", "covering", "computing", "computing-presuming"]
SCHEMES = ["combine", "accumulate", "borrow", "characters", "generalise", "tuple"]
LEMMA_SOURCES = ["loop-summaries", "closed-forms", "equations", "items", "invariants", "counts", "offsets", "abduction",
                 "indices", "accumulators", "contexts"]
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


def table(header: list[str], rows: list[list[object]]) -> str:
    lines: list[list[object]] = [[*header], ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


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


def corpus_sections(corpus: Path) -> str:
    rows, baseline = bench(corpus), peers(corpus)
    kinds = {"Examples": "io", "References": "ref", "Logical specs": "logical"}
    groups = {name: [row for row in rows if row.spec.parent.name == folder] for name, folder in kinds.items()}
    (ROOT / "docs/cactus.svg").write_text(cactus({"Seraph": rows, **baseline}))
    return f"""## The Burst and Trio benchmarks

These `.mls` problems come from the artifacts of Burst (Miltner, Trejo Nuñez, Brendel, Chaudhuri and Dillig;
`amiltner/BurstArtifactEvaluation`, with examples from the authors of Myth and SMyth) and of Trio
(`pslhy/trio_artifacts_JFP`). They are not part of this repository. With examples alone, "proved" means that the
program is total and meets them.

{totals({**groups, "All": rows})}

The peers' times are a stored baseline, read from `peers.tsv` beside the problems and not measured again: one run
each, with the same limit, on a 2-core AMD EPYC. Trio does not take logical specs.

{comparison("Tool", {"Seraph": rows, **baseline})}

![Tasks solved against the time allowed for each](cactus.svg)

### Ablation and threads

`--strategy enumerate` runs angelic programs in order of cost, without strengthening. Most of these problems are too short
for a second thread to do more than start Z3.

{comparison("Flags", {flags: bench(corpus, *flags.split()) for flags in ["--jobs 2", "--jobs 1", "--strategy enumerate"]})}

"""


def score(scorer: Path, path: Path, limit: float, flags: str = "") -> tuple[dict[str, float], dict[str, int]]:
    """The seconds of each case that is right, and the totals.

    The scorer prints a row for each case (name, verdict, seconds), then its totals as one line of JSON.
    """
    command = [sys.executable, str(scorer), "--seraph", str(SERAPH), "--timeout", str(limit), f"--pass={flags}", str(path)]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False).stdout
    print(output, flush=True)
    rows = re.findall(r"^(\S+) +ok +([\d.]+)s", output, re.MULTILINE)
    return {name: float(seconds) for name, seconds in rows}, json.loads(output.splitlines()[-1])


def threads(scorer: Path, cases: list[Path]) -> str:
    """Runs each case with one thread and, if it then takes over a second, with two."""
    one: list[float] = []
    two: list[float] = []
    for case in cases:
        alone = sum(score(scorer, case, 2 * LIMIT, "--jobs 1")[0].values())
        if alone > 1:
            one.append(alone)
            two.append(sum(score(scorer, case, 2 * LIMIT, "--jobs 2")[0].values()) or 2 * LIMIT)
    if not one:
        return ""
    return f"""The {len(one)} right cases that take over a second with `--jobs 1` take {sum(one):.1f} s in all, and {sum(two):.1f} s with `--jobs 2`:
{sum(one) / sum(two):.2f} times as fast. Those that gain least spend their time in one proof, which has one core.

"""


def suite_section(scorer: Path, suites: list[Path]) -> str:
    slow: list[Path] = []

    def row(suite: Path, limit: float) -> list[object]:
        times, total = score(scorer, suite, limit)
        if suite not in theorems:
            slow.extend(suite.parent / name for name, seconds in times.items() if seconds > 1 / (os.cpu_count() or 1))
        return [f"{suite.parent.name}/{suite.name}", f"{total['ok']} of {total['tasks']}", total["within_1s"],
                total["proved"], total["wrong"]]

    theorems = [suite for suite in suites if suite.parent.name == "tip"]
    rows = [row(suite, LIMIT) for suite in suites if suite not in theorems]
    with ThreadPoolExecutor(2) as pool:
        rows = sorted([*rows, *pool.map(lambda suite: row(suite, THEOREM_LIMIT), theorems)], key=str)
    return f"""## Theorems and cases

`tip` is drawn from TIP, Tons of Inductive Problems, translated to OCaml: theorems to prove and, in `tip/false`, to
refute. `cases` has specs, OCaml files and programs for each kind of job. Neither is part of this repository. A
separate scorer judged each answer. The limit was {LIMIT:.0f} s for a case, and {THEOREM_LIMIT:.0f} s for a theorem, with two suites
of theorems running at once.

{table(["Suite", "Right", "Within 1 s", "Proved", "Wrong"], rows)}

{threads(scorer, slow)}"""


def outcomes(scorer: Path, paths: list[Path], without: str) -> dict[str, bool]:
    """For each case that is right with `without` switched off, whether it is proved."""
    command = [sys.executable, str(scorer), "--seraph", str(SERAPH), "--timeout", str(ABLATION_LIMIT), "--pass=--jobs 1",
               "--workers", str(os.cpu_count() or 1), *map(str, paths)]
    environment = {**os.environ, "SERAPH_WITHOUT": without}
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False, env=environment).stdout
    return {name: "proved" in marks for name, marks in re.findall(r"^(\S+) +ok +(.*)$", output, re.MULTILINE)}


def ablation_section(scorer: Path, suites: list[Path], names: list[str]) -> str:
    """Runs the cases that are right again, without each part in turn."""
    right = {suite: outcomes(scorer, [suite], "") for suite in suites}
    everything = {name: proved for cases in right.values() for name, proved in cases.items()}
    paths = [path for suite, cases in right.items() for path in sorted(suite.rglob("*")) if "/".join(path.parts[-3:]) in cases]
    rows: list[list[object]] = []
    for kind, parts in {"Search": SEARCHES, "Helper": SCHEMES, "Lemmas": LEMMA_SOURCES}.items():
        for part in (part for part in parts if not names or part in names):
            left = outcomes(scorer, paths, part)
            lost = [name for name in everything if name not in left]
            unproved = sum(everything[name] and not proved for name, proved in left.items() if name in everything)
            rows.append([kind, f"`{part}`", len(lost), unproved, ", ".join(sorted({name.split("/")[0] for name in lost}))])
            print(*rows[-1], *lost, flush=True)
    return f"""## What each part is worth

`SERAPH_WITHOUT=NAME` switches one part off. Of the {len(everything)} cases that are right within {ABLATION_LIMIT:.0f} s on one thread,
so many are then lost, or lose their proof.

{table(["Kind", "Without", "Cases lost", "Proofs lost", "Lost from"], rows)}

"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder of Burst's and Trio's problems, with peers.tsv if at hand")
    parser.add_argument("--scorer", type=Path, nargs="+", metavar="PATH", help="a script that judges answers, then its suites")
    parser.add_argument("--ablate", nargs="*", metavar="NAME", help="also run the scorer's suites without each part, or each of these")
    parser.add_argument("--only-ablate", action="store_true", help="print the ablation, and leave the page as it is")
    arguments = parser.parse_args()
    corpus = arguments.corpus
    subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    ablation = ""
    if arguments.scorer and (arguments.ablate is not None or arguments.only_ablate):
        ablation = ablation_section(arguments.scorer[0], arguments.scorer[1:], arguments.ablate or [])
    if arguments.only_ablate:
        print(ablation)
        return
    folders = sorted({spec.parent for spec in (ROOT / "specs").glob("*/*.toml")})
    gallery = {f"`specs/{folder.name}`": bench(folder) for folder in folders}
    suites = suite_section(arguments.scorer[0], arguments.scorer[1:]) if arguments.scorer else ""
    (ROOT / "docs/performance.md").write_text(f"""# Performance

`scripts/performance.py CORPUS --scorer SCRIPT SUITE...` writes this page. It was measured on {hardware()}.

Times are of the whole process, proof included: one run of `seraph bench` with default flags and a limit of
{LIMIT:.0f} s. In totals, a miss counts as the limit. Memory is the resident size, sampled every 10 ms.

{corpus_sections(corpus)}{suites}{ablation}## The gallery

{totals(gallery)}

## Growth

Insertion into a sorted list, from examples: five short ones, and the rest of the given length. Each time is the
median of {REPEATS} runs.

{growth()}
""")


if __name__ == "__main__":
    main()
