import re
from math import nan

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from poolwright.errors import InputError
from poolwright.traces.demand import JobLog
from poolwright.traces.summary import peakedness
from tests.support.tables import said, unix

SACCT = """\
JobID|JobName|Partition|QOS|Submit|Start|End|Elapsed|AllocCPUS|State|
7|a"b|gpu|high|2025-01-31T08:00:00|2025-01-31T09:00:00|2025-02-01T11:03:04|1-02:03:04|4|COMPLETED|
7.batch|batch|||2025-01-31T09:00:00|2025-01-31T09:00:00|2025-02-01T11:03:04|1-02:03:04|4|COMPLETED|
7.0|python|||2025-01-31T09:00:01|2025-01-31T09:00:01|2025-01-31T09:00:02|00:00:01|4|COMPLETED|
8_1|a,b;c|cpu|normal|2025-01-31T08:10:00|2025-01-31T08:10:00|2025-01-31T08:12:30|00:02:30|1|FAILED|
8_2|a,b;c|cpu|normal|2025-01-31T08:10:00|2025-01-31T08:10:00|2025-01-31T08:12:30|00:02:30|1|FAILED|
9|"late|cpu|low|2025-01-31T08:20:00|Unknown|Unknown|00:00:00|1|PENDING|
10|x|gpu|high|2025-01-31T08:30:00|2025-01-31T08:31:00|Unknown|00:09:00|1|RUNNING|
"""
SWF = """\
; UnixStartTime: 1000000000
; TimeZoneString: Asia/Tokyo
  1   0 5 100 4 -1 -1 -1 7200 -1 1 1 1 -1 1 -1 -1 -1
; a remark
  2  30 5  -1 4 -1 -1 -1 7200 -1 5 1 1 -1 2 -1 -1 -1
  3  -1 5  50 4 -1 -1 -1 7200 -1 1 1 1 -1 2 -1 -1 -1
  4  90 5   0 4 -1 -1 -1 7200 -1 1 1 1 -1 2 -1 -1 -1
"""


def without(text, *names):
    rows = [line.split("|") for line in text.splitlines()]
    kept = [n for n, name in enumerate(rows[0]) if name not in names]
    return "\n".join("|".join(row[n] for n in kept) for row in rows)


@pytest.mark.parametrize("left_out", [(), ("Elapsed",), ("",)])
def test_sacct(read, left_out):
    demand = read(without(SACCT, *left_out), premium_class="high")
    assert (demand.jobs.times - unix("2025-01-31T08:00")).tolist() == [0, 600, 600, 1200, 1800]
    assert_array_equal(demand.jobs.lengths, [93784, 150, 150, nan, nan])
    assert demand.jobs.classes.tolist() == [0, 1, 1, 1, 0]
    assert said(demand, "2 job steps")


def test_sacct_without_submit_leaves_out_the_jobs_that_wait(read):
    demand = read(without(SACCT, "Submit"))
    assert len(demand.jobs.times) == 4
    assert said(demand, "1 job with no known time")


def test_standard_workload_format(read):
    jobs = read(SWF, class_column="queue", premium_class="2").jobs
    assert (jobs.times - 1e9).tolist() == [0, 30, 90]
    assert_array_equal(jobs.lengths, [100, nan, 0])
    assert jobs.classes.tolist() == [1, 0, 0]


def test_identical_rows_are_separate_jobs_unless_the_id_repeats(read):
    row = "2025-01-31 08:00:00,premium,60\n"
    assert read(f"time,class,duration\n{row * 3}").counts["premium"].sum() == 3
    assert read(f"job_id,time,class,duration\na,{row}b,{row}a,{row}").counts["premium"].sum() == 2
    assert read(f"job_id,time,class,duration\n,{row},{row}").counts["premium"].sum() == 2


@pytest.mark.parametrize(
    ("name", "cell", "seconds"),
    [
        ("duration", "90.5", 90.5),
        ("duration_ms", "1500", 1.5),
        ("Length (min)", "2", 120),
        ("runtime_hours", "1.5", 5400),
        ("length", "1h30m", 5400),
        ("length", "2.5 h", 9000),
        ("length", "PT1H0.5S", 3600.5),
        ("elapsed", "12:34.5", 754.5),
        ("elapsed", "100:00:01", 360001),
        ("duration", "2 days 00:00:01", 172801),
    ],
)
def test_lengths(read, name, cell, seconds):
    assert read(f"time,{name}\n2025-01-31 08:00,{cell}").jobs.lengths.tolist() == [seconds]


def test_a_length_that_cannot_be_read_is_named(read):
    with pytest.raises(InputError, match="line 2: 'long' in column 'duration' is not a length"):
        read("time,duration\n2025-01-31 08:00,long")


