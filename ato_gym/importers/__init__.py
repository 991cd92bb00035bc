"""Tables in CSV files and workbooks: from cells to columns, and from columns to a system."""
