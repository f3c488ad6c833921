"""How many runs of a function to put into one call.

A dear run gets a call of its own, so that it is kept as soon as it finishes. Quick runs share one, as do those of a
function that spends its time on starting.
"""

_CALL_S = 0.1  # the work that an interruption may cost
_OWN_CALL_S = 0.005  # many times what it takes to claim and keep a row
_GROWTH, _SLOW_GROWTH = 16, 4
_START_SHARE = 0.25  # of a call, that may go to starting it


class Pace:
    """Takes a call's time as a start plus a time for each run."""

    def __init__(self) -> None:
        self.runs, self.calls = 1, 0
        self.run_s: float | None = None  # in the last call
        self._smallest: tuple[int, float] | None = None  # the fewest runs in a call, and its least time
        self._has_compared = False

    @property
    def is_one_by_one(self) -> bool:
        return self.runs == 1 and (self.run_s or 0) >= _OWN_CALL_S

    def add(self, runs: int, spent_s: float, may_grow: bool = True) -> None:
        self.calls, self.run_s = self.calls + 1, spent_s / runs
        fewest, least_s = self._smallest = min(self._smallest or (runs, spent_s), (runs, spent_s))
        if runs > fewest:
            self._has_compared = True
            each_s = max((spent_s - least_s) / (runs - fewest), 1e-9)
            start_s = max(least_s - each_s * fewest, 0)
        else:
            each_s, start_s = max(least_s / runs, 1e-9), 0
        if each_s < _OWN_CALL_S or start_s > each_s:
            most = (_GROWTH if spent_s < _CALL_S else _SLOW_GROWTH) * max(runs, self.runs)
            self.runs = max(min(int(max(_CALL_S, start_s / _START_SHARE) / each_s), most), 1)
        elif runs > fewest or not self._has_compared:
            # Only a call with two runs tells a dear run from a dear start. The first call may include compiling.
            self.runs = 2 if self.calls > 1 and may_grow and not self._has_compared else 1
