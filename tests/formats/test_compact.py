import hatanaka
import numpy as np
import pytest

from iono_pipeline.formats.compact import parse_expanded
from iono_pipeline.formats.reading import read_documents
from iono_pipeline.gnss.signals import SYSTEMS
from tests.support.compact import decodes_directly, spelled_out
from tests.support.rinex import epoch_2, epoch_3, header, record, types_2, types_3

NAMES = [f"{system}{prn:02d}" for system in "GRE" for prn in range(1, 10)]


def some_types(rng, modern):
    codes = rng.permutation([kind + band for kind in "CLDS" for band in "1256"])
    if not modern:
        width = rng.integers(1, 12)
        return types_2(*codes[:width]), dict.fromkeys("GRE", width)
    widths = dict(zip("GRE", rng.integers(1, 16, 3), strict=True))
    return "".join(types_3(system, *(code + "X" for code in codes[:n])) for system, n in widths.items()), widths


def generated(seed, epochs=40):
    """With events, clock offsets, gaps, jumps, flags, changes of type, and satellites that come and go."""
    rng, modern = np.random.default_rng(seed), seed % 2
    write = epoch_3 if modern else epoch_2
    types, widths = some_types(rng, modern)
    text = header("3.04" if modern else "2.11", types, system="M")
    values = rng.uniform(-0.9, 9, (len(NAMES), 16)) * 10.0 ** rng.integers(-1, 9, 16)
    visible = rng.random(len(NAMES)) < 0.5
    for epoch in range(epochs):
        if rng.random() < 0.1:
            flag, lines = rng.integers(2, 6), record("noted", "COMMENT") * rng.integers(3)
            if flag == 3:
                lines += record(f"SITE{epoch}", "MARKER NAME")
            elif flag == 4:
                types, widths = some_types(rng, modern)
                lines += types
            line = write(5 * epoch, {}, flag).rstrip()[:-4]
            text += f"{line if rng.random() < 0.5 else line[0].ljust(len(line))}{flag}{lines.count(chr(10)):3}\n{lines}"
        values += rng.normal(0, 10.0 ** rng.integers(-3, 4), values.shape)
        values[rng.random(values.shape) < 0.01] *= -0.05
        visible ^= rng.random(len(NAMES)) < 0.05
        shown = np.where(rng.random(values.shape) < 0.02, 0, values).tolist()
        kinds = rng.choice([None, " ", 1, 4, 9], values.shape, p=[0.1, 0.75, 0.05, 0.05, 0.05]).tolist()
        sky = {
            NAMES[i]: [flag and (value, flag) for value, flag in zip(shown[i], kinds[i], strict=True)][
                : widths[NAMES[i][0]]
            ]
            for i in rng.permutation(np.flatnonzero(visible & (rng.random() < 0.95)))
        }
        first, rest = write(5 * epoch + rng.choice([0, 0.001]), sky, int(rng.random() < 0.05)).split("\n", 1)
        if rng.random() < 0.7:
            clock_s = rng.normal(0, 1e-3)
            first = f"{first:41}{clock_s:15.12f}" if modern else f"{first:68}{clock_s:12.9f}"
        text += f"{first}\n{rest}"
    return hatanaka.rnx2crx(text.encode(), reinit_every_nth=[None, 7][seed // 2 % 2])


@pytest.mark.parametrize("seed", range(16))
def test_regular_files_are_decoded_directly_as_the_package_would(seed):
    data = generated(seed)
    assert decodes_directly(data)
    assert decodes_directly(data.replace(b"\n", b"\r\n"), "GE", "CL")


@pytest.mark.parametrize("seed", [0, 1])
def test_series_carry_on_from_one_batch_of_rows_to_the_next(seed, monkeypatch):
    monkeypatch.setattr("iono_pipeline.formats.observation._BATCH_ROWS", 120)
    assert decodes_directly(generated(seed))


def damaged(data, rng):
    at, length = rng.integers(len(data)), rng.choice([1, 1, 1, 2, 30])
    noise = bytes(rng.choice(list(b"  \n\r>&&-.0123456789Gx"), length).astype(np.uint8))
    start, end = data.rfind(b"\n", 0, at) + 1, data.find(b"\n", at) + 1
    return [
        data[:at] + noise + data[at + length :],
        data[:at] + noise + data[at:],
        data[:at] + data[at + length :],
        data[:start] + data[end:],
        data[:end] + data[start:],
        data[:at],
        data[:end],
    ][rng.choice(7, p=[0.3, 0.2, 0.2, 0.1, 0.1, 0.05, 0.05])]


@pytest.mark.parametrize("seed", range(4))
def test_damage_is_either_left_to_the_package_or_read_as_it_would(seed):
    data, rng = generated(seed, 8), np.random.default_rng(seed)
    assert {decodes_directly(damaged(data, rng)) for _ in range(200)} == {True, False}


@pytest.mark.parametrize("seed", [2, 3])
def test_damage_to_an_unwanted_system_is_still_told_and_the_rest_salvaged(seed):
    data = generated(seed)
    at = data.index(b"\n3&", data.index(b"END OF HEADER") + 300)
    data = data[: at + 1] + data[at + 3 :]  # a series that was never begun
    for systems in ("G", "R", SYSTEMS):
        (document,) = read_documents(data, systems)
        assert document.contents.problems[0].startswith("damaged epochs left out")
        assert spelled_out(document.contents) == spelled_out(parse_expanded(data, systems, ""))


@pytest.mark.parametrize(("version", "write"), [("2.11", epoch_2), ("3.04", epoch_3)])
def test_slip_records_are_left_to_the_package(version, write):
    head = header(version, types_2("L1") if write is epoch_2 else types_3("G", "L1C"))
    data = hatanaka.rnx2crx((head + write(0, {"G05": [1.5]}) + write(0, {"G05": [4]}, 6)).encode())
    assert not decodes_directly(data)
    assert next(read_documents(data)).contents.sites[0].observations["G"].flags.tolist() == [[1]]
