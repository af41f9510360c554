"""Sixteen single-precision complex numbers that a kernel treats as one, so that each operation is a vector instruction.

The compiler does not vectorise long chains of complex arithmetic by itself. In a kernel, `get` gives such a value,
which takes + - * with another or with a real number. In memory it is a row of 32 floats, with the real parts first.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model
from numpy.typing import NDArray

WIDTH = 16
Rows = NDArray[np.float32]
Lanes = Any

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_PAIR = ir.ArrayType(_VECTOR, 2)
_CACHE_LINE = 64
_FUSE = ("contract",)


def zeros(*shape: int) -> Rows:
    """Rows that start on cache lines, which doubles the speed of loading them."""
    size = math.prod(shape) * 2 * WIDTH
    spare = np.zeros(size + _CACHE_LINE // 4, np.float32)
    start = -spare.ctypes.data % _CACHE_LINE // 4
    return spare[start : start + size].reshape(*shape, 2 * WIDTH)


def to_rows(values: NDArray[Any]) -> Rows:
    """Complex values of shape (..., k * WIDTH) as rows of shape (..., k)."""
    blocks = values.reshape(*values.shape[:-1], -1, WIDTH)
    rows = zeros(*blocks.shape[:-1])
    rows[..., :WIDTH], rows[..., WIDTH:] = blocks.real, blocks.imag
    return rows


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


class _Real:
    """A vector of floats in the code being built."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder = builder
        self.value = (
            ir.Constant(_VECTOR, [float(np.float32(value))] * WIDTH)
            if isinstance(value, int | float | np.number)
            else value
        )

    def _like(self, other: Any) -> "_Real":
        return other if isinstance(other, _Real) else _Real(self.builder, other)

    def __add__(self, other: Any) -> "_Real":
        return self._like(self.builder.fadd(self.value, self._like(other).value, flags=_FUSE))

    def __sub__(self, other: Any) -> "_Real":
        return self._like(self.builder.fsub(self.value, self._like(other).value, flags=_FUSE))

    def __mul__(self, other: Any) -> "_Real":
        return self._like(self.builder.fmul(self.value, self._like(other).value, flags=_FUSE))

    def __neg__(self) -> "_Real":
        return self._like(self.builder.fneg(self.value))

    def reciprocal(self) -> "_Real":
        return self._like(self.builder.fdiv(self._like(1).value, self.value))

    def call(self, name: str, *others: Any) -> "_Real":
        values = [self.value, *(self._like(other).value for other in others)]
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
        return self._like(self.builder.call(function, values))

    def if_below(self, limit: float, then: Any, otherwise: Any) -> "_Real":
        below = self.builder.fcmp_ordered("<", self.value, self._like(limit).value)
        return self._like(self.builder.select(below, self._like(then).value, self._like(otherwise).value))

    def polynomial(self, coefficients: list[float]) -> "_Real":
        """From the constant term up."""
        total = self._like(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = total * self + coefficient
        return total

    def power_of_two(self) -> "_Real":
        """Of whole numbers, written straight into the exponent's bits."""
        bits = self.builder.fptosi(((self + 127) * 2.0**23).value, _INTEGERS)
        return self._like(self.builder.bitcast(bits, _VECTOR))


_Complex = tuple[_Real, _Real]


def _unpack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return tuple(_Real(builder, builder.extract_value(value, part)) for part in range(2))
    first = builder.insert_element(
        ir.Constant(_VECTOR, None), context.cast(builder, value, kind, types.float32), ir.IntType(32)(0)
    )
    return _Real(builder, builder.shuffle_vector(first, first, ir.Constant(_INTEGERS, None)))


def _pack(builder: Any, parts: _Complex) -> Any:
    return cgutils.pack_array(builder, [part.value for part in parts])


def _emitter(formula: Callable[..., _Complex]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = [_unpack(context, builder, *pair) for pair in zip(signature.args, values, strict=True)]
        return _pack(builder, formula(*given))

    return emit


def _operator(symbol: Any, formulas: dict[tuple[Any, ...], Callable[..., _Complex]]) -> None:
    @infer_global(symbol)
    class Typing(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            known = _LANES in args and all(kind == _LANES or isinstance(kind, types.Float) for kind in args)
            return _LANES(*args) if known else None

    for kinds, formula in formulas.items():
        lower_builtin(symbol, *kinds)(_emitter(formula))


_BOTH, _LEFT, _RIGHT = (_LANES, _LANES), (_LANES, types.Float), (types.Float, _LANES)
_operator(operator.neg, {(_LANES,): lambda a: (-a[0], -a[1])})
_operator(operator.add, {_BOTH: lambda a, b: (a[0] + b[0], a[1] + b[1]), _LEFT: lambda a, x: (a[0] + x, a[1])})
_operator(operator.sub, {_BOTH: lambda a, b: (a[0] - b[0], a[1] - b[1]), _RIGHT: lambda x, a: (x - a[0], -a[1])})
_operator(
    operator.mul,
    {
        _BOTH: lambda a, b: (a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]),
        _RIGHT: lambda x, a: (x * a[0], x * a[1]),
    },
)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, array = signature.args[0], context.make_array(signature.args[0])(context, builder, values[0])
    indices = zip(cgutils.unpack_tuple(builder, values[1]), signature.args[1], strict=True)
    place = [
        *(context.cast(builder, index, own, types.intp) for index, own in indices),
        context.get_constant(types.intp, 0),
    ]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, place), _VECTOR.as_pointer())