@pytest.mark.parametrize(
    "text",
    [
        "started_at,finished_at\n"
        "2025-01-31 08:00,2025-01-31 09:00\n2025-01-31 08:01,2025-01-31 08:03",
        "arrival,end\n1738310400000,1738314000000\n1738310460000,1738310580000",
        "start,end,gpus\n0,3600,1\n60,180,8",
    ],
)
def test_lengths_from_end_times(read, text):
    assert read(text).jobs.lengths.tolist() == [3600, 120]


@pytest.mark.parametrize("header", ["arrival time\n", "timestamp\n", ""])
def test_a_bare_list_of_times(read, header):
    jobs = read(f"{header}2025-01-31 08:00:07\n2025-01-31 08:00:07\n2025-01-31 08:00:01\n").jobs
    assert (jobs.times - unix("2025-01-31T08:00")).tolist() == [1, 7, 7]
    assert np.isnan(jobs.lengths).all()


def test_a_premium_column_of_yes_and_no(read):
    for yes, no in (("true", "false"), ("1", "0")):
        text = f"time,duration,premium\n0,5,{yes}\n7,5,{no}\n9,5,{no}"
        assert read(text).jobs.classes.tolist() == [0, 1, 1]


def test_rows_cover_the_jobs_with_no_gap(read):
    times = np.random.default_rng(1).exponential(40, 2000).cumsum().round(3)
    demand = read("time,tokens\n" + "\n".join(f"{time},7" for time in times), premium_share=0.3)
    assert (demand.starts[1:] == demand.ends[:-1]).all()
    assert demand.start == times[0] and times[-1] < demand.end <= times[-1] + 1
    assert (demand.counts["premium"].sum(), demand.counts["basic"].sum()) == (600, 1400)
    assert_array_equal(
        demand.counts["premium"] + demand.counts["basic"],
        np.histogram(times, [*demand.starts, demand.end])[0],
    )


@pytest.mark.parametrize("batch", [1, 5])
def test_peakedness_of_batches_under_a_daily_cycle(batch):
    """Poisson batches of k exponential jobs have a peakedness of (k + 1) / 2."""
    random = np.random.default_rng(1)
    times = np.sort(random.uniform(0, 60 * 86400, 200_000))
    times = times[random.uniform(-1.5, 1, len(times)) < np.sin(times * 2 * np.pi / 86400)]
    times = times.repeat(batch)
    jobs = JobLog(times, times * nan, np.zeros(len(times), np.int8))
    assert peakedness(jobs, 1800) == pytest.approx((batch + 1) / 2, rel=0.08)


def test_a_busy_log_with_whole_seconds(read):
    text = "time,tokens\n" + "\n".join(f"{1_700_000_000 + n // 3},{n}" for n in range(90))
    assert len(read(text).jobs.times) == 90


def test_the_autumn_hour_in_the_order_of_the_log(read):
    times = ("01:50", "02:10", "02:50", "02:05", "02:40", "03:10")
    text = "time\n" + "\n".join(f"2025-10-26 {time}" for time in times)
    minutes = np.diff(read(text, timezone="Europe/Berlin").jobs.times) / 60
    assert minutes.tolist() == [20, 40, 15, 35, 30]


def stays(header, line):
    """Two jobs that arrive at 23:10 and 23:40, wait 5 minutes if they do, and run 20 and 40."""
    times = [("23:10", "23:15", "31 23:35", 20), ("23:40", "23:45", "01 00:25", 40)]
    lines = [
        line.format(
            arrived=f"2025-01-31 {arrived}",
            started=f"2025-01-31 {started}",
            ended=f"2025-0{1 + ended.startswith('01')}-{ended}",
            clock=ended[3:],
            minutes=minutes,
            stay=minutes + 5,
        )
        for arrived, started, ended, minutes in times
    ]
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("start_time,finish_time,queue_time", "{started},{ended},{arrived}"),
        ("created_at,enqueuedAt,startedAt,endedAt", "2025-01-01 00:00,{arrived},{started},{ended}"),
        ("Admitted,Treatment start,Discharged", "{arrived},{started},{ended}"),
        ("start_time,queue_seconds,run_minutes", "{started},300,{minutes}"),
        ("submit,start,end,duration", "{arrived},{started},{ended},{minutes}"),
    ],
)
def test_a_job_arrives_when_it_is_queued(read, header, line):
    jobs = read(stays(header, line)).jobs
    assert (jobs.times - unix("2025-01-31T23:10")).tolist() == [0, 1800]
    assert (jobs.waits.tolist(), jobs.lengths.tolist()) == ([300, 300], [1200, 2400])


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("DepartureTime,ArrivalTime", "{ended},{arrived}"),
        ("entry_time,exit_time,fee", "{arrived},{ended},3"),
        ("stay_id,intime,outtime,los", "7{stay},{arrived},{ended},0.02"),
        ("ADMITTIME,DISCHTIME,DOB", "{arrived},{ended},1960-01-01"),
        ("connectionTime,requestedDeparture,disconnectTime", "{arrived},{started},{ended}"),
        ("tpep_pickup_datetime,tpep_dropoff_datetime", "{arrived},{ended}"),
        ("Arrival,Stay (min)", "{arrived},{stay}"),
        ("Arrival,Parking duration (hh:mm)", "{arrived},00:{stay}"),
        ("Start Date;Start Time;End Date;End Time", "{arrived};{ended}"),
        ("Date;Time in;Time out", "{arrived};{clock}"),
    ],
)
def test_the_length_of_a_stay(read, header, line):
    text = stays(header, line)
    if ";" in header:  # dates and times of day stand apart
        text = re.sub(r"(?<=\d) (?=\d)", ";", text)
    jobs = read(text, values="jobs").jobs
    assert (jobs.times - unix("2025-01-31T23:10")).tolist() == [0, 1800]
    assert jobs.lengths.tolist() == [1500, 2700]


