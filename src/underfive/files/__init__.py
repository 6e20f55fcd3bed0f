"""Any format of file as a table of columns. Nothing here knows of demography."""
