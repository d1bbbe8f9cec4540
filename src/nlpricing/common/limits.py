"""Sizes far above real use, past which a request is refused before any work is done."""

MAX_ROWS = 20_000_000
MAX_GROUPS = 500
MAX_REGIMES = 2_000
MAX_PLANS = 50
MAX_DRAWS = 20_000
MAX_GROUP_DRAWS = 500_000
MAX_BLOCKS = 1_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_YAML_BYTES = 1_000_000
