"""Draws the geometric means as an SVG bar chart."""

from collections.abc import Iterator, Mapping
from html import escape

from .report import times
from .slowdown import MEAN, Ratios

LABEL_WIDTH, BAR_WIDTH, PANEL_WIDTH, TOP, ROW = 130, 250, 320, 44, 28
OURS, PEER = "#1f6feb", "#9aa4af"
# Bars stop at this ratio, so that one very slow tool does not flatten the others.
LONGEST = 12.0


def panel(left: int, title: str, names: list[str], ratios: Mapping[str, float]) -> Iterator[str]:
    scale = BAR_WIDTH / min(max(1, *ratios.values()), LONGEST)
    yield f'<text x="{left}" y="26" font-weight="bold">{title}</text>'
    for index, name in enumerate(names):
        y, length = TOP + index * ROW, min(ratios[name], LONGEST) * scale
        colour = OURS if name.startswith("ckalloc") else PEER
        yield f'<rect x="{left}" y="{y}" width="{length:.1f}" height="{ROW - 8}" fill="{colour}"/>'
        if ratios[name] > LONGEST:
            gap = f"M{left + length - 18:.1f} {y - 1}l-8 {ROW - 6}"
            yield f'<path d="{gap}" stroke="white" stroke-width="5"/>'
        yield f'<text x="{left + length + 6:.1f}" y="{y + 15}">{times(ratios[name])}</text>'
    bottom = TOP + len(names) * ROW
    yield f'<path d="M{left + scale:.1f} {TOP - 6}V{bottom}" stroke="#24292f" stroke-dasharray="3 3"/>'
    yield f'<text x="{left + scale:.1f}" y="{bottom + 14}" text-anchor="middle" font-size="11">native</text>'


def draw(ratios: Ratios) -> str:
    time, memory = ({name: figure.median for (row, name), figure in table.items() if row == MEAN}
                    for table in (ratios.time, ratios.memory))
    names = sorted(time, key=lambda name: time[name])
    width, height = LABEL_WIDTH + 2 * PANEL_WIDTH, TOP + len(names) * ROW + 26
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13" fill="#24292f">',
        "<title>Time and peak memory against native, as geometric means</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        *(f'<text x="{LABEL_WIDTH - 10}" y="{TOP + index * ROW + 15}" text-anchor="end">{escape(name)}</text>'
          for index, name in enumerate(names)),
        *panel(LABEL_WIDTH, "Time (less is better)", names, time),
        *panel(LABEL_WIDTH + PANEL_WIDTH, "Peak memory", names, memory),
        "</svg>\n"])
