"""Inputs and their values, in words."""

from traffic.randomness import Reading, Source


def name_of(source: Source) -> str:
    """A family's name, or a source's."""
    return f"any {source.pool}: {source.name}" if source.pool and not source.owner else str(source)


def shown(reading: Reading) -> str:
    value = reading.value
    if isinstance(value, float):
        value = f"1 - {1.0 - value:.2g}" if 0.99 < value < 1.0 else f"{value:.3g}"
    return f"{value} {reading.unit}".rstrip()


def between(one: float, other: float, unit: str) -> str:
    """With as many digits as it takes to tell the ends apart."""
    low, high = sorted((one, other))
    digits = next((n for n in range(3, 12) if high - low > 2.0 * abs(high) * 10.0 ** (1 - n)), 3)
    start = f"between {low:.{digits}g} and " if high > low else ""
    return f"{start}{high:.{digits}g} {unit}".rstrip()


def how_often(probability: float) -> str:
    if probability > 0.01:
        return f"{probability:.0%} of paths"
    return f"1 path in {float(f'{1.0 / probability:.2g}'):,.0f}"


def listed(names: list[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
