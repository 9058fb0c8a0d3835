"""The [alerts] table of fundline.toml: who is told of breaches and problems. docs/alerts.md explains it."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from fundline.pipelines.settings.addresses import AddressName, WebAddress
from fundline.pipelines.settings.toml_model import TomlTable


class Service(TomlTable):
    """An [alerts.to.NAME] table: a chat channel or a mailbox, which the Apprise library reaches."""

    address: str | None = None
    address_variable: str | None = Field(default=None, min_length=1)  # an environment variable that holds the address

    @field_validator("address")
    @classmethod
    def _check_form(cls, address: str | None) -> str | None:
        if address is not None and "://" not in address:
            raise ValueError("should start with the service, as in mailtos:// or https://")
        return address

    @model_validator(mode="after")
    def _check_one_address(self) -> Self:
        if bool(self.address) == bool(self.address_variable):
            raise ValueError("takes address or address_variable, and not both")
        return self


class Alerts(TomlTable):
    """The [alerts] table: where to send word of breaches and problems, and when lateness counts as a problem."""

    webhook: WebAddress | None = None
    webhook_variable: str | None = Field(default=None, min_length=1)  # an environment variable that holds the address
    webhook_problems: bool = True  # whether the webhook is told of problems as well as breaches
    webhook_digest: bool = False  # whether many breaches reach the webhook as one message
    to: dict[AddressName, Service] = Field(default_factory=dict)
    overdue_after_days: int | None = Field(default=None, ge=1, le=36_500)  # counted from the month's end
    stale_refresh_days: int | None = Field(default=None, ge=1, le=36_500)

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        if self.webhook and self.webhook_variable:
            raise ValueError("takes webhook or webhook_variable, and not both")
        for key in ("webhook_problems", "webhook_digest"):
            if key in self.model_fields_set and not (self.webhook or self.webhook_variable):
                raise ValueError(f"has {key}, which would be ignored without webhook or webhook_variable")
        return self
