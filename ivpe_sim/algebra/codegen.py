"""Turns a Python function on whole numbers into machine code. Only this file knows LLVM.

A kernel's function is run once, when it is compiled, on stand-ins for its arrays. Their items are
`Natural`s, whose operators compute nothing: each appends an instruction to the kernel. So Python's
own `if` and `for` take effect while compiling, and only `loop` repeats when the kernel runs.

A `Natural` knows the most that it can be, and every result is made wide enough for its own bound.
No sum or product can therefore overflow, whatever the size of the field.
"""

import contextvars
import ctypes
import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import llvmlite.binding as llvm
from llvmlite import ir

from ivpe_sim.algebra.arrays import Array

WORD = 64
"""The bits in a machine word."""
HALF_WORD = 32
"""Vector instructions work on several words at once, but multiply only numbers of this size."""

Number: TypeAlias = "Natural | int"

_WORD, _BYTE, _POINTER = ir.IntType(WORD), ir.IntType(8), ir.PointerType()
_builder: contextvars.ContextVar[ir.IRBuilder] = contextvars.ContextVar("builder")
"""Where this thread's instructions go, while it compiles a kernel."""


class Natural:
    """A whole number from 0 to `bound`, whose value is known only when the kernel runs."""

    def __init__(self, value: ir.Value, bound: int) -> None:
        self.bound, self.bits = bound, bound.bit_length()
        self.value = _resized(value, _type_for(bound))

    def __add__(self, other: Number) -> "Natural":
        other = natural(other)
        return self._apply("add", other, self.bound + other.bound)

    def __mul__(self, other: Number) -> "Natural":
        left, right = self, natural(other)
        bound = left.bound * right.bound
        if max(left.bits, right.bits) <= HALF_WORD:  # The masks tell LLVM what the bounds tell us.
            left, right = (n._apply("and_", ones(HALF_WORD), n.bound) for n in (left, right))
        return left._apply("mul", right, bound)

    def __and__(self, mask: int) -> "Natural":
        return self._apply("and_", mask & ones(self.bits), min(mask, self.bound))

    def __xor__(self, other: Number) -> "Natural":
        other = natural(other)
        return self._apply("xor", other, ones(max(self.bits, other.bits)))

    def __lshift__(self, bits: int) -> "Natural":
        return self._apply("shl", bits, self.bound << bits)

    def __rshift__(self, bits: int) -> "Natural":
        return self._apply("lshr", bits, self.bound >> bits) if bits < self.bits else natural(0)

    def __lt__(self, other: Number) -> "Natural":
        """1 or 0, for use with `choose`."""
        builder, other = _builder.get(), natural(other)
        # Vector instructions compare only with a sign, so we spare a bit for it where we can.
        kind = _type_for(max(self.bound, other.bound))
        has_room = max(self.bits, other.bits) < kind.width
        compare = builder.icmp_signed if has_room else builder.icmp_unsigned
        return Natural(compare("<", _resized(self.value, kind), _resized(other.value, kind)), 1)

    def __bool__(self) -> bool:
        raise TypeError("a Natural has no value while compiling, so use `choose` in place of `if`")

    def __mod__(self, divisor: int) -> "Natural":
        return divmod(self, divisor)[1]

    def __divmod__(self, divisor: int) -> tuple["Natural", "Natural"]:
        if self.bits <= WORD and self.bound >= 2 * divisor:  # LLVM divides a single word well.
            quotient = self._apply("udiv", divisor, self.bound // divisor)
            return quotient, self._apply("urem", divisor, divisor - 1)
        # Three bits more than the quotient has are enough for one step to do.
        return self.divide(divisor, self.bits - divisor.bit_length() + 3)

    def divide(self, divisor: int, precision: int) -> tuple["Natural", "Natural"]:
        """The quotient and remainder by Barrett's method, which multiplies by a reciprocal.

        Each step estimates the quotient from the leading `precision` bits of the number and of
        the reciprocal. Both are rounded down, so the estimate is never too big.
        """
        quotient, rest = natural(0), self
        while rest.bound >= 2 * divisor:
            dropped = max(0, rest.bits - precision)
            shift = divisor.bit_length() - 1 + precision - dropped
            leading = rest >> dropped
            estimate = leading * ((1 << dropped + shift) // divisor) >> shift
            # What is left comes from rounding the number, the reciprocal and the estimate.
            bound = ones(dropped) + (divisor * leading.bound >> shift) + divisor
            quotient, rest = quotient + estimate, rest.minus(estimate * divisor, bound)
        if rest.bound >= divisor:
            done = rest < divisor
            quotient += choose(done, 0, 1)
            rest = choose(done, rest, rest.minus(divisor, divisor - 1))
        return quotient.at_most(self.bound // divisor), rest.at_most(divisor - 1)

    def minus(self, other: Number, bound: int) -> "Natural":
        """A difference that the caller knows to be from 0 to `bound`."""
        return self._apply("sub", other, bound)

    def at_most(self, bound: int) -> "Natural":
        """The same number, which the caller knows to be no more than `bound`."""
        return Natural(self.value, min(bound, self.bound))

    def low(self, bits: int) -> "Natural":
        """The lowest `bits` bits."""
        return self & ones(bits)

    def pieces(self, bits: int) -> list["Natural"]:
        """The digits in base 2^bits, lowest first."""
        return [(self >> start).low(bits) for start in range(0, self.bits, bits)]

    def carryless(self, other: Number) -> "Natural":
        """The product of two polynomials over GF(2), whose coefficients are these numbers' bits."""
        other, product = natural(other), natural(0)
        has_instruction = "+pclmul" in processor()[1].split(",")
        multiply = _carryless_by_instruction if has_instruction else _carryless_by_holes
        for i, left in enumerate(self.pieces(WORD)):
            for j, right in enumerate(other.pieces(WORD)):
                product ^= multiply(left, right) << WORD * (i + j)
        return product.at_most(ones(self.bits + other.bits))

    def _apply(self, instruction: str, other: Number, bound: int) -> "Natural":
        other = natural(other)
        kind = _type_for(max(self.bound, other.bound, bound))
        emit = getattr(_builder.get(), instruction)
        return Natural(emit(_resized(self.value, kind), _resized(other.value, kind)), bound)


def natural(number: Number) -> Natural:
    return number if isinstance(number, Natural) else Natural(_type_for(number)(number), number)


def choose(condition: Natural, if_one: Number, if_zero: Number) -> Natural:
    """One of two numbers, by a condition that is 1 or 0."""
    builder, options = _builder.get(), [natural(if_one), natural(if_zero)]
    bound = max(option.bound for option in options)
    values = [_resized(option.value, _type_for(bound)) for option in options]
    return Natural(builder.select(_resized(condition.value, ir.IntType(1)), *values), bound)


class Variables:
    """Numbers that a loop carries from one pass to the next. They start at 0.

    The caller vouches that each stays within its bound.
    """

    def __init__(self, bounds: Sequence[int]) -> None:
        builder, self._bounds = _builder.get(), bounds
        with builder.goto_entry_block():  # LLVM keeps only the slots made here in registers.
            self._slots = [builder.alloca(_type_for(bound)) for bound in bounds]
        self.set([0] * len(bounds))

    def get(self) -> list[Natural]:
        return list(map(Natural, map(_builder.get().load, self._slots), self._bounds))

    def set(self, numbers: Sequence[Number]) -> None:
        for slot, number in zip(self._slots, numbers, strict=True):
            _builder.get().store(_resized(natural(number).value, slot.allocated_type), slot)


class Numbers:
    """Stands in for a contiguous array, whose items are unsigned numbers of `size` bytes.

    `row` takes away an axis, and brackets reach the items once only one is left. Nothing checks
    an index.
    """

    def __init__(self, start: ir.Value, shape: Sequence[Number], size: int) -> None:
        self._start, self.shape, self._size = start, shape, size

    @classmethod
    def constant(cls, array: Array) -> "Numbers":
        """An array that exists already, and that the caller keeps for as long as the kernel."""
        return cls(_WORD(array.ctypes.data).inttoptr(_POINTER), array.shape, array.itemsize)

    def row(self, index: Number) -> "Numbers":
        return Numbers(self._address(index), self.shape[1:], self._size)

    def part(self, first: Number, count: Number) -> "Numbers":
        """The same as NumPy's `[first : first + count]`."""
        return Numbers(self._address(first), [count, *self.shape[1:]], self._size)

    def with_size(self, axis: int, size: Number) -> "Numbers":
        """The same array, for a caller that knows the size of an axis while compiling."""
        return Numbers(self._start, [*self.shape[:axis], size, *self.shape[axis + 1 :]], self._size)

    def __getitem__(self, index: Number) -> Natural:
        (length,) = self.shape
        if (
            self._size == 4
            and isinstance(index, int)
            and isinstance(length, int)
            and index | 1 < length
        ):
            # Loading half words in pairs saves a third of the time of the verifier's fold.
            return Numbers(self._start, [length // 2], 8)[index // 2].pieces(HALF_WORD)[index % 2]
        kind = ir.IntType(8 * self._size)
        value = _builder.get().load(self._address(index), typ=kind, align=1)
        return Natural(value, ones(kind.width))

    def __setitem__(self, index: Number, number: Number) -> None:
        value = _resized(natural(number).value, ir.IntType(8 * self._size))
        _builder.get().store(value, self._address(index), align=1)

    def _address(self, index: Number) -> ir.Value:
        builder, item = _builder.get(), ir.ArrayType(_BYTE, self._size)
        factors = [_resized(natural(n).value, _WORD) for n in (index, *self.shape[1:])]
        place = functools.reduce(builder.mul, factors)
        return builder.gep(self._start, [place], inbounds=True, source_etype=item)


def loop(count: Number) -> Iterator[Natural]:
    """Like `range`, but the kernel does the repeating. The body must not `break` or `return`."""
    builder, count = _builder.get(), natural(count)
    counter = Variables([count.bound])
    test, body, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    (index,) = counter.get()
    builder.cbranch(builder.icmp_unsigned("<", index.value, count.value), body, after)
    builder.position_at_end(body)
    yield index
    counter.set([index + 1])
    builder.branch(test)
    builder.position_at_end(after)


def compile_kernel(
    write: Callable[..., Number], examples: Sequence[Array], vectorise: bool
) -> Callable[..., int]:
    """Compile what `write` does to its arguments, which are `Numbers`.

    Args:
        write: The kernel's function. It returns a number of one word, and so will the kernel.
        examples: Arrays with the axes and the item sizes of those that the kernel will get.
        vectorise: Whether LLVM should try to run several passes of a loop at once. That makes
            compiling slower, and is of use only for numbers that fit a word.

    Returns:
        A function of contiguous NumPy arrays, which releases the interpreter's lock. An array
        that it writes must not overlap any other.
    """
    module = ir.Module()
    _write_module(module, write, examples)

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(*processor(), jit=True)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    code = llvm.parse_assembly(str(module))
    # Higher levels, and unrolling, add half to the time of compiling and gain nothing here.
    options = llvm.create_pipeline_tuning_options(speed_level=1)
    options.loop_vectorization = True
    options.loop_interleaving = options.loop_unrolling = False
    pipeline = llvm.create_pass_builder(machine, options)
    if vectorise:
        passes = pipeline.getModulePassManager()
    else:
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()  # This one moves `Variables` into registers.
        passes.add_instruction_combine_pass()
    passes.run(code, pipeline)
    # An engine keeps its target machine, which grows by a megabyte when it generates code. So
    # the engine gets a fresh one, and only loads the result.
    unused = target.create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), unused)
    engine.add_object_file(llvm.ObjectFileRef.from_data(machine.emit_object(code)))
    engine.finalize_object()
    prototype = ctypes.CFUNCTYPE(ctypes.c_uint64, *[ctypes.py_object] * len(examples))
    kernel = prototype(engine.get_function_address("kernel"))
    vars(kernel)["engine"] = engine  # It owns the machine code.
    return kernel


def ones(bits: int) -> int:
    """The largest number of this many bits."""
    return (1 << bits) - 1


@functools.cache
def processor() -> tuple[str, str]:
    """This machine's processor and its extensions, as LLVM names them."""
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # Some systems do not tell.
        return "", ""


def _write_module(
    module: ir.Module, write: Callable[..., Number], examples: Sequence[Array]
) -> None:
    """Write two functions: `kernel` takes NumPy's objects apart, and `body` does the work.

    Asking NumPy for each address would take longer than a small kernel runs. So we read it as C
    extensions do, from the start of the array's object: its data, its number of axes, its shape.
    """
    count = len(examples)
    kernel = ir.Function(module, ir.FunctionType(_WORD, [_POINTER] * count), "kernel")
    body = ir.Function(module, ir.FunctionType(_WORD, [_POINTER] * 2 * count), "body")
    body.linkage = "internal"
    builder = ir.IRBuilder(kernel.append_basic_block())
    offsets = [_WORD(object.__basicsize__ + 8 * member) for member in (0, 2)]
    places = [builder.gep(arg, [at], source_etype=_BYTE) for at in offsets for arg in kernel.args]
    builder.ret(builder.call(body, [builder.load(place, typ=_POINTER) for place in places]))

    builder = ir.IRBuilder(body.append_basic_block())
    _builder.set(builder)
    builder.branch(first := body.append_basic_block())  # The entry block is for `Variables`.
    builder.position_at_end(first)
    arrays = []
    for example, data, shape in zip(examples, body.args[:count], body.args[count:], strict=True):
        data.add_attribute("noalias")  # It promises that the arrays do not overlap.
        sizes = Numbers(shape, [example.ndim], WORD // 8)
        # No memory has more than 2^48 items, and saying so keeps sums of indices within a word.
        axes = [sizes[axis].at_most(ones(48)) for axis in range(example.ndim)]
        arrays.append(Numbers(data, axes, example.itemsize))
    builder.ret(natural(write(*arrays)).value)


def _carryless_by_instruction(a: Natural, b: Natural) -> Natural:
    builder, pair, double = _builder.get(), ir.VectorType(_WORD, 2), ir.IntType(2 * WORD)
    kind = ir.FunctionType(pair, [pair, pair, _BYTE])
    instruction = builder.module.declare_intrinsic("llvm.x86.pclmulqdq", fnty=kind)
    operands = [builder.bitcast(builder.zext(n.value, double), pair) for n in (a, b)]
    product = builder.bitcast(builder.call(instruction, [*operands, _BYTE(0)]), double)
    return Natural(product, ones(a.bits + b.bits))


def _carryless_by_holes(a: Natural, b: Natural) -> Natural:
    """The same from ordinary products, for processors that have no such instruction.

    Keep only every fifth bit of each word. A column of their product then adds up at most 13
    ones, so its carries die out in the four-bit hole above it, and its lowest bit is their parity.
    """

    def fifth(number: Natural, start: int) -> Natural:
        return number & sum(1 << place for place in range(start % 5, number.bits, 5))

    parts = [fifth(fifth(a, i) * fifth(b, j), i + j) for i in range(5) for j in range(5)]
    return functools.reduce(operator.xor, parts)


def _type_for(bound: int) -> ir.IntType:
    return ir.IntType(WORD * max(1, -(-bound.bit_length() // WORD)))


def _resized(value: ir.Value, kind: ir.IntType) -> ir.Value:
    """To the same width, llvmlite gives the value itself."""
    builder = _builder.get()
    return (builder.zext if kind.width > value.type.width else builder.trunc)(value, kind)
