"""Writes the parameter counts that the light install reads: `make counts`."""

from unittest.mock import patch

import dsn_lite
from dsn_lite.models import sizes

TABLES = ("deepsleepnet-lite/table8", "simplesleepnet/table2", "robustsleepnet/text")


def built_counts():
    """The file's text, from building each network that the tables count."""
    with patch.object(sizes, "of_network", wraps=sizes.of_network) as asked:
        dsn_lite.reproduce(*TABLES)
    counts = {sizes.settings_key(model): sizes.trainable_parameters(model) for (model,), _ in asked.call_args_list}
    return "network,parameters\n" + "".join(f"{key},{count}\n" for key, count in sorted(counts.items()))


if __name__ == "__main__":
    sizes.RECORDED_COUNTS.write_text(built_counts(), encoding="ascii")
