"""Reads and writes of arrays and records, lowered by numba's private parts.

Each is marked with what it touches: a field of one kind of record, or an array of one type and name. LLVM
then knows that a store to one changes no other, so it can keep values in registers and vectorise loops.
In return, no memory that compiled code writes may be in bundles under two names.
"""

from llvmlite import ir
from numba import types
from numba.core import cgutils, ir_utils, lowering
from numba.core import ir as numba_ir

from simwds.engine.jit.internals import WORD, Untyped


class Lower(lowering.Lower):
    def lower_block(self, block: Untyped) -> None:
        self.pre_block(block)
        for statement in block.body:
            self.loc = statement.loc
            if isinstance(statement, numba_ir.SetAttr) and self._is_record(statement.target):
                self._store(*self._field(statement.target, statement.attr), statement.value)
            else:
                self.lower_inst(statement)
        self.post_block(block)

    def lower_expr(self, wanted: Untyped, expression: Untyped) -> Untyped:
        if expression.op == "getattr" and self._is_record(expression.value):
            return self._load(*self._field(expression.value, expression.attr), wanted)
        return super().lower_expr(wanted, expression)

    def lower_getitem(
        self, wanted: Untyped, expression: Untyped, array: Untyped, index: Untyped, signature: Untyped
    ) -> Untyped:
        if self._is_item(array, index):
            return self._load(*self._item(array, index), wanted)
        return super().lower_getitem(wanted, expression, array, index, signature)

    def lower_setitem(self, array: Untyped, index: Untyped, value: Untyped, signature: Untyped) -> None:
        if self._is_item(array, index) and not isinstance(self.typeof(array.name).dtype, types.Record):
            self._store(*self._item(array, index), value)
        else:
            super().lower_setitem(array, index, value, signature)

    def _is_record(self, variable: Untyped) -> bool:
        kind = self.typeof(variable.name)
        return isinstance(kind, types.Record) and kind.aligned

    def _is_item(self, array: Untyped, index: Untyped) -> bool:
        """A slice is left to numba, and so is everything when it is to check bounds."""
        kind, indexes = self.typeof(array.name), self._index_types(index)
        return (
            isinstance(kind, types.Array)
            and kind.layout == "C"
            and kind.ndim == len(indexes)
            and all(isinstance(each, types.Integer) for each in indexes)
            and not self.context.enable_boundscheck
        )

    def _index_types(self, index: Untyped) -> list[Untyped]:
        kind = self.typeof(index.name)
        return list(kind) if isinstance(kind, types.BaseTuple) else [kind]

    def _field(self, record: Untyped, name: str) -> tuple[Untyped, Untyped, list[str]]:
        """Its address, its type and its marks."""
        kind = self.typeof(record.name)
        data_type = self.context.get_data_type(kind.typeof(name))
        address = cgutils.get_record_member(
            self.builder, self.loadvar(record.name), kind.offset(name), data_type
        )
        return address, kind.typeof(name), [f"{name} of {','.join(kind.fields)}"]

    def _item(self, array: Untyped, index: Untyped) -> tuple[Untyped, Untyped, list[str]]:
        builder, kind = self.builder, self.typeof(array.name)
        model, value, given = (
            self.context.data_model_manager[kind],
            self.loadvar(array.name),
            self.loadvar(index.name),
        )
        is_tuple = isinstance(self.typeof(index.name), types.BaseTuple)
        offset = None
        for axis, index_type in enumerate(self._index_types(index)):
            place = builder.extract_value(given, axis) if is_tuple else given
            place = self.context.cast(builder, place, index_type, types.int64)
            length = builder.extract_value(value, [model.get_field_position("shape"), axis])
            if index_type.signed:
                place = builder.select(
                    builder.icmp_signed("<", place, WORD(0)), builder.add(place, length), place
                )
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        data = builder.extract_value(value, model.get_field_position("data"))
        return builder.gep(data, [offset], inbounds=True), kind.dtype, self._marks_of(array)

    def _marks_of(self, array: Untyped) -> list[str]:
        """An array that is known to be a bundle's member is told apart from members of other names."""
        marks = [f"array of {self.typeof(array.name).dtype}"]
        source = ir_utils.guard(ir_utils.get_definition, self.func_ir, array)
        is_attribute = isinstance(source, numba_ir.Expr) and source.op == "getattr"
        return (
            [*marks, source.attr]
            if is_attribute and hasattr(self.typeof(source.value.name), "members")
            else marks
        )

    def _load(self, address: Untyped, kind: Untyped, marks: list[str], wanted: Untyped) -> Untyped:
        if isinstance(kind, types.Record):  # A record is held by its address.
            return self.context.unpack_value(self.builder, kind, address)
        loaded = self.builder.load(address)
        loaded.set_metadata("tbaa", self._tag(marks))
        value = self.context.data_model_manager[kind].from_data(self.builder, loaded)
        return self.context.cast(self.builder, value, kind, wanted)

    def _store(self, address: Untyped, kind: Untyped, marks: list[str], variable: Untyped) -> None:
        data = self.context.data_model_manager[kind].as_data(self.builder, self._cast_var(variable, kind))
        self.builder.store(data, address).set_metadata("tbaa", self._tag(marks))

    def _tag(self, marks: list[str]) -> Untyped:
        """For LLVM's type-based alias analysis."""
        module, start = self.module, ir.Constant(WORD, 0)
        own = module.add_metadata(["simwds"])
        for mark in marks:
            own = module.add_metadata([mark, own, start])
        return module.add_metadata([own, own, start])
