"""What the tests share: an independent valuation, and small invented workspaces."""
