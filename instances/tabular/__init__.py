"""The one reader behind every table: bytes → cells → header → typed columns.

`sources` lists the files of a folder or archive, and `text` and `workbook` decode one. `cells`
gives its rows, `header` finds where the data start and what each column is called, and `columns`
types them. Only `numbers` parses a number, only `times` a date or time, and only `positions`
decides the unit of x and y. `tables` takes all these steps for a table whose schema is known.

What a file leaves open is stated by the user, in `dialect`, or by a public set's entry in
`layouts`. A new kind of file is one function in `cells`, and a new data set one such entry.
"""
