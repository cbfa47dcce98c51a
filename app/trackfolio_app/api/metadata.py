"""A caller's own labels on a job. The library never sees them, so they join its requests here."""

from typing import Annotated, Any

from pydantic import BaseModel, Field, StrictBool, StrictFloat, StrictInt, create_model

from trackfolio.service import KINDS

# A filter is written KEY:VALUE, so a key holds no colon.
_Key = Annotated[str, Field(min_length=1, max_length=64, pattern=r"^[^:]*$")]
_Value = Annotated[str, Field(max_length=500)] | StrictBool | StrictInt | StrictFloat
_Metadata = Annotated[dict[_Key, _Value], Field(max_length=32)]
_ABOUT = (
    "Your own labels, such as a fund or an order's number. They come back with the job, filter "
    "the list of jobs, and have no effect on the answer. A key holds no colon."
)


def _with_metadata(request: type[BaseModel]) -> type[BaseModel]:
    field: Any = (_Metadata | None, Field(None, description=_ABOUT))
    return create_model(request.__name__, __base__=request, __doc__=request.__doc__, metadata=field)


REQUEST_MODELS = {name: _with_metadata(kind.request) for name, kind in KINDS.items()}
"""The body of each kind's route."""
