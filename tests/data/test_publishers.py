"""Small look-alikes of what operators, exchanges and weather services publish. Each holds 1, 2, 3, ... in order."""

import pytest
from data.samples import case_text, demand, refused, warnings, write

from cegh_dsl._language import loads

MW = 'unit = "MW"'


def horizon(start, zone, steps=3, step="1 h"):
    return f'start = "{start}", steps = {steps}, step = {step}, timezone = "{zone}"'


def lines(header, pattern, first=0, count=3, newest_first=False):
    """`h` counts from `first`, and `v` from 1."""
    rows = [
        pattern.format(h=first + row, v=row + 1, next=first + row + 1, later=first + row + 2) for row in range(count)
    ]
    return "\n".join([header, *rows[:: -1 if newest_first else 1]]) + "\n"


JULY_NOON = horizon("2024-07-15 12:00", "Europe/Copenhagen")
ENERGINET = "HourUTC;HourDK;PriceArea;load"
NINJA = """# Renewables.ninja Wind (Point API) - 52.5, 13.4 - Version: 1.3, License: CC BY-NC 4.0, Reference: a paper
# Units: time in UTC, local_time in Europe/Berlin, load in MW
# {"units": {"time": "UTC", "local_time": "Europe/Berlin", "load": "MW"}, "params": {"lat": "52.5"}}
time,local_time,load"""
OPEN_METEO = """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
40.7,-74.0,32.0,-14400,America/New_York,GMT-4

time,load"""
PVGIS = "Latitude (decimal degrees):\t45.000\nRadiation database:\tPVGIS-SARAH2\n\nSlope: 0 deg.\ntime,load,G(i),Int"
AEMO_REPORT = """C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2024/01/15,00:20:11,0001
I,DISPATCH,CASE_SOLUTION,2,SETTLEMENTDATE,RUNNO,A,B
D,DISPATCH,CASE_SOLUTION,2,"2024/01/15 00:05:00",1,7,7
I,DISPATCH,REGIONSUM,5,SETTLEMENTDATE,REGIONID,LOAD,LASTCHANGED"""

