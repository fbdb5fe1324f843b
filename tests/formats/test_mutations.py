"""Spoiled files must give contents or a clear error: never a crash, a hang or a read out of bounds."""

import gzip
import os
import subprocess
import sys
from datetime import date

import hatanaka
import numpy as np

from iono_pipeline.formats.description import describe
from iono_pipeline.formats.reading import read_documents
from iono_pipeline.simulation.constellation import make_ephemerides
from iono_pipeline.simulation.rinex import navigation_text
from tests.support import rinex

ROUNDS = 400


def valid_files():
    sky = {f"G{prn:02d}": [2e7 + prn, (1e8 / prn, 1), None, -5.5, 3, 4] for prn in range(1, 15)}
    old = rinex.header("2.11", rinex.types_2("C1", "L1", "P2", "L2", "S1", "S2"))
    old += (
        rinex.epoch_2(0, sky)
        + f"{'':28}4  1\n"
        + rinex.types_2("C1", "L1", "P1", "L2", "D1", "D2")
        + rinex.epoch_2(30, sky)
    )
    new = rinex.header("3.04", rinex.types_3("G", "C1C", "L1C", "C2W", "L2W", "S1C", "S2W"))
    new += rinex.epoch_3(0, sky) + rinex.epoch_3(30, sky)
    orbits = rinex.sp3([rinex.sp3_epoch(0, 0), rinex.sp3_position("G05", (1e4, 2e4, 3e3), 1)])
    delays = "time,station,satellite,arc,slant_delay_m\n" + "2003-10-30T21:38:00,AMC2,G05,1,1.5\n" * 3
    indices = rinex.dst_line(date(2003, 10, 30), range(24)), rinex.kp_line(date(2003, 10, 30), range(8))
    yield from (text.encode() for text in (old, new, orbits, rinex.DCB, rinex.SINEX, rinex.IONEX, delays, *indices))
    yield navigation_text(make_ephemerides(8698, 8698, np.random.default_rng(0)).take(slice(0, 2)))
    yield from (hatanaka.rnx2crx(old.encode()), hatanaka.rnx2crx(new.encode()), gzip.compress(new.encode(), mtime=0))


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 5)):
        at, length, kind = rng.integers(len(data) + 1), rng.choice([1, 1, 3, 20, 200]), rng.integers(6)
        noise = bytes(rng.choice(list(b" \n\r>&-.0123456789GR\xff\x00"), length).astype(np.uint8))
        replacement = [noise, b"", noise + data[at : at + length], b"9" * length, data[at : at + length] * 3, b""][kind]
        data[at : len(data) if kind == 5 else at + length] = replacement
    return bytes(data)


def mutate_all():
    rng, refused = np.random.default_rng(0), 0
    for data in valid_files():
        assert not next(read_documents(data)).error
        for _ in range(ROUNDS):
            for document in read_documents(mutated(data, rng)):
                assert bool(document.error) != (document.contents is not None)
                refused += "error" in describe(document)
    print("refused", refused)


def test_spoiled_files_never_crash_hang_or_read_out_of_bounds(tmp_path):
    checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", "from tests.formats.test_mutations import *; mutate_all()"]
    result = subprocess.run(command, env=checked, capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stderr
    assert int(result.stdout.split()[-1]) > ROUNDS
