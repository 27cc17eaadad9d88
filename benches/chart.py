"""Draws docs/performance.svg from the table of targets in docs/performance.md.

python3 benches/chart.py
"""

import re
from html import escape
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"
# A row whose last two cells start with numbers: the target, and what was measured.
ROW = re.compile(r"^\|[^|]*\| ([^|]+) \| ([\d.]+)[^|]* \| \**([\d.]+)[^|]* \|$", re.MULTILINE)
LABELS_PX, TARGET_PX, ROW_PX, TOP_PX, WIDTH_PX = 400, 240, 24, 34, 860


def bar(place: int, label: str, target: float, measured: float) -> str:
    share, y = measured / target, TOP_PX + place * ROW_PX
    width = min(share, 1.5) * TARGET_PX
    colour, verdict = ("#2f6f9f", "") if share <= 1 else ("#c2571a", ", missed")
    return (
        f'<text x="{LABELS_PX - 8}" y="{y + 13}" text-anchor="end">{escape(label)}</text>'
        f'<rect x="{LABELS_PX}" y="{y}" width="{width:.0f}" height="17" fill="{colour}"/>'
        f'<text x="{LABELS_PX + max(width, TARGET_PX) + 8:.0f}" y="{y + 13}">'
        f"{share:.0%}{verdict}</text>"
    )


def main() -> None:
    text = (DOCS / "performance.md").read_text(encoding="utf-8")
    rows = ROW.findall(text.partition("## Results")[2].partition("\n## ")[0])
    height, line = TOP_PX + len(rows) * ROW_PX + 6, LABELS_PX + TARGET_PX
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH_PX} {height}"'
        ' font-family="sans-serif" font-size="13" fill="#1d2730">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<text x="{LABELS_PX}" y="18">Share of the limit</text>',
        f'<text x="{line}" y="18" text-anchor="middle">target</text>',
        *(bar(place, row[0], float(row[1]), float(row[2])) for place, row in enumerate(rows)),
        f'<path d="M{line} 24V{height - 4}" stroke="#1d2730" stroke-dasharray="4 3"/>',
        "</svg>\n",
    ]
    (DOCS / "performance.svg").write_text("\n".join(parts), encoding="utf-8")


if __name__ == "__main__":
    main()
