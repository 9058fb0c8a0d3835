"""A month for all of a firm's schemes: what is due, who works on it, and what it adds up to."""
