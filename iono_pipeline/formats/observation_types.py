"""The names that RINEX 3.04 gives to the observation types of any version."""

from collections.abc import Sequence

# RINEX 2 does not name the tracking mode, so each band gets its usual one. Other bands get X.
_USUAL_CODES = {
    "G": {"C1": "C1C", "P1": "C1W", "P2": "C2W", "L1": "L1C", "L2": "L2W"},
    "R": {"C1": "C1C", "P1": "C1P", "C2": "C2C", "P2": "C2P", "L1": "L1C", "L2": "L2P"},
    "J": {"C1": "C1C", "L1": "L1C"},
    "S": {"C1": "C1C", "L1": "L1C"},
    "C": {"C1": "C2I", "L1": "L2I", "C2": "C2I", "L2": "L2I", "C6": "C6I", "L6": "L6I", "C7": "C7I", "L7": "L7I"},
}
# RINEX 2.12 gives the civil signals a letter in place of the band: A is L1 C/A, B is L1C, C is L2C and D is G2 C/A.
_LETTERED_SIGNALS = {
    "G": {"A": "1C", "B": "1X", "C": "2X"},
    "J": {"A": "1C", "B": "1X", "C": "2X"},
    "R": {"A": "1C", "D": "2C"},
    "S": {"A": "1C"},
}
# Beside LA, L1 is the carrier of the P code.
_P_CARRIERS = {"G": "L1W", "R": "L1P"}


def observation_codes(system: str, names: Sequence[str], version: float) -> list[str]:
    """The code of each of a header's types, for one system.

    A mixed RINEX 2.12 file lists C1 for Galileo beside CA for GPS. Where two types would get one code, the lettered
    one does, and the other keeps its name of two characters.
    """
    lettered = {name: code for name in names if (code := _lettered_code(system, name))}
    codes = []
    for name in names:
        code = lettered.get(name) or _numbered_code(system, name, version)
        if name not in lettered and code in lettered.values():
            code = _P_CARRIERS.get(system, name) if name == "L1" else name
        codes.append(code)
    return codes


def _lettered_code(system: str, name: str) -> str:
    signal = _LETTERED_SIGNALS.get(system, {}).get(name[1:])
    return name[0] + signal if signal and name[0] in "CLDS" else ""


def _numbered_code(system: str, name: str, version: float) -> str:
    if len(name) == 2:
        return _USUAL_CODES.get(system, {}).get(name, name + "X")
    # BeiDou B1I was band 1 in version 3.02. From 3.04 on, band 1 is B1C, which has no I or Q component.
    if system == "C" and name[1:2] == "1" and (name[2:] in ("I", "Q") or version < 3.035):
        return f"{name[0]}2{name[2:]}"
    return name
