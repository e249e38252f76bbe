"""Finished runs without signals or weights: packing them, merging packs, and judging tables from them."""
