import datetime
import io
import math

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import exactsize as es
from tests.command import run

ROWS = [["susceptibles", "infectives", "cases", "count"], [2, 1, 0, 3], [2, 1, 1, 1], [2, 1, 2, 2], [1, 1, 1, 1]]
WANTED = 3 * math.log(0.81) + math.log(0.162) + 2 * math.log(0.028) + math.log(0.1)
HOMES = [(2, 0)] * 3 + [(2, 1), (2, 2), (2, 2), (1, 1)]


def lines(rows, separator=",", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows)


CLEAN = lines(ROWS)


def height(content, **keywords):
    source = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return es.log_likelihood(source, es.reed_frost, **{"p": 0.1} | keywords)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


FORMS = {
    **{
        name: f"Épidémie\n{CLEAN}".encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"separator {separator!r}": lines(ROWS, separator) for separator in (";", "\t", "|", " ", "   ", " , ")},
    **{f"line end {end!r}": lines(ROWS, end=end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n,,,\n")},
    "capitals": CLEAN.upper(),
    "quotes": lines([[f'"{cell}"' for cell in row] for row in ROWS]),
    "decimal commas": lines([ROWS[0], *([f"{x},00" for x in row] for row in ROWS[1:])], ";"),
    "title": f"Table 2: cases, by household\n\nSource: a survey, 1961\n{CLEAN}",
    "wordy title": "Households by size and cases and index status, with counts\ncases,2,3\n0,0,3\n1,1,1\n2,NA,2\n",
    "a row of totals": lines([["site", *ROWS[0]], *(["a", *row] for row in ROWS[1:]), ["Total", 7, 4, 4, 7]]),
    "wide from a spreadsheet": ",cases,2.0,3.0\n,0,0,3\n,1,1,1\n,2,,2\n",
    "R's row numbers": lines([ROWS[0], *([i, *row] for i, row in enumerate(ROWS[1:], 1))], " "),
    "numpy.savetxt": "# " + lines(ROWS, " "),
    "row names": lines([["", *ROWS[0]], *([i, *row] for i, row in enumerate(ROWS[1:]))]),
    "other order": lines([row[::-1] for row in ROWS]),
    "other names": lines([["S0", "I0", "Final Size", "households"], *ROWS[1:]]),
    "headings of two words": lines(
        [["household size", "index cases", "cases"], *([n + 1, 1, k] for n, k in HOMES)], "\t"
    ),
    "the same, aligned": lines([["household size", "index cases", "cases"], *([n + 1, 1, k] for n, k in HOMES)], "   "),
    "n as count": lines([["s", "i", "infected", "n"], *ROWS[1:]]),
    "n as size": lines([["s", "i", "infected", "N"], *([n, 1, k, n + 1] for n, k in HOMES)]),
    "size": lines([["Household size", "cases"], *([n + 1, k] for n, k in HOMES)]),
    "xlsx": workbook(notes=[["Read me"]], data=[["Colds"], [], *([None, *row] for row in ROWS)]),
    "by household": lines(
        [["replicate", "experiment", "FS", "S0", "I0"], *([i, "a", k, n, 1] for i, (n, k) in enumerate(HOMES))]
    ),
    "wide": "cases,2,3\n0,0,3\n1,1,1\n2,NA,2\n",
    "wide with a blank corner": "Households\n,2,3\n0,0,3\n1,1,1\n2,0,2\n",
    "wide with totals": "infected;n=2;n=3;Total\n0;0;3;3\n1;1;1;2\n2;;2;2\nTotal;1;6;7\n",
    "wide by susceptibles": "cases,s1,s2\n0,0,3\n1,1,1\n2,-,2\n",
    "chains": "chain,size,n\n1-0,3,3\n1-1,3,1\n1-1-1-0,3,1\n1-2-0,3,1\n1-1-0,2,1\n",
    "by person": lines(
        [
            ["household", "index", "infected"],
            *([h, int(not i), "yes" if i <= k else "no"] for i in range(3) for h, (n, k) in enumerate(HOMES) if i <= n),
        ]
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_likelihood(name):
    assert height(FORMS[name]) == approx(WANTED)


def test_tables_in_memory():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    for source in (frame, frame.astype(float), frame.astype("Int64"), frame.to_dict("list"), frame.to_dict("records")):
        assert es.log_likelihood(source, es.reed_frost, p=0.1) == approx(WANTED)


def test_frames_with_an_index():
    homes = pd.DataFrame([(n + 1, k) for n, k in HOMES], columns=["size", "cases"])
    for frame in (pd.crosstab(homes["cases"], homes["size"]), homes.value_counts().to_frame()):
        assert es.log_likelihood(frame, es.reed_frost, p=0.1) == approx(WANTED)
    runs = pd.Series([0] * 81 + [1] * 16 + [2] * 3).value_counts().reset_index()
    assert es.verify(runs, es.reed_frost(susceptibles=2, p=0.1)).passed


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("S0,I0,FS,homes\n2,1,0,3\n2,1,1,1\n", "'homes' was not used. If it holds the count"),
        ("S0,first,FS,count\n2,2,0,3\n", "'first' was not used. If it holds the infectives"),
        ("village,hh,index,ill\na,1,1,1\na,2,1,1\nb,1,0,1\n", "Household '1' comes up again on line 4"),
    ],
)
def test_a_doubtful_reading_is_pointed_out(content, words):
    with pytest.warns(es.ExactsizeWarning, match=words):
        height(content)


def test_totals_over_groups_are_no_group():
    header = [f"{role}_{group}" for group in ("a", "b", "total") for role in ("S0", "I0", "FS")]
    assert height(lines([header, [1, 1, 0, 1, 0, 0, 2, 1, 0]])) == approx(math.log(0.81))


def test_options():
    theirs = lines([["exposed", "first", "sick", "homes"], *ROWS[1:]])
    names = {"susceptibles": "Exposed", "infectives": "first", "cases": "sick", "count": "homes"}
    assert height(theirs, columns=names) == height(theirs, columns={b: a for a, b in names.items()}) == approx(WANTED)
    with_index = lines([ROWS[0], *([n, m, k + m, count] for n, m, k, count in ROWS[1:])])
    assert height(with_index, includes_infectives=True) == approx(WANTED)
    assert height("cases,2,3\n1,0,3\n2,1,1\n3,NA,2\n", includes_infectives=True) == approx(WANTED)
    assert height(workbook(a=ROWS[:2], b=ROWS), sheet="b") == approx(WANTED)
    assert height(f"Грипп\n{CLEAN}".encode("koi8-r"), encoding="koi8-r") == approx(WANTED)


def test_whole_chains():
    chains = "chain,n\n1,34\n1-1,25\n1-1-1,36\n1-2,239\n"  # Providence, in Bailey 1975
    fit = es.fit(io.StringIO(chains), es.reed_frost, estimate=["p"], susceptibles=2, chains=True)
    hits, misses = 25 + 2 * 36 + 2 * 239, 2 * 34 + 2 * 25 + 36
    assert fit.estimates["p"] == approx(hits / (hits + misses))


def test_people_in_groups():
    people = "hh,age group,index,ill\n1,Adult,1,1\n1,child,0,1\n1,adult,0,0\n"
    wanted = math.log(0.3 * (1 - 0.4) * (1 - 0.2))
    assert height(people, p=[[0.1, 0.2], [0.3, 0.4]], groups=("child", "adult")) == approx(wanted)
    assert height(people, p=[[0.4, 0.3], [0.2, 0.1]]) == approx(wanted)
    homes = "Child cases,Adult cases,S0_adult,S0_child,I0_adult,I0_child\n1,0,1,1,1,0\n"
    assert height(homes, p=[[0.1, 0.2], [0.3, 0.4]]) == approx(wanted)


def test_the_report_says_how_the_file_was_read(tmp_path):
    (path := tmp_path / "homes.txt").write_bytes(("Hens\n" + FORMS["by household"].replace(",", "\t")).encode("utf-16"))
    assert (
        "Read as UTF-16 text separated by tabs; the header on line 2, below a title; one household to a line; "
        "'FS' as cases, 'S0' as susceptibles, 'I0' as infectives; 'replicate', 'experiment' not used."
    ) in " ".join(run(f"fit reed-frost --data {path} --estimate p").output.split())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN + "2,1,3,1\n", "line 6, column 'cases': there are more cases than susceptibles.*includes_infectives"),
        (CLEAN + "2,,1,1\n", "line 6, column 'infectives': the value is missing"),
        (CLEAN + "2,1,1\n", "line 6, column 'count': the value is missing"),
        (CLEAN + "2,1,1,1,7\n", "line 6 has 5 values"),
        (CLEAN + "2,1,0.5,1\n", "line 6, column 'cases': expected a whole number"),
        (CLEAN + "2,1,1,-1\n", "line 6, column 'count': a count cannot be negative"),
        (lines(ROWS, ";") + "2;1;1;1.000\n", "could be a decimal or a number of thousands"),
        (lines(ROWS[1:]), "no header"),
        (lines(ROWS[:1]), "no rows of data"),
        ("", "empty"),
        ("S0,I0,cases,FS\n2,1,1,1\n", "'cases' and 'FS' could each hold the cases"),
        ("S0,I0,sick\n2,1,1\n", "no column of 'cases'"),
        ("chain,n\n1-1-0,3\n", "no column gives the susceptibles"),
        ("chain,size\n1-0-1,3\n", "line 2, column 'chain'.*goes on after"),
        ("cases,2,3,4+\n0,1,1,1\n", "'4\\+' of this wide table is not headed by a household size"),
        ("size,0,1,2\n2,1,1,0\n", "cases down its first column"),
        ("n,S,cases\n3,2,0\n3,2,1\n9,2,2\n", "line 4, column 'n': in most rows this is the household's size"),
        ("cases,1,2\n0,5,5\n1,2,2\n", "if there is no index case, give or estimate outside"),
        ("cases,2,3\n0,1,NA\n", "line 2, column '3': the value is missing"),
        ("cases,2,3\n0,1,1\n2,4,1\n", "line 3, column '2': there are more cases"),
        ("cases,2,3\n0,1,1\nTotal,1,5\n", "line 3, column '3': the counts above this total add up to 1"),
        ("household,index,infected\n1,1,1\n1,0,maybe\n", "line 3, column 'infected': expected 0 or 1"),
        ("cases_a,cases_b,S0_a,I0_a,I0_b\n0,0,1,1,0\n", "no column of 'susceptibles_b'"),
        (workbook(a=ROWS, b=ROWS), "pass sheet="),
        (workbook(a=[["chain", "size"], [datetime.date(2000, 1, 2), 3]]), "into a date"),
        (workbook(a=ROWS)[:900], "not an xlsx workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "xlsx",
)
def test_a_fault_is_named(content, words):
    with pytest.raises(es.DataError, match=words):
        height(content)


def test_advice_is_given_in_flags(tmp_path):
    (path := tmp_path / "homes.csv").write_text("S0,I0,sick\n2,1,3\n")
    command = f"fit reed-frost --data {path} --estimate p"
    assert "--columns cases=HEADING" in run(command, code=2).output
    assert "pass --includes-infectives" in run(f"{command} --columns cases=sick", code=2).output
    assert "p  1 " in run(f"{command} --columns cases=sick --includes-infectives").output


def test_verify_shares_the_reader():
    runs = io.StringIO("Runs\nday;ever ill;times\n9;1;810\n9;2;162\n9;3;28\n")
    model = es.reed_frost(susceptibles=2, p=0.1)
    assert es.verify(runs, model, columns={"cases": "ever ill", "count": "times"}, includes_infectives=True).passed


WORDS = st.sampled_from(
    [
        *ROWS[0],
        "chain",
        "household",
        "index",
        "n",
        "size",
        "group",
        "generations",
        "cases_a",
        "cases_b",
        "S0_a",
        "S0_b",
        "total",
    ]
)
CELLS = (
    WORDS | st.sampled_from(["", "NA", "1-1", '"', "1,5", "1e9", "-1", "\0"]) | st.integers(0, 3) | st.integers(0, 3)
)


@given(st.lists(WORDS | CELLS, max_size=6), st.lists(st.lists(CELLS, max_size=6), max_size=4), st.sampled_from(",;\t "))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_table_gives_a_likelihood_or_one_of_our_errors(header, rows, separator):
    assert height(lines(ROWS, separator)) == approx(WANTED)  # or a reader that refused everything would pass
    try:
        assert height(lines([header, *rows], separator), outside=0.1) <= 0
    except es.ExactsizeError as error:
        assert str(error).isprintable()


def test_numbered_columns_of_runs_may_come_in_any_order():
    model = es.reed_frost(susceptibles=(1, 0), infectives=(1, 1), groups=("child", "adult"), p=1)
    assert es.verify(io.StringIO("cases_2,note,cases_1\n0,x,1\n"), model).passed
