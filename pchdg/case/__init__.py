"""The case: its schema, and reading the files that it names."""
