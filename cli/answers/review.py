"""The JSON of `init`, `review` and `adopt`."""

from revmeter.analysis.review import Review, summary
from revmeter.analysis.review.result import Due, GroupAdvice, JobReview

from .keys import NOTES, SET_ASIDE, WARNINGS, Key, Keys, json_object
from .wear import COUNTER, STRATEGY

INIT: Keys[None] = (Key("file to_fill_in", "The file written, and the keys that it still lacks"),)

_GROUP: Keys[GroupAdvice] = (
    Key("group members", "Its name and vehicles"),
    Key("rule", "A usual vehicle's clauses, as for `compare`"),
    Key(
        "grounds",
        "`wear` or `failures`; or, without evidence, `written`, `present`, `rule of thumb`, "
        "`other groups` or `caps`",
    ),
    Key(
        "reference present intervals",
        "The usage in use, its present interval, and the shortest and longest advised",
    ),
    Key("risk present_risk", "The share of cycles that end past a limit"),
    Key(
        "follows_counter",
        "Whether the counter predicts life better than the reference; null until that is settled",
    ),
    Key(
        "strategies",
        "As for `compare`",
        lambda group: [json_object(STRATEGY, each) for each in group.strategies],
    ),
)

_DUE: Keys[Due] = (
    Key("group", "The vehicle's group"),
    Key("rule advised", "The clauses in force, caps included, and those advised today"),
    Key("last_service due next_sample", "Dates; `due` is null if it never falls due"),
    Key("share_used", "Of its interval"),
    Key("meter meter_now meter_due", "Its meter, what that shows, and what it will show when due"),
    Key("counter_interval_km", "What to load into its counter"),
    Key("remark", "What was assumed or is amiss for this vehicle"),
)

_JOB: Keys[JobReview] = (
    Key("groups[]", "", inner=_GROUP),
    Key("vehicles.NAME", "", inner=_DUE),
    Key("risk present_risk", "For the whole fleet"),
    Key("money", "For the fleet and a year: `present`, `advised`, `saving`, `saving_bounds`"),
    Key("counter", COUNTER.format("the fleet and a year, with a counter on every vehicle")),
    Key("caps", "Each group's caps, as clauses"),
    Key(
        "watch",
        "Since `adopted_on`: the `cycles`, those `early` or `late`, and of those `checked` the "
        "number `past_limit` and `expected_past_limit`; what was `saved`, the yearly `gain` of "
        "today's advice, and whether that `calls_for_change`",
    ),
    Key(
        "pilots",
        "With no evidence: the `vehicles`, where to `fit_counters`, `sample_every`, `cycles`, "
        "`samples`, `cost`, `ends_on` and `settled_by`",
    ),
)

REVIEW: Keys[Review] = (
    Key("review", "1. By this first key a review knows the file in its own folder.", lambda _: 1),
    Key("decision", "The advice, in a sentence", summary.decision),
    Key("today usage_until", "The review's date, and that of the newest usage"),
    Key("currency units", "The fleet's own. The JSON's usages are always in km, hours and litres."),
    Key("jobs.NAME", "", inner=_JOB),
    Key(
        "alarms",
        "`vehicle`, `job`, `parameter`, `sampled_on`, `value`, its `limit` or `expected` value, "
        "and whether it was `serviced_since`",
    ),
    Key("files", "Each one's `name` and `kind`, or a `remark` on why it was not used"),
    Key("unjoined", "What could not be joined"),
    WARNINGS,
    NOTES,
    SET_ASIDE,
)
