"""Users' files: scenarios, and columns of CSV files."""
