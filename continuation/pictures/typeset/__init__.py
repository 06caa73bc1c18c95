"""Names, equations and tables as they are printed. A user's text always stays text."""