def _holds_rows(rows: Any, index: Any) -> bool:
    return bool(rows.dtype == types.float32 and rows.layout == "C" and rows.ndim == len(index) + 1)


@intrinsic
def get(typing: Any, rows: Any, index: Any) -> Any:
    """The row at a tuple of indices, which are not checked and may not be negative."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = _address(context, builder, signature, values)
        parts = [builder.load(builder.gep(start, [ir.IntType(32)(part)]), align=4) for part in range(2)]
        return cgutils.pack_array(builder, parts)

    return (_LANES(rows, index), emit) if _holds_rows(rows, index) else None


@intrinsic
def put(typing: Any, rows: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        start = _address(context, builder, signature, values)
        for part in range(2):
            builder.store(builder.extract_value(values[2], part), builder.gep(start, [ir.IntType(32)(part)]), align=4)

    return (types.none(rows, index, _LANES), emit) if _holds_rows(rows, index) else None


@intrinsic
def filled(typing: Any, real: Any, imaginary: Any) -> Any:
    """The same number in every lane."""
    return _LANES(real, imaginary), _emitter(lambda x, y: (x, y))


@intrinsic
def conjugate(typing: Any, z: Any) -> Any:
    return _LANES(z), _emitter(lambda a: (a[0], -a[1]))


@intrinsic
def add_product(typing: Any, total: Any, first: Any, second: Any) -> Any:
    """total + first * second, in four instructions where the operators take six."""
    return _LANES(total, first, second), _emitter(
        lambda t, a, b: (t[0] + a[0] * b[0] - a[1] * b[1], t[1] + a[0] * b[1] + a[1] * b[0])
    )


@intrinsic
def modulus(typing: Any, z: Any) -> Any:
    return _LANES(z), _emitter(lambda a: ((a[0] * a[0] + a[1] * a[1]).call("sqrt"), _Real(a[0].builder, 0)))


@intrinsic
def reciprocal(typing: Any, z: Any) -> Any:
    def formula(a: _Complex) -> _Complex:
        scale = (a[0] * a[0] + a[1] * a[1]).reciprocal()
        return a[0] * scale, -a[1] * scale

    return _LANES(z), _emitter(formula)


@intrinsic
def if_small(typing: Any, z: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where |z| < 0.1."""

    def formula(a: _Complex, first: _Complex, second: _Complex) -> _Complex:
        size = a[0] * a[0] + a[1] * a[1]
        return size.if_below(0.01, first[0], second[0]), size.if_below(0.01, first[1], second[1])

    return _LANES(z, then, otherwise), _emitter(formula)


@intrinsic
def sqrt(typing: Any, z: Any) -> Any:
    """The root whose real part is not negative."""

    def formula(a: _Complex) -> _Complex:
        x, y = a
        larger = (((x * x + y * y).call("sqrt") + x.call("fabs")) * 0.5 + 1e-30).call("sqrt")
        smaller = y * larger.reciprocal() * 0.5
        return x.if_below(0, smaller.call("fabs"), larger), x.if_below(0, larger.call("copysign", y), smaller)

    return _LANES(z), _emitter(formula)


@intrinsic
def exp(typing: Any, z: Any) -> Any:
    """Never smaller than exp(-20), since products of tinier numbers are subnormal, and those are slow."""

    def formula(a: _Complex) -> _Complex:
        doublings, turns = a[0].if_below(-20, -20, a[0]) * math.log2(math.e), a[1] * (0.5 / math.pi)
        whole, half_angle = doublings.call("rint"), (turns - turns.call("rint")) * math.pi
        size = (doublings - whole).polynomial([math.log(2) ** n / math.factorial(n) for n in range(7)])
        size, square = size * whole.power_of_two(), half_angle * half_angle
        cosine = square.polynomial([(-1) ** n / math.factorial(2 * n) for n in range(7)])
        sine = square.polynomial([(-1) ** n / math.factorial(2 * n + 1) for n in range(6)]) * half_angle
        return size * (cosine * cosine - sine * sine), size * (sine * cosine * 2)

    return _LANES(z), _emitter(formula)
