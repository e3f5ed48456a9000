"""Failure data in tables: takes a model and a CSV or Excel file, and gives the model with its laws.

`sheets` and `workbooks` find the cells, `headings` and `columns` what they are, and `numbers` the
values. `entries` puts each value in the model's unit, with `units` and `remarks`, and `reader`
makes the laws.
"""