FILES = {
    "Energinet": (lines(ENERGINET, "2024-07-15 {h}:00;2024-07-15 {later}:00;DK2;{v},0", 10, 3, True), JULY_NOON, ""),
    "Energinet in winter": (
        lines(ENERGINET, "2024-01-15 {h}:00;2024-01-15 {next}:00;DK2;{v}", 11, 3, True),
        horizon("2024-01-15 11:00", "UTC"),
        "",
    ),
    "Energinet with the local zone stated": (
        lines(ENERGINET, "2024-07-15 {h}:00;2024-07-15 {later}:00;DK2;{v}", 10),
        JULY_NOON,
        'timezone = "Europe/Copenhagen"',
    ),
    "Energinet by its local column": (
        lines(ENERGINET, "2024-07-15 {h}:00;2024-07-15 {later}:00;DK2;{v}", 10),
        JULY_NOON,
        'time = "HourDK"',
    ),
    "PJM": (
        lines("datetime_beginning_ept,load", "7/15/2024 {h}:00:00 AM,{v}", 6),
        JULY_NOON,
        "",
    ),
    "NYISO": (
        lines('"Time Stamp","Time Zone","Name","Load"', '"07/15/2024 0{h}:00:00","EDT","WEST",{v}', 6),
        horizon("2024-07-15 06:00", "America/New_York"),
        'where = "Name=WEST"',
    ),
    "CAISO": (
        lines(
            "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,LOAD",
            "2024-07-15T{h}:00:00-00:00,2024-07-15T{next}:00:00-00:00,2024-07-15,{v},{v}",
            10,
        ),
        JULY_NOON,
        "",
    ),
    "ERCOT by the hour": (
        lines("DeliveryDate,HourEnding,load,DSTFlag", "07/15/2024,0{next}:00,{v},N"),
        horizon("2024-07-15", "America/Chicago"),
        "",
    ),
    "ERCOT by the quarter": (
        "DeliveryDate,DeliveryHour,DeliveryInterval,load\n"
        + "".join(f"07/15/2024,{row // 4 + 1},{row % 4 + 1},{row + 1}\n" for row in range(96)),
        horizon("2024-07-15", "America/Chicago", step="15 min"),
        "",
    ),
    "Elexon": (
        lines("SettlementDate,SettlementPeriod,load", "2024-07-15,{v},{v}", count=48),
        horizon("2024-07-15", "Europe/London", step="30 min"),
        "",
    ),
    "Elexon with the time of publication": (
        lines("PublishTime,StartTime,load", "2024-07-15T{later}:00:00Z,2024-07-15T{h}:00:00Z,{v}", 10),
        JULY_NOON,
        "",
    ),
    "AEMO, which keeps standard time in Sydney's summer": (
        lines("REGION,SETTLEMENTDATE,load,PERIODTYPE", "NSW1,2024/01/15 {next}:00:00,{v},TRADE", 10),
        horizon("2024-01-15 11:00", "Australia/Sydney"),
        "",
    ),
    "AEMO's report of several tables": (
        lines(AEMO_REPORT, 'D,DISPATCH,REGIONSUM,5,"2024/01/15 0{v}:00:00",QLD1,{v},"2024/01/15 0{h}:5{v}:02"')
        + 'I,DISPATCH,PRICE,5,SETTLEMENTDATE,REGIONID,RRP\nD,DISPATCH,PRICE,5,"2024/01/15 01:00:00",QLD1,9\n'
        + 'C,"END OF REPORT",9\n',
        horizon("2024-01-15", "Australia/Brisbane"),
        "",
    ),
    "DWD": (lines("STATIONS_ID;MESS_DATUM;QN_9;load;eor", "  433;20240715{h};   3;  {v}.0;eor", 10), JULY_NOON, ""),
    "OMIE's bare file": (
        lines("MARGINALPDBC;", "2024;03;31;{v};9.5;{v};", count=23) + "*\n",
        horizon("2024-03-30 23:00", "Europe/Lisbon"),
        "time = [1, 2, 3, 4]",
    ),
    "Nord Pool": (
        lines("Delivery Start (CET);Delivery End (CET);load", "15.07.2024 {h}:00:00;15.07.2024 {next}:00:00;{v}", 12),
        horizon("2024-07-15 13:00", "Europe/Helsinki"),
        "",
    ),
    "OPSD": (
        lines("utc_timestamp,cet_cest_timestamp,load", "2024-07-15T{h}:00:00Z,2024-07-15T{later}:00:00+0200,{v}", 10),
        JULY_NOON,
        "",
    ),
    "renewables.ninja": (lines(NINJA, "2024-07-15 {h}:00,2024-07-15 {later}:00,{v}", 10), JULY_NOON, ""),
    "Open-Meteo": (lines(OPEN_METEO, "2024-07-15T0{h}:00,{v}", 6), JULY_NOON, ""),
    "PVGIS": (
        lines(PVGIS, "20240715:{h}00,{v},500.5,0.0", 10)
        + "\nload: PV system power (W)\nPVGIS (c) European Union, 2024\n",
        JULY_NOON,
        "",
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_a_look_alike_is_read_without_doubts(name):
    content, steps, arguments = FILES[name]
    write(content)
    column = "6" if name.startswith("OMIE") else '"load"'
    case = loads(case_text(", ".join(filter(None, [MW, arguments])), steps, column=column))
    assert case.components["x"].demand.tolist() == [1, 2, 3]
    assert not case.warnings


@pytest.mark.parametrize("name", ["renewables.ninja", "Open-Meteo"])
def test_the_header_is_found_under_wordier_titles(name):
    write(FILES[name][0])
    assert demand(MW, JULY_NOON, column=None) == [1, 2, 3]


@pytest.mark.parametrize(
    ("header", "hour"),
    [
        *((name, 10) for name in ("HourUTC", "HOURUTC", "TimeUtc", "UTCTime", "utc_timestamp", "datetimeutc")),
        *(("Minutes5UTC", 10), ("Time (GMT)", 10), ("Time (CET)", 12), ("ZeitMEZ", 12), ("time (+01:00)", 11)),
        *(("Time (Europe/Helsinki)", 13), ("datetime_beginning_ept", 6), ("HourEndingUTC", 11), ("PeriodEndCPT", 6)),
        *(("Time (UTC\u22125)", 5), ("Time (UTC - 5)", 5), ("Time (GMT + 1)", 11), ("Time (Z)", 10), ("Time Zulu", 10)),
        *(("Timestamp (Pacific Time)", 3), ("Time (Eastern)", 6), ("Central Prevailing Time", 5)),
    ],
)
def test_a_zone_inside_a_header(header, hour):
    write(lines(f"{header},load [MW]", "2024-07-15 {h:02}:00,{v}", hour))
    assert demand(horizon=JULY_NOON) == [1, 2, 3]


@pytest.mark.parametrize("zone", ["UTC\u22125", "GMT + 3"])
def test_an_offset_in_a_title_is_not_taken_for_utc(zone):
    write(lines(f"Exported for {zone}\ntime,load [MW]", "2024-07-15 0{h}:00,{v}"))
    assert "suggests that it is not in UTC" in refused(horizon=horizon("2024-07-15", "UTC"))


def test_a_zone_in_the_header_of_numbered_hours():
    write(lines("Date,HourUTC,load [MW]", "2024-07-15,{h},{v}", count=24))
    assert demand(horizon=JULY_NOON) == [11, 12, 13]


def test_a_zone_that_is_contradicted_is_not_passed_over():
    write(FILES["Energinet"][0])
    assert "`HourUTC` shows that `HourDK`" in refused(f'{MW}, time = "HourDK"', horizon("2024-07-15 12:00", "UTC"))
    write(lines("HourUTC,load [MW]", "2024-07-15 {h}:00,{v}", 12))
    assert "marked `UTC`, and are read as Europe/Oslo" in warnings('timezone = "Europe/Oslo"', JULY_NOON)
    write(lines("SETTLEMENTDATE,load [MW]", "2026/01/15 0{next}:00:00,{v}"))
    assert demand() == [1, 2, 3]
    assert "AEMO writes times in UTC+10" in warnings()


def test_standard_time_in_summer_is_not_taken_for_local_time():
    write(lines("time (EST),load [MW]", "2024-07-15 0{h}:00,{v}"))
    assert "does not name one time zone" in refused(horizon=horizon("2024-07-15", "America/New_York"))
