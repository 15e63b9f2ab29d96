"""The quantum numbers of a line of CO2, packed as the digits of one integer."""

from typing import Any

import numpy as np


def transition_code(isotopologue_number: int, upper: str, lower: str, branch: str, j: int) -> int:
    """One number for a line of CO2, from its quantum numbers.

    Parameters
    ----------
    isotopologue_number : int
        HITRAN's, 1 for the main one.
    upper, lower : str
        The vibrational states as five digits, v1 v2 l2 v3 r, such as "01101".
    branch : str
        P, Q or R.
    j : int
        The lower state's rotational quantum number, below 1000.

    Returns
    -------
    int
        The code, or 0 if the states are not of that form.
    """
    if not (len(upper) == len(lower) == 5 and (upper + lower).isascii() and (upper + lower).isdigit()):
        return 0
    return int(f"{isotopologue_number}{upper}{lower}{'PQR'.index(branch)}{j:03d}")


def band_of(code: Any) -> Any:
    """The part of a code that the lines of a band share.

    Parameters
    ----------
    code : int or ndarray
        From `transition_code`.

    Returns
    -------
    int or ndarray
    """
    return code // 10**4


def transition_parts(code: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The angular momenta in some codes.

    Parameters
    ----------
    code : ndarray
        From `transition_code`.

    Returns
    -------
    lower_l, upper_l, branch, j : ndarray
        The l2 of both states (0 is Σ and 1 is Π), the branch (0, 1 or 2 for P, Q or R) and the lower state's J.
    """
    return code // 10**6 % 10, code // 10**11 % 10, code // 10**3 % 10, code % 10**3
