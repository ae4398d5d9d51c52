"""From one level to the next. A level has a box for each count of the cases, by kind, who have acted so far."""

from typing import NamedTuple

from exactsize._finite.one_at_a_time.boxes.sheets import SHEETS, Array, Sheets, pour, put_away, take, trimmed_size
from exactsize._finite.one_at_a_time.boxes.stages import EXPONENTIAL, POOL_SHARES, WITH_REPLACEMENT
from exactsize._finite.one_at_a_time.boxes.stencils import exponential_period, one_contact
from exactsize._finite.one_at_a_time.lanes import LANES, fetch_add, inlined

KEY, INNER, FIRST_ROW, LAST_ROW, BLOCKS, FIELDS = range(6)  # of a box. The key holds its counts, as digits
ACTED, LOW, HIGH = range(3)  # of a box, for each group
SHEETS_FULL, STORE_FULL = 1, 2

_TOTAL = 0  # the sheet on which a box is added up
_MUCH_LONGER = 1.5  # turning a box round is slow, so its rows keep their axis until another is this much longer
_POOL_SHARES = tuple(POOL_SHARES)


class Rules(NamedTuple):
    """A law is a mixture of branches, and a branch a sequence of stages. Laws 0, 1, ... are those of the kinds."""

    sizes: Array  # by group
    pace: Array  # the group whose infectives times this are fewest acts next
    homes: Array  # by kind: its group, its share of that group's cases, and the unit of its digit in a key
    shares: Array
    units: Array
    growth: Array  # by law and group: room for the new cases
    branches: Array  # by law: its first branch
    weights: Array  # by branch
    stages: Array  # by branch: its first stage
    kinds: Array  # by stage
    rates: Array  # by stage and group
    contacts: Array  # by stage, pool share and number: its chance, and that of so many or more
    tails: Array
    negligible: float


class Level(NamedTuple):
    boxes: Array
    corners: Array
    rows: Array
    masses: Array


@inlined
def _part(rules: Rules, corners: Array, group: int, low: Array, high: Array) -> bool:
    """The corners of the part of a box in which this group acts next, and whether there is one; for -1, of it all."""
    is_there = True
    for other in range(len(rules.sizes)):
        low[other], high[other] = corners[LOW, other], corners[HIGH, other]
        if other == group:
            low[other] = max(low[other], corners[ACTED, other] + 1)
        elif group >= 0:
            mine = (corners[ACTED, group] + 0.5) * rules.pace[group]
            theirs = (corners[ACTED, other] + 0.5) * rules.pace[other]
            if theirs < mine or (theirs == mine and other < group):  # it would go first, if it had anybody waiting
                high[other] = min(high[other], corners[ACTED, other])
        is_there &= low[other] <= high[other]
    return is_there


@inlined
def link(rules: Rules, level: Level, count: int, following: Level, parents: Array, low: Array, high: Array) -> int:
    """List the next level's boxes in order of key, each with its parent for each kind or -1. Returns how many.

    Until a box is made, its blocks are those of its parents, as a measure of the work.
    """
    kinds, made = len(rules.homes), 0
    waiting = parents[len(parents) - 1]  # for each kind, the next box that has a part for it
    for kind in range(kinds):
        waiting[kind] = 0
    while True:
        least = -1
        for kind in range(kinds):
            while waiting[kind] < count and not (
                level.boxes[waiting[kind], BLOCKS]
                and _part(rules, level.corners[waiting[kind]], rules.homes[kind], low, high)
            ):
                waiting[kind] += 1
            if waiting[kind] < count:
                key = level.boxes[waiting[kind], KEY] + rules.units[kind]
                least = key if least < 0 else min(least, key)
        if least < 0:
            return made
        following.boxes[made, KEY], following.boxes[made, BLOCKS] = least, 0
        for kind in range(kinds):
            parent, parents[made, kind] = waiting[kind], -1
            if parent < count and level.boxes[parent, KEY] + rules.units[kind] == least:
                parents[made, kind], waiting[kind] = parent, parent + 1
                following.boxes[made, BLOCKS] += level.boxes[parent, BLOCKS]
                for group in range(len(rules.sizes)):
                    acted = level.corners[parent, ACTED, group] + (group == rules.homes[kind])
                    following.corners[made, ACTED, group] = acted
        made += 1


@inlined
def ended(level: Level, box: int) -> float:
    """The mass in which every case has acted. That is in the first block of the first row, if anywhere."""
    axes, inner, row = level.corners.shape[2], level.boxes[box, INNER], level.boxes[box, FIRST_ROW]
    if not level.boxes[box, BLOCKS]:
        return 0.0
    lane = level.corners[box, ACTED, inner] - level.rows[row, inner] * LANES
    is_there = 0 <= lane < LANES
    for axis in range(axes):
        is_there &= axis == inner or level.rows[row, axis] == level.corners[box, ACTED, axis]
    return level.masses[level.rows[row, axes + 1] * LANES + lane] if is_there else 0.0


