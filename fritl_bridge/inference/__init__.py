"""What a fitted graph can answer, and how sure the answer is."""
