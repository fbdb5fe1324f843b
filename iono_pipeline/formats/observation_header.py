"""What a RINEX observation header says, kept up to date as header records recur in mid-file."""

import contextlib
from collections.abc import Iterable

from iono_pipeline.errors import InputError
from iono_pipeline.formats.observation_types import observation_codes
from iono_pipeline.formats.rinex_header import Header, Record
from iono_pipeline.formats.text import number
from iono_pipeline.gnss.signals import SYSTEMS, satellite_number
from iono_pipeline.gnss.time import gps_seconds

SIMULATED_MARK = "SIMULATED BY IONO-PIPELINE"
_MOST_FIELDS = 999
_DEFAULT_TIME_SCALE = {"R": "GLO", "C": "BDT"}


class ObservationHeader:
    def __init__(self, header: Header) -> None:
        self.version = header.version
        if not 1 <= self.version < 5:
            raise InputError(f"RINEX version {self.version:g} is not supported; 2, 3 and 4 are")
        letter = header.records[0].content[40].upper()
        self.blank_system = letter if letter in SYSTEMS else "G"
        self.time_scale = _DEFAULT_TIME_SCALE.get(letter, "GPS")
        self.marker = self.serial = self.receiver_type = ""
        self.position_m = (0.0, 0.0, 0.0)
        self.simulated = False
        self.last_s = 0.0
        self.codes: dict[str, list[str]] = {}
        self._names: dict[str, list[str]] = {}  # the same types as the header spells them
        self._scales: dict[tuple[str, str], float] = {}
        self.channels: dict[int, int] = {}
        # Carriers with half-cycle ambiguity, by band and satellite; satellite 0 is the default.
        self.squared: dict[tuple[str, int], bool] = {}
        self._continued = ""
        self._scale = 1.0
        self.update(header.records)
        if not any(self.codes.values()):
            raise InputError("its header lists no observation types")

    @property
    def modern(self) -> bool:
        return self.version >= 3

    def scale(self, system: str, code: str) -> float:
        """The factor by which the file's values of one of its `codes` were multiplied."""
        name = self._names[system][self.codes[system].index(code)]
        return self._scales.get((system, name), self._scales.get((system, ""), 1))

    def update(self, records: Iterable[Record]) -> None:
        for record in records:
            content, label = record.content, record.label
            if label in ("# / TYPES OF OBSERV", "SYS / # / OBS TYPES"):
                self._types(content, modern=label.startswith("SYS"))
            elif label in ("SYS / SCALE FACTOR", "OBS SCALE FACTOR"):
                self._scale_factor(content, modern=label.startswith("SYS"))
            elif label == "MARKER NAME":
                self.marker = content.strip()
            elif label == "REC # / TYPE / VERS":
                self.serial, self.receiver_type = content[:20].strip(), content[20:40].strip()
            elif label == "TIME OF FIRST OBS":
                self.time_scale = next((w for w in content[40:].upper().split() if w.isalpha()), self.time_scale)
            elif label == "COMMENT":
                self.simulated |= content.startswith(SIMULATED_MARK)
            else:
                with contextlib.suppress(ValueError):  # the data can stand in for each of these
                    self._optional(content, label)

    def _optional(self, content: str, label: str) -> None:
        if label == "APPROX POSITION XYZ":
            fields = content.split()[:3] if len(content.split()) >= 3 else [content[i : i + 14] for i in (0, 14, 28)]
            x, y, z = map(number, fields)
            self.position_m = (x, y, z)
        elif label == "TIME OF LAST OBS":
            year, month, day, hour, minute = map(int, content[:30].split())
            self.last_s = gps_seconds(year, month, day, hour, minute, number(content[30:43]))
        elif label == "GLONASS SLOT / FRQ #":
            for at in range(4, 60, 7):
                if content[at : at + 3].strip():
                    self.channels[satellite_number(content[at : at + 3])] = int(content[at + 3 : at + 6])
        elif label == "WAVELENGTH FACT L1/2":
            names = [content[at : at + 3] for at in range(21, 60, 6) if content[at : at + 3].strip()]
            for satellite in [satellite_number(name) for name in names] or [0]:
                self.squared["1", satellite] = number(content[:6]) == 2
                self.squared["2", satellite] = number(content[6:12]) == 2

    def _types(self, content: str, modern: bool) -> None:
        if content[:6].strip():
            self._continued = content[0].upper() if modern else SYSTEMS
            self._names |= {system: [] for system in self._continued if system in SYSTEMS}
        for system in self._continued:
            if system in self._names:
                self._names[system] += content[6:].upper().split()
                if len(self._names[system]) > _MOST_FIELDS:
                    raise InputError(f"its header lists more than {_MOST_FIELDS} observation types")
                self.codes[system] = observation_codes(system, self._names[system], self.version)

    def _scale_factor(self, content: str, modern: bool) -> None:
        names = content[10 if modern else 12 :].upper().split()
        if content[:6].strip():
            self._continued = content[0].upper() if modern else SYSTEMS
            factor = content[1:6].strip()
            if not factor.isdecimal() or not int(factor):
                raise InputError(f"its scale factor '{factor}' is not a whole number")
            self._scale = int(factor)
        for system in self._continued:
            for name in names or [""]:  # no names means every type
                self._scales[system, name] = self._scale
