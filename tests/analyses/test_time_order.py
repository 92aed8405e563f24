import pandas as pd
import pytest

import clonoshare as cs
from clonoshare.analyses.time_order import order_times


def ordered(labels, donors=None):
    return order_times(pd.Series(labels, name="visit"), donors or "A" * len(labels))


@pytest.mark.parametrize(
    ("labels", "how"),
    [
        (["-7", "0", "2.5", "14", "1e2"], "as numbers"),
        (["2030-12-31", "2031-01-02", "2031/02/01 08:00", "2031-02-01T09:30:00"], "as dates"),
        (["31.12.2030", "02.01.2031", "01.02.2031"], "as dates"),  # the 31st settles the form
        (["12/31/2030", "01/02/2031", "02/01/2031"], "as dates"),
        (["9 Dec 2030", "2-Jan-31", "March 1, 2031"], "as dates"),
    ],
)
def test_numbers_and_dates_are_sorted_whatever_the_sheets_order(labels, how):
    order = ordered(labels[::-1])
    assert (order.times, order.how, order.cautions) == (labels, how, [])


@pytest.mark.parametrize(
    "labels", [["01/02/2031", "03/04/2031"], ["1.2.2031", "5.5.2031"], ["13/02/14", "15/03/16"]]
)
def test_dates_that_could_be_read_two_ways_are_refused(labels):
    with pytest.raises(cs.ClonoshareError, match=r"'visit' could be read two ways.*year first"):
        ordered(labels)


def test_dates_in_two_forms_are_refused():
    with pytest.raises(cs.ClonoshareError, match="day first in some rows"):
        ordered(["25/03/2031", "03/26/2031"])


def test_words_follow_each_donors_rows_even_if_the_first_donor_lacks_the_first_time():
    order = ordered(["relapse", "diagnosis", "remission", "remission", "relapse"], "ABBCC")
    assert (order.times, order.how) == (["diagnosis", "remission", "relapse"], "as in the sheet")
    assert order.cautions == []


@pytest.mark.parametrize(
    ("labels", "donors", "said"),
    [
        (["post", "pre"], "AA", "may not be the order"),
        (["day 0", "day 14", "day 7"], "AAA", "may not be the order"),
        (["x", "y", "y", "x"], "AABB", "in another for others"),
    ],
)
def test_a_doubtful_order_is_kept_and_pointed_out(labels, donors, said):
    order = ordered(labels, donors)
    assert order.times == list(dict.fromkeys(labels))
    assert said in order.cautions[0]


def test_moments_with_time_zones_are_dates():
    labels = ["2031-01-25T10:00:00.5Z", "2031-03-25T11:00:00+02:00", "2031-03-25T10:00:00Z"]
    order = ordered(labels[::-1])
    assert (order.times, order.how) == (labels, "as dates")


@pytest.mark.parametrize("later", [("2031-05-01", "2031-02-01"), ("1.5", "0.5")])
def test_one_word_does_not_hide_that_dates_or_numbers_are_out_of_order(later):
    assert "may not be the order" in ordered(["baseline", *later]).cautions[0]
    assert not ordered(["baseline", *later[::-1]]).cautions
