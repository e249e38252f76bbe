"""The authors' `data.zip`, `model.zip` and `results.zip`, which the user downloads by hand."""
