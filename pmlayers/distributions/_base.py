"""What the layered distributions share: their parameters, and the checks on them."""

from typing import Any, ClassVar

from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.graph import Variable
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from ._inputs import Medium, checked_medium, checked_times


class LayeredRV(SymbolicRandomVariable):
    """A random exit time. Subclasses say how to draw one."""

    extended_signature = "[rng],[size],(m),(m),()->[rng],()"

    @staticmethod
    def draw(rng: Variable, size: Variable, medium: Medium) -> tuple[Variable, TensorVariable]:
        """The next state of the generator, and the draws."""
        raise NotImplementedError

    @classmethod
    def rv_op(cls, *parameters: Any, size: Any = None, rng: Any = None) -> TensorVariable:
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*parameters, ndims_params=cls.ndims_params)
        inputs = [rng, size, *parameters]
        inner_rng, inner_size, *inner_medium = placeholders = [item.type() for item in inputs]
        outputs = cls.draw(inner_rng, inner_size, Medium(*inner_medium))
        return cls(inputs=placeholders, outputs=list(outputs))(*inputs)


class Layered:
    """The constructors of a distribution with the parameters `h`, `thickness` and `release`."""

    _on_lattice: ClassVar[bool]

    def __new__(cls, name: str, h: Any, thickness: Any, release: Any = None, **kwargs: Any) -> Any:
        medium = checked_medium(h, thickness, release, on_lattice=cls._on_lattice)
        if kwargs.get("observed") is not None:
            kwargs["observed"] = checked_times(
                kwargs["observed"], medium.release, on_lattice=cls._on_lattice
            )
        return super().__new__(cls, name, *medium, **kwargs)  # type: ignore[call-arg]

    @classmethod
    def dist(cls, h: Any, thickness: Any, release: Any = None, **kwargs: Any) -> TensorVariable:
        """The distribution outside a model, as for `pm.draw`, `pm.logp` or `pm.Censored`."""
        medium = checked_medium(h, thickness, release, on_lattice=cls._on_lattice)
        return super().dist(list(medium), **kwargs)  # type: ignore[misc]
