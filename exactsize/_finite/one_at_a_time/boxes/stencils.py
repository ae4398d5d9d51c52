"""What one infective does to a sheet. Neither stencil subtracts one mass from another."""

from exactsize._finite.one_at_a_time.boxes.sheets import EMPTY, Array, Sheets, go_to, move, trim, widen
from exactsize._finite.one_at_a_time.lanes import (
    LANES,
    any_above,
    counting,
    inlined,
    kept_above,
    last_times,
    load,
    multiply_add,
    shift_1,
    shift_2,
    shift_4,
    store,
)


@inlined
def _feeding(sheets: Sheets, at: int, sizes: Array, rates: Array) -> tuple[int, int, int]:
    """List the rows with one case fewer that hold mass. Returns how many, and the blocks of those and this one."""
    count, first, stop = 0, sheets.first[at], sheets.stop[at]
    for axis in range(len(sheets.origin)):
        before = at - sheets.stride[axis]
        if before < at and rates[axis] > 0 and sheets.place[axis] > sheets.origin[axis] and sheets.stop[before]:
            sheets.sources[count] = sheets.stride[axis] * sheets.shape[1] * LANES
            sheets.factors[count] = rates[axis] * (sizes[axis] - sheets.place[axis] + 1)
            count, first, stop = count + 1, min(first, sheets.first[before]), max(stop, sheets.stop[before])
    return count, first, stop


@inlined
def _reach(sheets: Sheets, rates: Array) -> int:
    """The most rows that one contact can move mass by."""
    reach = 0
    for axis in range(len(sheets.origin)):
        reach = max(reach, sheets.stride[axis] * (rates[axis] > 0))
    return reach


@inlined
def exponential_period(sheets: Sheets, sheet: int, sizes: Array, rates: Array, negligible: float) -> None:
    """In place. With s the susceptibles left and the rates in units of the recovery rate, the new mass solves

        (1 + sum_l rates_l s_l) new(v) = old(v) + sum_l rates_l (s_l + 1) new(v - e_l).

    Along a row that is a linear recurrence, which a prefix scan solves for a whole block (Kogge and Stone 1973).
    """
    inner, blocks, rows = sheets.shape[0], sheets.shape[1], sheets.shape[2]
    cells, rate, reach, busiest = sheets.cells, rates[inner], _reach(sheets, rates), 1.0
    for axis in range(len(sheets.origin)):
        busiest += rates[axis] * (sizes[axis] - sheets.low[axis])
    negligible /= busiest  # a cell stands for up to that multiple of its mass, the rest being on its way onward
    row, last = sheets.span[sheet, 0], sheets.span[sheet, 1]
    go_to(sheets, row)
    while row <= last:
        at = sheet * rows + row
        count, first, stop = _feeding(sheets, at, sizes, rates)
        if first < stop:
            elsewhere = 1.0
            for axis in range(len(sheets.origin)):
                elsewhere += rates[axis] * (sizes[axis] - sheets.place[axis]) * (axis != inner)
            block, new = first, counting(0.0, 0.0)
            left = counting(sizes[inner] - sheets.origin[inner] - first * LANES, -1.0)
            while block < stop or (block < blocks and rate > 0 and any_above(last_times(new, 1.0), negligible)):
                cell = (at * blocks + block) * LANES
                arriving = load(cells, cell)
                for source in range(count):
                    arriving = multiply_add(
                        load(cells, cell - sheets.sources[source]), sheets.factors[source], arriving
                    )
                ending = 1.0 / multiply_add(kept_above(left, 0.0), rate, elsewhere)
                term, factor = arriving * ending, kept_above(left + 1.0, 0.0) * rate * ending
                term, factor = multiply_add(shift_1(0.0, term), factor, term), shift_1(1.0, factor) * factor
                term, factor = multiply_add(shift_2(0.0, term), factor, term), shift_2(1.0, factor) * factor
                term, factor = multiply_add(shift_4(0.0, term), factor, term), shift_4(1.0, factor) * factor
                new = multiply_add(last_times(new, 1.0), factor, term)
                store(cells, cell, new)
                block, left = block + 1, left - LANES
            if trim(sheets, at, first, block, negligible):
                last = min(max(last, row + reach), rows - 1)
        move(sheets, 1)
        row += 1
    sheets.span[sheet, 1] = last


@inlined
def one_contact(
    sheets: Sheets, sheet: int, sizes: Array, pools: Array, each: Array, total: int, weight: float, negligible: float
) -> None:
    """In place: the contact is with one of ``pools[l]`` people of group l, who include all its susceptibles, and
    with any given one of them with the chance ``each[l]``. A multiple of the result is added to the sheet ``total``.
    """
    inner, blocks, rows = sheets.shape[0], sheets.shape[1], sheets.shape[2]
    cells, chance, pool, apart = sheets.cells, each[inner], pools[inner], (total - sheet) * rows * blocks * LANES
    least, most = sheets.span[sheet, 0], min(sheets.span[sheet, 1] + _reach(sheets, each), rows - 1)
    sheets.span[sheet, 0], sheets.span[sheet, 1] = EMPTY, -1
    go_to(sheets, most)
    for row in range(most, least - 1, -1):  # downward, so that the rows before are still the old ones
        at = sheet * rows + row
        count, first, stop = _feeding(sheets, at, sizes, each)
        if first < stop:
            elsewhere = 0.0
            for axis in range(len(sheets.origin)):
                elsewhere += each[axis] * (pools[axis] - (sizes[axis] - sheets.place[axis])) * (axis != inner)
            left, earlier = counting(sizes[inner] - sheets.origin[inner] - first * LANES, -1.0), counting(0.0, 0.0)
            block = first
            while block < stop or (block < blocks and any_above(last_times(earlier, 1.0), negligible)):
                cell = (at * blocks + block) * LANES
                old = load(cells, cell)
                hit = old * (left * chance)
                new = multiply_add(old, multiply_add(pool - left, chance, elsewhere), shift_1(earlier, hit))
                for source in range(count):
                    new = multiply_add(load(cells, cell - sheets.sources[source]), sheets.factors[source], new)
                store(cells, cell, new)
                store(cells, cell + apart, multiply_add(new, weight, load(cells, cell + apart)))
                block, left, earlier = block + 1, left - LANES, hit
            widen(sheets, total, row, first, block)
            if trim(sheets, at, first, block, negligible):
                sheets.span[sheet, 0], sheets.span[sheet, 1] = row, max(sheets.span[sheet, 1], row)
        move(sheets, -1)
