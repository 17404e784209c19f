"""The overrides that every reader accepts."""

from dataclasses import dataclass

from napari_ism.earth.seismic import Domain
from napari_ism.earth.units import UNIT_NAMES, Unit, parse_unit
from napari_ism.errors import InputError, require_positive
from napari_ism.notes import inform

_LAST_WORD_OF_TRACE_HEADER = 237


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file does not say, or says wrongly. Options that do not apply are ignored.

    Parameters
    ----------
    unit
        The unit of lengths, whatever the file says.
    default_unit
        The unit of lengths if the file names none.
    elevation
        Whether a map holds elevations, positive up, instead of depths.
    xy_bytes
        Where x and y start in SEG-Y trace headers, such as ``(73, 77)``.
    domain
        Whether SEG-Y traces, a map or points are in ``"time"`` or ``"depth"``.
    interval
        The SEG-Y sample interval, in milliseconds or in the unit of depth.
    """

    unit: Unit | None = None
    default_unit: Unit = "m"
    elevation: bool = False
    xy_bytes: tuple[int, int] | None = None
    domain: Domain | None = None
    interval: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "unit", self.unit and parse_unit(self.unit))
        object.__setattr__(self, "default_unit", parse_unit(self.default_unit))
        if self.interval is not None:
            require_positive("The sample interval", self.interval)
        if not all(1 <= byte <= _LAST_WORD_OF_TRACE_HEADER for byte in self.xy_bytes or ()):
            raise InputError(
                f"Coordinates cannot start at bytes {self.xy_bytes}; a trace header has room for "
                f"them from byte 1 to {_LAST_WORD_OF_TRACE_HEADER}."
            )


def choose_unit(options: ReadOptions, stated: Unit | None, source: str) -> Unit:
    """The override, else what the file states, else the default."""
    if unit := options.unit or stated:
        return unit
    default = options.default_unit
    inform(f"no unit of length is stated; {UNIT_NAMES[default]} assumed (--unit)", source)
    return default
