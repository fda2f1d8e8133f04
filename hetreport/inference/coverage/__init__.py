"""How often each estimator's interval covers, by simulation on the model's own design."""
