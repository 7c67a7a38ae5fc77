"""`fritl` as an estimator in scikit-learn's style, which works without scikit-learn."""

from dataclasses import field, make_dataclass
from typing import Any, Self

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.data.checks import MIN_ROWS
from fritl_bridge.export.ancestral import possibly_confounded
from fritl_bridge.export.losses import listing, warn
from fritl_bridge.pipeline import fritl
from fritl_bridge.result import Result
from fritl_bridge.settings import OPTIONS

# The defaults are class attributes, so an estimator pickled before an option existed has it too.
_Parameters: Any = make_dataclass(
    "_Parameters",
    [(name, option.type, field(default=option.default)) for name, option in OPTIONS.items()],
    kw_only=True,
    eq=False,
    repr=False,
)


class FRITL(_Parameters):
    """Causal discovery with ``fit`` and ``adjacency_matrix_``, for people coming from lingam.

    The parameters are those of `fritl`. It passes scikit-learn's ``check_estimator``, but for
    ``check_dtype_object``: a cell that is no number or label raises InputError, not TypeError.

    Attributes
    ----------
    result_ : Result
        All that `fritl` returns.
    adjacency_matrix_ : ndarray
        ``[i, j]`` is the direct effect of variable j on variable i, as in lingam. It is 0 where
        there is none, even if the pair is confounded, and NaN where the data leave it open.
        Lagged edges are only in ``result_``.
    confounded_ : ndarray of bool
        ``[i, j]`` is true where i and j were found to share a hidden cause.
    feature_names_in_ : ndarray of str
    n_features_in_ : int

    Examples
    --------
    >>> import fritl_bridge as fb
    >>> data, truth = fb.simulate(variables=4, indegree=1, latent_ratio=0, seed=1)
    >>> fb.FRITL().fit(data).adjacency_matrix_.shape
    (4, 4)
    """

    def fit(self, X: Any, y: Any = None, **table_options: Any) -> Self:
        """Run `fritl` on X, which may be anything that it takes. ``y`` is ignored."""
        if isinstance(X, np.ndarray) and X.ndim == 2:
            _check_array(X)
        self.result_ = fritl(X, **(self.get_params() | table_options))
        self.feature_names_in_ = np.array(self.result_.variables, dtype=object)
        self.n_features_in_ = len(self.result_.variables)
        self.adjacency_matrix_ = adjacency_matrix(self.result_)
        self.confounded_ = confounded_matrix(self.result_)
        return self

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Every option of `fritl`, with its present value."""
        return {name: getattr(self, name) for name in OPTIONS}

    def set_params(self, **params: Any) -> Self:
        """Change some options, and return the estimator."""
        known = self.get_params()
        if unknown := [repr(name) for name in params if name not in known]:
            raise InputError(
                f"FRITL has no parameter {listing(unknown)}. It has {', '.join(known)}."
            )
        for name, value in params.items():
            setattr(self, name, value)
        return self

    def __repr__(self) -> str:
        shown = {name: repr(value) for name, value in self.get_params().items()}
        changed = [f"{n}={text}" for n, text in shown.items() if text != repr(OPTIONS[n].default)]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_tags__(self) -> Any:
        # Only scikit-learn calls this, so it is installed.
        from sklearn.utils import InputTags, Tags, TargetTags

        takes = InputTags(allow_nan=True, sparse=True)
        return Tags(estimator_type=None, target_tags=TargetTags(required=False), input_tags=takes)


def _check_array(X: Any) -> None:
    """`fritl` refuses these too, but scikit-learn's users and checks know them by these words."""
    if X.dtype.kind == "c":
        raise InputError("Complex data not supported.")
    for count, what in zip(X.shape, ("sample", "feature"), strict=True):
        if count < (least := MIN_ROWS if what == "sample" else 2):
            raise InputError(
                f"Found an array with {count} {what}(s) (shape={X.shape}) while a minimum of "
                f"{least} is required."
            )


def adjacency_matrix(result: Result) -> Floats:
    index = {name: position for position, name in enumerate(result.variables)}
    matrix = np.zeros((len(index), len(index)))
    if result.partial and not result.stages:
        return np.where(np.eye(len(index)), 0, np.nan)
    unknown, doubtful = [], set(possibly_confounded(result))
    for edge in (edge for edge in result.edges if not edge.lag):
        cause, effect = index[edge.source], index[edge.target]
        settled = edge.direct and edge.alternative_effect is None and edge not in doubtful
        if settled and edge.effect is not None:
            matrix[effect, cause] = edge.effect
        elif edge.type != "<->":
            unknown.append(edge)
            matrix[effect, cause] = np.nan
            if edge.type == "o-o":
                matrix[cause, effect] = np.nan
    if unknown:
        warn(
            "adjacency_matrix_ holds NaN for these edges, which are undetermined, may be indirect "
            f"or confounded, or have no single effect size: {listing(unknown)}. See result_."
        )
    return matrix


def confounded_matrix(result: Result) -> Bools:
    pairs, names = result.confounded_pairs(), result.variables
    return np.array([[frozenset((a, b)) in pairs for b in names] for a in names])
