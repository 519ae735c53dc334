"""Fire: a disturbance that a cell model suffers between the steps of either engine."""
