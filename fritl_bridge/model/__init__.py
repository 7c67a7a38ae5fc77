"""How each variable follows from its causes, and the likelihood of the data under that."""
