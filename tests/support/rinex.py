"""Small RINEX texts, written by hand so that they share nothing with the readers."""


def record(content, label):
    return f"{content:60}{label}\n"


def header(version, *records, system="G", kind="OBSERVATION DATA"):
    first = record(f"{version:>9}{'':11}{kind:20}{system}", "RINEX VERSION / TYPE")
    return first + "".join(records) + record("", "END OF HEADER")


def types_2(*names):
    rows = [names[at : at + 9] for at in range(0, len(names), 9)]
    return "".join(
        record(f"{'' if index else len(names):>6}" + "".join(f"{name:>6}" for name in row), "# / TYPES OF OBSERV")
        for index, row in enumerate(rows)
    )


def types_3(system, *names):
    rows = [names[at : at + 13] for at in range(0, len(names), 13)]
    return "".join(
        record(
            ("      " if index else f"{system}{len(names):5}") + "".join(f" {n}" for n in row), "SYS / # / OBS TYPES"
        )
        for index, row in enumerate(rows)
    )


def field(value):
    """A number, None for a blank, or a number with its loss-of-lock digit."""
    value, flag = value if isinstance(value, tuple) else (value, " ")
    return " " * 16 if value is None else f"{value:14.3f}{flag} "


def epoch_2(second, satellites, flag=0):
    names = list(satellites)
    rows = ["".join(names[at : at + 12]) for at in range(0, len(names), 12)]
    text = (
        f" 03 10 30  1{int(second // 60):3}{second % 60:11.7f}  {flag}{len(names):3}" + f"\n{'':32}".join(rows) + "\n"
    )
    for values in satellites.values():
        text += "".join("".join(map(field, values[at : at + 5])).rstrip() + "\n" for at in range(0, len(values), 5))
    return text


def epoch_3(second, satellites, flag=0):
    text = f"> 2003 10 30 01{int(second // 60):3}{second % 60:11.7f}  {flag}{len(satellites):3}\n"
    return text + "".join((name + "".join(map(field, values))).rstrip() + "\n" for name, values in satellites.items())


def sp3(orbit_lines, version="d", scale="GPS"):
    head = f"#{version}P2003 10 30  0  0  0.00000000      96 ORBIT IGS00 HLM  IGS\n%c G  cc {scale} ccc cccc\n"
    return head + "".join(orbit_lines) + "EOF\n"


def sp3_epoch(hour, minute, day=30):
    return f"*  2003 10 {day:2} {hour:2} {minute:2}  0.00000000\n"


def sp3_position(name, position_km, clock_us=999999.999999):
    return f"P{name}" + "".join(f"{value:14.6f}" for value in (*position_km, clock_us)) + "\n"


DCB = """MADE-UP MONTHLY GPS P1-C1 DCB SOLUTION, YEAR 2003, MONTH 10       04-NOV-03 06:45

DIFFERENTIAL (P1-C1) CODE BIASES FOR SATELLITES AND RECEIVERS:

PRN / STATION NAME        VALUE (NS)  RMS (NS)
***   ****************    *****.***   *****.***
G05                           1.250       0.010
G     AAA1 12345M001         -0.500       0.020
"""

SINEX = """%=BIA 1.00 XXX 2003:310:00000 XXX 2003:302:00000 2003:304:00000 R 00000005
+BIAS/SOLUTION
 DSB  G035 G05           C1W  C2W  2003:302:00000 2003:304:00000 ns                 -2.0000      0.0300
 OSB  G036 G06           C1C       2003:302:00000 0000:000:00000 ns                  4.0000      0.0300
 OSB  G036 G06           C2W       2003:302:00000 0000:000:00000 ns                  7.5000      0.0400
 OSB  G036 G06           L1C       2003:302:00000 0000:000:00000 ns                  0.1000      0.0000
 DSB  G    G   AAA100XXX C1W  C2W  2003:302:00000 2003:304:00000 ns     3.2500000000000E+00 1.000000E-01
-BIAS/SOLUTION
%=ENDBIA
"""

IONEX = (
    record("     1.0            IONOSPHERE MAPS     GPS", "IONEX VERSION / TYPE")
    + record("   450.0 450.0   0.0", "HGT1 / HGT2 / DHGT")
    + record("    10.0   5.0  -5.0", "LAT1 / LAT2 / DLAT")
    + record("     0.0  10.0   5.0", "LON1 / LON2 / DLON")
    + record("    05    -2.500     0.010", "PRN / BIAS / RMS")
    + record("   G  aaa1 12345M001           6.000     0.050", "STATION / BIAS / RMS")
    + record("", "END OF HEADER")
    + record("     1", "START OF TEC MAP")
    + record("  2003    10    30     0     0     0", "EPOCH OF CURRENT MAP")
    + record("    10.0   0.0  10.0   5.0 450.0", "LAT/LON1/LON2/DLON/H")
    + "  100  200 9999\n"
    + record("     5.0   0.0  10.0   5.0 450.0", "LAT/LON1/LON2/DLON/H")
    + "   10   20   30\n"
    + record("     1", "END OF TEC MAP")
)


def dst_line(day, values, century=True, base=0):
    head = f"DST{day:%y%m}*{day:%d}RRX0{day.year // 100 if century else '  '}{base:4}"
    return head + "".join(f"{value:4}" for value in values) + "   0\n"


def kp_line(day, values, flux=150.0):
    kp = "".join(f"{value:7.3f}" for value in values)
    return f"{day:%Y %m %d} 26000 26000.5 2300  1{kp}{'    5' * 8}     5  50 {flux:8.1f} {flux:8.1f} 2\n"
