"""The one reader of a model's outputs, and their alignment with a night.

`files.py`, with `tables.py` and `arrays.py`, turns any source into named columns. `roles.py` says what each name means,
and `choice.py` picks the prediction, the probabilities and the true labels among them. `reader.py` decodes those and
puts the rows in order, and `alignment.py` finds the epochs of the night that they belong to.
"""
