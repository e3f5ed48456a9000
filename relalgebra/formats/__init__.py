"""Model files: our own (.toml), Galileo (.dft), Storm's JSON (.json) and Open-PSA (.xml)."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module

from relalgebra._front.definitions import is_uncertain
from relalgebra._utils import gc_pause
from relalgebra._utils.flags import flag
from relalgebra.errors import ModelError, warn
from relalgebra.formats.common import files
from relalgebra.formats.common.source import FileError, Source
from relalgebra.formats.loading import Contents, Parameters, Paths, Table, parse, unknown_parameter
from relalgebra.model import Model

__all__ = ["FileError", "load", "load_sequences", "save"]

_WRITERS = {
    "toml": "toml.writer",
    "dft": "galileo.syntax",
    "json": "storm_json.syntax",
    "xml": "openpsa.writer",
}


def load(
    path: Paths,
    *,
    top: str | None = None,
    data: Table | None = None,
    time_unit: str | None = None,
    parameters: Parameters | None = None,
    initiators: bool = False,
) -> Model:
    """Read a model from a TOML, Galileo, Storm JSON or Open-PSA file.

    Parameters
    ----------
    path : path or list of paths
        A file, a shipped model such as ``"example:pumps"``, or the Open-PSA files of one model.
    top : str, optional
        The gate to take as the top event, or a sequence of an event tree. A sequence has the
        probability that it has given its initiating event.
    data : path of a CSV or .xlsx file, or pandas.DataFrame, optional
        Gives or overrides the laws of events, as `with_data` does. It may also define events that
        the file only uses.
    time_unit : str, optional
        The model's unit of time, such as ``"hours"``, to which the values in `data` are converted.
    parameters : mapping from name to number or symbol, optional
        Values for the file's parameters, in place of any that it gives them.
    initiators : bool, default False
        Takes a sequence or a consequence with its initiating events, so that `failure_frequency`
        is how often it happens. A frequency that the file lacks is a symbol, such as ``f_Start``.

    Returns
    -------
    Model

    Raises
    ------
    FileError
        A `RelalgebraError` that gives the file, the line and the cause.

    Examples
    --------
    >>> load("example:pumps").laws
    mappingproxy({Pump: Exponential(1/5000), Standby: Exponential(1/5000, dormancy=1/2), ...})
    >>> load("example:fire", top="Loss").unreliability()
    119/2000
    """
    with gc_pause.paused():
        contents = Contents(path, data, time_unit, parameters)
        model = contents.with_all_set(contents.model(top, flag(initiators, "initiators")))
        del contents  # before the collector comes back to look through it
    return model


def load_sequences(
    path: Paths,
    *,
    data: Table | None = None,
    time_unit: str | None = None,
    parameters: Parameters | None = None,
) -> Mapping[str, Model]:
    """Read every sequence of the event trees of an Open-PSA model, parsing the files once.

    A warning names the sequences that can happen together, whose probabilities do not add up.

    Parameters
    ----------
    path, data, time_unit, parameters
        As for `load`.

    Returns
    -------
    mapping from str to Model
        In the file's order, by the names that `load` takes as `top`. A model is built when it is
        looked up. It is empty if there is no event tree.

    Raises
    ------
    FileError
        As `load` does.

    Examples
    --------
    >>> {name: model.unreliability() for name, model in load_sequences("example:fire").items()}
    {'Out': 16929/20000, 'Damage': 1881/20000, 'Loss': 119/2000}
    """
    contents = Contents(path, data, time_unit, parameters)
    for name in contents.unset:
        raise unknown_parameter(name, contents.defined)
    contents.warn_of_overlaps()
    return contents


def save(model: Model, path: files.Path) -> None:
    """Write a model, atomically, in the format that the extension of `path` names.

    Parameters
    ----------
    model : Model
    path : path
        Ending in ``.toml``, which holds any model; or in ``.dft`` (Galileo), ``.json`` (Storm) or
        ``.xml`` (Open-PSA).

    Raises
    ------
    FileError
        If the format cannot hold the model. It names what is lacking; the file is left as it was.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(load("example:pumps"), path := pathlib.Path(folder, "pumps.json"))
    ...     load(path) == load("example:pumps")
    True
    """
    if not isinstance(model, Model):
        raise ModelError(f"save takes a Model and then a path, not a {type(model).__name__}")
    path = files.path_text(path)
    extension = files.format_of(path, _WRITERS)
    try:
        text = import_module(f"{__name__}.{_WRITERS[extension]}").write(model, path)
        if extension != "toml":  # whose writer reads it back itself
            parse(Source(path, text), extension)  # refuses values past the limits of reading
        data = text.encode()
    except (ModelError, FileError, UnicodeError) as error:
        cause = error.cause if isinstance(error, FileError) else str(error)
        raise FileError(path, None, f"cannot save this model: {cause}") from None
    if extension != "toml" and ("uncertain" in model._details or is_uncertain(model)):
        warn(f"{path}: the model's deviates are saved as their means")
    files.write(path, data)
