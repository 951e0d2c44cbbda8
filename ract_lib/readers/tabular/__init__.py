"""Delimited text, workbooks and Parquet, all as one `Table`."""
