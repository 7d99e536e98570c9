"""Small charts with logarithmic axes, as SVG. On them, linear growth runs parallel to the dashed line."""

import math
from collections.abc import Iterator, Mapping

_WIDTH, _HEIGHT, _MARGIN = 380, 280, 50


def _panel(title: str, points: Mapping[int, float]) -> Iterator[str]:
    first, last = min(points), max(points)
    linear = {size: points[last] * size / last for size in (first, last)}
    low, high = min(*points.values(), *linear.values()), max(points.values())

    def place(size: int, value: float) -> tuple[int, int]:
        across = math.log(size / first) / (math.log(last / first) or 1)
        up = math.log(value / low) / (math.log(high / low) or 1)
        return (round(_MARGIN + across * (_WIDTH - 2 * _MARGIN)),
                round(_HEIGHT - _MARGIN - up * (_HEIGHT - 2 * _MARGIN - 10)))

    def line(values: Mapping[int, float], style: str) -> str:
        corners = " ".join("{},{}".format(*place(*point)) for point in sorted(values.items()))
        return f'<polyline points="{corners}" fill="none" {style}/>'

    yield f'<text x="{_WIDTH // 2}" y="22" font-weight="bold">{title}</text>'
    yield line(linear, 'stroke="#999" stroke-dasharray="4 4"')
    yield line(points, 'stroke="#1f6feb" stroke-width="2"')
    for size, value in points.items():
        x, y = place(size, value)
        yield f'<circle cx="{x}" cy="{y}" r="4" fill="#1f6feb"/>'
        yield f'<text x="{x}" y="{y - 10}">{float(f"{value:.3g}"):,g}</text>'
        yield f'<text x="{x}" y="{_HEIGHT - 20}">{size:,} ports</text>'


def plot(panels: Mapping[str, Mapping[int, float]]) -> str:
    """A panel for each title, of a figure by the number of ports."""
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH * len(panels)}" height="{_HEIGHT}" '
             'font-family="sans-serif" font-size="13" text-anchor="middle">',
             '<rect width="100%" height="100%" fill="white"/>']
    for number, (title, points) in enumerate(panels.items()):
        parts += [f'<g transform="translate({number * _WIDTH})">', *_panel(title, points), "</g>"]
    return "\n".join([*parts, "</svg>\n"])
