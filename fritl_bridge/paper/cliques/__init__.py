"""How Stage IV finds the best linear model of a clique, and what that model supports."""
