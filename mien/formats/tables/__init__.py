"""CSV files and workbooks, however long."""
