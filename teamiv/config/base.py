"""What every part of the config shares."""

from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    StringConstraints,
    ValidationInfo,
)


class Settings(BaseModel):
    """Unknown keys are errors, and a number serves where text is meant."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )


def _listed(value: Any) -> Any:
    if value is None:
        return []
    return value if isinstance(value, list | tuple) else [value]


def located(path: str, info: ValidationInfo) -> str:
    return info.context["locate"](path) if info.context else path


OneOrMore = BeforeValidator(_listed)
Name = Annotated[str, StringConstraints(min_length=1)]
Names = Annotated[list[Name], OneOrMore]
Location = Annotated[Name, AfterValidator(located)]
"""A path. In a job's settings {demo}, {resources} and ~ are spelled out."""
Locations = Annotated[list[Location], OneOrMore]


def paths_in(settings: Settings) -> list[str]:
    """Every `Location` in the settings, however deep."""
    paths: list[str] = []

    def collect(path: str) -> str:
        paths.append(path)
        return path

    type(settings).model_validate(settings.model_dump(), context={"locate": collect})
    return paths
