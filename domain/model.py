"""The base of everything that is validated and stored."""

from typing import Any, Self, cast

from pydantic import BaseModel, ConfigDict, Field


class Model(BaseModel):
    # Building validators on first use keeps start-up short.
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, serialize_by_alias=True
    )

    @classmethod
    def validated(cls, fields: dict[str, Any]) -> Self:
        """The constructor without its keywords, which cost a third of a record that is made every day."""
        return cls.__pydantic_validator__.validate_python(fields)


def empty_dict() -> Any:
    """A field's default. A factory with type arguments would cost more than the rest of a record."""
    return Field(default_factory=cast("Any", dict))
