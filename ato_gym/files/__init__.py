"""Our own formats, and writing that loses nothing.

| module | holds |
|---|---|
| `documents` | a system as TOML or JSON |
| `tables` | a system as the tables of a workbook or a folder, for writing |
| `structure`, `assemblies`, `subunits` | from named items and lines to a `System`, in any format |
| `inputs`, `options`, `problems` | what was read, what settles an ambiguity, and what is wrong |
| `curves` | a training run's learning curve |
| `versions` | the check of a format's version |
| `decoding` | a text file's bytes as text |
| `spreadsheets` | rows as CSV or as a workbook |
| `atomic` | files that appear whole or not at all |
"""
