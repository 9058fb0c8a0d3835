"""Fundline's actuarial mathematics. Nothing here reads or writes the user's files; `pipelines` does that."""
