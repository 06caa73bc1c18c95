"""What a model must lose before it can be continued: the time, and states that only count."""
