"""What it means for a later description to keep an earlier one."""


def broken(old, new, where=""):
    """Where `new` lacks or changes something of `old`. It may add members, and items at the end of a list.

    A list named `required` is what the user must give, so it may only shrink.
    """
    if isinstance(old, dict) and isinstance(new, dict):
        gone = [f"{where}/{name} is gone" for name in old if name not in new]
        return gone + [
            each for name in old if name in new for each in broken(old[name], new[name], f"{where}/{name}")
        ]
    if isinstance(old, list) and isinstance(new, list):
        if where.endswith("/required"):
            return [f"{where} now has {name}" for name in new if name not in old]
        return broken(dict(enumerate(old)), dict(enumerate(new)), where)
    return [] if old == new else [f"{where} was {old!r} and is {new!r}"]
