"""The tables of docs/performance.md, each of which stands between two comments that name it."""

from __future__ import annotations

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs/performance.md"


def table(header: list[str], rows: list[list[object]]) -> str:
    lines: list[list[object]] = [[*header], ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(name: str, text: str) -> None:
    start, end = f"<!-- {name} -->\n", f"\n<!-- end of {name} -->"
    page, count = re.subn(f"{start}.*?{end}", lambda _: start + text + end, PAGE.read_text(), flags=re.DOTALL)
    if count != 1:
        raise SystemExit(f"{PAGE} has no place for the table `{name}`")
    PAGE.write_text(page)
