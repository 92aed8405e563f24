"""Small pieces of the sentences in warnings and notes."""


def counted(number: float, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "donor"), counted(1200, "clone")
    ('1 donor', '1,200 clones')
    """
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"
