"""Solutions in time, of ordinary, piecewise and delay equations."""
