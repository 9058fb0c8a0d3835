"""Says where a setting was written, for the checks that compare one part of a scheme's settings with another."""

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.schemes.assumptions import Assumptions


def is_set_by_firm(assumptions: Assumptions, key: str) -> bool:
    """Whether a setting comes from the firm's fundline.toml, and not from the scheme's own file."""
    layer = assumptions.layer_setting(assumptions.as_written(key))
    return bool(layer and layer.of_firm)


def setting_refusal(assumptions: Assumptions, key: str, problem: str, remedy: str) -> Refusal:
    """Return a refusal that names a setting's file, and starts with its key as it is written there."""
    file, written_key = assumptions.place(assumptions.as_written(key))
    return Refusal(Finding(f"{written_key} {problem}", remedy, file))
