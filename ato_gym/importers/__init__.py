"""Tables in CSV files and workbooks: from cells to columns, and from columns to a system.

| module | holds |
|---|---|
| `sheets`, `text_files`, `workbooks`, `workbook_xml` | a file's rows of cells |
| `cells`, `numbers`, `dates` | what a cell says |
| `vocabulary`, `headers`, `header_row` | which row is the header, and which column is which field |
| `columns` | `Table`: a sheet that is read by its fields |
| `source` | `Source`: the tables of a folder or workbook, and the user's own words for them |
| `first_lines` | an order's fields that stand on its first line only |
| `totals`, `statuses`, `remainders`, `usable_stock` | which rows count, and how much of each |
| `names`, `measures`, `time_units` | one spelling and unit for each item, and one period for all |
| `systems` | `read_tables`, which puts a system together from the modules below |
| `suppliers`, `prices`, `feature_columns`, `order_days` | the optional columns of items |
| `changing_demand` | the tables of a season or of regimes |
| `bom`, `indented` | the bill of materials, as lines or as a tree |
| `laws`, `orders`, `reversals`, `new_products` | demand, as stated or from an order history |
| `statements` | the table `forecast` |
"""
