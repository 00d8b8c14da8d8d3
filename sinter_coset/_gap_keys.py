"""The `custom_counts` keys for bands of the gap, which the sampler writes and the analysis reads."""

BANDS_PER_NAT = 2
SHOTS_PREFIX, ERRORS_PREFIX = "shots_with_gap_from_", "errors_with_gap_from_"


def band_key(prefix: str, band: int) -> str:
    """Band b holds the gaps from b / 2 nats up to the next band's."""
    return f"{prefix}{band / BANDS_PER_NAT:.1f}"