@inlined
def _frame(rules: Rules, level: Level, parents: Array, first_law: int, corners: Array, sheets: Sheets) -> int:
    """Lay the sheets over the parts of the parents, with room for the new cases. Returns the largest part's kind."""
    axes, largest, inner, leading = len(rules.sizes), 0.0, 0, 0
    for axis in range(axes):
        corners[LOW, axis], corners[HIGH, axis], sheets.extent[axis] = rules.sizes[axis], 0, 0
    for kind in range(len(parents)):
        if parents[kind] >= 0:
            _part(rules, level.corners[parents[kind]], -1 if first_law else rules.homes[kind], sheets.low, sheets.high)
            volume = 1.0
            for axis in range(axes):
                corners[LOW, axis] = min(corners[LOW, axis], sheets.low[axis])
                corners[HIGH, axis] = max(corners[HIGH, axis], sheets.high[axis])
                sheets.extent[axis] = max(sheets.extent[axis], sheets.high[axis] + rules.growth[first_law + kind, axis])
                volume *= sheets.high[axis] - sheets.low[axis] + 1
            if volume > largest:
                largest, inner, leading = volume, level.boxes[parents[kind], INNER], kind
    for axis in range(axes):
        if corners[HIGH, axis] - corners[LOW, axis] > _MUCH_LONGER * (
            corners[HIGH, inner] - corners[LOW, inner] + LANES
        ):
            inner = axis
    rows = 1
    for axis in range(axes):
        sheets.origin[axis] = corners[LOW, axis] // LANES * LANES if axis == inner else corners[LOW, axis]
        sheets.extent[axis] = min(sheets.extent[axis], rules.sizes[axis]) - sheets.origin[axis] + 1
        sheets.stride[axis] = 0 if axis == inner else rows
        rows *= 1 if axis == inner else sheets.extent[axis]
    sheets.shape[0], sheets.shape[1], sheets.shape[2] = inner, (sheets.extent[inner] + LANES - 1) // LANES, rows
    return leading


@inlined
def _contacts(rules: Rules, stage: int, sheets: Sheets, sheet: int, total: int, scratch: Array) -> None:
    """Empty a sheet onto another, after a random number of contacts."""
    axes, share, pools, each = len(rules.sizes), 0, scratch[0], scratch[1]
    is_replaced = rules.kinds[stage] == WITH_REPLACEMENT
    if is_replaced:  # contacts outside a pool that holds all the susceptibles change nothing, and need not be made
        share = len(_POOL_SHARES) - 1
        for axis in range(axes):
            left = (rules.sizes[axis] - sheets.low[axis]) * (rules.rates[stage, axis] > 0)
            while left > _POOL_SHARES[share] * rules.sizes[axis]:
                share -= 1
    chances, tails = rules.contacts[stage, share], rules.tails[stage, share]
    pour(sheets, sheet, total, chances[0], True)
    made = 0
    while sheets.span[sheet, 1] >= 0 and tails[made + 1] > 0:
        for axis in range(axes):
            pools[axis] = rules.sizes[axis] * _POOL_SHARES[share] - (0 if is_replaced else made)
            each[axis] = rules.rates[stage, axis] / pools[axis] if rules.rates[stage, axis] > 0 else 0.0
        made += 1
        one_contact(sheets, sheet, rules.sizes, pools, each, total, chances[made], rules.negligible / tails[made])
    pour(sheets, sheet, total, 0.0, False)


@inlined
def _act(rules: Rules, law: int, share: float, level: Level, parent: int, sheets: Sheets, scratch: Array) -> None:
    """Add to the total what one infective makes of the part in hand."""
    stored = level.rows[level.boxes[parent, FIRST_ROW] : level.boxes[parent, LAST_ROW]]
    for branch in range(rules.branches[law], rules.branches[law + 1]):
        last = rules.stages[branch + 1] - 1
        sheet = _TOTAL if sheets.span[_TOTAL, 1] < 0 else 1  # exponential periods need no second sheet
        for stage in range(rules.stages[branch], last + 1):
            sheet = sheet if rules.kinds[stage] == EXPONENTIAL else 1
        take(sheets, sheet, stored, level.masses, level.boxes[parent, INNER], share * rules.weights[branch])
        for stage in range(rules.stages[branch], last + 1):
            if rules.kinds[stage] == EXPONENTIAL:
                exponential_period(sheets, sheet, rules.sizes, rules.rates[stage], rules.negligible)
            else:
                target = _TOTAL if stage == last else SHEETS - sheet
                _contacts(rules, stage, sheets, sheet, target, scratch)
                sheet = target
        if sheet != _TOTAL:
            pour(sheets, sheet, _TOTAL, 1.0, False)


@inlined
def make(
    rules: Rules,
    level: Level,
    following: Level,
    box: int,
    parents: Array,
    first_law: int,
    used: Array,
    sheets: Sheets,
    scratch: Array,
) -> int:
    """One box, from its parents. ``used`` counts the rows and blocks of the store that threads have claimed.

    With a ``first_law``, an infective of the first generation acts on the whole of the only parent.
    """
    corners = following.corners[box]
    leading = _frame(rules, level, parents, first_law, corners, sheets)
    rows = SHEETS * sheets.shape[2]
    if rows > len(sheets.first) or rows * sheets.shape[1] * LANES > len(sheets.cells):
        return SHEETS_FULL
    for turn in range(len(parents)):
        kind = (leading + turn) % len(parents)
        parent = parents[kind]
        if parent >= 0:
            _part(rules, level.corners[parent], -1 if first_law else rules.homes[kind], sheets.low, sheets.high)
            _act(rules, first_law + kind, 1.0 if first_law else rules.shares[kind], level, parent, sheets, scratch)
    rows, blocks = trimmed_size(sheets, _TOTAL, rules.negligible)
    first_row, first_block = fetch_add(used, 0, rows), fetch_add(used, 1, blocks)
    if max(first_row + rows, first_block + blocks) > len(following.rows):
        return STORE_FULL
    put_away(sheets, _TOTAL, following.rows, following.masses, first_row, first_block)
    following.boxes[box, INNER], following.boxes[box, BLOCKS] = sheets.shape[0], blocks
    following.boxes[box, FIRST_ROW], following.boxes[box, LAST_ROW] = first_row, first_row + rows
    for axis in range(len(rules.sizes)):
        corners[LOW, axis] = max(corners[LOW, axis], sheets.low[axis])
        corners[HIGH, axis] = min(rules.sizes[axis], sheets.high[axis])
    return 0