def test_an_earlier_time_of_unknown_name_is_pointed_out(read):
    text = stays("eligible,start,end", "{arrived},{started},{ended}")
    assert said(read(text), "'eligible' comes before 'start'")
    assert read(text, time_column="eligible").jobs.waits.tolist() == [300, 300]


def test_among_plain_numbers_a_queue_time_may_be_a_wait(read):
    for queued, arrivals in ((("4000", "4100"), [4000, 4100]), (("3", "9"), [4003, 4109])):
        text = "queue_time,start_time,duration\n{},4003,5\n{},4109,5".format(*queued)
        assert read(text).jobs.times.tolist() == arrivals


@pytest.mark.parametrize("blank", [2, 300])
def test_first_rows_that_lack_a_time(read, blank):
    text = "name,state,created,ended\n" + "pod,old,,\n" * blank
    text += "".join(f"pod,new,2025-01-31 08:{n:02},2025-01-31 09:{n:02}\n" for n in (1, 7, 30))
    assert read(text).jobs.lengths.tolist() == [3600] * 3


def test_a_blank_time_names_a_cure_that_works(read):
    text = "time,size,by\n,4,a\n2025-01-31 08:00,5,b\n2025-01-31 08:07,6,c\n"
    with pytest.raises(InputError, match=r"line 2: .*--values jobs"):
        read(text)
    assert len(read(text, values="jobs").jobs.times) == 2


def test_sacct_with_fixed_widths(read):
    lines = [
        ("JobID", "JobName", "Partition", "Submit", "Elapsed"),
        ("-" * 12, "-" * 10, "-" * 10, "-" * 19, "-" * 10),
        ("7", "my job, 2", "gpu", "2025-01-31T08:00:00", "00:10:00"),
        ("7.batch", "batch", "", "2025-01-31T08:00:00", "00:10:00"),
        ("12345678_10+", "array", "cpu", "2025-01-31T08:05:00", "00:01:00"),
        ("12345678_10+", "batch", "", "2025-01-31T08:05:00", "00:01:00"),
        ("12345678_10+", "array", "cpu", "2025-01-31T08:05:00", "1-00:00:00"),
    ]
    text = "".join("{:<12} {:>10} {:>10} {:>19} {:>10} \n".format(*line) for line in lines)
    assert read(text).jobs.lengths.tolist() == [600, 60, 86400]
    with pytest.raises(InputError, match="-o JobID,Submit"):
        read("JobID    State  AllocCPUS\n------ ------- ---------\n7      FAILED          4\n")


def test_totals_and_comments_are_not_jobs_and_are_not_dropped_silently(read):
    demand = read("name,submit,duration_s\na,10,5\n#b,20,5\nc,40,5\nTotal,70,15\n")
    assert demand.jobs.times.tolist() == [10, 40]
    assert said(demand, "as comments, from line 3") and said(demand, "line 5: 'Total")


def test_an_empty_column_of_lengths_gives_way_to_the_end(read):
    assert read(stays("arrival,end,stay", "{arrived},{ended},")).jobs.lengths.tolist() == [
        1500,
        2700,
    ]


def test_arrivals_with_no_time_of_day_are_pointed_out(read):
    demand = read("admitted,discharged\n" + "2025-01-30,2025-02-01\n2025-01-31,2025-02-01\n" * 2)
    assert said(demand, "at midnight") and demand.jobs.mean_length == 1.5 * 86400
