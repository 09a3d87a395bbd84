"""Risk settings as the API takes and shows them. The config's table declares them."""

from typing import Any, Final, get_args, get_origin, get_type_hints

from msgspec import UNSET, UnsetType, defstruct
from msgspec.structs import asdict

from ...config.schema import RiskConfig
from ...config.values import BasisPoints, Dollars
from ...engine.settings import LATER_RISK_SETTINGS, RiskSettings
from .answers import Decimal, RiskState
from .routing import Body, price_or_none

_KINDS: Final = get_type_hints(RiskConfig, include_extras=True)
# What turns the engine's value into ten-thousandths, for those shown as decimals.
_SCALES: Final = {
    key: scale
    for key, kind in _KINDS.items()
    for unit, scale in ((Dollars, 1), (BasisPoints, 100))
    if unit in get_args(kind)
}

RiskChange: Final = defstruct(
    "RiskChange",
    [(key, kind | UnsetType, UNSET) for key, kind in _KINDS.items()],
    bases=(Body,),
    namespace={
        "__doc__": "The keys of a participant's `risk`. Those left out stay; null removes a limit."
    },
    frozen=True,
)


def settings_view(risk: RiskSettings) -> dict[str, Any]:
    return {key: _shown(key, value) for key, value in asdict(risk).items()}


def _shown(key: str, value: Any) -> object:
    if key in _SCALES:
        return price_or_none(_SCALES[key] * value)
    return value if isinstance(value, bool | tuple) else value or None


def _shown_as(key: str) -> Any:
    kind = _KINDS[key]
    if key in _SCALES:
        return Decimal | None
    return bool if kind is bool else list[str] if get_origin(kind) is tuple else int | None


# The answer, for the OpenAPI description.
Risk: Any = defstruct(
    "Risk",
    [
        *get_type_hints(RiskState, include_extras=True).items(),
        *((key, _shown_as(key)) for key in _KINDS if key not in LATER_RISK_SETTINGS),
        *((key, _shown_as(key) | UnsetType, UNSET) for key in LATER_RISK_SETTINGS),
    ],
    namespace={"__doc__": 'The keys that are not required are there under rules = "2026".'},
)
