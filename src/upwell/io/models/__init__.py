"""Fields of weather and climate models, as profiles. Nothing is imported before it is used."""

from typing import TYPE_CHECKING, Any

from upwell._moved import submodules

if TYPE_CHECKING:
    from upwell.io.models.fields import column_dimensions, is_model_field, profiles_from_field

__all__ = ["column_dimensions", "is_model_field", "profiles_from_field"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in __all__:
            from upwell.io.models import fields

            return getattr(fields, name)
        return submodules(__name__)(name)
