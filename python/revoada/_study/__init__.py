"""Studies: methods by problems by runs, kept in SQLite."""
