"""Real data as it is downloaded.

`opening` lists a source's files, `layout` recognises them, and `description` holds what a layout or
the user says of a table. `splitting` reads the table so described, and `read_report` records how.
"""
