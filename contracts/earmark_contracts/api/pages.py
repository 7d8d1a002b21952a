"""Lists, and the cursors that lead through them."""

import base64
from collections.abc import Sequence
from typing import Annotated, Any, Generic, Self, TypeVar
from uuid import UUID

from pydantic import ConfigDict, Field

from earmark_contracts.api.base import Input, Output, Scoped

Item = TypeVar("Item")
_AFTER_ALL = UUID(int=2**128 - 1)


def cursor_after(id: UUID) -> str:
    return base64.urlsafe_b64encode(id.bytes).decode().rstrip("=")


class PageQuery(Input):
    cursor: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{22}$")] | None = None
    """The `next_cursor` of the page before."""
    limit: int = Field(default=20, ge=1, le=100)
    """The most items on the page."""

    @property
    def before(self) -> UUID:
        """Ids rise with time, so a page is the `limit` highest ids below this one."""
        return (
            UUID(bytes=base64.urlsafe_b64decode(f"{self.cursor}==")) if self.cursor else _AFTER_ALL
        )

    def next_cursor(self, ids: Sequence[UUID]) -> str | None:
        """Takes up to `limit + 1` ids, the last of which only shows that more follow."""
        return cursor_after(ids[self.limit - 1]) if len(ids) > self.limit else None


class ScopedPageQuery(Scoped, PageQuery):
    pass


class Page(Output, Generic[Item]):
    # A page of some item has no source, which pydantic would search for at length.
    model_config = ConfigDict(use_attribute_docstrings=False)

    items: list[Item]
    next_cursor: str | None = Field(default=None, description="Null on the last page.")

    @classmethod
    def of(cls, items: Sequence[Item], query: PageQuery) -> Self:
        """Takes up to `limit + 1` items that have an `id`, newest first."""
        ids = [item.id for item in items]  # type: ignore[attr-defined]
        return cls(items=list(items[: query.limit]), next_cursor=query.next_cursor(ids))

    @classmethod
    def model_parametrized_name(cls, params: tuple[Any, ...]) -> str:
        return f"{params[0].__name__}Page"
