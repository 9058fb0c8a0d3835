"""What an auditor asks of published figures: where they came from, why they changed, and whether they still hold."""
