"""Reads CSV files and workbooks as people save them. It knows nothing of the language, or of what a unit means.

paths -> library (text, workbooks) -> Grid -> layout -> Sheet -> numbers, time_columns, instants -> series -> Timeline
"""
