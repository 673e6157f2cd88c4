"""Compiles the code of a feature only into the kernels of scenarios that have it.

The state of such a feature is None where it is not used, and numba compiles a kernel for each mix of types.
"""

import inspect
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar, cast

import numba
from numba import types
from numba.extending import lower_builtin, type_callable

from simwds.engine.jit.compiling import Untyped, inlined

State = TypeVar("State")
Others = ParamSpec("Others")
Answer = TypeVar("Answer", bool, None)


def if_present(
    function: Callable[Concatenate[State, Others], Answer],
) -> Callable[Concatenate[State | None, Others], Answer]:
    """Like `inlined`. Where its first argument is None it is skipped, and gives None or False."""
    otherwise = False if function.__annotations__["return"] is bool else None
    compiled = inlined(function)

    def guarded(state: object, *others: object) -> object:
        return otherwise if state is None else compiled(state, *others)  # type: ignore[arg-type, call-arg]

    def signature_for(context: Untyped, given: Untyped) -> Untyped:
        return context.resolve_function_type(numba.typeof(compiled), given, {})

    @type_callable(guarded)
    def typed(context: Untyped) -> Untyped:
        def answer_type(*given: Untyped) -> Untyped:
            if given[0] == types.none:
                return numba.typeof(otherwise)
            return signature_for(context, given).return_type

        answer_type.pysig = inspect.signature(function)  # type: ignore[attr-defined]
        return answer_type

    @lower_builtin(guarded, types.VarArg(types.Any))
    def lowered(context: Untyped, builder: Untyped, signature: Untyped, values: Untyped) -> Untyped:
        given = signature.args
        if given[0] == types.none:
            return context.get_constant_generic(builder, signature.return_type, otherwise)
        call = context.get_function(numba.typeof(compiled), signature_for(context.typing_context, given))
        return call(builder, values)

    return cast(Callable[Concatenate[State | None, Others], Answer], guarded)
