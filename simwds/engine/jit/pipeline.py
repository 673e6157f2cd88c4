"""A shorter way through numba's compiler, by its private parts.

numba optimises every function by itself and makes machine code of it, with all that it calls, and again at
each level of calls above it. Here an inner function is only lowered, and its entry optimises the whole once.
"""

from collections.abc import Callable, Iterator
from functools import cache
from types import SimpleNamespace

import numba
from llvmlite import binding
from numba import types
from numba.core import codegen, compiler, compiler_machinery, postproc, typed_passes, untyped_passes

from simwds.engine.jit.internals import Untyped
from simwds.engine.jit.lowering import Lower


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.BaseNativeLowering):
    _name = "simwds_lowering"
    lowering_class = Lower


# The others are for what the kernel does not use, such as closures, exceptions and counted references.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.RewriteSemanticConstants,
    untyped_passes.DeadBranchPrune,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.AnnotateTypes,
    _Lowering,
    typed_passes.NoPythonBackend,
)


def njit_entry(function: Callable[..., object], **options: object) -> Untyped:
    """`numba.njit`, with no counting of references."""
    return numba.njit(function, _nrt=False, no_cfunc_wrapper=True, pipeline_class=_EntryCompiler, **options)


def enable_caching(compiled: Untyped) -> None:
    """numba would first import all its implementations, which cached code has no need of."""
    compiled.enable_caching()
    cache = compiled._cache

    def load(signature: Untyped, context: Untyped) -> Untyped:
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load


def njit_inner(function: Callable[..., object], **options: object) -> Untyped:
    """The same, for a function that only compiled code calls."""
    compiled = numba.njit(
        function,
        _nrt=False,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=True,
        pipeline_class=_InnerCompiler,
        **options,
    )
    # numba would compile it again for each constant that it is called with. Inlining folds those anyway.
    for_types = compiled.get_call_template
    compiled.get_call_template = lambda given, named: for_types(tuple(map(types.unliteral, given)), named)
    return compiled


class _Passes(compiler_machinery.PassManager):
    """Runs each pass without the timing, the events and the checks that numba puts round it."""

    def _runPass(self, index: int, each: Untyped, state: Untyped) -> None:
        each.analysis = self._analysis
        has_changed = each.run_pass(state)
        if has_changed and isinstance(each, untyped_passes.DeadBranchPrune | untyped_passes.ReconstructSSA):
            postproc.PostProcessor(state.func_ir).run()


class _Remembering:
    """numba's typing context. It works out an operation's type each time, by trying every rule in turn."""

    def __init__(self, context: Untyped) -> None:
        self._context = context
        self._signature = cache(lambda function, given: context.resolve_function_type(function, given, {}))
        self.resolve_getattr = cache(context.resolve_getattr)
        self.resolve_setattr = cache(context.resolve_setattr)
        self.resolve_setitem = cache(context.resolve_setitem)

    def resolve_function_type(self, function: Untyped, given: Untyped, named: Untyped) -> Untyped:
        if named:
            return self._context.resolve_function_type(function, given, named)
        return self._signature(function, tuple(given))

    def __getattr__(self, name: str) -> Untyped:
        return getattr(self._context, name)


_remembering = cache(_Remembering)


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Untyped) -> None:
        """Turns variables into registers, which is enough to keep inlining quick."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class _InnerLibrary(_Library):
    @property
    def codegen(self) -> Untyped:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def finalize(self) -> None:
        self._finalized = True


class _EntryLibrary(_Library):
    _linking_libraries: list[Untyped]

    def finalize(self) -> None:
        self._linking_libraries = list(_callers_first(self._linking_libraries))
        super().finalize()

    def _optimize_final_module(self) -> None:
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_interleaving = False  # They gain nothing here, and take long.
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


def _callers_first(libraries: list[Untyped]) -> Iterator[Untyped]:
    """Those and all that they call. The linker takes a function only if something calls it already."""
    finished: dict[Untyped, None] = {}

    def visit(library: Untyped) -> None:
        if library not in finished:
            for called in library._linking_libraries if isinstance(library, _InnerLibrary) else ():
                visit(called)
            finished[library] = None

    for library in libraries:
        visit(library)
    return reversed(finished)


class _Compiler(compiler.CompilerBase):
    library: type[_Library]

    def define_pipelines(self) -> Untyped:
        state = self.state
        state.library = self.library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = _remembering(state.typingctx)
        passes = _Passes("kernel")
        for each in _PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class _EntryCompiler(_Compiler):
    library = _EntryLibrary


class _InnerCompiler(_Compiler):
    library = _InnerLibrary
