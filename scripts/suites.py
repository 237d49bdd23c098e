#!/usr/bin/env python3
"""Has a scorer judge Seraph on suites of cases, and measures what each search and lemma source is worth.

The scorer prints a row for each case (name, verdict, seconds, memory, marks), then its totals as a line of JSON.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from page import ROOT, publish, table

# What SERAPH_WITHOUT switches off, besides the searches and lemma sources that the reports name.
CONFIGURATIONS = ["deep-presuming", "narrow", "progressing", "shallow", "branching", "wide", "shallow-presuming",
                  "covering", "computing", "computing-presuming"]
# The searches that try those in turn. In less than this time, the first one has answered.
CONFIGURED, FIRST_TURN = {"automaton", "library"}, 0.2
# The answers that a search reports under another name than its own.
SEARCH_OF = {"restated": "deduction", "spec-terms": "deduction"}
NOT_SWITCHED = {"automaton", "patch"}


@dataclass
class Case:
    """One that was answered rightly."""

    path: Path
    limit: float
    seconds: float
    is_proved: bool
    search: str | None
    lemma_sources: list[str]

    @property
    def suite(self) -> str:
        return self.path.parts[-3]

    def may_need(self, part: str) -> bool:
        if part in CONFIGURATIONS:
            return self.search in CONFIGURED and self.seconds > FIRST_TURN
        return part == self.search or part in self.lemma_sources


@dataclass
class Scorer:
    script: Path
    seraph: Path

    def run(self, paths: list[Path], limit: float, without: str = "") -> tuple[list[Case], dict[str, int]]:
        """The cases that are right, and the totals."""
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, str(self.script), "--seraph", str(self.recorder(Path(folder))),
                       "--timeout", str(limit), "--pass=--jobs 1", "--workers", str(os.cpu_count() or 1), *map(str, paths)]
            environment = {**os.environ, "SERAPH_WITHOUT": without}
            output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False, env=environment).stdout
            print(output, file=sys.stderr, flush=True)
            files = {"/".join(file.parts[-3:]): file for path in paths for file in [path, *path.rglob("*")]}
            cases = []
            for name, seconds, marks in re.findall(r"^(\S+) +ok +([\d.]+)s(.*)$", output, re.MULTILINE):
                stats = json.loads(Path(folder, str(files[name]).replace("/", "_")).read_text() or "{}").get("stats", {})
                search = SEARCH_OF.get(stats.get("found_by"), stats.get("found_by"))
                cases.append(Case(files[name], limit, float(seconds), "proved" in marks, search, stats.get("lemma_sources", [])))
        return cases, json.loads(output.splitlines()[-1])

    def recorder(self, folder: Path) -> Path:
        """A stand-in for Seraph that keeps a copy of each report in the folder."""
        script = folder / "seraph"
        copy = f'{shlex.quote(str(folder))}/"${{2//\\//_}}"'
        script.write_text(f'#!/bin/bash\n{shlex.quote(str(self.seraph))} "$@" >{copy}\ncode=$?\ncat {copy}\nexit $code\n')
        script.chmod(0o755)
        return script


def summary(suite: Path, limit: float, cases: list[Case], total: dict[str, int]) -> list[object]:
    median = statistics.median(case.seconds for case in cases) if cases else 0
    return [suite.name, f"{limit:g} s", f"{total['ok']} of {total['tasks']}", total["within_1s"], f"{1000 * median:.0f} ms",
            total["proved"], total["wrong"], f"{total['peak_mb']} MB"]


def ablation(scorer: Scorer, cases: list[Case], kind: str, part: str) -> list[object]:
    """Runs the cases that used the part again, without it."""
    users = [case for case in cases if case.may_need(part)]
    left: dict[Path, Case] = {}
    for limit in sorted({case.limit for case in users}):
        again, _ = scorer.run([case.path for case in users if case.limit == limit], limit, part)
        left |= {case.path: case for case in again}
    lost = [case for case in users if case.path not in left or case.is_proved and not left[case.path].is_proved]
    print(part, "is missed by", *(case.path.name for case in lost), flush=True)
    return [kind, f"`{part}`", len(users), len(lost), ", ".join(sorted({case.suite for case in lost}))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scorer", type=Path)
    parser.add_argument("suites", nargs="+", metavar="SUITE[=SECONDS]", help="a folder of cases, and its limit (default 5)")
    parser.add_argument("--seraph", type=Path, default=ROOT / "target/release/seraph")
    parser.add_argument("--ablate", action="store_true", help="also run the cases without each part that they used")
    arguments = parser.parse_args()
    scorer = Scorer(arguments.scorer, arguments.seraph.resolve())
    rows, cases = [], []
    for argument in arguments.suites:
        folder, _, seconds = argument.partition("=")
        suite, limit = Path(folder).resolve(), float(seconds or 5)
        right, total = scorer.run([suite], limit)
        print(suite.name, json.dumps(total), flush=True)
        rows.append(summary(suite, limit, right, total))
        cases += right
    publish("suites", table(["Suite", "Limit", "Right", "Within 1 s", "Median", "Proved", "Wrong", "Peak memory"], rows))
    if arguments.ablate:
        parts = {
            "Lemmas": sorted({source for case in cases for source in case.lemma_sources}),
            "Search": sorted({case.search for case in cases if case.search} - NOT_SWITCHED),
            "Automaton": CONFIGURATIONS,
        }
        rows = [ablation(scorer, cases, kind, part) for kind, names in parts.items() for part in names]
        publish("ablation", table(["Kind", "Without", "Run again", "Lost", "From"], rows))


if __name__ == "__main__":
    main()
