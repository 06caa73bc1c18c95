"""Results to look at: plots, figures, the report and notebook display."""
