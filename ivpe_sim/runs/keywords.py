"""Public functions whose arguments are the fields of a settings class.

An option is then typed, checked and explained in one place, however many functions take it.
"""

import functools
import inspect
from collections.abc import Awaitable, Callable
from types import NoneType
from typing import ParamSpec, TypeVar, cast, get_args

import trio

from ivpe_sim.errors import InputError, unknown
from ivpe_sim.plugins.source_files import reading_each_file_once

P = ParamSpec("P")
S = TypeVar("S")
R = TypeVar("R")


def takes(settings: Callable[P, S]) -> Callable[[Callable[[S], R]], Callable[P, R]]:
    """Give a function of one `settings` object that class's signature and its "Args:" section."""
    signature = inspect.signature(settings)

    def parse(*arguments: P.args, **keywords: P.kwargs) -> S:
        for key in list(keywords):
            if key not in signature.parameters:
                raise unknown("setting", key, signature.parameters)
            parameter = signature.parameters[key]
            # None leaves an option out, unless the option gives it a meaning of its own.
            kept = NoneType in get_args(parameter.annotation)
            if keywords[key] is None and parameter.default is not parameter.empty and not kept:
                del keywords[key]
        with reading_each_file_once():
            return settings(*arguments, **keywords)

    def decorate(function: Callable[[S], R]) -> Callable[P, R]:
        def call(*arguments: P.args, **keywords: P.kwargs) -> R:
            __tracebackhide__ = True
            return function(parse(*arguments, **keywords))

        async def call_async(*arguments: P.args, **keywords: P.kwargs) -> object:
            __tracebackhide__ = True
            _require_trio(function.__name__)
            return await cast(Awaitable[object], function(parse(*arguments, **keywords)))

        public = call_async if inspect.iscoroutinefunction(function) else call
        returned = inspect.signature(function).return_annotation
        functools.update_wrapper(public, function)
        del vars(public)["__wrapped__"]
        vars(public)["__signature__"] = signature.replace(return_annotation=returned)
        public.__annotations__ = {k: v.annotation for k, v in signature.parameters.items()}
        public.__annotations__["return"] = returned
        public.__doc__ = _documented(function, cast(type, settings))
        return cast(Callable[P, R], public)

    return decorate


def _require_trio(name: str) -> None:
    """Under asyncio, as in a notebook, trio's own error would not say what to do."""
    if not trio.lowlevel.in_trio_run():
        twin = name.removesuffix("_async")
        instead = f"call {twin}(...)" if twin != name else f"use trio.run({name}, ...)"
        raise InputError(f"{name} can be awaited only in a trio program; elsewhere, {instead}")


def _documented(function: Callable[..., object], settings: type) -> str:
    summary, returns, rest = inspect.cleandoc(function.__doc__ or "").partition("\n\nReturns:")
    explained = [
        inspect.cleandoc(vars(base).get("__doc__") or "").partition("\nArgs:")[2]
        for base in reversed(settings.__mro__)
    ]
    return f"{summary}\n\nArgs:{''.join(explained)}{returns}{rest}"
