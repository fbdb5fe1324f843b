from benchmarks.validation.rate_limits import halloween_without


def test_halloween_without_amc2_gives_a_limit_above_what_amc2_saw(data, run):
    store = run(halloween_without(["amc2"]), only=["rates"]).store
    limit = store.table("rate-limits").query("quoted").iloc[0]
    assert store.table("rates")["max_mm_s"].max() < 85.7 < limit.limit_mm_s < 500
    assert limit.events == 1
