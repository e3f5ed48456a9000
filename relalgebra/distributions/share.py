"""The share that one cause takes of a tested group's probability, as an Open-PSA file gives it."""

from relalgebra.laws import Fixed


class Share(Fixed):
    """Holds with probability `q` at any one time; the file does not say when it is drawn anew."""

    @property
    def _is_lifetime(self) -> bool:
        return False
