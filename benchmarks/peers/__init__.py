"""The benchmark job written in other tools, each projecting every member separately."""
