"""What algebra can tell about equations: conservation laws and removable singularities."""
