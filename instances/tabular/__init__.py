"""Reading and writing files. `tables.read_table` is the one reader behind every table."""
