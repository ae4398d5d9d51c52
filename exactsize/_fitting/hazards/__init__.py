"""Many small households at once, for the models in which an infective puts a hazard on each susceptible."""
