"""Published graphs, fetched once and checked against their checksums."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from scipy import sparse

from .._io.files.public import read_incidence
from .._runtime.extras import need
from .._runtime.floating_point import default_errstate
from .._runtime.options import check_choice

_HOST = "https://raw.githubusercontent.com"


class Entry(NamedTuple):
    """A published graph in `sparsify.datasets.CATALOGUE`, which maps names to entries.

    Parameters
    ----------
    description : str
        What the nodes and edges are.
    source : str
        Who published the graph.
    licence : str
        The terms of its use, if they are known.
    url : str
        Where the file is fetched from.
    sha256 : str
        The checksum of the file.
    options : mapping
        The options with which `read_graph` reads the file.

    See Also
    --------
    sparsify.datasets.fetch : Downloads the graph of an entry.

    Examples
    --------
    >>> CATALOGUE["tolokers"].licence
    'CC BY 4.0'
    """

    description: str
    source: str
    licence: str
    url: str
    sha256: str
    options: Mapping[str, Any] = {}  # For `read_graph`.


CATALOGUE: Mapping[str, Entry] = {
    "facebook_combined": Entry(
        "friendships among 4,039 people",
        "SNAP, through a mirror",
        "not known",
        f"{_HOST}/liu-yihong/maximize-influence-spread/46eec970ea4cea5b7245c387ce0837daf6a11855"
        "/data/facebook_combined.txt.gz",
        "125e84db872eeba443d270c70315c256b0af43a502fcfe51f50621166ad035d7",
    ),
    "mouse-connectome": Entry(
        "weighted connections among 332 regions of a mouse's brain",
        "Wang et al., NeuroImage 2020, through graspologic",
        "not known",
        f"{_HOST}/graspologic-org/graspologic/0aab4e0dd9a3387b0d761b4a0bb7ffd2a1a5ea25"
        "/graspologic/datasets/mice/edgelists/sub-54776_ses-1_dti.edgelist",
        "2d0d475391503c272075eff1c321b302f02efbd7165d862352f1be6c7107fb16",
    ),
    "sfhh-contacts": Entry(
        "numbers of contacts among 403 people at a conference",
        "SocioPatterns (Genois and Barrat 2018)",
        "CC0",
        f"{_HOST}/SocioPatterns/sociopatterns.github.io/2056f9797d6f48b74c8c57d2738f5712125c135a"
        "/assets/data/SFHH_tij.dat.gz",
        "77de2e3d490e0d2426f55c19bbd8d4255f1d3b39a20820474a88dd15d1aa1556",
        {"source": 1, "target": 2, "weight": None, "symmetrize": "sum"},
    ),
    "tolokers": Entry(
        "shared tasks among 11,758 crowd workers",
        "Toloka (Likhobaba, Pavlichenko and Ustalov 2023)",
        "CC BY 4.0",
        f"{_HOST}/yandex-research/heterophilous-graphs/a431395582e929d88271309716bea4fe24ce6318"
        "/data/tolokers.npz",
        "dacf3ac94cec53d03cd2adb5255c08b33dee1656c33ca8164a464bd9450a1667",
    ),
}


@default_errstate
def fetch(
    name: str, *, cache: str | os.PathLike[str] | None = None, mirror: str | None = None
) -> sparse.csr_array:
    """Load a published graph of the `CATALOGUE`, downloading it on first use.

    Parameters
    ----------
    name : {"facebook_combined", "mouse-connectome", "sfhh-contacts", "tolokers"}
        The graph to load.
    cache : path, optional
        Where downloads are kept. By default ``SPARSIFY_DATA``, or else the user's cache folder.
    mirror : str, optional
        The address of a folder that holds the files under their published names.

    Returns
    -------
    scipy.sparse.csr_array
        The symmetric adjacency matrix, with the nodes in ascending order of their published ids.

    Raises
    ------
    OSError
        If the file is not in the cache and cannot be fetched, or has the wrong checksum.
    ValueError
        If `name` is not in the catalogue.
    ImportError
        If pooch is missing. It comes with the extra ``datasets``.

    See Also
    --------
    sparsify.read_graph : Reads a file of your own.

    Examples
    --------
    >>> fetch("mouse-connectome").shape  # doctest: +SKIP
    (332, 332)
    """
    check_choice("name", name, CATALOGUE)
    pooch = need("pooch", "datasets")
    entry = CATALOGUE[name]
    file_name = entry.url.rsplit("/", 1)[1]
    url = entry.url if mirror is None else f"{mirror.rstrip('/')}/{file_name}"
    folder = Path(cache or os.environ.get("SPARSIFY_DATA") or pooch.os_cache("sparsify"))
    try:
        path = pooch.retrieve(url, f"sha256:{entry.sha256}", file_name, folder)
    except (OSError, ValueError) as error:
        cause = type(error).__name__ if isinstance(error, OSError) else "its checksum is wrong"
        raise OSError(
            f"could not fetch {name} from {url} ({cause}); check the connection, or put "
            f"{file_name} in {folder} yourself"
        ) from error
    return read_incidence(path, **entry.options).adjacency()
