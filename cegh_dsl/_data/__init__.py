"""Reads CSV files and workbooks as people save them. It knows nothing of the language, or of what a unit means.

paths -> library (text, workbooks) -> Grid -> layout, across -> Sheet -> columns, row_stamps -> instants
-> series -> Timeline
"""
