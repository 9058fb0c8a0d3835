"""From what is published to its reports: which pages there are, what goes into them, and when each is due."""
